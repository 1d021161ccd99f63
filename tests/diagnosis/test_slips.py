"""Input that is well-formed but not what was meant: formulas that were never calculated, and costly slips."""

import re
from itertools import pairwise

import pytest
from edits import changed
from plants import DATA
from typed_tables import read_csv, refusal, saved, typed_workbook
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.diagnosis.suspicions import suspicions
from decomp.files.instances import read_with_notes
from decomp.files.tables.gaps import period_gaps
from decomp.plant.arrays import Plant

FAULTS = DATA / "faults"
FLAGGED = 'fullCalcOnLoad="1"'


def with_formulas(path, settings, results, **cells):
    """The sheet Demand has these formulas, with these saved results."""
    workbook, stored = typed_workbook(), iter(results)
    for name, formula in cells.items():
        workbook["Demand"][name] = formula

    def change(_, xml):
        xml = re.sub(rb"<calcPr[^>]*>", f"<calcPr {settings}/>".encode(), xml)
        return re.sub(rb"</f><v ?/>|</f><v></v>", lambda _: f"</f><v>{next(stored)}</v>".encode(), xml)

    return saved(workbook, path / "plant.xlsx", change)


def test_the_zeros_that_xlsxwriter_stores_for_formulas_are_refused():
    lines = refusal(decomp.read, FAULTS / "uncalculated-formulas.xlsx")
    assert re.findall(r"sheet (\w+), cell (\w+)", lines) == [("Demand", cell) for cell in ("C2", "C3", "C4")]


@pytest.mark.parametrize("settings", [FLAGGED, 'fullCalcOnLoad="true"', 'calcMode="manual" calcOnSave="0"'])
def test_each_mark_of_a_workbook_that_awaits_calculation_counts(tmp_path, settings):
    lines = refusal(decomp.read, with_formulas(tmp_path, settings, [0], C2="=7*10"))
    assert re.findall(r"cell (\w+)", lines) == ["C2"]


@pytest.mark.parametrize(("settings", "is_doubted"), [('calcId="191029"', False), (FLAGGED, True)])
def test_a_zero_beside_other_results_is_read(tmp_path, settings, is_doubted):
    plant, notes = read_with_notes(with_formulas(tmp_path, settings, [1200, 0], B2="=600*2", C2="=7-7"))
    assert list(plant.parts["007"].demand) == [1200, 0]
    assert any("C2" in note for note in notes) == is_doubted


def test_a_calculated_workbook_whose_only_formula_gives_zero_is_read(tmp_path):
    plant, _ = read_with_notes(with_formulas(tmp_path, 'calcId="191029"', [0], C2="=7-7"))
    assert list(plant.parts["007"].demand) == [1200, 0]


def test_an_uncalculated_total_is_no_mistake(tmp_path):
    plant, _ = read_with_notes(with_formulas(tmp_path, FLAGGED, [0], A4="Total", B4="=SUM(B2:B3)"))
    assert list(plant.parts["007"].demand) == [1200, 70]


@pytest.mark.parametrize(
    ("name", "places"),
    [
        ("zero-price", ["parts.Shaft.operations[#1].outsourcing_cost"]),
        ("repeated-operation", ["parts.Shaft.operations[#2].machines"]),
        ("labour-without-workers", ["labour_hours"]),
        ("missing-month", ["periods"]),
        ("free-move", []),
    ],
)
def test_check_warns_of_a_costly_slip(name, places):
    """In all of these plants the way through the depot is free."""
    outcome = CliRunner().invoke(app, ["check", str(FAULTS / f"{name}.xlsx")], catch_exceptions=False)
    assert outcome.exit_code == 0
    assert re.findall(r"^Warning: (\S+):", outcome.stdout, re.MULTILINE) == [
        *places,
        "machines.Grinder.relocation_cost",
    ]


def places_in(instance):
    warnings = period_gaps(list(instance.periods)) + suspicions(instance, Plant.of(instance))
    return [warning.split(":")[0] for warning in warnings]


def on(*machines):
    return {"machines": {machine: {"time": 1} for machine in machines}}


SOUND = {
    "periods": ["Jan", "Feb"],
    "cells": {"max_count": 2, "max_machines": 3},
    "machines": {name: {"hours": 100, "in_depot": 1, "depot_transfer_cost": 10} for name in "ABC"},
    "parts": {
        "Hub": {"demand": 1, "volume": 0, "operations": [on("A"), on("B")]},
        "Pin": {"demand": 1, "volume": 0, "operations": [on("C")]},
    },
}
PIN = ["parts", "Pin", "operations"]


