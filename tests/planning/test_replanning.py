"""Carrying out a plan's first periods, and planning on from there."""

from collections import Counter

import pytest
from plants import AMPLE, DATA
from solved_plants import FEW, SEEDS, solved_plants, some_plan

import decomp
from decomp import reference
from decomp.planning import replanning
from decomp.plant.arrays import Plant
from decomp.plant.warm_start import fitted

pytestmark = pytest.mark.usefixtures("shared_workers")

EXACT = {"gap": 0, "time_limit": AMPLE, "workers": 1}
PAPER = decomp.read("paper")
PUBLISHED = decomp.read_result(DATA / "paper" / "published-plan.json")


def shop(**fields):
    return decomp.Instance(
        **{
            "periods": ["Jan", "Feb", "Mar"],
            "inflation": 2,
            "labour_hours": [50, 60, 70],
            "cells": {"max_count": 2, "max_machines": 2},
            "machines": {
                "Lathe": {"hours": 10, "in_depot": 2, "max_count": 3, "purchase_cost": 100, "overhead_cost": 1}
            },
            "parts": {
                "Shaft": {
                    "demand": [9, 5, 8],
                    "backorder_cost": 7,
                    "closing_stock": 1,
                    "operations": [
                        {"outsourcing_cost": 3, "lead_time": 2, "on_order": [0, 1, 0, 4], "holding_cost": 1,
                         "machines": {"Lathe": {"time": 0.5}}},
                        {"unit_cost": 2, "machines": {"Lathe": {"time": 0.5}}},
                    ],
                }
            },
            **fields,
        }
    )  # fmt: skip


def shop_plan():
    """January leaves 3 turned blanks in stock, 6 at the subcontractor until March, and 2 shafts owed."""
    made = {"Jan": (10, 7), "Feb": (3, 7), "Mar": (3, 9)}
    return decomp.Plan.from_dict(
        {
            "cells": [{"period": period, "cell": 1, "machine": "Lathe", "count": 1} for period in made],
            "fleet": [{"period": "Jan", "machine": "Lathe", "from_depot": 1}],
            "production": [
                {"period": period, "part": "Shaft", "operation": step, "machine": "Lathe", "cell": 1, "quantity": units}
                for period, quantities in made.items()
                for step, units in enumerate(quantities, 1)
            ],
            "outsourcing": [{"period": "Jan", "part": "Shaft", "operation": 1, "quantity": 6}],
            "warehouse": [
                {"period": "Jan", "part": "Shaft", "operation": 1, "stored": 3},
                {"period": "Feb", "part": "Shaft", "operation": 1, "retrieved": 3},
                {"period": "Mar", "part": "Shaft", "operation": 2, "stored": 1},
            ],
        }
    )


@pytest.fixture
def starts(monkeypatch):
    """Solves exactly and without workers, for tests of what goes in and comes out. Collects the warm starts."""
    seen = []

    def solve(instance, start, restrictions):
        seen.append(start)
        if (plan := some_plan(instance, gap=0)) is None:
            return decomp.Result("infeasible")
        evaluation = decomp.evaluate(instance, plan)
        return decomp.Result("optimal", evaluation.objective, gap=0, costs=evaluation.costs, plan=plan)

    monkeypatch.setattr(replanning, "solve", solve)
    return seen


def assert_adds_up(instance, plan, handover):
    whole, rest = decomp.evaluate(instance, plan), decomp.evaluate(handover.instance, handover.rest)
    assert rest.violations == []
    assert {term: handover.costs[term] + cost for term, cost in rest.costs.items()} == pytest.approx(whole.costs)


def assert_joins(new):
    whole = decomp.evaluate(new.whole_instance, new.whole.plan)
    assert whole.violations == []
    assert whole.costs == pytest.approx(new.whole.costs)
    assert new.whole.objective == pytest.approx(sum(new.done_costs.values()) + new.result.objective)
    assert (new.whole.status, new.whole.bound) == ("feasible", None)


