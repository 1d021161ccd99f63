"""The oracle is itself checked against known optima, a published plan, and plants small enough to solve by hand."""

import csv
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from plants import KNOWN, SHOP_OPTIMA, known_file, random_shop
from pyomo.environ import value

import decomp
from decomp import reference

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
OPTIMA = dict(list(csv.reader((DATA / "exact" / "optima.csv").read_text().splitlines()))[1:])
QUICK_SHOPS = ("shop-07", "shop-34")


def load(path):
    return json.loads(path.read_text())


def paper():
    return load(ROOT / "decomp" / "examples" / "paper.json")


def workshop(*, machine=(), part=(), operation=(), **top):
    """One machine of 10 hours stands ready. A unit takes 1 hour and costs 2, and 1 a period to hold."""
    step = {"unit_cost": 2, "holding_cost": 1, "machines": {"M": {"time": 1}}, **dict(operation)}
    return {
        "periods": ["T1", "T2"],
        "cells": {"max_count": 1, "max_machines": 1},
        "machines": {"M": {"hours": 10, "in_cells": [1], **dict(machine)}},
        "parts": {"P": {"demand": [0, 8], "operations": [step], **dict(part)}},
        **top,
    }


@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(name):
    expected = None if OPTIMA[name] == "infeasible" else pytest.approx(float(OPTIMA[name]))
    assert reference.solve(load(DATA / "exact" / f"{name}.json")) == expected


def checked_optimum(data):
    """The reference's optimum, once the evaluator has accepted its plan and priced each term the same."""
    model = reference.build(data)
    optimum = reference.optimise(model)
    if optimum is not None:
        evaluation = decomp.evaluate(
            decomp.Instance.from_dict(data), decomp.Plan.from_dict(reference.plan(model, data))
        )
        assert not evaluation.violations
        assert evaluation.objective == pytest.approx(optimum, abs=1e-4)
        # Where both kinds of move cost the same, nothing makes the reference tell them apart.
        moves = ("intra_cell_moves", "inter_cell_moves")
        for names in (moves, *((name,) for name in model.cost if name not in moves)):
            stated = sum(value(model.cost[name]) for name in names)
            assert sum(evaluation.costs.get(name, 0) for name in names) == pytest.approx(stated, abs=1e-4), names
    return optimum


@pytest.mark.parametrize(
    "name", [name if name in QUICK_SHOPS else pytest.param(name, marks=pytest.mark.slow) for name in SHOP_OPTIMA]
)
def test_known_optima_of_shops(name):
    expected = None if SHOP_OPTIMA[name] is None else pytest.approx(SHOP_OPTIMA[name])
    assert checked_optimum(load(known_file(name))) == expected


@pytest.mark.slow
def test_the_evaluator_agrees_on_random_shops():
    optima = [checked_optimum(random_shop(random.Random(seed))) for seed in range(20)]
    assert optima.count(None) < len(optima) / 2


@pytest.mark.parametrize("name", ["published-plan", "best-known-plan"])
def test_the_plans_of_the_paper_are_priced_term_by_term(name):
    data, result = paper(), load(DATA / "paper" / f"{name}.json")
    model = reference.build(data)
    for table, keys, variables in [
        ("cells", ["machine", "cell"], {"count": model.N}),
        ("fleet", ["machine"], {"purchased": model.NP, "from_depot": model.DS, "to_depot": model.SD}),
        ("production", ["part", "operation", "machine", "cell"], {"quantity": model.X}),
        ("outsourcing", ["part", "operation"], {"quantity": model.O}),
        ("warehouse", ["part", "operation"], {"stored": model.SW, "retrieved": model.WS}),
    ]:
        for field, variable in variables.items():
            variable.fix(0)
            for row in result["plan"][table]:
                variable[*(row[key] for key in keys), data["periods"].index(row["period"]) + 1].fix(row[field])
    assert reference.optimise(model) == pytest.approx(result["objective"])
    assert {name: value(term) for name, term in model.cost.items()} == pytest.approx(result["costs"], abs=1e-4)


IDLE_CELL = {"max_count": 1, "max_machines": 1, "idle_cost": 1}
OUTSOURCED = {"machines": {}, "outsourcing_cost": 5}
BY_HAND = {
    "plain": (workshop(), 16),
    "closing stock is made but not held": (workshop(part={"closing_stock": 5}), 13 * 2 + 3),
    "closing stock must fit": (workshop(part={"closing_stock": 5}, warehouse_capacity=4), None),
    "short hours force work ahead": (workshop(machine={"hours": [10, 3]}), 16 + 5),
    "idle time follows the hours": (workshop(machine={"hours": [2, 9], "uninstall_cost": 99}, cells=IDLE_CELL), 16 + 3),
    "no demand": (workshop(part={"demand": 0}, machine={"overhead_cost": 3, "uninstall_cost": 4}), 4),
    "no parts": (workshop(parts={}, machine={"overhead_cost": 1, "uninstall_cost": 4}, warehouse_capacity=0), 2),
    "no machines": (workshop(machines={}, operation=OUTSOURCED, labour_hours=0, purchase_budget=0), 40),
    "no routes to balance": (
        workshop(machines={}, operation=OUTSOURCED, cells={"max_count": 2, "max_machines": 1, "balance": 1}),
        40,
    ),
    "no cells": (workshop(cells={"max_count": 0, "max_machines": 1}, machine={"in_cells": []}), None),
    "nothing at all": (workshop(parts={}, machines={}, cells={"max_count": 0, "max_machines": 1}), 0),
    "opening stock must fit": (workshop(operation={"opening_stock": 3}, warehouse_capacity=2), None),
    "opening stock must be used": (workshop(operation={"opening_stock": 9}), None),
    "orders past the horizon do nothing": (workshop(operation={"on_order": [0, 3, 50]}), 10),
}


