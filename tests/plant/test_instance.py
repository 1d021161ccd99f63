"""Validation: what is refused and in which words, and what must not be refused."""

import copy
import json
import math
from pathlib import Path

import numpy as np
import pytest

from decomp.files import read
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import evaluate
from decomp.plant.instance import Cells, Instance, Machine, Operation, Part, Route
from decomp.plant.plan import Plan

ABSENT = object()
SHOP = {
    "format": 1,
    "periods": ["Jan", "Feb"],
    "cells": {"max_count": 2, "max_machines": 3},
    "machines": {"Lathe": {"hours": [100, 80]}},
    "parts": {"Shaft": {"demand": [10, 20], "operations": [{"machines": {"Lathe": {"time": 1.5}}}]}},
}
PART = ("parts", "Shaft")
OPERATION = (*PART, "operations", 0)
ROUTE = (*OPERATION, "machines", "Lathe")
LATHE = ("machines", "Lathe")


def changed(*changes, base=SHOP):
    data = copy.deepcopy(base)
    for *steps, last, value in changes:
        record = data
        for step in steps:
            record = record[step]
        if value is ABSENT:
            del record[last]
        else:
            record[last] = value
    return data


def problems(data):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(data)
    return caught.value.problems


MISTAKES = [
    (("format", 0), "format: must be at least 1"),
    (("name", 7), "name: must be text in quotes, not 7"),
    (("name", "\ud800"), "name: holds a broken Unicode escape"),
    (("periods", ABSENT), "periods: is required"),
    (("periods", []), "periods: must have at least one entry"),
    (("periods", 2), "periods: must be a list, not 2"),
    (("periods", ["Jan", "Jan"]), "periods: 'Jan' appears 2 times"),
    (("periods", [1, "1"]), "periods: '1' appears 2 times"),
    (("periods", ["Jan", None]), "periods[#2]: must be text in quotes, not null"),
    (("periods", list(range(1001))), "periods: 1,001 periods are more than the limit of 1,000"),
    (("labor_hours", 5), "labor_hours: unknown field 'labor_hours'; did you mean 'labour_hours'?"),
    (("labour_hours", [5]), "labour_hours: has 1 entry for 2 periods"),
    (("purchase_budget", math.inf), "purchase_budget: must be a finite number, not infinity"),
    (("purchase_budget", 10**400), "purchase_budget: is too large"),
    (("warehouse_capacity", [1, 2]), "warehouse_capacity: must be a number, not a list"),
    (("cells", 3), "cells: must be an object, not 3"),
    (("cells", "max_machines", ABSENT), "cells.max_machines: is required"),
    (("cells", "max_count", 10**9), "cells.max_count: 1,000,000,000 cells are more than the limit"),
    (("cells", "min_machines", 0), "cells.min_machines: must be at least 1"),
    (("cells", "min_machines", 4), "cells.max_machines: must be at least min_machines, which is 4, but is 3"),
    (("cells", "balance", 30), "cells.balance: must lie between 0 and 1, but is 30"),
    (("cells", "Balance", 0), "did you mean 'balance'?"),
    (("cells", "forming_cost", [1, 2, 3]), "cells.forming_cost: has 3 entries for 2 periods"),
    (("cells", "forming_budget", []), "cells.forming_budget: has 0 entries"),
    (("machines", []), "machines: must be an object, not a list"),
    ((*LATHE, "hours", "100"), "machines.Lathe.hours: must be a number, not the text '100'"),
    ((*LATHE, "hours", [1, math.nan]), "machines.Lathe.hours[#2]: must be a finite number, not NaN"),
    ((*LATHE, "hours", [1]), "machines.Lathe.hours: has 1 entry"),
    ((*LATHE, "purchase_cost", [1]), "machines.Lathe.purchase_cost: has 1 entry"),
    ((*LATHE, "in_depot", True), "machines.Lathe.in_depot: must be a number, not true"),
    ((*LATHE, "in_cells", [1, 0, 0]), "machines.Lathe.in_cells: lists 3 cells, but cells.max_count is 2"),
    ((*LATHE, "in_cells", 1), "machines.Lathe.in_cells: must be a list, not 1"),
    ((*LATHE, "hourly_cost", None), "machines.Lathe.hourly_cost: must be a number, not null"),
    ((*LATHE, "hourly_cost", 1e300), "machines.Lathe.hourly_cost: is too large"),
    ((*LATHE, "overhead", 1), "did you mean 'overhead_cost'?"),
    ((*PART, "demand", [1, 2.5]), "parts.Shaft.demand[#2]: must be a whole number, but is 2.5"),
    ((*PART, "demand", -1), "parts.Shaft.demand: must not be negative, but is -1"),
    ((*PART, "demand", 2**63), "parts.Shaft.demand: is too large"),
    ((*PART, "demand", [1, 2, 3]), "parts.Shaft.demand: has 3 entries"),
    ((*PART, "intra_cell_cost", 2), "parts.Shaft.inter_cell_cost: must be at least intra_cell_cost, which is 2"),
    ((*PART, "operations", []), "parts.Shaft.operations: must have at least one entry"),
    ((*PART, "volumes", 1), "did you mean 'volume'?"),
    ((*OPERATION, "machines", {}), "parts.Shaft.operations[#1]: cannot be done"),
    ((*OPERATION, "machines", {"lath": {"time": 1}}), "machines: unknown machine 'lath'; did you mean 'Lathe'?"),
    ((*OPERATION, "outsourcing_cost", [1]), "operations[#1].outsourcing_cost: has 1 entry"),
    ((*OPERATION, "leadtime", 1), "did you mean 'lead_time'?"),
    ((*ROUTE, "time", 0), "parts.Shaft.operations[#1].machines.Lathe.time: must be above 0"),
    ((*ROUTE, "batch_size", 0), "batch_size: must be at least 1"),
    ((*ROUTE, "worker", 1), "did you mean 'workers'?"),
]