def test_the_real_state_is_handed_on():
    assert decomp.evaluate(shop(), shop_plan()).feasible
    handover = decomp.carry_out(shop(), shop_plan(), "Jan")
    plant = handover.instance
    lathe, shaft = plant.machines["Lathe"], plant.parts["Shaft"]
    assert (plant.periods, plant.labour_hours) == (["Feb", "Mar"], [60, 70])
    assert (lathe.in_cells, lathe.in_depot, lathe.max_count) == ([1], 1, 3)
    assert (shaft.demand, shaft.opening_backorder, shaft.closing_stock) == ([5, 8], 2, 1)
    assert (shaft.operations[0].opening_stock, shaft.operations[0].on_order) == (3, [1, 6, 4])
    assert Plant.of(plant).purchase_cost.ravel().tolist() == [200, 400]
    assert handover.objective == 1 + 7 * 2 + 6 * 3 + 2 * 7
    assert {row.period for rows in handover.done.tables().values() for row in rows} == {"Jan"}


def test_carrying_out_nothing_changes_nothing():
    handover = decomp.carry_out(PAPER, PUBLISHED, 0)
    assert (handover.instance, handover.objective) == (PAPER, 0)
    assert not decomp.diff(handover.rest, PUBLISHED)


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_costs_of_the_two_parts_add_up(seeds):
    met = Counter()
    for instance, plan in solved_plants(seeds):
        for through in range(1, len(instance.periods)):
            handover = decomp.carry_out(instance, plan, through)
            assert_adds_up(instance, plan, handover)
            assert fitted(Plant.of(handover.instance), handover.rest) == handover.rest
            state = Plant.of(handover.instance)
            ordered_late = [
                instance.periods.index(row.period) + instance.parts[row.part].operations[row.operation - 1].lead_time
                >= through
                for row in handover.done.outsourcing
            ]
            corners = {
                "empty cells": state.starts_empty, "parks at once": handover.notes, "under way": any(ordered_late),
                "stock": state.opening_stock.any(), "backlog": state.opening_backorder.any(),
                "closing stock": state.closing_stock.any(), "inflation": instance.inflation != 1,
            }  # fmt: skip
            met.update({corner: bool(is_met) for corner, is_met in corners.items()})
    assert min(met.values()) >= 1, met


@pytest.mark.parametrize("seeds", SEEDS)
def test_an_unchanged_forecast_is_never_worse(seeds, starts):
    for instance, plan in solved_plants(seeds):
        new = decomp.replan(instance, plan, 1)
        assert_joins(new)
        assert decomp.evaluate(new.instance, starts[-1]).feasible
        assert new.whole.objective <= decomp.evaluate(instance, plan).objective + 1e-6
        assert new.whole_instance == instance


@pytest.mark.slow
def test_replanning_an_optimum_finds_the_same_optimum():
    for instance, _ in solved_plants(FEW)[:4]:
        new = decomp.replan(instance, some_plan(instance, gap=0), 1, **EXACT)
        assert_joins(new)
        assert new.whole.objective == pytest.approx(reference.solve(instance.to_dict()))
        assert new.result.objective == pytest.approx(reference.solve(new.instance.to_dict()))


@pytest.mark.parametrize("method", ["benders", "rolling", "monolithic"])
def test_it_is_no_worse_even_without_time(method):
    new = decomp.replan(PAPER, PUBLISHED, "T1", method=method, time_limit=0.01, workers=1)
    assert new.result.history[0]["stage"] == "start"
    assert new.whole.objective <= 307_755
    assert_joins(new)


