"""Annealing's moves that change the fleet, against the evaluator and plants worked out by hand."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import decomp
from decomp.heuristics.annealing.annealer import Annealer
from decomp.heuristics.annealing.cycle import Cycle
from decomp.heuristics.annealing.fleet_costs import pay_for, price_exchange
from decomp.heuristics.annealing.shop import empty_shop, layout_in
from decomp.heuristics.annealing.swaps import NOTHING, OUTSIDE, Swap
from decomp.heuristics.lots import lots_of
from decomp.heuristics.rounding import rough_lots
from decomp.methods.benders import tasks
from decomp.methods.benders.improvement import _MOST_WORTH, Improver
from decomp.methods.benders.state import SearchState
from decomp.network.flows import Draft
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.schedule import Schedule, layout_of
from decomp.runtime.context import Context, Job
from decomp.solvers.backend import Backend


def first_layout(plant):
    context = Context(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    return context, tasks.lay_out(context, tasks.lean_fleet(context, Deadline()), None, Deadline()).layout


def idle(plant, layout):
    """The evaluator's verdict on the layout alone, in a plant with nothing to make."""
    nothing = np.zeros((plant.periods, plant.operations), dtype=np.int64)
    plan = Schedule(layout, np.empty((0, 4), dtype=np.int64), nothing, nothing, nothing, nothing)
    return assess(replace(plant, demand=0 * plant.demand), plan)


@numba.njit(_nrt=False)
def bought(shop, exchange, start, end):
    cost = price_exchange(shop, exchange, start, end)
    if cost < np.inf:
        pay_for(shop, exchange)
    return cost


@pytest.mark.parametrize("seed", range(6))
def test_the_quick_price_of_an_exchange_is_the_evaluators_and_finite_only_within_the_rules(seed):
    data = decomp.generate(6, 4, 3, 4, "moves", seed=seed).to_dict()
    for machine in data["machines"].values():
        machine["depot_transfer_cost"] /= 1 + 4 * (seed % 2)
    plant = Plant.of(decomp.Instance.from_dict(data))
    context, layout = first_layout(plant)
    plant, random, outcomes = replace(plant, min_machines=1, max_machines=99), np.random.default_rng(seed), []
    lots = rough_lots(
        context.network, layout, tasks.lay_out(context, tasks.lean_fleet(context, Deadline()), None, Deadline())
    )
    for _ in range(800):
        (going, coming), cell = random.choice(np.arange(NOTHING, plant.machines), 2, replace=False), random.integers(3)
        start, end = np.sort(random.integers(plant.periods, size=2))
        machines = layout.machines.copy()
        for m, more in ((coming, 1), (going, -1)):
            machines[start : end + 1, m, cell] += more * (m != NOTHING)
        if machines.min() < 0 or (machines.any(axis=1) != layout.machines.any(axis=1)).any():
            continue
        shop = empty_shop(plant, layout, lots)
        outcomes.append(cost := bought(shop, Swap(going, coming, cell, OUTSIDE), start, end))
        if cost < np.inf:
            before, layout = idle(plant, layout), layout_of(plant, machines, shop.fleet["purchased"].copy())
            assert idle(plant, layout).violations == []
            assert idle(plant, layout).objective - before.objective == pytest.approx(cost, abs=1e-6)
    assert 20 < np.isfinite(outcomes).sum() < len(outcomes)


@pytest.mark.parametrize("seed", range(4))
def test_exchanges_between_sweeps_keep_the_rules_of_the_fleet_and_the_periods_that_are_kept(seed):
    instance = decomp.generate(12, 6, 3, 4, "moves", seed=seed)
    plan = decomp.solve(instance, stop=lambda now: now.objective, workers=1).plan
    plant, _ = restrict(Plant.of(instance), Restrictions(keep_layout_until="T1", layout=plan))
    first = plan.to_schedule(plant)
    annealer = Annealer(plant, first.layout, lots_of(plant, Draft.of(plant, first)), None, seed)
    assert sum(annealer.arrange(Deadline.after(0), 20.0, plant.periods, exchanging=True) for _ in range(5)) > 0
    layout = layout_in(annealer.shop, plant)
    changed = (layout.machines.sum(axis=2) != first.layout.machines.sum(axis=2)).any(axis=1)
    assert changed.any()
    assert (layout.machines[0] == first.layout.machines[0]).all()
    assert idle(plant, layout).violations == []


