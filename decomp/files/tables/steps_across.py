"""Routings with a row for each part and its steps across the columns, turned into a row for each step."""

import re
from dataclasses import replace
from itertools import islice
from typing import Any

from decomp.files.findings import Findings
from decomp.files.tables.headers import ROWS_SEARCHED, column_for, header_row
from decomp.files.tables.numbers import is_dash
from decomp.files.tables.schema import ROUTINGS
from decomp.files.tables.sheet import Sheet

_NUMBERED = re.compile(r"(\D*?)[ _.#-]*(\d{1,6})(?:st|nd|rd|th)?[ _.:-]*(\D*)", re.ASCII)
_STEP_WORD = re.compile(r"^(?:op|operation|step|arbeitsgang|vorgang)\b", re.IGNORECASE)
Steps = dict[int, dict[str, int]]  # by step and our column: the position


def a_row_for_each_step(sheet: Sheet, findings: Findings) -> Sheet:
    """The sheet itself, unless its steps do run across. Messages go on naming the cells as they were typed."""
    if header_row(sheet, ROUTINGS)[1] >= set(ROUTINGS.required):
        return sheet
    number, headers = max(islice(sheet.rows.items(), ROWS_SEARCHED), key=lambda row: len(_steps_in(row[1])[0]))
    steps, names = _steps_in(headers)
    if "machine" not in names:  # under "Step 1" stands the machine itself
        names = {"machine" if name == "name" else name: text for name, text in names.items()} | {"machine": "machine"}
        steps = {step: {"machine" if n == "name" else n: at for n, at in cols.items()} for step, cols in steps.items()}
    if not any("machine" in columns for columns in steps.values()):
        return sheet
    findings.note(sheet.place(number), "the steps run across the columns; each was read as an operation")

    numbered = {at for columns in steps.values() for at in columns.values()}
    first = max(at for cells in sheet.rows.values() for at in cells) + 1
    position = {name: first + 1 + index for index, name in enumerate(names)}
    long = replace(sheet, rows={}, widths={}, origins={}, shown_units=dict(sheet.shown_units))

    def add(source: int, columns: dict[str, int], cells: dict[int, Any]) -> None:
        long.rows[row := len(long.rows) + 1] = cells
        long.origins[row] = source, {position[name]: at for name, at in columns.items()}
        long.origins[row][1][first] = min(columns.values(), default=1)

    for source, cells in sheet.rows.items():
        shared = {at: cell for at, cell in cells.items() if at not in numbered}
        if source < number:
            add(source, {}, cells)
        elif source == number:
            add(source, steps[min(steps)], shared | {first: "operation"} | {position[n]: names[n] for n in names})
        for step, columns in steps.items() if source > number else ():
            own = {position[name]: cells[at] for name, at in columns.items() if at in cells and not is_dash(cells[at])}
            if own:
                add(source, columns, shared | {first: step} | own)
    for columns in steps.values():
        for name, at in columns.items():
            long.shown_units[position[name]] = long.shown_units.get(position[name], set()) | sheet.shown_units.get(
                at, set()
            )
            if _without_number(headers[at]).casefold() != names[name].casefold() and ROUTINGS.by_name[name].check:
                findings.problem(sheet.place(number, at), f"must be headed like the other steps' {name}, in one unit")
    return long


def _steps_in(headers: dict[int, Any]) -> tuple[Steps, dict[str, str]]:
    """With one header for each of our columns. A bare "Step 1" counts as the step's name."""
    steps: Steps = {}
    names: dict[str, str] = {}
    for at, header in islice(headers.items(), 2000):
        if isinstance(header, str) and (found := _NUMBERED.fullmatch(header[:200])):
            text = _without_number(header)
            if (column := column_for(text, ROUTINGS)[0]) is not None and column.name != "part":
                steps.setdefault(int(found[2]), {})[column.name] = at
                names.setdefault(column.name, text)
    return dict(sorted(steps.items())), names


def _without_number(header: str) -> str:
    found = _NUMBERED.fullmatch(header[:200])
    assert found is not None
    return _STEP_WORD.sub("", f"{found[1]} {found[3]}".strip()).strip() or "name"