def test_a_machine_bought_for_the_depot_of_an_empty_plant(starts):
    plant = shop(
        inflation=1,
        purchase_budget=[0, 130, 0],
        machines={"Lathe": {"hours": 10, "purchase_cost": 100, "overhead_cost": 50, "depot_transfer_cost": 2}},
        parts={"Shaft": {"demand": [0, 0, 5], "operations": [{"machines": {"Lathe": {"time": 1}}}]}},
        warehouse_capacity=0,
    )
    plan = some_plan(plant, gap=0)
    assert [(row.period, row.purchased, row.to_depot) for row in plan.fleet] == [("Feb", 1, 1), ("Mar", 0, 0)]
    assert_adds_up(plant, plan, decomp.carry_out(plant, plan, 1))
    new = decomp.replan(plant, plan, 1)
    assert (new.instance.machines["Lathe"].in_depot, new.instance.purchase_budget) == (1, [30, 0])
    assert new.whole.objective == 100 + 2 + 2 + 50
    assert "1 × Lathe" in new.result.notes[0]
    assert_joins(new)
    richer = decomp.replan(plant, plan, 1, changes={"purchase_budget": {"Mar": 500}})
    assert (richer.whole.objective, richer.whole_instance) == (154, None)


def test_series_continue_into_added_periods(starts):
    new = decomp.replan(shop(), shop_plan(), 1, add_periods=["Apr", "May"], demand={"Shaft": {"Feb": 6, "May": 2}})
    state = Plant.of(new.instance)
    assert state.period_names == ("Feb", "Mar", "Apr", "May")
    assert state.demand.ravel().tolist() == [6, 8, 8, 2]
    assert state.labour_hours.tolist() == [60, 70, 70, 70]
    assert state.purchase_cost.ravel().tolist() == [200, 400, 800, 1600]
    assert state.on_order[:, 0].tolist() == [1, 6, 4, 0]
    assert new.result.notes == ["The added periods repeat the values of Mar for the labour hours."]
    assert new.whole_instance.parts["Shaft"].demand == [9, 6, 8, 8, 2]
    assert [(row.period, row.count) for row in starts[0].cells] == [(period, 1) for period in state.period_names]
    assert_joins(new)


def test_any_series_can_be_overridden(starts):
    changes = {"labour_hours": 99, "machines": {"Lathe": {"purchase_cost": {"Apr": 5}, "hours": [10, 0, 30]}}}
    new = decomp.replan(shop(), shop_plan(), 1, add_periods="Apr", changes=changes)
    lathe = new.whole_instance.machines["Lathe"]
    assert (lathe.purchase_cost, lathe.hours) == ([100, 200, 400, 5], [10, 10, 0, 30])
    assert new.whole_instance.labour_hours == [50, 99, 99, 99]
    assert_joins(new)


def test_the_whole_plan_can_be_carried_out_if_a_period_is_added(starts):
    new = decomp.replan(shop(), shop_plan(), "Mar", add_periods="Apr")
    last = new.instance.parts["Shaft"].operations[-1]
    assert (new.instance.periods, last.opening_stock, len(starts[0].cells)) == (["Apr"], 1, 1)
    assert_joins(new)


def test_month_after_month_the_costs_add_up(starts):
    first = decomp.replan(shop(), shop_plan(), 1, add_periods="Apr", demand={"Shaft": [6, 9, 7]})
    second = decomp.replan(first.instance, first.result, 1, add_periods="May")
    at_once = decomp.replan(first.whole_instance, first.whole, 2, add_periods="May")
    assert second.instance == at_once.instance
    assert sum(first.done_costs.values()) + second.whole.objective == pytest.approx(at_once.whole.objective)


def test_the_forecast_may_come_as_a_changed_plant(starts):
    new = decomp.replan(decomp.scale_demand(shop(), 1.2, periods=["Feb", "Mar"]), shop_plan(), 1)
    assert new.instance.parts["Shaft"].demand == [6, 10]
    assert_joins(new)


def test_the_state_can_be_set_to_what_was_found(starts):
    found = {
        "machines": {"Lathe": {"in_cells": [], "in_depot": 0}, "Mill": {"hours": 5}},
        "parts": {"Shaft": {"opening_backorder": 0, "operations": {1: {"opening_stock": 1, "outsourcing_cost": None}}}},
    }
    new = decomp.replan(shop(), shop_plan(), 1, changes=found)
    first = new.instance.parts["Shaft"].operations[0]
    assert (first.opening_stock, first.outsourcing_cost, first.on_order) == (1, None, [1, 6, 4])
    assert [(row.period, row.purchased) for row in starts[0].fleet] == [("Feb", 1)]
    assert new.whole_instance is None
    assert new.whole.objective == pytest.approx(47 + reference.solve(new.instance.to_dict()))


