"""Closing stock and hours that vary by period, in every method and the evaluator."""

from functools import cache

import pytest
from plants import assert_honest, assert_proves, prove

import decomp
from decomp import reference


def shop(hours=12, **closing_stock):
    turn = {"holding_cost": 1, "machines": {"Lathe": {"time": 1, "batch_size": 4, "setup_cost": 3}}}
    mill = {"holding_cost": 2, "outsourcing_cost": 40, "machines": {"Mill": {"time": 1}, "Lathe": {"time": 2}}}
    return {
        "format": 1,
        "periods": ["Jan", "Feb", "Mar"],
        "warehouse_capacity": 9,
        "cells": {"max_count": 2, "max_machines": 2, "idle_cost": 1, "forming_cost": 5},
        "machines": {
            "Lathe": {"hours": hours, "in_cells": [1], "purchase_cost": 90}, "Mill": {"hours": 7, "in_depot": 1}
        },
        "parts": {
            "Shaft": {"demand": [3, 6, 5], "backorder_cost": 9, "intra_cell_cost": 1, "inter_cell_cost": 3,
                      "warehouse_move_cost": 1, "operations": [turn, mill], **closing_stock}
        },
    }  # fmt: skip


CASES = {
    "both": shop([14, 0, 8], closing_stock=6),
    "closing stock": shop(closing_stock=6),
    "hours by period": shop([14, 0, 8]),
    "closing stock that does not fit": shop(closing_stock=10),
}


@cache
def optimum(case):
    return reference.solve(CASES[case])


@pytest.mark.parametrize("method", ["benders", "monolithic", "rolling"])
@pytest.mark.parametrize("case", ["both", *(pytest.param(case, marks=pytest.mark.slow) for case in list(CASES)[1:])])
def test_each_method_agrees_with_the_reference(case, method):
    instance = decomp.Instance.from_dict(CASES[case])
    result = prove(instance, method, **({"window": 3} if method == "rolling" else {}))
    assert_proves(instance, result, optimum(case))


@pytest.mark.slow
def test_a_short_window_sees_what_the_end_demands():
    instance = decomp.Instance.from_dict(CASES["both"])
    result = prove(instance, "rolling", window=1)
    assert_honest(instance, result, optimum("both"))
    assert sum(row.stored - row.retrieved for row in result.plan.warehouse) == 6
    assert not [row for row in result.plan.production if (row.period, row.machine) == ("Feb", "Lathe")]


@pytest.mark.slow
def test_each_extension_matters_here_and_its_default_does_not():
    plain = reference.solve(shop())
    assert len({plain, *map(optimum, CASES)}) == 5
    spelt_out = decomp.Instance.from_dict(shop([12, 12, 12], closing_stock=0))
    assert_proves(spelt_out, prove(spelt_out, "monolithic"), plain)
