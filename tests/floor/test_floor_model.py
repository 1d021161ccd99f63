"""Distances, areas and machines that stay or stand apart, against figures worked out by hand and the reference."""

from dataclasses import replace
from itertools import permutations
from random import Random

import numpy as np
import pytest
from edits import changed
from plants import assert_honest, assert_proves, known, network_of, prove, random_floor
from scipy.optimize import linprog

import decomp
from decomp import InputError, Instance, Plan, reference
from decomp.benders.cuts import Point
from decomp.benders.path_subproblem import PathSubproblem
from decomp.benders.subproblem import Subproblem
from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.suspicions import suspicions
from decomp.heuristics.annealing.annealer import Annealer
from decomp.heuristics.annealing.ledger import book_all
from decomp.heuristics.annealing.shop import empty_shop, layout_in, lots_in, traffic_in
from decomp.heuristics.cell_exchange import exchange_cells
from decomp.heuristics.lots import lots_of, schedule_of
from decomp.model.money import MoneyScale
from decomp.model.period import PeriodModel
from decomp.network.flows import Draft
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.relaxation.room import Room
from decomp.runtime.coordinator import Coordinator
from decomp.solvers.backend import Backend

pytestmark = pytest.mark.usefixtures("shared_workers")
slow = pytest.mark.slow


def works(**cells):
    """A saw, then a drill, in three bays. The way from A to C is shorter through B."""
    steps = [{"machines": {name: {"time": 1}}, "holding_cost": 1} for name in ("Saw", "Drill")]
    floor = {"names": ["A", "B", "C"], "distances": [[0, 2, 9], [4, 0, 3], [9, 3, 0]]}
    return {
        "periods": ["Jan", "Feb"],
        "cells": {"max_count": 3, "max_machines": 3, **floor, **cells},
        "machines": {
            name: {"hours": 100, "in_cells": [1, 1, 1], "area": area} for name, area in (("Saw", 2), ("Drill", 3))
        },
        "parts": {"Pin": {"demand": [10, 0], "inter_cell_cost": 1, "distance_cost": 0.5, "operations": steps}},
    }


def edited(data, values):
    return changed(data, [{"path": path.split("."), "to": value} for path, value in values.items()])


def making(instance, sawn, drilled, **tables):
    cells = [
        {"period": t, "cell": c, "machine": m, "count": 1}
        for t in instance.periods
        for m in instance.machines
        for c in range(1, len(sawn) + 1)
    ]
    production = [
        {"period": "Jan", "part": "Pin", "operation": k, "machine": m, "cell": c, "quantity": int(units)}
        for k, m, by_cell in ((1, "Saw", sawn), (2, "Drill", drilled))
        for c, units in enumerate(by_cell, 1)
    ]
    return Plan.from_dict({"cells": cells, "production": production} | tables)


@pytest.mark.parametrize(
    ("sawn", "drilled", "hauled"),
    [
        ([10, 0, 0], [0, 0, 10], 10 * 5),
        ([0, 10, 0], [6, 4, 0], 6 * 4),
        ([5, 5, 0], [0, 5, 5], 5 * 5),
        ([7, 0, 9], [0, 10, 0], 7 * 2 + 3 * 3),
    ],
)
def test_units_go_by_the_shortest_way_and_those_for_the_warehouse_by_none(sawn, drilled, hauled):
    instance = Instance.from_dict(works())
    assert decomp.evaluate(instance, making(instance, sawn, drilled)).costs["transport"] == 0.5 * hauled


def test_transport_is_the_optimum_of_the_transportation_problem():
    random, count = np.random.default_rng(1), 6
    for _ in range(25):
        points, (sawn, drilled) = random.random((count, 2)), random.integers(0, 9, (2, count))
        far = np.abs(points[:, None] - points).sum(axis=2)
        instance = Instance.from_dict(works(max_count=count, distances=far.tolist()))
        each, ones = np.eye(count), np.ones((1, count))
        limits, direct = np.vstack([np.kron(each, ones), np.kron(ones, each)]), min(sawn.sum(), drilled.sum())
        best = linprog(far.ravel(), limits, np.append(sawn, drilled), np.ones((1, count**2)), [direct]).fun
        assert decomp.evaluate(instance, making(instance, sawn, drilled)).costs["transport"] == pytest.approx(best / 2)