def between_sweeps(plant, plan):
    annealer = Annealer(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)), None, seed=1)
    for _ in range(8):
        annealer.arrange(Deadline.after(0), 1e-6, plant.periods, exchanging=True)
    return annealer.harden()


@pytest.mark.parametrize("saws", [0, 1])
# An exchange needs a margin, since the prices that rate it understate what it costs.
@pytest.mark.parametrize(("price", "budget", "best"), [(50, 50, 50), (50, 49, 400), (401, 5000, 400)])
def test_a_machine_is_bought_if_it_saves_enough_moves_between_cells(saws, price, budget, best):
    """The Shaft crosses twice at 200 unless its cell gets a Mill, to which an idle Saw there must give way."""

    def part(first):
        steps = [{"machines": {name: {"time": 1}}, "holding_cost": 100} for name in (first, "Mill")]
        return {"demand": 10, "inter_cell_cost": 20, "backorder_cost": 100, "operations": steps}

    standing = {"Saw": [1, saws], "Lathe": [0, 1], "Mill": [1, 0]}
    instance = decomp.Instance(
        periods=["Jan", "Feb"],
        cells={"max_count": 2, "max_machines": 2},
        machines={name: {"hours": 50, "in_cells": cells, "purchase_cost": price} for name, cells in standing.items()},
        parts={"Plate": part("Saw"), "Shaft": part("Lathe")},
        purchase_budget=budget,
        warehouse_capacity=0,
    )
    kept = decomp.solve(instance, "monolithic", gap=0, restrictions=Restrictions(keep_layout_until="Feb"))
    assert kept.objective == 400

    plant = Plant.of(instance)
    evaluation = assess(plant, between_sweeps(plant, kept.plan.to_schedule(plant)))
    assert (evaluation.feasible, evaluation.objective) == (True, best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("regime", "exchanges"), [("base", False), ("setups", False), ("moves", True)])
def test_exchanges_keep_to_plants_where_moves_are_dear(regime, exchanges, seed):
    """Elsewhere its fleets cost up to 2% more than the pooled model's."""
    plant = Plant.of(decomp.generate(30, 12, 5, 12, regime=regime, seed=seed))
    context = Context(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    pooled = tasks.lean_fleet(context, Deadline())
    cycle = Cycle(0.1, 0.7, plant.periods, seed, exchanges_below=_MOST_WORTH)
    annealed = tasks.anneal(context, tasks.lay_out(context, pooled, None, Deadline()), pooled.prices, cycle, Deadline())
    assert (annealed.exchanges > 0) is exchanges


@pytest.mark.parametrize(("outcomes", "afterwards"), [([False, False, False], 5), ([False, False, True], np.inf)])
def test_exchanges_on_trial_go_on_only_if_they_beat_the_best_plan(outcomes, afterwards):
    improver = Improver.__new__(Improver)
    improver.plant, improver.state = Plant.of(decomp.generate(30, 12, 5, 6)), SearchState(6)
    improver.activity = SimpleNamespace(run=SimpleNamespace(job=SimpleNamespace(has_way_out=True)))
    improver.coordinator = SimpleNamespace(counts=Counter())
    improver.cycle_seconds = improver.longest_cycle = 1
    assert improver._exchanges_below(is_last=True) == 5
    for has_paid in outcomes:
        assert not improver.state.pooling_misleads
        worth = improver._exchanges_below(is_last=False)
        assert worth == 15
        improver._judge_exchanges(100, Cycle(1, 0.7, 6, 0, worth), has_paid)
    assert improver._exchanges_below(is_last=False) == afterwards
    assert improver.coordinator.counts["annealing_exchanges"] == 300
