"""`decomp check` on files that are wrong, odd, or saved in another encoding."""

import copy
import io
import json
from pathlib import Path

import pytest
from edits import changed
from rich.console import Console
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.files.json_reader import read_json
from decomp.plant.errors import InputError
from decomp.report.summary import show_result

PLANT = {
    "periods": ["Jan", "Feb"],
    "cells": {"max_count": 1, "max_machines": 2},
    "machines": {"Lathe": {"hours": 100, "in_cells": [1], "purchase_cost": 500}},
    "parts": {"Shaft": {"demand": [5, 0], "operations": [{"machines": {"Lathe": {"time": 2}}}]}},
}
RUN = {"period": "Jan", "part": "Shaft", "operation": 1, "machine": "Lathe", "cell": 1, "quantity": 5}
CELLS = [{"period": period, "cell": 1, "machine": "Lathe", "count": 1} for period in PLANT["periods"]]
RESULT = {"format": 1, "plan": {"cells": CELLS, "production": [RUN]}}
TURNING = ("parts", "Shaft", "operations", 0)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, plant, result=None, encoding="utf-8"):
    names = {"plant.json": plant} | ({} if result is None else {"result.json": result})
    for name, content in names.items():
        Path(name).write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(encoding))
    arguments = ["plant.json", *([] if result is None else ["--start"] * (command == "solve") + ["result.json"])]
    return CliRunner().invoke(app, [command, *arguments], catch_exceptions=False)


def edited(data, *path_and_value):
    return changed(data, [{"path": path_and_value[:-1], "to": path_and_value[-1]}])


def row(**fields):
    return edited(RESULT, "plan", "production", [RUN | fields])


BAD = [
    (json.dumps(PLANT).replace('"hours"', '"hours": 1, "hours"'), None, "machines.Lathe: duplicate key 'hours'"),
    (json.dumps(PLANT).replace('"Shaft"', '"Shaft": {}, "Shaft"'), None, "parts: duplicate key 'Shaft'"),
    (edited(PLANT, "periods", ["Jan", "Jan"]), None, "periods: 'Jan' appears 2 times"),
    (edited(PLANT, "labour_hours", float("nan")), None, "labour_hours: must be a finite number, not NaN"),
    (edited(PLANT, "parts", "Shaft", "demand", [5, -1]), None, "parts.Shaft.demand[#2]: must not be negative"),
    (edited(PLANT, "parts", "Shaft", "demand", 0.5), None, "parts.Shaft.demand: must be a whole number"),
    (edited(PLANT, "parts", "Shaft", "demand", [5]), None, "parts.Shaft.demand: has 1 entry for 2 periods"),
    (edited(PLANT, *TURNING, "machines", {"Late": {"time": 1}}), None, "machines: unknown machine 'Late'; did you"),
    (edited(PLANT, "format", 3), None, "format: is 3, but this release reads format 2"),
    (json.dumps(PLANT)[:-9], None, "the file seems to be cut off"),
    ("", None, "the file is empty"),
    ("[" * 65 + "]" * 65, None, "nested too deeply; the limit is 64 levels"),
    ("[" + "0," * 2_000_000 + "0]", None, "more than the limit of 2,000,000 values"),
    (PLANT, json.dumps(RESULT).replace('"quantity"', '"cell": 2, "quantity"'), "production[#1]: duplicate key 'cell'"),
    (PLANT, row(quantity=float("nan")), "production[#1].quantity: must be a finite number"),
    (PLANT, row(quantity=-5), "production[#1].quantity: must not be negative"),
    (PLANT, row(quantity=4.5), "production[#1].quantity: must be a whole number"),
    (PLANT, row(machine="Saw"), "production[#1].machine: unknown machine 'Saw'"),
    (PLANT, row(part="Shafts"), "production[#1].part: unknown part 'Shafts'; did you mean 'Shaft'?"),
    (PLANT, row(period="Mar"), "production[#1].period: unknown period 'Mar'"),
    (PLANT, row(operation=2), "production[#1].operation: unknown operation 2"),
    (PLANT, edited(RESULT, "format", 3), "format: is 3"),
    (PLANT, json.dumps(RESULT)[:-9], "the file seems to be cut off"),
    (PLANT, "", "the file is empty"),
]