@pytest.mark.parametrize(("change", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_one_mistake_gives_one_message(change, words):
    (problem,) = problems(changed(change))
    assert words in problem


def test_all_mistakes_are_reported_at_once():
    data = changed((*PART, "demand", [-1, 2, 3]), (*LATHE, "hours", ABSENT), (*OPERATION, "machines", {"Mill": {}}))
    assert sorted(problem.split(": ")[0] for problem in problems(data)) == [
        "machines.Lathe.hours",
        "parts.Shaft.demand",
        "parts.Shaft.demand[#1]",
        "parts.Shaft.operations[#1].machines",
        "parts.Shaft.operations[#1].machines.Mill.time",
    ]


def test_a_newer_format_is_the_only_complaint():
    (problem,) = problems(changed(("format", 3), ("robots", {})))
    assert "format: is 3, but this release reads format 2" in problem


def test_inflation_may_not_overflow():
    (problem,) = problems(changed(("periods", list(range(200))), ("inflation", 105), ("machines", {}), ("parts", {})))
    assert problem.startswith("inflation: makes prices too large")


def places(data, steps=()):
    for step, entry in data.items() if isinstance(data, dict) else enumerate(data):
        yield (*steps, step)
        if isinstance(entry, dict | list):
            yield from places(entry, (*steps, step))


def test_no_value_in_any_place_gets_past_validation_and_then_crashes():
    full = read("paper").to_dict()
    full["parts"] = {"P2": full["parts"]["P2"]}
    del full["parts"]["P2"]["operations"][0]
    accepted = 0
    for steps in places(full):
        for odd in (ABSENT, None, True, "x", 0, 0.5, 1e12, 1e308, [], [[]], {}, {1: 1}, {"\ud800": {}}):
            try:
                instance = Instance.from_dict(changed((*steps, odd), base=full))
            except InputError:
                continue
            with np.errstate(all="raise"):
                assert math.isfinite(evaluate(instance, Plan()).objective), (steps, odd)
            accepted += 1
    assert accepted > 100


@pytest.mark.parametrize(
    "changes",
    [
        [("warehouse_capacity", 1), (*OPERATION, "opening_stock", 5)],
        [(*LATHE, "in_depot", 5), (*LATHE, "max_count", 1)],
        [(*LATHE, "in_cells", [0, 9])],
        [(*OPERATION, "on_order", [1, 2, 3, 4]), (*OPERATION, "lead_time", 50)],
        [(*OPERATION, "machines", ABSENT), (*OPERATION, "outsourcing_cost", 0)],
        [("purchase_budget", 1e99), (*LATHE, "hours", 0)],
    ],
)
def test_a_well_formed_plant_is_accepted_even_if_it_has_no_plan(changes):
    assert Instance.from_dict(changed(*changes)).to_dict() == changed(*changes)


def test_whole_floats_numpy_values_and_numbered_periods_become_plain_values():
    data = changed(("periods", [2024, 2025]), (*PART, "demand", np.array([3.0, 4.0])), (*LATHE, "hours", np.int64(8)))
    plain = changed(("periods", ["2024", "2025"]), (*PART, "demand", [3, 4]), (*LATHE, "hours", 8))
    assert json.dumps(Instance.from_dict(data).to_dict()) == json.dumps(plain)


def test_an_instance_built_from_records_is_checked_too():
    part = Part(demand=[1, 2], operations=[Operation(machines={"Lathe": Route(time=1)})])
    fields = {
        "cells": Cells(max_count=1, max_machines=1),
        "machines": {"Lathe": Machine(hours=1)},
        "parts": {"P": part},
    }
    assert Plant.of(Instance(periods=["Jan", "Feb"], **fields)).demand.tolist() == [[1], [2]]
    with pytest.raises(InputError, match="demand: has 2 entries for 1 period;"):
        Instance(periods=["Jan"], **fields)


def round_trips(paths):
    assert paths
    for path in paths:
        assert read(path).to_dict() == json.loads(path.read_text()), path


def test_the_test_plants_round_trip():
    round_trips(list((Path(__file__).parents[1] / "data" / "exact").glob("*.json")))


def test_the_outside_plants_round_trip(instances):
    round_trips([*instances.glob("exact/*.json"), *instances.glob("ladder/*.json")])
