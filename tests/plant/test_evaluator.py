"""The evaluator against the paper's plans and against small cases whose arithmetic is written out."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plants import DATA

import decomp
from decomp.files import read, read_result
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import assess, evaluate
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.rows import CellRow, FleetRow, OutsourcingRow, ProductionRow, WarehouseRow

PAPER_PLANS = Path(__file__).parents[1] / "data" / "paper"
QUANTITIES = ("count", "purchased", "from_depot", "to_depot", "quantity", "stored", "retrieved")


@pytest.fixture(scope="module")
def paper():
    return read("paper")


@pytest.fixture
def best():
    return read_result(PAPER_PLANS / "best-known-plan.json").plan


def shop(*, top=(), cells=(), saw=(), drill=(), part=(), first=(), second=()):
    """A saw and a drill stand in cell 1. Ten shafts are due in each of two months, and take 1 and 2 hours."""
    operations = [
        {"machines": {"Saw": {"time": 1}}, **dict(first)},
        {"machines": {"Drill": {"time": 2}}, **dict(second)},
    ]
    return Instance(
        periods=["Jan", "Feb"],
        cells={"max_count": 2, "max_machines": 3, **dict(cells)},
        machines={
            "Saw": {"hours": 100, "in_cells": [1], **dict(saw)},
            "Drill": {"hours": 100, "in_cells": [1], **dict(drill)},
        },
        parts={"Shaft": {"demand": 10, "operations": operations, **dict(part)}},
        **dict(top),
    )


def plan(*rows, jan=(10, 10), feb=(10, 10)):
    """Both machines stay in cell 1 and saw and drill the given amounts. The other rows are added to that."""
    result = Plan()
    for period, amounts in (("Jan", jan), ("Feb", feb)):
        for operation, (machine, amount) in enumerate(zip(("Saw", "Drill"), amounts, strict=True), 1):
            result.cells.append(CellRow(period, 1, machine, 1))
            result.production.append(ProductionRow(period, "Shaft", operation, machine, 1, amount))
    for row in rows:
        getattr(result, type(row).__name__.removesuffix("Row").lower().replace("cell", "cells")).append(row)
    return result


def drill_moved_in_feb(*rows, cell=2):
    moved = plan(*rows)
    moved.cells[-1].cell = moved.production[-1].cell = cell
    return moved


def stocked(operation, units):
    return WarehouseRow("Jan", "Shaft", operation, stored=units), WarehouseRow(
        "Feb", "Shaft", operation, retrieved=units
    )


BUY_A_SAW_IN_FEB = (FleetRow("Feb", "Saw", purchased=1), CellRow("Feb", 1, "Saw", 1))
FETCH_A_SAW_IN_FEB = (FleetRow("Feb", "Saw", from_depot=1), CellRow("Feb", 1, "Saw", 1))


@pytest.mark.parametrize(("name", "total"), [("published-plan", 307_755), ("best-known-plan", 301_738)])
def test_the_papers_plans_are_priced_term_by_term(paper, name, total):
    stated = json.loads((PAPER_PLANS / f"{name}.json").read_text())
    evaluation = evaluate(paper, Plan.from_dict(stated["plan"]))
    assert evaluation.feasible
    assert list(evaluation.costs.items()) == list(stated["costs"].items())
    assert evaluation.objective == total


@pytest.mark.parametrize("name", ["published-plan", "best-known-plan"])
def test_changing_any_quantity_by_one_breaks_a_rule(paper, name):
    tampered = read_result(PAPER_PLANS / f"{name}.json").plan
    expected = {"cells": {"machine_balance"}, "fleet": {"machine_balance"}}
    flow = {"material_balance", "overdelivery", "unmet_demand"}
    tried = 0
    for table, rows in tampered.tables().items():
        for row, field in ((row, field) for row in rows for field in QUANTITIES if hasattr(row, field)):
            original = getattr(row, field)
            for changed in {original + 1, abs(original - 1)}:
                setattr(row, field, changed)
                broken = {violation.rule for violation in evaluate(paper, tampered).violations}
                assert broken & expected.get(table, flow), (row, field)
                tried += 1
            setattr(row, field, original)
    assert tried > 200


# The changes to the shop, a valid plan, and every cost that is not 0.
PRICES = {
    "forming, in every period": (
        {"cells": {"forming_cost": [5, 7]}},
        drill_moved_in_feb(),
        {"cell_forming": 5 + 2 * 7},
    ),
    "idle": ({"cells": {"idle_cost": 3}}, plan(), {"idle": 3 * (400 - 60)}),
    "idle with a series of hours": (
        {"cells": {"idle_cost": 1}, "saw": {"hours": [10, 50]}},
        plan(),
        {"idle": (10 + 50 + 200) - 60},
    ),
    "overhead, processing and production": (
        {"saw": {"overhead_cost": 4}, "drill": {"hourly_cost": 1.5}, "first": {"unit_cost": 7}},
        plan(),
        {"overhead": 2 * 4, "processing": 1.5 * 2 * 20, "production": 7 * 20},
    ),
    "a started batch is a whole set-up": (
        {"first": {"machines": {"Saw": {"time": 1, "batch_size": 4, "setup_cost": 9}}}},
        plan(),
        {"setup": 2 * 3 * 9},
    ),
    "repeated rows share their batches": (
        {"first": {"machines": {"Saw": {"time": 1, "batch_size": 10, "setup_cost": 9}}}},
        plan(ProductionRow("Jan", "Shaft", 1, "Saw", 1, 3), jan=(7, 10)),
        {"setup": 2 * 9},
    ),
    "outsourcing at the price of the order": (
        {"first": {"outsourcing_cost": [3, 100]}},
        plan(OutsourcingRow("Jan", "Shaft", 1, 4), feb=(6, 10)),
        {"outsourcing": 4 * 3},
    ),
    "inflation, and a lead time of 0": (
        {"top": {"inflation": 1.5}, "second": {"outsourcing_cost": 3, "lead_time": 0}},
        plan(OutsourcingRow("Feb", "Shaft", 2, 4), feb=(10, 6)),
        {"outsourcing": 4 * 4.5},
    ),
    "what is on order is paid, and ignored past the horizon": (
        {"first": {"outsourcing_cost": 3, "on_order": [0, 4, 99]}},
        plan(feb=(6, 10)),
        {},
    ),
    "the opening backorder is charged only if it stays": (
        {"part": {"backorder_cost": 11, "opening_backorder": 5}},
        plan(jan=(13, 13), feb=(12, 12)),
        {"backorder": 2 * 11},
    ),
    "unfinished stock is moved twice": (
        {"part": {"warehouse_move_cost": 2}, "first": {"holding_cost": 5}},
        plan(*stocked(1, 3), jan=(13, 10), feb=(7, 10)),
        {"holding": 3 * 5, "warehouse_moves": 6 * 2},
    ),
    "finished stock is moved once": (
        {"part": {"warehouse_move_cost": 2}, "second": {"holding_cost": 5}},
        plan(*stocked(2, 3), jan=(13, 13), feb=(7, 7)),
        {"holding": 3 * 5, "warehouse_moves": 3 * 2},
    ),
    "opening stock is held, closing stock is not": (
        {"part": {"closing_stock": 6}, "second": {"holding_cost": 5, "opening_stock": 2}},
        plan(WarehouseRow("Feb", "Shaft", 2, stored=4), feb=(14, 14)),
        {"holding": (2 + 2) * 5},
    ),
    "moves within and between cells": (
        {"part": {"intra_cell_cost": 2, "inter_cell_cost": 7}},
        drill_moved_in_feb(),
        {"intra_cell_moves": 10 * 2, "inter_cell_moves": 10 * 7},
    ),
    "no move on the same machine, nor by way of the warehouse": (
        {
            "part": {"intra_cell_cost": 2, "inter_cell_cost": 7},
            "second": {"machines": {"Saw": {"time": 1}, "Drill": {"time": 2}}},
        },
        plan(ProductionRow("Jan", "Shaft", 2, "Saw", 1, 4), *stocked(1, 3), jan=(13, 6), feb=(7, 10)),
        {"intra_cell_moves": (6 + 7) * 2},
    ),
    "a purchase is installed, outside its budget": (
        {"top": {"inflation": 2, "purchase_budget": 100}, "saw": {"purchase_cost": 50, "install_cost": 8}},
        plan(*BUY_A_SAW_IN_FEB),
        {"purchase": 100 + 8},
    ),
    "relocation": (
        {"drill": {"uninstall_cost": 1, "relocation_cost": 20, "install_cost": 300, "depot_transfer_cost": 4000}},
        drill_moved_in_feb(),
        {"relocation": 321},
    ),
    "a move by way of the depot is no relocation": (
        {"drill": {"uninstall_cost": 1, "relocation_cost": 20, "install_cost": 300, "depot_transfer_cost": 4000}},
        drill_moved_in_feb(FleetRow("Feb", "Drill", from_depot=1, to_depot=1)),
        {"from_depot": 4300, "to_depot": 4001},
    ),
    "relocation from the opening layout": (
        {"drill": {"in_cells": [0, 1], "relocation_cost": 20}},
        plan(),
        {"relocation": 20},
    ),
}


@pytest.mark.parametrize(("changes", "valid", "costs"), PRICES.values(), ids=PRICES)
def test_price(changes, valid, costs):
    evaluation = evaluate(shop(**changes), valid)
    assert evaluation.violations == []
    assert {term: amount for term, amount in evaluation.costs.items() if amount} == costs


# The rule, a plan, a shop in which the plan just obeys it, one in which it does not, and the message's words.
RULES = [
    ("cell_size", plan(), {"cells": {"max_machines": 2}}, {"cells": {"max_machines": 1}}, "Jan, cell 1 holds 2"),
    ("cell_size", plan(), {"cells": {"min_machines": 2}}, {"cells": {"min_machines": 3}}, "takes 3 to 3"),
    (
        "forming_budget",
        drill_moved_in_feb(),
        {"cells": {"forming_cost": 5, "forming_budget": [5, 10]}},
        {"cells": {"forming_cost": 5, "forming_budget": 9}},
        "Feb, forming 2 cells costs 10",
    ),
    ("not_for_sale", plan(*BUY_A_SAW_IN_FEB), {"saw": {"purchase_cost": 0}}, {}, "Feb, the plan buys 1 of Saw"),
    (
        "purchase_budget",
        plan(*BUY_A_SAW_IN_FEB),
        {"saw": {"purchase_cost": 1e10}, "top": {"purchase_budget": 1e10 - 9}},
        {"saw": {"purchase_cost": 1e10}, "top": {"purchase_budget": 1e10 - 11}},
        "Feb, machines are bought for 10,000,000,000",
    ),
    ("machine_balance", plan(), {}, {"saw": {"in_cells": [1, 1]}}, "Jan, the cells hold 1 of Saw, but 2 before"),
    ("depot_stock", plan(*FETCH_A_SAW_IN_FEB), {"saw": {"in_depot": 1}}, {}, "Feb, the depot has handed out 1 more"),
    (
        "machines_owned",
        plan(),
        {"saw": {"in_depot": 2, "max_count": 3}},
        {"saw": {"in_depot": 2, "max_count": 2}},
        "hold 3 of Saw",
    ),
    (
        "empty_start",
        plan(FleetRow("Jan", "Saw", from_depot=2, to_depot=1), FleetRow("Jan", "Drill", from_depot=1)),
        None,
        {"saw": {"in_cells": [], "in_depot": 1}, "drill": {"in_cells": [0], "in_depot": 1}},
        "Jan, the plan sends 1 of Saw",
    ),
    (
        "machine_hours",
        plan(),
        {"drill": {"hours": [20, 20 - 9e-7]}},
        {"drill": {"hours": [20, 20 - 2e-6]}},
        "Feb, Drill works 20 hours in cell 1, but has only 19.999998",
    ),
    ("machine_hours", plan(ProductionRow("Jan", "Shaft", 1, "Saw", 2, 1), jan=(9, 10)), None, {}, "in cell 2"),
    (
        "labour_hours",
        plan(),
        {"second": {"machines": {"Drill": {"time": 2, "workers": 1.5}}}, "top": {"labour_hours": 30}},
        {"second": {"machines": {"Drill": {"time": 2, "workers": 1.5}}}, "top": {"labour_hours": [30, 29]}},
        "Feb, the work takes 30 labour hours",
    ),
    (
        "cell_balance",
        drill_moved_in_feb(),
        {"cells": {"balance": 2 / 3, "max_count": 5}},
        {"cells": {"balance": 0.7, "max_count": 5}},
        "Feb, cell 1 works 10 hours, but its share of the work is at least 10.5",
    ),
    ("cell_numbering", drill_moved_in_feb(cell=3), None, {"cells": {"max_count": 3}}, "Feb, cell 3 holds machines"),
    (
        "not_outsourceable",
        plan(OutsourcingRow("Jan", "Shaft", 1, 4), feb=(6, 10)),
        {"first": {"outsourcing_cost": 0}},
        {},
        "Jan, the plan sends out 4 units for operation 1 of Shaft",
    ),
    ("late_return", plan(OutsourcingRow("Feb", "Shaft", 1, 4)), None, {"first": {"outsourcing_cost": 1}}, "Feb"),
    (
        "material_balance",
        plan(jan=(8, 10)),
        {"first": {"on_order": [2]}},
        {},
        "Jan, operation 1 of Shaft passes on 8 units, but the next operation takes 10",
    ),
    ("overdelivery", plan(), {}, {"part": {"demand": [9, 11]}}, "Jan, deliveries of Shaft are 1 unit ahead"),
    ("never_late", plan(jan=(9, 9), feb=(11, 11)), {"part": {"backorder_cost": 0}}, {}, "Jan, Shaft is 1 unit short"),
    ("unmet_demand", plan(feb=(7, 7)), None, {"part": {"backorder_cost": 1}}, "Feb, Shaft is still 3 units short"),
    (
        "negative_stock",
        plan(
            WarehouseRow("Jan", "Shaft", 1, retrieved=2),
            WarehouseRow("Feb", "Shaft", 1, stored=2),
            jan=(8, 10),
            feb=(12, 10),
        ),
        None,
        {},
        "Jan, the stock after operation 1 of Shaft falls to -2",
    ),
    ("closing_stock", plan(), {}, {"part": {"closing_stock": 1}}, "operation 2 of Shaft ends at 0, but must end at 1"),
    ("closing_stock", plan(), {}, {"first": {"opening_stock": 3}}, "operation 1 of Shaft ends at 3, but must end at 0"),
    (
        "warehouse_capacity",
        plan(*stocked(1, 3), jan=(13, 10), feb=(7, 10)),
        {"part": {"volume": 2}, "top": {"warehouse_capacity": 6}},
        {"part": {"volume": 2}, "top": {"warehouse_capacity": 5}},
        "Feb, the warehouse starts with a volume of 6",
    ),
    (
        "warehouse_capacity",
        plan(WarehouseRow("Jan", "Shaft", 1, retrieved=3), jan=(7, 10)),
        {"first": {"opening_stock": 3}, "top": {"warehouse_capacity": 3}},
        {"first": {"opening_stock": 3}, "top": {"warehouse_capacity": 2}},
        "Jan, the warehouse starts with a volume of 3",
    ),
    (
        "warehouse_capacity",
        plan(WarehouseRow("Feb", "Shaft", 2, stored=4), feb=(14, 14)),
        {"part": {"closing_stock": 4}, "top": {"warehouse_capacity": 4}},
        {"part": {"closing_stock": 4}, "top": {"warehouse_capacity": 3}},
        "Feb, the warehouse ends with a volume of 4",
    ),
    ("cell_count", plan(CellRow("Jan", 10**9, "Saw", 1)), None, {}, "Jan, Saw stands in cell 1000000000"),
    ("cell_count", plan(ProductionRow("Jan", "Shaft", 1, "Saw", 3, 1)), None, {}, "Shaft is made in cell 3"),
    ("no_route", plan(ProductionRow("Feb", "Shaft", 1, "Drill", 1, 1)), None, {}, "on Drill, which cannot do it"),
]


@pytest.mark.parametrize(("rule", "judged", "lenient", "strict", "words"), RULES, ids=[case[0] for case in RULES])
def test_rule(rule, judged, lenient, strict, words):
    if lenient is not None:
        assert evaluate(shop(**lenient), judged).violations == []
    evaluation = evaluate(shop(**strict), judged)
    assert not evaluation.feasible
    assert {violation.rule for violation in evaluation.violations} == {rule}
    assert words in evaluation.violations[0].message
    assert all(map(math.isfinite, evaluation.costs.values()))


def test_a_plant_with_machines_in_cells_may_use_the_depot_at_once():
    assert evaluate(shop(), plan(FleetRow("Jan", "Saw", from_depot=1, to_depot=1))).feasible


def test_the_last_operation_of_a_part_hands_nothing_to_the_next_part():
    part = {"demand": 1, "intra_cell_cost": 1, "inter_cell_cost": 1}
    instance = Instance(
        periods=["Jan"],
        cells={"max_count": 1, "max_machines": 2},
        machines={name: {"hours": 1, "in_cells": [1]} for name in "AB"},
        parts={name: {**part, "operations": [{"machines": {name: {"time": 1}}}]} for name in "AB"},
    )
    cells = [CellRow("Jan", 1, name, 1) for name in "AB"]
    evaluation = evaluate(
        instance, Plan(cells, production=[ProductionRow("Jan", name, 1, name, 1, 1) for name in "AB"])
    )
    assert evaluation.feasible
    assert evaluation.objective == 0


def test_a_plant_without_machines_can_outsource_everything():
    instance = Instance(
        periods=["Jan"],
        cells={"max_count": 1, "max_machines": 1},
        machines={},
        parts={"Nut": {"demand": 5, "operations": [{"outsourcing_cost": 2, "lead_time": 0}]}},
    )
    evaluation = evaluate(instance, Plan(outsourcing=[OutsourcingRow("Jan", "Nut", 1, 5)]))
    assert evaluation.feasible
    assert evaluation.objective == 10


@pytest.mark.parametrize(
    "name", ["machines", "purchased", "from_depot", "to_depot", "production", "outsourced", "stored", "retrieved"]
)
def test_a_negative_entry_of_a_schedule_is_a_broken_rule(name):
    plant = Plant.of(shop())
    schedule = plan().to_schedule(plant)
    getattr(schedule if hasattr(schedule, name) else schedule.layout, name).flat[-1] = -1
    evaluation = assess(plant, schedule)
    assert evaluation.violations[0].rule == "negative_quantity"
    assert "Feb" in evaluation.violations[0].message
    assert math.isfinite(evaluation.objective)


def test_the_order_of_a_schedules_runs_does_not_matter(paper, best):
    plant = Plant.of(paper)
    schedule = best.to_schedule(plant)
    shuffled = replace(schedule, production=np.random.default_rng(1).permutation(schedule.production))
    assert assess(plant, shuffled).objective == 301_738
    assert Plan.from_schedule(plant, shuffled) == Plan.from_schedule(plant, schedule)


def test_a_plan_survives_the_trip_through_arrays_and_json(paper, best):
    plant = Plant.of(paper)
    again = Plan.from_dict(json.loads(json.dumps(Plan.from_schedule(plant, best.to_schedule(plant)).to_dict())))
    for table, rows in best.tables().items():
        assert sorted(map(repr, getattr(again, table))) == sorted(map(repr, rows))


def test_repeated_rows_of_every_kind_add_up(paper, best):
    plant = Plant.of(paper)
    once = Plan.from_schedule(plant, best.to_schedule(plant)).to_dict()
    twice = Plan.from_dict({table: rows * 2 for table, rows in once.items()})
    doubled = {
        table: [{name: value * 2 if name in QUANTITIES else value for name, value in row.items()} for row in rows]
        for table, rows in once.items()
    }
    assert Plan.from_schedule(plant, twice.to_schedule(plant)).to_dict() == doubled


def test_rows_that_do_not_fit_the_plant_are_all_reported():
    misfit = plan(
        CellRow("Mar", 0, "Saws", 1),
        OutsourcingRow("Jan", "Shaft", 3, -1),
        WarehouseRow("Jan", "shaft", 1, stored=0.5),
    )
    with pytest.raises(InputError) as caught:
        evaluate(shop(), misfit)
    assert caught.value.problems == (
        "plan.cells[#5].period: unknown period 'Mar'; the known ones are 'Jan', 'Feb'",
        "plan.cells[#5].cell: must be at least 1",
        "plan.cells[#5].machine: unknown machine 'Saws'; did you mean 'Saw'?",
        "plan.outsourcing[#1].operation: unknown operation 3; 'Shaft' has only 2",
        "plan.outsourcing[#1].quantity: must not be negative, but is -1",
        "plan.warehouse[#1].part: unknown part 'shaft'; did you mean 'Shaft'?",
        "plan.warehouse[#1].stored: must be a whole number, but is 0.5",
    )


def test_a_schedule_never_drops_a_row_in_silence():
    with pytest.raises(InputError, match="no_route"):
        plan(ProductionRow("Feb", "Shaft", 1, "Drill", 1, 1)).to_schedule(Plant.of(shop()))


def test_a_result_will_do_for_a_plan_and_anything_else_is_named():
    paper, result = decomp.read("paper"), decomp.read_result(DATA / "paper" / "best-known-plan.json")
    assert decomp.evaluate(paper, result) == decomp.evaluate(paper, result.plan)
    for arguments, words in [
        ((paper, decomp.Result("infeasible")), "plan: this result holds no plan; its status is infeasible"),
        ((paper, result.plan.to_dict()), "plan: must be a Plan, or a Result that has one, not dict"),
        ((paper, None), "plan: must be a Plan, or a Result that has one, not NoneType"),
        ((result, paper), "instance: must be an Instance"),
    ]:
        with pytest.raises(decomp.InputError, match=words):
            decomp.evaluate(*arguments)
