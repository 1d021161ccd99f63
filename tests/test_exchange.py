"""The cut loop that exchanges machines, against the evaluator, the LP over all arcs, and plants worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp.formulation.model import PlantModel, Shape
from decomp.formulation.period import PeriodModel
from decomp.methods.benders import tasks
from decomp.methods.benders.cuts import Point, value_at
from decomp.methods.benders.exchange import floor_cost, solve_floor, try_layout
from decomp.methods.benders.exchange_judges import FloorJudge, HorizonJudge
from decomp.methods.benders.exchange_loop import ExchangeLoop
from decomp.methods.benders.subproblem import Subproblem
from decomp.methods.coordinator import Coordinator
from decomp.methods.desk import Desk, Job
from decomp.methods.strands import Run, Strand
from decomp.methods.workers import Pool
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.schedule import Schedule
from decomp.search.exchanges import Exchanges, layout_cost
from decomp.solvers.backend import Backend


def first_layout(plant):
    desk = Desk(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    return desk, tasks.lay_out(desk, tasks.first_fleet(desk, Deadline()), None).layout


def idle(plant, layout):
    """The evaluator's verdict on the layout alone, in a plant with nothing to make."""
    nothing = np.zeros((plant.periods, plant.operations), dtype=np.int64)
    plan = Schedule(layout, np.empty((0, 4), dtype=np.int64), nothing, nothing, nothing)
    return assess(replace(plant, demand=0 * plant.demand), plan)


@pytest.mark.parametrize("between_cells", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_every_exchange_keeps_the_rules_and_costs_what_the_evaluator_says(seed, between_cells):
    data = decomp.generate(6, 4, 3, 3, "moves", seed=seed).to_dict()
    for machine in data["machines"].values():
        machine["depot_transfer_cost"] /= 1 + 4 * (seed % 2)  # then the way through the depot is the cheaper one
    plant = Plant.of(decomp.Instance.from_dict(data))
    _, layout = first_layout(plant)
    exchanges, before = Exchanges(plant, layout, between_cells), idle(plant, layout).objective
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


@pytest.mark.parametrize("seed", range(6))
def test_a_floor_costs_what_the_lp_over_all_arcs_does_and_its_cut_holds_at_the_same_sites(seed):
    desk, _ = first_layout(Plant.of(decomp.generate(8, 5, 3, 2, "moves", seed=seed)))
    draft, t = tasks.lay_out(desk, tasks.first_fleet(desk, Deadline()), None), seed % 2
    roomy = replace(desk.plant, max_machines=desk.plant.max_machines + 1)
    judge, centre = Subproblem(PeriodModel(roomy, whole=False), roomy, t, Backend()), draft.layout.machines[t]
    question = draft.flows, np.ones(roomy.machines), Deadline()
    cut = solve_floor(desk, t, centre, *question).cut
    assert value_at(cut, Point.of({t: centre}, draft.flows, t)) == pytest.approx(floor_cost(desk, t, centre, *question))
    for m, c, step in np.ndindex(*centre.shape, 2):
        machines = centre.copy()
        machines[m, c] += (1, -1)[step]
        if machines[m, c] < 0 or (machines.any(axis=0) != centre.any(axis=0)).any():
            continue
        point = Point.of({t: machines}, draft.flows, t)
        cost = judge.solve(point, False, False, Deadline()).cost
        assert floor_cost(desk, t, machines, *question) == pytest.approx(cost, rel=2e-4)
        assert not centre[m, c] or value_at(cut, point) <= cost + 2e-4 * abs(cost)


@pytest.mark.parametrize("judge", [HorizonJudge, FloorJudge])
@pytest.mark.parametrize("saws", [0, 1])
@pytest.mark.parametrize(("price", "budget", "best"), [(300, 300, 300), (300, 299, 400), (401, 5000, 400)])
def test_a_machine_is_bought_if_it_saves_enough_moves_between_cells(judge, saws, price, budget, best):
    """The Shaft crosses twice at 200 unless its cell gets a Mill, to which an idle Saw there must give way."""

    def part(first):
        steps = [{"machines": {name: {"time": 1}}} for name in (first, "Mill")]
        return {"demand": 10, "inter_cell_cost": 20, "operations": steps}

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
    coordinator = Coordinator(plant, Deadline(), 0)
    with Pool(1) as pool:
        strand = Strand(Run(pool, Job(plant, Backend(), decomp.Settings()), coordinator, []), 0)
        loop = ExchangeLoop(strand, judge(strand), 0.05)
        loop.start_at(kept.plan.to_schedule(plant), None)
        centre = loop.run(Deadline(), 200)
    evaluation = assess(plant, centre.draft.to_nearest())
    assert (evaluation.feasible, evaluation.objective) == (True, best)
    assert centre.cost == pytest.approx(best)
