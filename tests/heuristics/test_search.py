"""The heuristics, each against the evaluator."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from plants import DATA, LADDER, network_of, random_plant

import decomp
from decomp.benders import plans
from decomp.benders.cuts import Point
from decomp.heuristics.annealing.annealer import Annealer
from decomp.heuristics.annealing.ledger import book_all
from decomp.heuristics.annealing.shop import empty_shop, layout_in, lots_in
from decomp.heuristics.fleet_rounding import round_fleet
from decomp.heuristics.layout import fleet_of
from decomp.heuristics.lots import Lot, Visit, lots_of, schedule_of
from decomp.methods.benders import tasks
from decomp.model.assembly import PlantModel, Shape
from decomp.network.flows import Draft
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.schedule import layout_of
from decomp.relaxation.room import Room
from decomp.runtime.context import Context, Job
from decomp.solvers import highs
from decomp.solvers.backend import Backend


def context_for(instance, **stages):
    return Context(Job(Plant.of(instance), Backend(), decomp.Settings(stages=decomp.Stages(**stages))), lambda _: None)


def plan_of(context, pooled):
    draft = tasks.lay_out(context, pooled, None, Deadline())
    routed = [
        plans.route_period(context, t, Point.of(draft.layout.machines, draft.flows, t), prices, Room(), Deadline())
        for t, prices in enumerate(pooled.hour_prices)
    ]
    return plans.make_whole(context, replace(draft, production=np.concatenate(routed)), True, Deadline())


def first_plan(context):
    tasks.relax(context, Deadline())
    return plan_of(context, tasks.lean_fleet(context, Deadline()))


def some_plans(seeds):
    for seed in seeds:
        network = network_of(random_plant(Random(seed)))
        model = PlantModel(network, Shape.monolith(network.plant))
        values = Backend().load(model.program).solve(gap=0.3).values
        if values is not None:
            yield network.plant, model.draft(values).to_nearest()


@pytest.mark.slow
def test_lots_add_up_to_the_plan_they_were_traced_from():
    found = list(some_plans(range(40)))
    assert len(found) > 15
    for plant, plan in found:
        again = schedule_of(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)))
        assert sorted(again.production.tolist()) == sorted(plan.production.tolist())
        assert (again.outsourced == plan.outsourced).all()
        assert not assess(plant, again).violations


def test_the_annealers_ledger_agrees_with_the_evaluator():
    plant = Plant.of(decomp.read("paper"))
    for name in ("published-plan", "best-known-plan"):
        plan = decomp.read_result(DATA / "paper" / f"{name}.json").plan.to_schedule(plant)
        shop = empty_shop(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)))
        costs = assess(plant, plan).costs
        of_the_layout = ("cell_forming", "overhead", "purchase", "from_depot", "to_depot", "relocation")
        all_idle = plant.idle_cost * (plant.hours * plan.layout.machines.sum(axis=2)).sum()
        fixed = sum(costs[term] for term in of_the_layout) + all_idle
        assert book_all(shop) + fixed == pytest.approx(sum(costs.values()))


def test_annealing_keeps_every_balance_and_its_own_sums():
    found = [(plant, plan) for plant, plan in some_plans(range(40, 80)) if len(plan.production)]
    assert len(found) > 10
    for plant, plan in found:
        annealer = Annealer(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)), None, seed=1)
        for _ in range(5):
            annealer.arrange(Deadline.after(0), heat=5.0, window=plant.periods)
        shop = annealer.shop
        layout, lots = layout_in(shop, plant), lots_in(shop)
        fresh = empty_shop(plant, layout, lots)
        book_all(fresh)
        assert (fresh.made == shop.made).all()
        assert fresh.sites["load"] == pytest.approx(shop.sites["load"], abs=1e-6)
        assert fresh.warehouse["load"] == pytest.approx(shop.warehouse["load"], abs=1e-6)
        assert fleet_of(layout) == fleet_of(plan.layout)
        broken = {violation.rule for violation in assess(plant, schedule_of(plant, layout, lots)).violations}
        assert broken <= {"machine_hours", "labour_hours", "warehouse_capacity", "cell_balance"}


@pytest.mark.parametrize("seed", range(4))
def test_the_constructive_stages_give_a_valid_plan(seed):
    context = context_for(decomp.generate(12, 6, 3, 4, ("base", "moves", "setups")[seed % 3], seed))
    assert not assess(context.plant, first_plan(context)).violations


@pytest.mark.slow
def test_clustering_beats_shuffling_where_moves_are_dear():
    instance = decomp.read(LADDER / "m-moves.json")
    clustered, shuffled = (
        assess(Plant.of(instance), first_plan(context_for(instance, layout=on))) for on in (True, False)
    )
    assert clustered.costs["inter_cell_moves"] < 0.85 * shuffled.costs["inter_cell_moves"]


def test_exchanging_machines_nears_the_pooled_optimum():
    context = context_for(decomp.read(LADDER / "s-base.json"))
    tasks.relax(context, Deadline())
    found = tasks.exchange_machines(context, tasks.lean_fleet(context, Deadline()), Deadline())
    best_known_bound = 1_660_945
    assert best_known_bound <= found.cost <= 1.002 * best_known_bound


def test_annealing_a_lot_that_is_on_order_and_already_late():
    operations = [{"machines": {"M": {"time": 1}}, "on_order": [0, 5]}, {"machines": {"M": {"time": 1}}}]
    network = network_of(
        {
            "format": 1,
            "periods": ["a", "b", "c"],
            "cells": {"max_count": 1, "max_machines": 1},
            "machines": {"M": {"hours": 10, "in_cells": [1]}},
            "parts": {"P": {"demand": [5, 0, 0], "backorder_cost": 1, "operations": operations}},
        }
    )
    plant, model = network.plant, PlantModel(network, Shape.monolith(network.plant))
    plan = model.draft(Backend().load(model.program).solve().values).to_nearest()
    annealer = Annealer(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)), None, seed=1)
    annealer.settle(Deadline.after(0), Deadline.after(0))
    evaluation = assess(plant, annealer.harden())
    assert (evaluation.feasible, evaluation.objective) == (True, 5)


def test_an_overload_is_cleared_even_if_the_part_has_no_room_for_another_lot():
    standing = {"in_cells": [1]}
    machines = {"Small": standing | {"hours": 10}, "Dear": standing | {"hours": 20, "hourly_cost": 3}}
    part = {"demand": 12, "operations": [{"machines": {"Small": {"time": 1}, "Dear": {"time": 1}}}]}
    cells = {"max_count": 1, "max_machines": 2}
    plant = Plant.of(decomp.Instance(periods=["a"], cells=cells, machines=machines, parts={"P": part}))
    layout = layout_of(plant, plant.in_cells[None], np.zeros((1, 2), dtype=np.int64))
    annealer = Annealer(plant, layout, [Lot(0, 12, 0, 0, (Visit(0, 0, 0),), 0)], None, seed=1)
    annealer.shop.parts["most_lots"] = 1
    evaluation = assess(plant, annealer.harden())
    assert (evaluation.violations, evaluation.objective) == ([], 12 * 3)


@pytest.mark.parametrize("blocks", [1, 12])
def test_a_rounded_fleet_keeps_the_rules_whatever_the_budget(blocks):
    for seed, share in enumerate([0.1, 0.3, 0.6, 1, 3]):
        data = decomp.generate(12, 6, 3, 4, seed=seed).to_dict()
        data["purchase_budget"] = [share * budget for budget in data["purchase_budget"]]
        context = context_for(decomp.Instance.from_dict(data))
        pooled = round_fleet(tasks.pooled_lp(context), blocks, Deadline())
        assert assess(context.job.plant, plan_of(context, pooled)).violations == []


def test_the_interior_point_method_takes_over_without_changing_the_bound(monkeypatch):
    instance = decomp.generate(12, 6, 3, 4, seed=3)
    by_simplex = tasks.relax(context_for(instance), Deadline())
    monkeypatch.setattr("decomp.solvers.highs._MANY_PIVOTS", 0)
    for most_iterations, works in ((80, True), (1, False)):
        monkeypatch.setitem(highs._INTERIOR, "ipm_iteration_limit", most_iterations)
        context = context_for(instance)
        assert tasks.relax(context, Deadline()) == pytest.approx(by_simplex, rel=1e-8)
        assert tasks.pooled_lp(context).solver._interior_works is works
