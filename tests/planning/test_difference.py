"""Comparing two plans, and plans as frames."""

import sys
from dataclasses import astuple, fields, replace

import pytest
from plants import DATA
from solved_plants import some_plan

import decomp

PAPER = decomp.read("paper")
PUBLISHED, BEST = (decomp.read_result(DATA / "paper" / f"{name}-plan.json") for name in ("published", "best-known"))


def shop(demand, machine="Lathe", periods=("May", "Jun", "Jul")):
    operation = {"unit_cost": 2, "holding_cost": 1, "machines": {machine: {"time": 1}}}
    return decomp.Instance(
        periods=periods,
        cells={"max_count": 1, "max_machines": 1},
        machines={machine: {"hours": 10, "in_cells": [1], "depot_transfer_cost": 9}},
        parts={"Shaft": {"demand": demand, "operations": [operation]}},
    )


def compared(*plants):
    return decomp.diff(*(some_plan(plant, gap=0) for plant in plants), plants)


def test_the_plans_of_two_variants():
    found = compared(shop([4, 10, 10]), shop([4, 10, 13]))
    assert [astuple(cost) for cost in found.costs] == [("production", 48, 54, 6), ("holding", 0, 6, 6)]
    assert astuple(found.total) == ("total", 48, 60, 12)
    assert [astuple(row) for row in found.decisions] == [
        ("made", "May", "Shaft", 1, None, None, 4, 7, 3),
        ("stored", "May", "Shaft", 1, None, None, 0, 3, 3),
        ("retrieved", "Jul", "Shaft", 1, None, None, 0, 3, 3),
        ("routed", "May", "Shaft", 1, 1, "Lathe", 4, 7, 3),
    ]
    assert found.notes == []


def test_the_papers_two_plans():
    found = decomp.diff(PUBLISHED, BEST)
    assert found.total.change == pytest.approx(301_738 - 307_755)
    assert sum(cost.change for cost in found.costs) == pytest.approx(found.total.change)
    assert found == decomp.diff(PUBLISHED.plan, BEST.plan, PAPER)
    assert "the largest 8 are shown" in str(found)


def test_order_repeats_and_zeros_are_no_difference():
    first, *others = BEST.plan.production
    rows = [*others[::-1], replace(first, quantity=first.quantity - 1), replace(first, quantity=1)]
    same = replace(BEST.plan, production=[*rows, replace(first, cell=3, quantity=0)])
    found = decomp.diff(BEST, same, PAPER)
    assert not found
    assert str(found) == "No cost differs.\n\nNo decision differs."


def test_the_shared_periods_are_compared_in_their_order_and_the_others_are_named():
    plants = shop([1, 2, 3]), shop([4, 5, 6], periods=("Jun", "Jul", "Aug"))
    for found in (compared(*plants), decomp.diff(*map(some_plan, plants))):
        assert [row.period for row in found.decisions if row.decision == "made"] == ["Jun", "Jul"]
        assert found.notes[:2] == ["Only the first plan covers May.", "Only the second plan covers Aug."]


def test_it_says_what_it_cannot_know_or_trust():
    assert decomp.diff(PUBLISHED.plan, BEST).notes == ["Pass the instance to compare the costs too."]
    assert "second plan is not valid" in decomp.diff(BEST, decomp.Plan(), PAPER).notes[0]
    with pytest.raises(decomp.InputError, match="before: must be a Plan, or a Result that has one, not Instance"):
        decomp.diff(PAPER, PUBLISHED, BEST)


@pytest.mark.parametrize("name", ["<b>Welle</b>", "[red]x", "$x$", ":smile:", "旋盤", "a\x1b[2Jb"])
def test_names_stay_text(name):
    found = compared(shop(1, name), shop(2, name))
    assert name.replace("\x1b", "\\x1b") in str(found)
    assert name.replace("<", "&lt;").replace(">", "&gt;") in found._repr_html_()


def test_a_plan_as_frames():
    frames, empty = BEST.plan.frames(), decomp.Plan().frames()
    assert {table: frame.to_dict("records") for table, frame in frames.items()} == BEST.plan.to_dict()
    for table, rows in BEST.plan.tables().items():
        kinds = {column.name: "string" if column.type is str else "int64" for column in fields(rows[0])}
        assert frames[table].dtypes.astype(str).to_dict() == empty[table].dtypes.astype(str).to_dict() == kinds
        assert empty[table].empty


def test_a_difference_as_frames():
    frames, empty = decomp.diff(PUBLISHED, BEST).frames(), decomp.diff(BEST, BEST).frames()
    assert frames["costs"].change.sum() == pytest.approx(-6017)
    assert frames["decisions"].query("decision == 'outsourced'").change.tolist() == [-30, 8, 17]
    assert all(empty[name].empty and empty[name].dtypes.equals(frame.dtypes) for name, frame in frames.items())


def test_without_pandas_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        BEST.plan.frames()
