"""The figures that the page and the plots share, against sums done by hand and against the evaluator."""

from dataclasses import replace
from random import Random

import pytest
from report_plants import random_plan, workshop

import decomp
from decomp.report.figures import load
from decomp.report.figures.actions import NOWHERE, machine_actions, transfers
from decomp.report.figures.claims import weigh
from decomp.report.figures.convergence import Convergence
from decomp.report.figures.floor import floors
from decomp.report.figures.handovers import handovers
from decomp.report.figures.review import Review
from decomp.report.figures.supply import Supply
from decomp.report.page.axis import Axis

INSTANCE, RESULT = workshop()
REVIEW = Review.of(INSTANCE, RESULT)


def claims_of(**changes):
    result = replace(RESULT, **changes)
    return weigh(INSTANCE, result, result.plan and decomp.evaluate(INSTANCE, result.plan))


def test_supply_is_counted_by_period():
    assert Supply.of(REVIEW).series() == {
        "demand": [30, 10],
        "made": [20, 20],
        "bought_in": [0, 0],
        "from_stock": [0, 0],
        "delivered": [20, 20],
        "stock": [0, 0],
        "late": [10, 0],
        "sent_out": [4, 0],
        "unfinished_stock": [2, 0],
        "lost": [0, 0],
        "shortfall": [0, 0],
        "back": [0, 4],
    }


def test_load_is_hours_worked_of_hours_available():
    assert load.load_by_machine(REVIEW) == [("Saw", [(22, 40), (14, 20)]), ("Mill", [(40, 40), (40, 80)])]
    assert load.load_by_cell(REVIEW) == [("Cell 1", [(22, 40), (4, 40)]), ("Cell 2", [(40, 40), (50, 60)])]
    assert load.load_of_limits(REVIEW) == [("Labour hours", [(40, 100), (40, 100)])]


@pytest.mark.parametrize(
    ("used", "available", "label"),
    [
        (0, 0, "–"),
        (1, 0, ">100%"),
        (0, 9, "0%"),
        (1, 999, "<1%"),
        (9 + 1e-9, 9, "100%"),
        (9.01, 9, ">100%"),
        (3, 2, "150%"),
    ],
)
def test_rounding_hides_neither_a_little_work_nor_an_overload(used, available, label):
    assert load.Use(used, available).label == label


def test_the_floor_holds_the_machines_and_the_flows():
    january, february = floors(REVIEW)
    assert [(a.source, a.target, a.units) for a in january.arrows] == [("cell 1", "cell 2", 20)]
    assert [(a.source, a.target, a.units) for a in february.arrows] == [("Saw", "Mill", 14)]
    lines = [(cell.number, line.name, line.machines, line.arrived) for cell in february.cells for line in cell.lines]
    assert lines == [(1, "Mill", 1, 1), (2, "Saw", 1, 1), (2, "Mill", 1, 0)]
    assert (january.depot, february.depot) == ([], [(1, "Saw")])


@pytest.mark.parametrize("seed", range(40))
def test_flows_and_moves_are_those_that_the_evaluator_charges(seed):
    instance, result = random_plan(Random(seed))
    review, costs = Review.of(instance, result), decomp.evaluate(instance, result.plan).costs
    plant, found = review.plant, dict.fromkeys(("intra_cell_moves", "inter_cell_moves"), 0)
    for _, o, source, target, units in handovers(review):
        if source.cell != target.cell:
            found["inter_cell_moves"] += units * plant.inter_cell_cost[plant.operation_part[o]]
        elif source != target:
            found["intra_cell_moves"] += units * plant.intra_cell_cost[plant.operation_part[o]]
    found["relocation"] = 0
    for t in range(plant.periods):
        for m, machine in enumerate(instance.machines.values()):
            standing = review.tally.machines_before[t, m].copy()
            for source, target, count in transfers(review, t, m):
                for place, change in ((source, -count), (target, count)):
                    if place >= 0:
                        standing[place] += change
                if source >= 0 and (target >= 0 or target == NOWHERE):
                    found["relocation"] += count * (
                        machine.uninstall_cost + machine.relocation_cost + machine.install_cost
                    )
            assert standing.tolist() == review.schedule.layout.machines[t, m].tolist()
        unbalanced = f"machine_balance: In period {instance.periods[t]},"
        is_unbalanced = any(str(violation).startswith(unbalanced) for violation in review.evaluation.violations)
        assert any(action.verb == "Explain" for action in machine_actions(review, t)) == is_unbalanced
    assert found == pytest.approx({term: costs[term] for term in found})


def test_the_claims_of_a_sound_result_are_repeated():
    claims = claims_of()
    assert (claims.verdict, claims.cost, claims.bound, claims.doubts) == ("valid", 430, 387, [])
    assert claims.gap == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"objective": 400}, "states a cost of 400, but its plan costs 430"),
        ({"costs": {"purchase": 1}}, "other amounts for purchase"),
        ({"bound": 431}, "above the cost of its own plan"),
        ({"bound": 430, "history": []}, "a higher bound than its own gap or history"),
        ({"bound": 430, "gap": 0}, "a higher bound than its own gap or history"),
        ({"objective": None}, "a bound but no cost"),
        ({"status": "infeasible"}, "but its plan obeys every rule"),
        ({"plan": None}, "holds none"),
    ],
)
def test_a_result_that_contradicts_the_check_loses_its_bound_and_history(changes, doubt):
    claims = claims_of(**changes)
    assert (claims.bound, claims.gap, Convergence.of(RESULT, claims)) == (None, None, None)
    assert doubt in claims.doubts[0]


def test_a_stated_gap_is_never_repeated():
    claims = claims_of(gap=0, status="optimal")
    assert claims.gap == pytest.approx(0.1)
    assert "states a gap of 0.000%" in claims.doubts[0]


def test_a_history_may_hold_anything():
    junk = [{}, {"seconds": "x", "objective": 1}, {"seconds": 3, "objective": True, "bound": 10**400}]
    convergence = Convergence.of(replace(RESULT, history=[*junk, *reversed(RESULT.history)]), claims_of())
    assert convergence.outline(convergence.costs) == [(1, 500), (2, 500), (2, 430), (4, 430)]
    assert convergence.bounds == [(0.5, 300), (2, 387)]


@pytest.mark.parametrize("last", [{"objective": 420}, {"bound": 429}])
def test_a_history_that_claims_more_than_its_result_is_left_out(last):
    assert Convergence.of(replace(RESULT, history=[*RESULT.history, {"seconds": 3, **last}]), claims_of()) is None


def test_a_long_history_keeps_its_ends_and_a_far_first_plan_does_not_flatten_it():
    history = [{"seconds": step / 5000, "objective": 20_430 - step, "bound": 387} for step in range(20_001)]
    convergence = Convergence.of(replace(RESULT, history=history), claims_of())
    assert (convergence.costs[0], convergence.costs[-1]) == ((0, 20_430), (4, 430))
    assert len(convergence.costs) <= 1002
    low, high = convergence.view
    assert low < 387 < 430 < high < 600


def test_ticks_are_round_and_in_place():
    assert Axis(0, 2500).ticks == [(20 * step, f"{500 * step:,}") for step in range(6)]
    assert Axis(0.25, 0.75).ticks == [(10, "0.3"), (30, "0.4"), (50, "0.5"), (70, "0.6"), (90, "0.7")]