@pytest.mark.parametrize(
    ("path", "value", "place"),
    [
        ([*PIN, 0, "outsourcing_cost"], [0, 5], "parts.Pin.operations[#1].outsourcing_cost"),
        ([*PIN, 0, "outsourcing_cost"], [5, 0], None),  # an order in Feb does not return
        (["machines", "A", "purchase_cost"], 0, "machines.A.purchase_cost"),
        (["parts", "Pin", "backorder_cost"], 0, "parts.Pin.backorder_cost"),
        (["warehouse_capacity"], 5, "warehouse_capacity"),
        (["cells", "forming_budget"], 5, "cells.forming_budget"),
        (["machines", "A", "relocation_cost"], 41, "machines.A.relocation_cost"),
        (["machines", "A", "relocation_cost"], 20, None),
        (PIN, [on("C"), on("A", "B")], "parts.Pin.operations[#2].machines"),
        (PIN, [on("C"), on("A", "B"), on("A", "B")], None),
        (PIN, [on("C"), on("A", "B"), on("B")], None),
        (PIN, [on("C", "A")], None),
    ],
)
def test_a_slip_is_known_by_its_kind(path, value, place):
    instance = decomp.Instance.from_dict(changed(SOUND, [{"path": path, "to": value}]))
    assert places_in(instance) == [place] * (place is not None)


def test_the_papers_example_and_generated_plants_have_no_slips():
    sizes = {"parts": 10, "machines": 6, "cells": 3, "periods": 12}
    plants = [decomp.generate(**sizes, regime=regime, seed=1) for regime in ("base", "moves", "setups")]
    assert [places_in(plant) for plant in (decomp.read("paper"), *plants)] == [[]] * 4


@pytest.mark.parametrize(("last", "is_noted"), [(40, True), (30, False)])
def test_a_repeated_number_before_a_skipped_one_gets_a_note(tmp_path, last, is_noted):
    rows = f"007,10,Säge,1\n007,20,Lathe,1\n007,20,Säge,1\n007,{last},Lathe,1\nHub,10,Säge,2\n"
    _, notes = read_csv(tmp_path, routings=f"part,operation,machine,time\n{rows}")
    assert ("cell B3" in notes) == is_noted


# A bar stands where periods are missing.
LABELS = [
    "Jan,Feb|Apr", "Nov,Dec|Feb", "Oct,Nov|Jan", "Dez,Jan|Mär", "Jan 2026|Mar 2026,Apr 2026", "Nov 26,Dec 26|Feb 27",
    "2026-11,2026-12|2027-02", "202601,202602|202604", "W1,W2|W4,W5|W8", "KW 50,KW 51|KW 1",
    "2026-W50,2026-W51|2027-W02",
    "Q1,Q2|Q4", "Q2,Q3|Q1", "Q3 2026,Q4 2026|Q2 2027", "2026-Q1,2026-Q2|2027-Q1", "2025,2026|2028", "T1,T2|T4",
    "10,20|40", "2026-01-31,2026-02-28|2026-04-30", "01.01.2026,01.02.2026|01.04.2026", "Jan,Mar|Jul",
    "2026-01-05,2026-01-12|2026-01-26", "2026-01-05,2026-01-06|2026-01-08",
    "Jan", "Jan,Jul", "Jan,Apr,Jul,Oct", "Nov,Dec,Jan", "W51,W52,W1", "W52,W53,W1", "W51,W53,W2", "Q3,Q4,Q1",
    "2026-W52,2026-W53,2027-W01", "2026-P12,2026-P13,2027-P01", "H1 2026,H2 2026,H1 2027", "2025,2030,2035",
    "2026-01-01,2026-02-01,2026-03-01,2026-04-01", "2026-01-08,2026-01-09,2026-01-12", "Jan,Feb,Mar,Q2,Q3",
    "2026-01-05,2026-02-02,2026-03-02,2026-04-06", "01/11/2026,01/12/2026,01/01/2027", "Spring,Autumn,Winter",
    "2026-01-01,2026-01-15,2026-02-01,2026-02-15", "Jan 19,Jan 26,Feb 2", "2026-13-40,2026-13-41,2026-13-43",
]  # fmt: skip


@pytest.mark.parametrize("labels", LABELS)
def test_a_gap_is_found_in_any_calendar_and_nowhere_else(labels):
    each = re.split("[,|]", labels)
    expected = [pair for pair in pairwise(each) if "|".join(pair) in labels]
    warning = "".join(period_gaps(each))
    assert [pair for pair in pairwise(each) if " and ".join(pair) in warning] == expected