def test_each_rule_of_the_floor_is_named_with_its_machines_and_its_cell():
    data = edited(works(area=[5, 4, 5], apart=[["Saw", "Drill"]], max_moves=[2, 0]), {"machines.Saw.movable": False})
    instance = Instance.from_dict(data)
    plan = making(instance, [10, 0, 0], [10, 0, 0]).to_dict()
    plan["cells"] = [row for row in plan["cells"] if (row["period"], row["cell"]) != ("Feb", 3)]
    found = {one.rule: one.message for one in reversed(decomp.evaluate(instance, Plan.from_dict(plan)).violations)}
    assert found["cell_area"] == "In period Jan, cell B holds Saw and Drill, an area of 5, but has only 4."
    assert found["apart"] == "In period Jan, cell A holds both Saw and Drill, which must stand apart."
    assert found["not_movable"] == "In period Feb, cell C gives up 1 of Saw, which cannot be moved."
    assert "Feb, the plan takes out 2 machines (1 of Saw from cell C and 1 of Drill" in found["max_moves"]


@pytest.mark.parametrize(
    ("cells", "told"),
    [
        ({"distances": [[0, 1], [1, 0]]}, "cells.distances: needs an entry for each of the 3 cells, but has 2"),
        ({"distances": [[0, 1, 1], [1, 2, 1], [1, 1, 0]]}, r"cells.distances\[#2\]\[#2\]: is from a cell to itself"),
        ({"distances": [[0, 1, -1], [1, 0, 1], 5]}, "must not be negative"),
        ({"area": [1, 2]}, "cells.area: needs an entry for each"),
        ({"apart": [["Saw", "Dril"]]}, "unknown machine 'Dril'; did you mean 'Drill'"),
        ({"apart": [["Saw", "Saw"]]}, "names 'Saw' twice"),
        ({"apart": ["Saw", "Drill"]}, r"cells.apart\[#1\]: must be a list"),
        ({"max_moves": [1, 2, 3]}, "cells.max_moves: has 3 entries for 2 periods"),
    ],
)
def test_a_malformed_floor_is_refused(cells, told):
    with pytest.raises(InputError, match=told):
        Instance.from_dict(works(**cells))


@pytest.mark.parametrize(
    ("cells", "fixed", "told"),
    [
        ({"apart": [["Saw", "Drill"]]}, True, "Cell A holds both Saw and Drill, which must stand apart; none of them"),
        ({"area": [5, 4, 5]}, True, "Cell B holds Saw and Drill, with an area of 5 where there is 4; none of them"),
        ({"area": [5, 4, 4], "max_moves": 1}, False, "2 machines must be taken out, but max_moves is 1. Cell B holds"),
        ({"area": 2.5}, False, "Drill takes an area of 3, but the largest cell, A, has 2.5"),
    ],
)
def test_an_opening_floor_that_cannot_be_mended_has_a_cause(cells, fixed, told):
    data = edited(works(**cells), {f"machines.{name}.movable": not fixed for name in ("Saw", "Drill")})
    assert told in " ".join(plain_causes(Plant.of(Instance.from_dict(data))))
    assert reference.solve(data) is None


def test_no_plain_cause_is_given_for_a_floor_that_has_a_plan():
    blamed = [
        data
        for seed in range(600)
        if "Cell " in str(plain_causes(Plant.of(Instance.from_dict(data := random_floor(Random(seed))))))
    ]
    assert len(blamed) >= 5
    assert {reference.solve(data) for data in blamed} == {None}


def test_rules_that_leave_no_layout_are_named_with_changes_that_help():
    data = works(max_count=1, names=["A"], distances=[[0]], apart=[["Saw", "Drill"]], area=4, max_moves=0)
    for machine in data["machines"].values():
        machine |= {"in_cells": [], "in_depot": 1}
    for change, kind, told in (
        ({"cells.area": 5}, "apart", "cell A holds both Saw and Drill"),
        ({"cells.apart": []}, "cell_area", "an area of 5, but has only 4"),
    ):
        diagnosis = prove(Instance.from_dict(plant := edited(data, change))).diagnosis
        assert told in " ".join(diagnosis["causes"])
        (remedy,) = (one for one in diagnosis["relaxations"] if one["kind"] == kind)
        assert remedy["smallest"]
        assert reference.solve(changed(plant, remedy["changes"])) is not None


