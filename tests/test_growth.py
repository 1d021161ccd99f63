"""The cut loop that adds machines, against the LP over all arcs and a plant that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp.formulation.period import PeriodModel
from decomp.methods.benders import tasks
from decomp.methods.benders.cuts import Point, value_at
from decomp.methods.benders.growth import cut_floor
from decomp.methods.benders.growth_loop import GrowthLoop
from decomp.methods.benders.subproblem import Subproblem
from decomp.methods.coordinator import Coordinator
from decomp.methods.desk import Desk, Job
from decomp.methods.strands import Run, Strand
from decomp.methods.workers import Pool
from decomp.network.flows import Draft
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.solvers.backend import Backend


@pytest.mark.parametrize("seed", range(8))
def test_a_cut_is_tight_and_overestimates_nowhere_in_its_masters_reach(seed):
    plant = Plant.of(decomp.generate(8, 5, 3, 2, "moves", seed=seed))
    desk = Desk(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    draft = tasks.lay_out(desk, tasks.first_fleet(desk, Deadline()), None)
    t, random = seed % 2, np.random.default_rng(seed)
    roomy = replace(desk.plant, max_machines=plant.max_machines + 1)
    judge = Subproblem(PeriodModel(roomy, whole=False), roomy, t, Backend())

    def true_cost(machines):
        return judge.solve(Point.of({t: machines}, draft.flows, t), False, False, Deadline()).cost

    centre = draft.layout.machines[t]
    room = centre.any(axis=0)
    places = [(m, c) for m in range(plant.machines) for c in np.flatnonzero(room)]
    neighbours = [centre.copy() for _ in places]
    for machines, place in zip(neighbours, places, strict=True):
        machines[place] += 1
    costs = [true_cost(machines) for machines in neighbours]
    assert min(costs) < max(costs) < np.inf
    for index in random.permutation(len(places))[:3]:
        answer = cut_floor(desk, t, neighbours[index], room, draft.flows, np.ones(plant.machines), Deadline())
        estimates = [value_at(answer.cut, Point.of({t: machines}, draft.flows, t)) for machines in neighbours]
        assert (answer.cost, estimates[index]) == pytest.approx((costs[index],) * 2, rel=1e-4)
        assert (np.array(estimates) <= np.array(costs) + 1e-7 * abs(costs[index])).all()


@pytest.mark.parametrize(("price", "budget", "pays"), [(300, 300, True), (300, 299, False), (5000, 5000, False)])
def test_a_machine_is_bought_if_it_saves_enough_moves_between_cells(price, budget, pays):
    def part(first):
        steps = [{"machines": {name: {"time": 1}}} for name in (first, "Mill")]
        return {"demand": 10, "inter_cell_cost": 20, "operations": steps}

    standing = {"Saw": [1, 0], "Lathe": [0, 1], "Mill": [1, 0]}
    instance = decomp.Instance(
        periods=["Jan", "Feb"],
        cells={"max_count": 2, "max_machines": 2},
        machines={name: {"hours": 50, "in_cells": cells, "purchase_cost": price} for name, cells in standing.items()},
        parts={"Plate": part("Saw"), "Shaft": part("Lathe")},
        purchase_budget=budget,
        warehouse_capacity=0,
    )
    kept = decomp.solve(instance, "monolithic", gap=0, restrictions=decomp.Restrictions(keep_layout_until="Feb"))
    assert kept.objective == 2 * 10 * 20

    plant = Plant.of(instance)
    coordinator = Coordinator(plant, Deadline(), 0)
    with Pool(1) as pool:
        strand = Strand(Run(pool, Job(plant, Backend(), decomp.Settings()), coordinator, []), 0)
        grown = GrowthLoop(strand, Draft.of(plant, kept.plan.to_schedule(plant)), np.zeros(6), Deadline()).run()
    evaluation = assess(plant, grown.to_nearest())
    assert (evaluation.feasible, evaluation.objective) == (True, price if pays else kept.objective)
    assert coordinator.counts["optimality_cuts"] >= 2
