"""Plants and plans come back whole from the tables that are written, whatever their names."""

import csv
import gc
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from typed_tables import TYPED, refusal
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.files.tables import schema
from decomp.files.tables.sheet import Page, Shown
from decomp.files.tables.xlsx_reader import PLANT_LIMITS, read_workbook
from decomp.files.tables.xlsx_writer import workbook_bytes
from decomp.plant.instance import Record
from decomp.plant.plan import Plan
from decomp.plant.rows import ProductionRow

DATA = Path(__file__).parents[1] / "data"
SAMPLES = DATA / "formats"
TARGETS = ["plant.xlsx", "plant"]
UNREAD = ('"scenarios"', '"distances"', '"area"', '"apart"', '"movable"', '"max_moves"')  # fields that no release has
HOSTILE = [
    "=1+1", "<b>Welle</b>", "$x$", "Fräse; 5-Achs", "[red]x", "旋盤", "007", "7", "+1", "-", "@SUM(A1)", "\t=1",
    "a;=1+1", "'a", "'007", '"a", b', " a ", "a", "A", "a\r\nb", "\0", "_x000D_", "_x005F_", "#N/A",
    "# 1", "Total", "part", "notes", "period", "", "1,5", "1e3", "TRUE", "2026-01-01", "e\u0301", "\ufeff",
    "a\xa0b", "last + 1", '="a"', "sep=;",
]  # fmt: skip

pytestmark = pytest.mark.filterwarnings("error::decomp.files.findings.InputWarning")


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def again(plant, path):
    decomp.write(plant, path)
    return decomp.read(path)


def plant_named(names):
    counts = list(range(1, len(names) + 1))
    operations = {name: [{"name": name, "on_order": counts, "machines": {name: {"time": 0.1 + 0.2}}}] for name in names}
    return decomp.Instance(
        name=names[0],
        periods=names,
        cells={"max_count": 1, "max_machines": 1},
        machines={name: {"hours": counts} for name in names} | {"Sum": {"hours": 1.125}},
        parts={name: {"demand": counts, "operations": operations[name]} for name in names},
    )


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("source", ["paper", SAMPLES / "plant.json"], ids=["paper", "every field"])
def test_nothing_is_lost_and_nothing_is_added(tmp_path, source, target):
    plant = decomp.read(source)
    assert again(plant, tmp_path / target).to_dict() == plant.to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_every_shared_instance_comes_back_equal(tmp_path, instances, target):
    paths = [path for path in instances.rglob("*.json") if not path.stem.endswith("plan")]
    paths = [path for path in paths if not any(field in path.read_text() for field in UNREAD)]
    assert len(paths) > 40
    for path in paths:
        plant = decomp.read(path)
        assert again(plant, tmp_path / target) == plant, path


@pytest.mark.parametrize("target", TARGETS)
@settings(max_examples=5, derandomize=True, deadline=None, database=None)
@given(names=st.lists(st.sampled_from(HOSTILE) | st.text(max_size=5), min_size=1, max_size=4, unique=True))
@example(names=HOSTILE[:14])
@example(names=HOSTILE[14:24])
@example(names=HOSTILE[24:29])
@example(names=HOSTILE[29:])
def test_any_name_comes_back_unchanged(tmp_path_factory, target, names):
    plant = plant_named(names)
    assert again(plant, tmp_path_factory.mktemp("names") / target) == plant


def test_no_name_becomes_a_formula(tmp_path):
    for target in TARGETS:
        decomp.write(plant_named(HOSTILE[:13]), tmp_path / target)
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plant.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert set(HOSTILE[:11]) <= {cell.value for cell in cells}
    for path in (tmp_path / "plant").iterdir():
        for separator in ",;":
            rows = csv.reader(path.read_text(encoding="utf-8-sig").splitlines(), delimiter=separator)
            assert [field for row in rows for field in row if field.startswith(tuple("=+-@\t\r"))] == []


@pytest.mark.parametrize("name", ["x" * 40_000, "𠮷" * 20_000], ids=["letters", "surrogate pairs"])
def test_a_name_that_a_cell_cannot_hold_is_not_cut_off(tmp_path, name):
    assert "longer than" in refusal(decomp.write, plant_named([name]), tmp_path / "plant.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_a_name_of_spaces_is_not_left_for_other_programs_to_trim():
    content = workbook_bytes([Page("Names", [" ", "  "], [])])
    assert b"<t> " not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert read_workbook(content, PLANT_LIMITS)[0].rows == {1: {1: " ", 2: "  "}}


def test_no_number_makes_a_workbook_that_other_programs_cannot_open():
    row = [np.float64(0.1) + 0.2, Shown(np.int64(5), "0"), np.nan, np.inf, Shown(-np.inf, "0")]
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes([Page("Numbers", list("abcde"), [row])]))).active
    assert [cell.value for cell in sheet[2]] == [0.1 + 0.2, 5, "nan", "inf", "-inf"]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("room", [100, 20_000])
def test_a_full_temporary_folder_is_told_in_plain_words(tmp_path, room):
    resource = pytest.importorskip("resource")
    plant, limits = decomp.generate(20, 10, 2, 4), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        cause = refusal(decomp.write, plant, tmp_path / "plant.xlsx")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    gc.collect()  # a sheet that was left open complains now
    assert "folder for temporary files" in cause
    assert list(tmp_path.iterdir()) == []


