"""Files that are too large, damaged, or made to exhaust a reader."""

import zipfile

import pytest
from typed_tables import MEANT, read_csv, refusal, saved, typed_workbook

import decomp
from decomp.files.instances import read_with_notes

ENTITIES = b'<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]>'
SHEET = "xl/worksheets/sheet2.xml"


def with_sheet(path, change):
    return saved(typed_workbook(), path / "plant.xlsx", lambda name, xml: change(xml) if name == SHEET else xml)


def adding(make):
    return lambda xml: xml.replace(b"</sheetData>", make() + b"</sheetData>")


HOSTILE = {
    "larger than the limit of 100 MB": adding(lambda: b" " * 101 * 10**6),
    "more cells than the limit": adding(lambda: b"<c/>" * 10_000_001),
    "longer than any cell's": adding(lambda: b'<c r="' + b"A" * 3 * 10**6 + b'"/>'),
    "nested too deeply": adding(lambda: b"<a>" * 100 + b"</a>" * 100),
    "XML entities": lambda xml: ENTITIES + xml,
    "cannot be read at line": lambda xml: xml[:-40],
}


@pytest.mark.parametrize(("words", "change"), HOSTILE.items(), ids=HOSTILE)
def test_a_hostile_workbook_is_refused(tmp_path, words, change):
    assert words in refusal(decomp.read, with_sheet(tmp_path, change))


@pytest.mark.parametrize("declared", [b"A1:XFD1048576", b"A1:A1"])
def test_the_size_that_a_sheet_declares_does_not_matter(tmp_path, declared):
    far = b'<row r="1048576"><c r="XFD1048576" s="0"/></row>'

    def change(xml):
        assert b'ref="A1:C3"' in xml
        return adding(lambda: far)(xml.replace(b"A1:C3", declared))

    assert read_with_notes(with_sheet(tmp_path, change))[0] == decomp.Instance.from_dict(MEANT)


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "empty"), (b"part,Jan", "no workbook"), (b"\xd0\xcf\x11\xe0", "old .xls"), (b"PK\x03\x04", "cut off")],
)
def test_what_is_no_workbook_is_refused(tmp_path, content, words):
    (tmp_path / "plant.xlsx").write_bytes(content)
    assert words in refusal(decomp.read, tmp_path / "plant.xlsx")


def test_a_packing_method_without_limits_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "plant.xlsx", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("_rels/.rels", "<a/>")
    assert "packed in a way" in refusal(decomp.read, tmp_path / "plant.xlsx")


@pytest.mark.parametrize(("name", "megabytes"), [("plant.xlsx", 32), ("plant/demand.csv", 32), ("shop.fjs", 4)])
def test_an_oversized_file_is_refused_unread(tmp_path, name, megabytes):
    (tmp_path / "plant").mkdir()
    with (tmp_path / name).open("wb") as file:
        file.truncate((megabytes + 1) * 10**6)
    assert f"{megabytes} MB" in refusal(decomp.read, tmp_path / name.split("/")[0])


TOO_MANY = {
    "500,000 lines": {"demand": "a\n" * 500_001},
    "3,000,000 fields": {"demand": "," * 3_000_001},
    "more periods than the limit of 1,000": {"periods": "period\n" + "\n".join(map(str, range(1001)))},
    "stopped after 10,000 mistakes": {"machines": "machine,hours\n" + "Saw,x\n" * 6000},
}


@pytest.mark.parametrize(("words", "changes"), TOO_MANY.items(), ids=TOO_MANY)
def test_tables_past_a_limit_are_refused(tmp_path, words, changes):
    assert words in refusal(read_csv, tmp_path, **changes)
