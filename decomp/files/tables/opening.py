"""The table Opening state."""

import re

from decomp.files.findings import some
from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.headers import column_for
from decomp.files.tables.numbers import is_number
from decomp.files.tables.routings import step_in
from decomp.files.tables.schema import OPENING, STATES, Column
from decomp.files.tables.table import Row
from decomp.files.tables.units import is_unit
from decomp.plant.consistency import MOST_CELLS
from decomp.plant.values import at_least_one, quote

_PAST_THE_END = re.compile(r"last ?\+ ?([1-9]\d{0,5})", re.IGNORECASE | re.ASCII)
_CELL_NUMBER = Column("cell", at_least_one)
_KEYS = {
    "in_depot": ("machine",),
    "in_cells": ("machine", "cell"),
    "opening_stock": ("part", "operation"),
    "on_order": ("part", "operation", "period"),
    "opening_backorder": ("part",),
}


def read_opening_state(draft: Draft) -> None:
    places: dict[tuple[int, str, int], str] = {}
    positions = {period: t for t, period in enumerate(draft.period_names)}
    _name_cells(draft, rows := list(draft.rows(OPENING)))
    for row in rows:
        what, quantity = row.require("what"), row.require("quantity")
        column, unit = column_for(what, STATES)
        if column is None or not is_unit(unit):
            if what is not None:
                draft.findings.unknown(row.place("what"), "entry", what, STATES.by_name)
            continue
        name = column.name
        for key in ("machine", "cell", "part", "operation", "period"):
            if row.has(key) and key not in _KEYS[name]:
                row.complain(key, f"{name} takes no {key}, only {' and '.join(_KEYS[name])}")
        record = _record_in(draft, row, name)
        index = cell_in(draft, row) if name == "in_cells" else _arrival_in(draft, row, positions, name)
        if record is None or index is None or quantity is None:
            continue
        if (first := places.setdefault((id(record), name, index), row.place())) != row.place():
            row.complain(None, f"repeats {first}; keep one, or add the two up")
        elif name in ("in_cells", "on_order"):
            listed = record.setdefault(name, [])
            listed += draft.zeros(max(0, index + 1 - len(listed)))
            listed[index] = quantity
        elif record.setdefault(name, quantity) != quantity:
            row.complain("quantity", f"{name} is {quantity} here, but {record[name]} in its column of another table")


def _record_in(draft: Draft, row: Row, name: str) -> Record | None:
    if "operation" in _KEYS[name]:
        return None if (step := step_in(draft, row, may_be_last=True)) is None else step.record
    if "machine" in _KEYS[name]:
        return None if (machine := draft.machine_in(row)) is None else draft.machines[machine]
    return None if (part := draft.part_in(row)) is None else draft.parts[part]


def cell_in(draft: Draft, row: Row) -> int | None:
    """By its name, or else by its number."""
    names, most = draft.cell_names, min(draft.settings.get("max_cells", MOST_CELLS), MOST_CELLS)
    if (label := row.require("cell")) is None:
        return None
    if names.match(label) is None and is_number(row.cells[row.table.columns["cell"]]):
        cell = row.at(row.table.columns["cell"], _CELL_NUMBER)
    elif names.find(label, lambda: row.place("cell")) is None:
        return None
    else:
        cell = list(names).index(names.match(label) or label) + 1
    if cell is not None and cell > most:
        row.complain(
            "cell", f"there is no cell {label if is_number(label) else quote(label)}; there are at most {most}"
        )
        return None
    return None if cell is None else cell - 1


def _name_cells(draft: Draft, rows: list[Row]) -> None:
    """Where no table does, and none is given by its number."""
    rows = [row for row in rows if row.has("cell")]
    if not draft.cell_names and not any(is_number(row.cells[row.table.columns["cell"]]) for row in rows):
        for row in rows:
            if (label := row.get("cell")) and label.strip() and draft.cell_names.match(label) is None:
                draft.cell_names.define(label, row.place("cell"))
        if draft.cell_names:
            draft.findings.note(rows[0].table.sheet.title, f"the cells are, in order, {some(list(draft.cell_names))}")


def _arrival_in(draft: Draft, row: Row, positions: dict[str, int], name: str) -> int | None:
    if name != "on_order":
        return 0
    label = row.require("period")
    if label is not None and label not in positions and (late := _PAST_THE_END.fullmatch(label)):
        return len(positions) - 1 + int(late[1])
    period = draft.period_names.find(label, lambda: row.place("period"))
    return None if period is None else positions[period]