def test_a_part_can_be_dropped(starts):
    new = decomp.replan(PAPER, PUBLISHED, 2, changes={"parts": {"P1": None, "P3": None, "P4": None}})
    assert list(new.instance.parts) == ["P2"]
    assert {row.part for row in starts[0].production} <= {"P2"}


def test_a_forecast_that_cannot_be_met_says_so(starts):
    new = decomp.replan(shop(), shop_plan(), 1, demand={"Shaft": 1000})
    assert (new.result.status, new.whole.status, new.whole.plan) == ("infeasible", "unknown", None)
    assert str(new) == "No new plan for Feb to Mar: the status is infeasible."


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"through": "Febr"}, "did you mean 'Feb'"),
        ({"through": 4}, "no more than 3 periods"),
        ({"through": -1}, "must not be negative"),
        ({"through": 1.5}, "a period's label or a number of periods"),
        ({"through": 3}, "leaves no period to plan"),
        ({"add_periods": "Jan"}, "'Jan' appears 2 times"),
        ({"add_periods": 1}, "labels of the new periods"),
        ({"demand": [1, 2]}, "demand: must be a dict"),
        ({"demand": {"Shat": 1}}, "did you mean 'Shaft'"),
        ({"demand": {"Shaft": [1, 2, 3]}}, "has 3 entries for 2 periods"),
        ({"demand": {"Shaft": {"Jan": 1, "Feb": 0.5}}}, "(?s)unknown period 'Jan'.*must be a whole number"),
        ({"changes": {"machines": {"Late": {"in_depot": 1}}}}, "did you mean 'Lathe'"),
        ({"changes": {"labor_hours": 5}}, "did you mean 'labour_hours'"),
        ({"changes": {"periods": ["X"]}}, "use add_periods"),
        ({"changes": {"purchase_budget": {"Feb": 5}}}, "needs a value for each of 'Feb', 'Mar'"),
        ({"changes": {"parts": {"Shaft": {"operations": {0: {}}}}}}, "unknown operation 0; use 1 to 2"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.replan(shop(), shop_plan(), **arguments)


def test_a_plan_that_breaks_a_rule_cannot_be_carried_out():
    broken_down = decomp.take_out_of_service(shop(), "Lathe", "Feb")
    assert decomp.carry_out(broken_down, shop_plan(), "Jan").instance.machines["Lathe"].hours == [0, 10]
    with pytest.raises(decomp.InputError, match=r"cannot be carried out\. In period Feb, Lathe works 5 hours"):
        decomp.carry_out(broken_down, shop_plan(), "Feb")
    with pytest.raises(decomp.InputError, match="no plan; its status is infeasible"):
        decomp.carry_out(shop(), decomp.Result("infeasible"))


def test_a_number_that_could_be_a_label_is_refused():
    with pytest.raises(decomp.InputError, match="could be a label or a number"):
        decomp.carry_out(shop(periods=[2, 3, 4]), decomp.Plan(), 2)


def test_the_notes_name_the_parts_and_speak_of_the_old_plan():
    turning = [{"machines": {"Lathe": {"time": 1}}}]
    instance = decomp.Instance(
        periods=["Jan", "Feb"],
        cells={"max_count": 1, "max_machines": 1},
        machines={"Lathe": {"hours": [90, 100], "in_cells": [1]}},
        parts={name: {"demand": [1, 2], "operations": turning} for name in ("Shaft", "Gear", "Pin")},
    )
    old = decomp.solve(instance, workers=1)
    repeats, misfit = decomp.replan(instance, old, add_periods="Mar", demand={"Gear": 2}, workers=1).result.notes
    assert repeats == "The added periods repeat the values of Feb for the hours of Lathe; the demand of Shaft and Pin."
    assert misfit.startswith("The rest of the old plan no longer fits")
    assert misfit.endswith("In period Mar, Shaft is still 2 units short as the horizon ends.")
