"""The cut loop that exchanges machines, against the evaluator, the LP over all arcs, and plants worked out by hand."""

from dataclasses import replace

import numba
import numpy as np
import pytest

import decomp
from decomp.benders.cuts import Point, value_at
from decomp.formulation.model import PlantModel, Shape
from decomp.formulation.period import PeriodModel
from decomp.methods.benders import tasks
from decomp.methods.benders.exchange import cuts_at, try_layout
from decomp.methods.benders.exchange_loop import ExchangeLoop
from decomp.methods.benders.improvement import _MOST_WORTH
from decomp.methods.benders.subproblem import Subproblem
from decomp.methods.coordinator import Coordinator
from decomp.methods.desk import Desk, Job
from decomp.methods.strands import Run, Strand
from decomp.methods.workers import Pool
from decomp.network.flows import Draft
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.schedule import Schedule
from decomp.search.annealing.annealer import Annealer
from decomp.search.annealing.cycle import Cycle
from decomp.search.annealing.fleet_costs import pay_for, price_exchange
from decomp.search.annealing.shop import empty_shop, layout_in
from decomp.search.annealing.swaps import NOTHING, OUTSIDE, Swap
from decomp.search.exchanges import Exchanges, layout_cost
from decomp.search.layout import layout_of
from decomp.search.lots import lots_of
from decomp.search.rounding import rough_lots
from decomp.solvers.backend import Backend


def first_layout(plant):
    desk = Desk(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    return desk, tasks.lay_out(desk, tasks.lean_fleet(desk, Deadline()), None).layout


def idle(plant, layout):
    """The evaluator's verdict on the layout alone, in a plant with nothing to make."""
    nothing = np.zeros((plant.periods, plant.operations), dtype=np.int64)
    plan = Schedule(layout, np.empty((0, 4), dtype=np.int64), nothing, nothing, nothing)
    return assess(replace(plant, demand=0 * plant.demand), plan)


@pytest.mark.parametrize("seed", range(6))
def test_every_exchange_keeps_the_rules_and_costs_what_the_evaluator_says(seed):
    data = decomp.generate(6, 4, 3, 3, "moves", seed=seed).to_dict()
    for machine in data["machines"].values():
        machine["depot_transfer_cost"] /= 1 + 4 * (seed % 2)  # then the way through the depot is the cheaper one
    plant = Plant.of(decomp.Instance.from_dict(data))
    _, layout = first_layout(plant)
    exchanges, before = Exchanges(plant, layout), idle(plant, layout).objective
    assert layout_cost(plant, layout) == pytest.approx(before)
    assert len(set(exchanges.pair_names.tolist())) == exchanges.pairs.shape[1] > 20
    for exchange in range(exchanges.pairs.shape[1]):
        after = idle(plant, exchanges.carried_out(exchange))
        assert after.violations == []
        assert after.objective - before == pytest.approx(exchanges.cost[exchanges.pairs[:, exchange]].sum(), abs=1e-6)


def test_no_exchange_touches_a_period_whose_layout_is_kept():
    plant = Plant.of(decomp.generate(6, 4, 3, 3, "moves", seed=1))
    plan = decomp.solve(decomp.generate(6, 4, 3, 3, "moves", seed=1), stop=lambda now: now.objective, workers=1).plan
    kept, _ = restrict(plant, Restrictions(keep_layout_until="T2", layout=plan))
    layout = plan.to_schedule(plant).layout
    exchanges = Exchanges(kept, layout)
    changed = [exchanges.carried_out(i).machines != layout.machines for i in range(exchanges.pairs.shape[1])]
    assert np.any(changed, axis=(0, 2, 3)).tolist() == [False, False, True]


@pytest.mark.parametrize("seed", range(4))
def test_a_layout_costs_no_more_than_its_best_plan_and_nearly_as_much(seed):
    data = decomp.generate(4, 4, 2, 2, "moves", seed=seed).to_dict()
    for part in data["parts"].values():
        for route in (route for operation in part["operations"] for route in operation["machines"].values()):
            route["batch_size"] = 1
    desk, layout = first_layout(Plant.of(decomp.Instance.from_dict(data)))
    model = PlantModel(desk.network, Shape.monolith(desk.plant, layout.machines > 0))
    solver, (columns, values) = Backend().load(model.program), model.layout_columns(layout)
    solver.set_bounds(columns, values, values)
    whole = solver.solve(gap=1e-3)
    cost, _ = try_layout(desk, layout, np.inf, Deadline())
    assert 0.995 * whole.bound <= cost <= (1 + 2e-5) * whole.objective


@pytest.mark.parametrize("seed", range(4))
def test_a_periods_cut_is_tight_and_holds_for_other_numbers_of_machines_at_the_same_sites(seed):
    data = decomp.generate(8, 5, 3, 2, "moves", seed=seed).to_dict()
    data["cells"]["balance"] = 0
    data["warehouse_capacity"] = 0  # nothing waits or is outsourced, so no path can cross another
    for part in data["parts"].values():
        for operation in part["operations"]:
            del operation["outsourcing_cost"]
    for machine in data["machines"].values():
        machine["hours"] *= 2
    desk, layout = first_layout(Plant.of(decomp.Instance.from_dict(data)))
    _, centre = try_layout(desk, layout, np.inf, Deadline())
    roomy, t = replace(desk.plant, max_machines=desk.plant.max_machines + 1), seed % 2
    judge = Subproblem(PeriodModel(roomy, whole=False), roomy, t, Backend())

    def slack(machines):
        point = Point.of({t: machines}, centre.draft.flows, t)
        cost = judge.solve(point, False, False, Deadline()).cost
        return (cost - value_at(centre.cuts[t], point)) / abs(centre.cost)

    assert slack(layout.machines[t]) == pytest.approx(0, abs=1e-4)
    for site in np.argwhere(layout.machines[t]):
        for step in (1, -1):
            machines = layout.machines[t].copy()
            machines[tuple(site)] += step
            assert slack(machines) >= -1e-4


@pytest.mark.parametrize("seed", range(4))
def test_the_cut_of_hour_prices_holds_on_any_layout_and_is_tight_where_nothing_else_costs(seed):
    data = decomp.generate(8, 5, 3, 2, "moves", seed=seed).to_dict()
    desk, _ = first_layout(Plant.of(decomp.Instance.from_dict(data)))
    pooled, t, random = tasks.lean_fleet(desk, Deadline()), seed % 2, np.random.default_rng(seed)
    flows, prices = pooled.flows.uncrossed(desk.plant), pooled.prices[: desk.plant.hours.size].reshape(2, -1)
    roomy = replace(desk.plant, max_machines=100, balance=0.0, labour_hours=np.full(2, 1e9))

    def slack(plant, machines, hour_prices):
        point = Point.of({t: machines}, flows, t)
        cost = Subproblem(PeriodModel(plant, whole=False), plant, t, Backend()).solve(point, False, False, Deadline())
        return 1 - value_at(cuts_at(plant, hour_prices)[t], point) / cost.cost

    for _ in range(3):
        machines = np.array([random.multinomial(count, [1 / 3] * 3) for count in pooled.fleet.installed[t]])
        assert 0 < slack(roomy, machines, prices) < 0.5
        assert slack(roomy, machines, prices * 2 * random.random(prices.shape)) > 0
    free_moves = replace(roomy, intra_cell_cost=0 * roomy.volume, inter_cell_cost=0 * roomy.volume)
    assert slack(free_moves, np.full((5, 3), 20), 0 * prices) == pytest.approx(0, abs=1e-6)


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
    desk, layout = first_layout(plant)
    plant, random, outcomes = replace(plant, min_machines=1, max_machines=99), np.random.default_rng(seed), []
    lots = rough_lots(desk.network, layout, tasks.lay_out(desk, tasks.lean_fleet(desk, Deadline()), None))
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


def by_the_lp(plant, plan):
    with Pool(1) as pool:
        coordinator = Coordinator(plant, Deadline(), 0)
        loop = ExchangeLoop(Strand(Run(pool, Job(plant, Backend(), decomp.Settings()), coordinator, []), 0), 0.05)
        loop.start_at(plan)
        centre = loop.run(Deadline(), 200)
    assert centre.cost * loop.money == pytest.approx(assess(plant, centre.draft.to_nearest()).objective)
    return centre.draft.to_nearest()


def between_sweeps(plant, plan):
    annealer = Annealer(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)), None, seed=1)
    for _ in range(8):
        annealer.arrange(Deadline.after(0), 1e-6, plant.periods, exchanging=True)
    return annealer.harden()