@pytest.mark.parametrize("case", BY_HAND)
def test_plants_solved_by_hand(case):
    data, optimum = BY_HAND[case]
    assert reference.solve(data) == (None if optimum is None else pytest.approx(optimum))


def routed(**route):
    return {"machines": {"M": {"time": 1, **route}}}


STAYS = {"uninstall_cost": 99}
TO_BUY = {"in_cells": [], "purchase_cost": 40, "install_cost": 3}
KITS = {
    "Set": {"demand": [0, 2], "lead_time": 5, "components": {"Kit": 3}},
    "Kit": {"demand": [0, 1], "components": {"P": 2}},
}
SHOPS_BY_HAND = {
    "set-up hours take capacity, once": (workshop(operation=routed(setup_time=4)), 16 + 2),
    "set-up hours take labour": (workshop(operation=routed(setup_time=2, workers=1), labour_hours=7), 16 + 3),
    "a set-up time of 0 makes one batch": (workshop(operation=routed(setup_time=0, setup_cost=5)), 16 + 5),
    "an empty batch saves no idle cost": (
        workshop(part={"demand": 1}, operation=routed(setup_time=2, batch_size=4), machine=STAYS, cells=IDLE_CELL),
        4 + 2 * 7,
    ),
    "overtime is not idle time": (
        workshop(machine={"hours": 0, "overtime_hours": [9, 6], "overtime_cost": 3}, cells=IDLE_CELL),
        16 + 8 * 3 + 2,
    ),
    "a late purchase uses less of its life": (workshop(machine=TO_BUY | {"life": 4}), 16 + 40 / 4 + 3),
    "the budget counts the whole price": (workshop(machine=TO_BUY | {"life": 4}, purchase_budget=39), None),
    "delivered in time": (workshop(machine=TO_BUY | {"delivery_time": 1}), 16 + 43),
    "delivered too late": (workshop(machine=TO_BUY | {"delivery_time": 2}), None),
    "opening backorders may be lost": (workshop(part={"lost_sale_cost": 1, "opening_backorder": 3}), 11),
    "closing stock cannot be lost": (workshop(part={"lost_sale_cost": 1, "closing_stock": 3}), 8 + 3 * 2),
    "safety stock ends as closing stock": (workshop(part={"safety_stock": [3, 1]}), 9 * 2 + 3),
    "closing stock overrides it": (workshop(part={"safety_stock": 3, "closing_stock": 0}), 16 + 3),
    "a cheap shortfall": (workshop(part={"safety_stock": [4, 0], "shortfall_cost": 0.5}), 16 + 2),
    "a small order is billed in full": (workshop(operation=OUTSOURCED | {"min_order": 20, "lead_time": 0}), 20 * 5),
    "yield raises hours and unit cost": (workshop(operation={"yield": 0.5}), 8 * 4 + 3),
    "surplus may stay": (workshop(operation={"opening_stock": 9}, keep_surplus=True), 2 * 9),
    "surplus must fit": (workshop(operation={"on_order": [0, 12]}, keep_surplus=True, warehouse_capacity=3), None),
    "products add up level by level": (workshop(products=KITS, machine={"hours": [13, 9]}), (12 + 2 + 8) * 2 + 1),
}


@pytest.mark.parametrize("case", SHOPS_BY_HAND)
def test_shops_solved_by_hand(case):
    data, optimum = SHOPS_BY_HAND[case]
    assert checked_optimum(data) == (None if optimum is None else pytest.approx(optimum))


def test_no_answer_is_given_without_a_proof():
    with pytest.raises(RuntimeError, match="Nothing was proven"):
        reference.solve(paper(), time_limit=0.01)


def test_it_runs_as_a_script_without_the_package():
    without_decomp = (
        "import runpy, sys; sys.modules['decomp'] = None; runpy.run_path(sys.argv.pop(1), None, '__main__')"
    )
    arguments = [ROOT / "models" / "reference.py", DATA / "exact" / "lot-sizing.json"]
    run = subprocess.run([sys.executable, "-c", without_decomp, *arguments], capture_output=True, text=True, check=True)
    assert run.stdout.split()[-2:] == ["optimum", "501.20"]
