"""A result's rounds and the source of its bound: in its files, on the terminal and on the page."""

import shutil
from dataclasses import replace
from io import StringIO

import openpyxl
import pytest
from plants import DATA
from report_plants import HOSTILE, workshop
from rich.console import Console

import decomp
from decomp import Instance, Result
from decomp.files.overwriting import require_result_or_nothing
from decomp.report.summary import show_result

COLUMNS = ("round", "seconds", "estimate", "objective", "bound", "cuts", "master_seconds", "subproblem_seconds")
ROWS = [(1, 0.25, -12.5, None, None, 2, 0.125, 0.0625), (2, 1 / 3, 401.75, 430, 387, 0, 1e-7, 90.5)]
ROUNDS = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS]
INSTANCE, PLAIN = workshop()
RESULT = replace(PLAIN, rounds=ROUNDS, bound_source="fleet tree")
CHANGES = {
    "usual": {},
    "none": {"rounds": [], "bound_source": None},
    "another column": {"rounds": [ROUNDS[0] | {"radius": 3}]},
    "no numbers": {"rounds": [ROUNDS[0] | {"cuts": False, "bound": ""}]},
    "blank row": {"rounds": [dict.fromkeys(COLUMNS)]},
    "formula": {"bound_source": HOSTILE[0]},
}


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_they_come_back_from_a_file(tmp_path, name, change):
    result = replace(RESULT, **change)
    result.write(tmp_path / name)
    assert decomp.read_result(tmp_path / name) == result


def test_a_workbook_shows_them(tmp_path):
    RESULT.write(tmp_path / "plan.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert list(workbook["Rounds"].values) == [COLUMNS, *ROWS]
    assert ("bound_source", "fleet tree") in [row[:2] for row in workbook["Summary"].values]
    read = decomp.read_result(tmp_path / "plan.xlsx")
    assert {type(row[name]) for row in read.rounds for name in ("round", "cuts")} == {int}


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
def test_a_file_without_them_opens_and_either_may_be_replaced(tmp_path, name):
    path = shutil.copy(DATA / "formats" / name, tmp_path)
    older = decomp.read_result(path)
    assert older.bound and (older.rounds, older.bound_source) == ([], None)
    for result in (RESULT, older):
        require_result_or_nothing(path)
        result.write(path)
        assert decomp.read_result(path) == result


def test_another_tools_fields_of_the_same_names_are_passed_over():
    assert Result.from_dict({"plan": None, "rounds": 12, "bound_source": {"lp": True}}) == Result()


def test_a_run_names_a_source_only_if_it_has_a_bound():
    options = {"method": "monolithic", "workers": 1}
    solved = decomp.solve(INSTANCE, **options)
    assert solved.bound and solved.bound_source == "monolith"
    stopped = decomp.solve(INSTANCE, stop=lambda _: True, **options)
    assert (stopped.bound, stopped.bound_source) == (None, None)


@pytest.mark.parametrize(("bound", "is_named"), [(387, True), (None, False)])
def test_the_source_is_shown_with_the_bound(tmp_path, bound, is_named):
    result, console = replace(RESULT, bound=bound), Console(file=StringIO())
    show_result(console, INSTANCE, result)
    assert ("fleet tree" in console.file.getvalue()) == is_named
    for shown in (result, Result(bound=bound, bound_source="fleet tree", fingerprint=result.fingerprint)):
        decomp.write_report(INSTANCE, shown, tmp_path / "page.html")
        assert ("fleet tree" in (tmp_path / "page.html").read_text(encoding="utf-8")) == is_named


def test_a_page_that_withholds_the_bound_names_no_source(tmp_path):
    other = Instance.from_dict(INSTANCE.to_dict() | {"labour_hours": 101})
    decomp.write_report(other, RESULT, tmp_path / "page.html")
    assert "fleet tree" not in (tmp_path / "page.html").read_text(encoding="utf-8")