def test_the_fewest_moves_and_fixed_types_that_stand_in_the_way_are_found():
    data = edited(works(area=[5, 4, 4], max_moves=[1, 0]), {"machines.Saw.movable": False})
    found = {one["kind"]: one for one in prove(Instance.from_dict(data)).diagnosis["relaxations"]}
    assert [found[kind]["changes"][0]["to"] for kind in ("max_moves", "cell_area")] in (
        [[2, 0], [5, 5, 4]],
        [[2, 0], [5, 4, 5]],
    )
    data = edited(works(area=[5, 4, 5]), {f"machines.{name}.movable": False for name in ("Saw", "Drill")})
    (remedy,) = (one for one in prove(Instance.from_dict(data)).diagnosis["relaxations"] if one["kind"] == "movable")
    assert (remedy["smallest"], len(remedy["changes"])) == (True, 1)
    assert reference.solve(changed(data, remedy["changes"])) is not None


def test_distances_without_a_price_and_a_price_without_distances_are_doubted():
    for change, told in (({"parts.Pin.distance_cost": 0}, "no part has"), ({"cells.distances": None}, "no distances")):
        instance = Instance.from_dict(edited(works(), change))
        assert told in " ".join(suspicions(instance, Plant.of(instance)))


@pytest.mark.parametrize("method", ["benders", "monolithic"])
def test_a_forbidding_distance_leads_to_no_false_proof(method):
    def with_c_at(far):
        data = works(distances=[[0, 2, far], [4, 0, far], [far, far, 0]], max_machines=1)
        moving = {"install_cost": 3, "relocation_cost": 2}
        return edited(
            data,
            {
                f"machines.{m}": {"hours": 100, "in_cells": at} | moving
                for m, at in (("Saw", [1, 1]), ("Drill", [0, 0, 1]))
            },
        )

    instance = Instance.from_dict(with_c_at(1e12))
    assert_proves(instance, prove(instance, method), reference.solve(with_c_at(1e3)))


def assignment(flows, far):
    """A quadratic assignment problem."""
    names = [f"M{m}" for m in range(len(far))]
    parts = {
        f"{names[a]} to {names[b]}": {
            "demand": int(flows[a, b]),
            "distance_cost": 1,
            "operations": [{"machines": {names[m]: {"time": 1}}} for m in (a, b)],
        }
        for a, b in np.argwhere(flows)
    }
    cells = {"max_count": len(far), "max_machines": 1, "distances": far.tolist()}
    return Instance(
        periods=["T"], cells=cells, machines={name: {"hours": 1e4, "in_depot": 1} for name in names}, parts=parts
    )


@slow
def test_the_search_finds_the_best_of_all_assignments():
    random, spots = np.random.default_rng(3), np.array(np.divmod(np.arange(8), 3)).T
    flows, far = random.integers(0, 9, (8, 8)) * (1 - np.eye(8, dtype=int)), np.abs(spots[:, None] - spots).sum(axis=2)
    every = np.array(list(permutations(range(8))))
    best = (flows * far[every[:, :, None], every[:, None, :]]).sum(axis=(1, 2)).min()
    result = decomp.solve(assignment(flows, far), time_limit=240, workers=1, stop=lambda now: now.objective == best)
    assert result.objective == best
    assert result.bound <= best


def test_prices_are_not_left_capped_where_no_bound_shows_what_plans_cost():
    data = assignment(np.array([[0, 900, 0], [0, 0, 800], [700, 0, 0]]), 1 - np.eye(3)).to_dict()
    data["machines"]["M0"]["relocation_cost"] = 500
    plant = Plant.of(instance := Instance.from_dict(data))
    coordinator = Coordinator(plant, Deadline(), gap=0)
    coordinator.scale = MoneyScale.of(plant)
    assert coordinator.scale.cap < 500
    coordinator.offer_plan(prove(instance, "monolithic").plan.to_schedule(plant), "route")
    assert coordinator.better_outlay() == 2400


