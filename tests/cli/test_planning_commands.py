"""`advance`, `diff` and `explain`, and restrictions as flags and in a sheet."""

import json
from pathlib import Path

import openpyxl
import pytest
from report_plants import workshop
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.cli.restrictions import restrictions_of
from decomp.files.instances import stated_restrictions


def run(line):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    return done.exit_code, " ".join(done.output.split())


def add_restrictions(path, *rows):
    workbook = openpyxl.load_workbook(path)
    for row in rows:
        workbook["Restrictions"].append(row)
    workbook.save(path)


@pytest.fixture(autouse=True)
def january(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance, result = workshop()
    decomp.write(instance, "jan.xlsx")
    result.write("plan.json")


def test_advance_writes_the_next_plant_and_spares_a_forecast_that_was_typed():
    advance = "advance jan.xlsx plan.json --add-periods 1 --out feb.xlsx"
    assert [run(advance)[0], run(advance)[0]] == [0, 0]
    assert decomp.read("feb.xlsx") == decomp.advance(*workshop(), 1, 1).instance
    decomp.write(busier := decomp.scale_demand(decomp.read("feb.xlsx"), 2), "feb.xlsx")
    code, words = run(advance)
    assert (code, "--force" in words, decomp.read("feb.xlsx")) == (2, True, busier)
    assert run(f"{advance} --force")[0] == 0
    assert run("advance jan.xlsx plan.json --out jan.xlsx --force")[0] == 2


def test_a_month_that_has_passed_is_no_saving():
    after = decomp.advance(*workshop())
    decomp.write(after.instance, "feb.json")
    decomp.Result(plan=after.rest).write("rest.json")
    code, words = run("diff jan.xlsx plan.json rest.json --other feb.json --out changes.html")
    assert code == 0
    for text in (words, Path("changes.html").read_text(encoding="utf-8")):
        assert all(part in text for part in ("Only the first plan covers Jan", "No cost differs", "No decision"))
    code, words = run("diff feb.json rest.json plan.json")
    assert (code, "--other" in words) == (2, True)


@pytest.mark.parametrize("line", ["diff jan.xlsx plan.json plan.json", "explain jan.xlsx plan.json"])
def test_a_page_replaces_no_data(line):
    decomp.write(workshop()[0], "other.json")
    before = {name: Path(name).read_bytes() for name in ("plan.json", "other.json", "jan.xlsx")}
    assert [run(f"{line} --out {name}")[0] for name in before] == [2, 2, 2]
    assert before == {name: Path(name).read_bytes() for name in before}


def test_explain_writes_both_files_however_short_the_time():
    line = "explain jan.xlsx plan.json --time-limit 0.1 --out why.json --out why.html"
    assert [run(line)[0], run(line)[0]] == [0, 0]
    assert json.loads(Path("why.json").read_text(encoding="utf-8"))["the_plan"]["cost"] == 430
    assert "The plan costs 430" in Path("why.html").read_text(encoding="utf-8")


def test_the_sheet_goes_on_to_next_month_while_it_lasts_and_flags_add_to_it():
    rows = ["keep_layout_until", None, None, "Jan"], ["buy_nothing", "Saw"], ["pin", "Saw", 1]
    add_restrictions("jan.xlsx", *rows)
    stated = decomp.Restrictions(keep_layout_until="Jan", buy_nothing=["Saw"], pin={"Saw": [1]})
    assert stated_restrictions(decomp.read("jan.xlsx")) == stated
    assert run("advance jan.xlsx plan.json --out feb.xlsx")[0] == 0
    feb = decomp.read("feb.xlsx")
    assert stated_restrictions(feb) == decomp.Restrictions(buy_nothing=["Saw"], pin={"Saw": [1]})
    both = decomp.Restrictions(buy_nothing=["Saw", "Mill"], pin={"Saw": [1], "Mill": ["2"]})
    assert restrictions_of(feb, None, False, ["Mill"], ["Mill=2"]) == both


def test_a_solve_keeps_to_the_sheet_and_to_the_flags():
    add_restrictions("jan.xlsx", ["pin", "Saw", 2])
    assert run("solve jan.xlsx --pin Mill=1 --gap 0.9 --workers 1 --quiet --out kept.json")[0] == 0
    kept = decomp.read_result("kept.json")
    standing = {(row.period, row.machine, row.cell) for row in kept.plan.cells}
    assert standing >= {(period, *pin) for period in ("Jan", "Feb") for pin in (("Saw", 2), ("Mill", 1))}
    assert len(kept.restrictions) == 2


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["pin", "Sow", 1], "cell B2"),
        (["pin", "Saw", 9], "cell C2"),
        (["keep_layout_until", None, None, "Fev"], "cell D2"),
        (["buy_nothing", None, 1], "takes no cell"),
        (["freeze"], "cell A2"),
    ],
)
def test_a_mistake_in_the_sheet_is_named(row, words):
    add_restrictions("jan.xlsx", row)
    code, output = run("check jan.xlsx")
    assert (code, "Restrictions" in output, words in output) == (2, True, True), output


@pytest.mark.parametrize("flag", ["--pin Saw", "--pin Saw=9", "--do-not-buy Sow", "--keep-layout-until Fev"])
def test_a_mistake_in_a_flag_is_named(flag):
    code, output = run(f"solve jan.xlsx {flag}")
    assert (code, flag.split()[1].rpartition("=")[2] in output) == (2, True)