def test_every_field_has_a_column_that_the_template_and_the_docs_explain(tmp_path):
    decomp.write(decomp.read("paper"), tmp_path / "plant.xlsx")
    guide = openpyxl.load_workbook(tmp_path / "plant.xlsx")["Guide"].iter_rows(values_only=True)
    explained = {column.removeprefix("what: ") for _, column, meaning in guide if column and meaning}
    fields = {field.alias or name for kind in Record.__subclasses__() for name, field in kind.model_fields.items()}
    tables = {"periods", "cells", "machines", "parts", "operations", "demand", "products", "components"}
    tables |= {"apart", "distances", "scenarios", "risk"}
    columns = {"names": "cell", "number": "operation", "weight": "risk_weight", "level": "risk_level"}
    assert (fields - explained, set(columns.values()) - explained) == (tables | columns.keys(), set())
    page = (DATA.parent.parent / "docs" / "tables.md").read_text(encoding="utf-8")
    columns = {name for kind in (*schema.KINDS, schema.SETTING_ROWS, schema.STATES) for name in kind.by_name}
    assert [name for name in columns if f"`{name}`" not in page] == []


@pytest.mark.parametrize("folder", [SAMPLES, SAMPLES / "2", SAMPLES / "2-floor"], ids=["1", "2", "2 with a floor"])
@pytest.mark.parametrize("sample", TARGETS)
def test_the_stored_plants_open_whole(folder, sample):
    assert decomp.read(folder / sample) == decomp.read(folder / "plant.json")


@pytest.mark.parametrize("folder", [SAMPLES, SAMPLES / "2", SAMPLES / "2-floor"], ids=["1", "2", "2 with a floor"])
def test_the_stored_plans_open_whole(folder):
    result = decomp.read_result(folder / "plan.xlsx")
    assert result == decomp.read_result(folder / "plan.json")
    assert decomp.evaluate(decomp.read(folder / "plant.json"), result.plan).costs == pytest.approx(result.costs)


RESULTS = {
    "names": decomp.Result(
        plan=Plan(production=[ProductionRow(name, name, 1, name, 1, 5) for name in HOSTILE]),
        restrictions=HOSTILE,
        notes=HOSTILE,
        gap=1 / 3,
    ),
    "no plan": decomp.Result("infeasible", diagnosis={"causes": [{"text": "=x  y" * 2000, "hours": 0.1}]}),
    "empty plan": decomp.Result("optimal", 0.0, -1e-9, 0.0, {}, Plan(), history=[{"seconds": 1, "other": [2]}]),
}


@pytest.mark.parametrize("result", RESULTS.values(), ids=RESULTS)
def test_a_result_comes_back_from_its_workbook(tmp_path, result):
    result.write(tmp_path / "plan.xlsx")
    assert decomp.read_result(tmp_path / "plan.xlsx") == result


def test_an_edited_plan_workbook_is_checked(tmp_path):
    workbook = openpyxl.load_workbook(SAMPLES / "plan.xlsx")
    assert run("check", SAMPLES / "plant", SAMPLES / "plan.xlsx").exit_code == 0
    for quantity, code, words in [(1000, 1, "The plan is not valid"), ("all", 2, "sheet Production, cell F2")]:
        workbook["Production"]["F2"] = quantity
        workbook.save(tmp_path / "plan.xlsx")
        done = run("check", SAMPLES / "plant", tmp_path / "plan.xlsx")
        assert (done.exit_code, words in done.output) == (code, True)


def test_a_plan_and_a_plant_are_told_apart_and_a_page_needs_both(tmp_path):
    assert "this is a result" in refusal(decomp.read, SAMPLES / "plan.xlsx")
    assert "this is an instance" in refusal(decomp.read_result, SAMPLES / "plant.xlsx")
    assert "decomp.write_report" in refusal(decomp.Result().write, tmp_path / "plan.html")


def test_a_result_shows_as_a_table_of_text():
    page = replace(decomp.read_result(SAMPLES / "plan.json"), restrictions=["Keep <b>Welle</b>."])._repr_html_()
    assert "<b>" not in page
    for words in ("optimal", "3,848.70", "0.000%", "Keep &lt;b&gt;Welle", "inter_cell_moves"):
        assert words in page


def test_convert_and_generate_write_by_ending_and_print_defaults(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("generate", "--parts=3", "--machines=2", "--cells=1", "--periods=2", "--out=a.xlsx").exit_code == 0
    assert run("convert", "a.xlsx", "paper").exit_code == run("convert", "paper", "a.json").exit_code == 0
    assert decomp.read("a.json") == decomp.generate(3, 2, 1, 2)
    Path("typed").mkdir()
    for name in ("machines", "routings", "demand"):
        Path("typed", f"{name}.csv").write_text(TYPED[name], encoding="utf-8")
    assert "Note: typed: Default used: max_cells" in run("check", "typed").stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plant", "./plant/"], "would overwrite the source"),
        (["plant", "plant.csv"], "name a folder"),
        (["plant/demand.csv", "a.json"], "give the folder"),
        (["plant", "gone/plant"], "there is no folder gone"),
        (["plant", "a.json", "--seed=1"], "only .fjs"),
    ],
)
def test_convert_refuses_what_cannot_be_meant(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    decomp.write(decomp.read("paper"), "plant")
    done = run("convert", *arguments)
    assert (done.exit_code, words in done.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["plant"]
