"""Next month's plant, and last month's plan as its start."""

import pytest
from plants import prove
from report_plants import workshop
from solved_plants import FEW, solved_shops

import decomp
from decomp.files.tables.next_labels import next_labels


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        ("2026-11 2026-12", "2027-01 2027-02"),
        ("Oct Nov", "Dec Jan"),
        ("Nov-26 Dec-26", "Jan-27 Feb-27"),
        ("2026-Q3 2026-Q4", "2027-Q1 2027-Q2"),
        ("2026-W52 2026-W53", "2027-W01 2027-W02"),
        ("2026-01-05 2026-01-12", "2026-01-19 2026-01-26"),
        ("2027-12-31 2028-01-31", "2028-02-29 2028-03-31"),
        ("T8 T9", "T10 T11"),
        ("2025 2026", "2027 2028"),
    ],
)
def test_added_periods_are_labelled_like_the_plants_own(labels, following):
    assert next_labels(labels.split(), 2) == following.split()


def test_a_label_is_never_used_twice():
    year = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    assert next_labels(year, 2) == ["Jan (2)", "Feb (2)"]
    assert next_labels(["spring", "rest"], 2) == ["rest (2)", "rest (3)"]


def test_the_next_plant_opens_as_the_plan_leaves_it():
    instance, result = workshop()
    after = decomp.advance(instance, result, "Jan", 2)
    plant, shaft = after.instance, after.instance.parts["Shaft"]
    assert list(plant.periods) == ["Feb", "Mar", "Apr"]
    assert (list(plant.machines["Saw"].in_cells)[:1], list(plant.machines["Mill"].in_cells)) == ([2], [0, 1])
    assert (list(shaft.demand), shaft.opening_backorder) == ([10, 10, 10], 10)
    assert (shaft.operations[0].opening_stock, list(shaft.operations[0].on_order)[:1]) == (2, [4])
    assert "repeat the values of Feb for the demand of Shaft" in after.notes[-1]


def test_the_rest_of_a_plan_is_valid_for_the_next_plant_and_the_costs_add_up():
    assert len(solved_shops(FEW)) > 15
    for instance, plan in solved_shops(FEW):
        after = decomp.advance(instance, plan)
        rest = decomp.evaluate(after.instance, after.rest)
        assert rest.feasible
        assert after.objective + rest.objective == pytest.approx(decomp.evaluate(instance, plan).objective)


def test_last_months_plan_is_the_start_in_the_periods_that_remain():
    instance, result = workshop()
    after, offered = decomp.advance(instance, result), []
    prove(after.instance, start=result, on_plan=lambda plan, _: offered.append(plan), stop=lambda _: bool(offered))
    assert decomp.evaluate(after.instance, offered[0]).costs == decomp.evaluate(after.instance, after.rest).costs


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(("Feb",), "leaves no period"), (("Fev",), "through"), ((1, -1), "add_periods"), ((1, ["Feb"]), "Feb")],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.advance(*workshop(), *arguments)


def test_a_comparison_by_period_has_the_evaluators_costs():
    instance, result = workshop()
    first = decomp.advance(instance, result)
    costs = [first.objective, decomp.evaluate(first.instance, first.rest).objective]
    assert [row.before for row in decomp.diff(result, result, instance).by_period] == pytest.approx(costs)