@pytest.fixture(scope="module")
def planned():
    instance = decomp.generate(parts=10, machines=6, cells=4, periods=3, regime="floor", seed=2)
    result = decomp.solve(instance, time_limit=240, workers=1, stop=lambda now: now.objective is not None)
    return Plant.of(instance), result.plan.to_schedule(Plant.of(instance))


def test_the_annealers_ledger_counts_transport(planned):
    plant, plan = planned
    free, lots = replace(plant, distance_cost=0 * plant.distance_cost), lots_of(plant, Draft.of(plant, plan))
    hauled, transport = (
        book_all(empty_shop(plant, plan.layout, lots)) - book_all(empty_shop(free, plan.layout, lots)),
        assess(plant, plan).costs["transport"],
    )
    assert 0 < transport - 1e-6 <= hauled <= 1.02 * transport


def test_exchanging_whole_cells_undoes_a_bad_placing(planned):
    plant, plan = planned
    annealer, costs = Annealer(plant, plan.layout, lots_of(plant, Draft.of(plant, plan)), None, 1), []
    formed = int(plan.layout.machines.any(axis=1).sum(axis=1).min())
    for order in permutations(range(formed)):
        for step in (np.tile([*order, *range(formed, 4)], (3, 1)), None):
            layout = layout_in(annealer.shop, plant)
            annealer.reorder_cells(
                exchange_cells(plant, layout, traffic_in(annealer.shop), Deadline.after(0), 0) if step is None else step
            )
            judged = assess(plant, schedule_of(plant, layout_in(annealer.shop, plant), lots_in(annealer.shop)))
            assert judged.feasible
            costs.append(judged.objective)
    shuffled, mended = np.array(costs[::2]), np.array(costs[1::2])
    assert mended.max() == pytest.approx(shuffled.min(), rel=1e-3)
    assert shuffled.max() > 1.002 * mended.max()


def test_routing_by_paths_costs_what_the_lp_over_all_cells_does(planned):
    plant, plan = planned
    network, flows = network_of(decomp.generate(10, 6, 4, 3, "floor", 2)), Draft.of(plant, plan).flows
    for t in range(plant.periods):
        point = Point.of(plan.layout.machines, flows, t)
        by_paths = PathSubproblem(network, Backend(), t, point.machines > 0, np.zeros(plant.machines))
        by_arcs = Subproblem(PeriodModel(plant, whole=False), plant, t, Backend()).solve(point, False, Deadline())
        assert by_paths.route(point, Room(), 1e-9, Deadline()).objective == pytest.approx(by_arcs.cost, rel=1e-6)


@slow
def test_the_methods_and_the_reference_agree_on_random_floors(request):
    optima = []
    for seed in range(request.config.getoption("--plants")):
        instance, solver = Instance.from_dict(random_floor(Random(seed))), ("highs", "scip", "gurobi")[seed % 3]
        optima.append(optimum := reference.solve(instance, 240))
        for method in ("benders", "monolithic"):
            assert_proves(instance, prove(instance, method, solver=solver, diagnose=False), optimum)
        if not instance.scenarios:
            assert_honest(instance, prove(instance, "rolling", window=1, diagnose=False), optimum)
    assert any(optima)


@slow
def test_a_floor_is_priced_advanced_and_exported(tmp_path):
    import highspy

    instance = known("floor-01")
    result = prove(instance)
    assert decomp.resource_prices(instance, result).machines.keys() == instance.machines.keys()
    assert decomp.replan(instance, result, through=instance.periods[0], gap=0, workers=1).result.plan is not None
    decomp.write(instance, tmp_path / "floor.mps")
    (highs := highspy.Highs()).readModel(str(tmp_path / "floor.mps"))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(result.objective)


@slow
@pytest.mark.parametrize("scenarios", [0, 4])
def test_a_generated_floor_gets_a_good_plan(scenarios):
    instance = decomp.generate(20, 10, 4, 4, "floor", seed=5, scenarios=scenarios)
    result = decomp.solve(instance, time_limit=240, stop=lambda now: (now.gap or 1) < 0.15)
    assert result.gap < 0.15
    assert decomp.evaluate(instance, result).feasible