@pytest.mark.parametrize("command", ["check", "solve"])
@pytest.mark.parametrize(("plant", "result", "words"), BAD, ids=[words for *_, words in BAD])
def test_bad_input_exits_2_with_the_file_the_place_and_the_cause(command, plant, result, words):
    outcome = run(command, plant, result)
    assert outcome.exit_code == 2
    assert f"Error: {'plant' if result is None else 'result'}.json: " in outcome.stderr
    assert words in outcome.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_sound_plant_and_plan_pass_without_a_warning_in_any_encoding(encoding):
    outcome = run("check", PLANT, RESULT, encoding)
    assert (outcome.exit_code, "Warning" in outcome.output) == (0, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(4))
def test_brackets_in_text_are_no_nesting_even_across_the_pieces_of_a_long_file(encoding, shift):
    data = [" " * shift + '\\"[' * 220_000 + "孛\\", "[" * 100, json.loads("[" * 63 + "]" * 63)]
    Path("long.json").write_bytes(json.dumps(data, ensure_ascii=False).encode(encoding))
    assert read_json(Path("long.json"), 32) == data


def test_every_unknown_name_of_a_plan_for_another_plant_is_listed():
    plant = copy.deepcopy(PLANT)
    plant["parts"] = {f"Shaft {p}": PLANT["parts"]["Shaft"] for p in range(50)}
    plan = decomp.Plan.from_dict({"production": [RUN | {"part": f"Shaft-{p}"} for p in range(50)]})
    with pytest.raises(InputError) as caught:
        decomp.evaluate(decomp.Instance.from_dict(plant), plan)
    assert len(caught.value.problems) == 50
    assert caught.value.problems[0].endswith("did you mean 'Shaft 0'?")


ODD = [
    (("machines", "Saw", {"hours": 1}), "machines.Saw: Saw is unused"),
    ((*TURNING, "machines", "Lathe", "time", 120), "Lathe.time: one unit takes 120 hours, longer than the 100"),
    (("purchase_budget", 499), "cheapest machine in every period. In Jan it is 499, and Lathe costs 500"),
    (("purchase_budget", [500, 50]), "cheapest machine in Feb."),
    (("cells", PLANT["cells"] | {"forming_cost": 9, "forming_budget": [9, 8]}), "forming_cost of one cell in Feb"),
    (("machines", "Lathe", {"hours": 100}), "Lathe can never work; the plant has none"),
    (("machines", "Lathe", "hours", 0), "Lathe can never work; its hours are 0"),
    ((*TURNING, {"outsourcing_cost": 1, "lead_time": 2}), "no order returns within the 2 periods"),
    ((*TURNING, "on_order", [0, 0, 4]), "after the last period (4 units) is ignored"),
    (("parts", "Shaft", "demand", 0), "Shaft has no demand"),
    (("parts", "shaft ", PLANT["parts"]["Shaft"]), "'Shaft' and 'shaft ' differ only in capitals or spaces"),
    (("inflation", 0.05), "multiplied by 0.05"),
    ((*TURNING, "opening_stock", 6), "no plan can exist. Shaft has 1 unit too many"),
]


@pytest.mark.parametrize(("edit", "words"), ODD, ids=[words for _, words in ODD])
def test_a_likely_mistake_is_a_warning_and_no_failure(edit, words):
    outcome = run("check", edited(PLANT, *edit))
    assert outcome.exit_code == 0
    assert any(line.startswith("Warning: ") and words in line for line in outcome.stdout.splitlines())


@pytest.mark.parametrize("edit", [("purchase_budget", [500, 0]), (*TURNING, "machines", "Lathe", "time", 20)])
def test_what_is_tight_on_purpose_is_no_warning(edit):
    assert "Warning" not in run("check", edited(PLANT, *edit)).output


def test_restrictions_are_printed_with_what_they_mean_for_the_bound():
    console = Console(file=io.StringIO())
    show_result(console, decomp.Instance.from_dict(PLANT), decomp.Result(restrictions=["[red]x is not bought."]))
    assert "bound and gap refer to the restricted problem:\n  - [red]x is not bought." in console.file.getvalue()