@pytest.mark.parametrize("saws", [0, 1])
@pytest.mark.parametrize(
    ("exchanged", "price", "budget", "best"),
    [
        (exchanged, *case)
        # The quick loop asks for a margin, since it cannot tell how much its cuts flatter an exchange.
        for exchanged, cheap in ((by_the_lp, 300), (between_sweeps, 50))
        for case in ((cheap, cheap, cheap), (cheap, cheap - 1, 400), (401, 5000, 400))
    ],
)
def test_a_machine_is_bought_if_it_saves_enough_moves_between_cells(exchanged, saws, price, budget, best):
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
    evaluation = assess(plant, exchanged(plant, kept.plan.to_schedule(plant)))
    assert (evaluation.feasible, evaluation.objective) == (True, best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("regime", "exchanges"), [("base", False), ("setups", False), ("moves", True)])
def test_the_quick_loop_keeps_to_plants_where_moves_are_dear(regime, exchanges, seed):
    """Elsewhere its fleets cost up to 2% more than the pooled model's."""
    plant = Plant.of(decomp.generate(30, 12, 5, 12, regime=regime, seed=seed))
    desk = Desk(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    pooled = tasks.lean_fleet(desk, Deadline())
    cycle = Cycle(0.1, 0.7, plant.periods, seed, exchanges_below=_MOST_WORTH)
    annealed = tasks.anneal(desk, tasks.lay_out(desk, pooled, None), pooled.prices, cycle, Deadline())
    assert (annealed.exchanges > 0) is exchanges
