"""Reading files as people save them, and writing them safely."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from decomp.files import Result, read, read_result, require_writable, write
from decomp.plant.errors import InputError
from decomp.plant.instance import Record

BEST = Path(__file__).parents[1] / "data" / "paper" / "best-known-plan.json"


@pytest.fixture(scope="module")
def named():
    return read("paper").model_copy(update={"name": "Dreherei Müller 工場"})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_in_any_encoding(path, named, encoding):
    path.write_bytes(json.dumps(named.to_dict(), ensure_ascii=False, indent=1).replace("\n", "\r\n").encode(encoding))
    assert read(path) == named


BROKEN = [
    (b"", "the file is empty"),
    (b"\xef\xbb\xbf \r\n", "the file is empty"),
    (b'{"periods": ["Jan",\n', "line 2, column 1: the JSON ends too early"),
    (b'{"periods": ["Ja', "cut off"),
    (b'{"name": "M\xc3', "cut off"),
    (b'{\n"name": "M\xfcller"}', "line 2: the text is neither UTF-8 nor UTF-16"),
    (b'{"periods": ["Jan",]}', "no comma before a closing bracket"),
    (b'{// plant\n"name": ""}', "no comments"),
    (b"{'name': 1}", "line 1, column 2: not valid JSON"),
    (b"{} {}", "more text follows"),
    (b"PK\x03\x04\x14\x00", "workbook"),
    (b"[]", "an instance must be an object with fields, not a list"),
    (b"[" * 200_000, "nested too deeply"),
    (b'{"inflation": ' + b"9" * 5000 + b"}", "too large"),
    (b'{"inflation": NaN}', "inflation: must be a finite number, not NaN"),
    (b'{"inflation": 1e999}', "inflation: must be a finite number, not infinity"),
    (b'{"machines": {"Saw": {}, "Saw": {}}}', "machines: duplicate key 'Saw'"),
    (b'{"parts": {"P": {"operations": [{}, {"name": 1, "name": 2}]}}}', "parts.P.operations[#2]: duplicate key 'name'"),
    (b'{"format": 1, "plan": {}}', "this is a result"),
]


@pytest.mark.parametrize(("content", "words"), BROKEN, ids=[words for _, words in BROKEN])
def test_a_broken_file_is_refused_with_its_name_and_the_cause(path, content, words):
    path.write_bytes(content)
    with pytest.raises(InputError) as caught:
        read(path)
    assert f"{path}: " in str(caught.value)
    assert words in str(caught.value)


def test_an_oversized_file_is_refused_unread(path):
    with path.open("wb") as file:
        file.truncate(33 * 10**6)
    with pytest.raises(InputError, match="larger than the limit of 32 MB"):
        read(path)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gone.json", "no such file"),
        ("papre", "the examples are: .*paper"),
        (".", "folder"),
        ("x" * 999 + ".json", "long"),
    ],
    ids=["missing", "misspelt example", "folder", "long name"],
)
def test_what_is_no_file_is_refused(tmp_path, monkeypatch, name, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        read(name)


def test_a_file_wins_over_an_example_but_a_folder_does_not(tmp_path, monkeypatch, named):
    monkeypatch.chdir(tmp_path)
    Path("paper").mkdir()
    assert read("paper").name == "khaksar-haghani-2011"
    Path("paper").rmdir()
    Path("paper").write_text(json.dumps(named.to_dict()))
    assert read("paper") == named


def test_the_documented_example_is_read_and_every_field_is_documented(path):
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    path.write_text(page.split("```json")[1].split("```")[0])
    assert read(path).parts["Shaft"].demand == [40, 70]
    fields = [field.alias or name for kind in Record.__subclasses__() for name, field in kind.model_fields.items()]
    assert [name for name in fields if f"`{name}`" not in page] == []


def test_a_written_instance_reads_back(path, named):
    write(named, path)
    assert read(path) == named
    assert "Müller" in path.read_text(encoding="utf-8")


def test_a_failed_write_leaves_the_old_file_and_no_litter(path, named, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write(named, path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_writing_keeps_links_and_permissions(path, named):
    path.touch(0o600)
    link = path.with_name("link.json")
    link.symlink_to(path)
    write(named, link)
    assert link.is_symlink()
    assert read(path) == named
    assert path.stat().st_mode & 0o777 == 0o600


def test_the_check_for_a_writable_path(tmp_path, path):
    require_writable(path)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(InputError, match="there is no folder"):
        require_writable(tmp_path / "gone" / "plan.json")
    with pytest.raises(InputError, match="it is a folder"):
        require_writable(tmp_path)


def test_a_written_result_reads_back_without_its_cuts(path):
    result = replace(
        read_result(BEST),
        status="feasible",
        bound=301_000.5,
        gap=0.002,
        method="benders",
        solver="highs",
        seconds=1.5,
        stop_reason="time_limit",
        history=[{"seconds": 0.1, "objective": None, "bound": -4.0, "stage": "relax"}],
        statistics={"iterations": 3, "stage_seconds": {"relax": 0.1}},
        notes=["A note."],
        cuts=("a cut",),
    )
    result.write(path)
    assert read_result(path) == result
    assert "a cut" not in path.read_text() + repr(result)


def test_numpy_values_and_infinities_are_written_as_plain_json(path):
    Result(bound=-np.inf, history=[{"objective": np.float64("inf")}], statistics={"iterations": np.int64(3)}).write(
        path
    )
    data = json.loads(path.read_text())
    assert (data["bound"], data["history"], data["statistics"]) == (None, [{"objective": None}], {"iterations": 3})
    assert (data["objective"], data["costs"], data["plan"]) == (None, None, None)


def test_format_and_plan_are_enough_and_foreign_fields_are_ignored(path):
    row = {"period": "T1", "machine": "M1", "purchased": 2.0}
    path.write_text(json.dumps({"format": 1, "plan": {"fleet": [row]}, "approved_by": "planning"}))
    result = read_result(path)
    assert result.objective is None
    assert (result.plan.fleet[0].purchased, result.plan.fleet[0].to_depot, result.plan.cells) == (2, 0, [])


BAD_RESULTS = [
    ({"format": 3, "plan": {}}, "format: is 3"),
    ({"format": 1}, "plan: is required"),
    ({"parts": {}}, "this is an instance"),
    ({"plan": []}, "plan: must be an object"),
    ({"plan": {"cell": []}}, "did you mean 'cells'?"),
    ({"plan": {"cells": {}}}, "plan.cells: must be a list"),
    ({"plan": {"cells": [3]}}, "plan.cells[#1]: must be an object"),
    ({"plan": {"fleet": [{"machine": "M1"}]}}, "plan.fleet[#1].period: is required"),
    ({"plan": {"fleet": [{"purchase": 1}]}}, "did you mean 'purchased'?"),
    ({"plan": {"fleet": [{"purchased": -1}]}}, "plan.fleet[#1].purchased: must not be negative"),
    ({"plan": {"fleet": [{"purchased": 0.5}]}}, "must be a whole number"),
    ({"plan": {"fleet": [{"purchased": 10**30}]}}, "too large"),
    ({"plan": {}, "objective": float("nan")}, "objective: must be a finite number"),
    ({"plan": {}, "costs": {"idle": "3"}}, "costs.idle: must be a finite number"),
    ({"plan": {}, "status": "optimum"}, "did you mean 'optimal'?"),
    ({"plan": {}, "notes": [1]}, "notes: each entry must be text"),
]


@pytest.mark.parametrize(("data", "words"), BAD_RESULTS, ids=[words for _, words in BAD_RESULTS])
def test_a_malformed_result_is_refused(path, data, words):
    path.write_text(json.dumps(data))
    with pytest.raises(InputError) as caught:
        read_result(path)
    assert words in str(caught.value)
