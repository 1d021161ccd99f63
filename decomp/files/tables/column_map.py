"""The table Columns, in which users say what their own headers and sheets mean."""

from collections.abc import Sequence
from itertools import islice

from decomp.files.findings import Findings
from decomp.files.tables.catalogue import kind_named, table_in
from decomp.files.tables.headers import ROWS_SEARCHED, header_row
from decomp.files.tables.schema import COLUMNS, IGNORE, KINDS, SETTING_ROWS
from decomp.files.tables.sheet import Mapped, Sheet
from decomp.files.tables.table import Row
from decomp.files.tables.words import fold, name_in

_OUR_COLUMNS = {fold(name): name for kind in (*KINDS, SETTING_ROWS) for name in (*kind.by_name, IGNORE)}


def with_our_names(sheets: Sequence[Sheet], findings: Findings) -> list[Sheet]:
    """The other sheets, in which what is mapped has got our name."""
    maps = [s for s in sheets if kind_named(s.name, [COLUMNS]) and header_row(s, COLUMNS)[1] >= set(COLUMNS.required)]
    others = [sheet for sheet in sheets if not any(sheet is one for one in maps)]
    rows = [row for sheet in maps if (table := table_in(sheet, COLUMNS, findings)) for row in table.rows()]
    own_names = {id(sheet): fold(sheet.name) for sheet in others}

    def meant_by(row: Row) -> list[Sheet]:
        if (name := row.get("table")) is None:
            return others
        kind = kind_named(name, KINDS)
        found = [s for s in others if own_names[id(s)] == fold(name) or (kind and kind_named(s.name, KINDS) is kind)]
        if not found:
            findings.unknown(row.place("table"), "table", name, (sheet.name for sheet in others))
        return found

    for row in rows:
        if not row.has("column") and row.require("table") is not None:
            _rename_sheets(row, meant_by(row))
    headers: dict[int, dict[str, tuple[str, Row]]] = {id(sheet): {} for sheet in others}
    for row in sorted((row for row in rows if row.has("column")), key=lambda row: not row.has("table")):
        if (header := _our_header(row)) is not None:
            for sheet in meant_by(row):
                _, first = headers[id(sheet)].setdefault(fold(row.get("column")), (header, row))
                if first is not row and first.has("table") == row.has("table"):
                    row.complain("column", f"this column is already in {first.place()}")
    used = {id(row) for sheet in others for row in _rename_headers(sheet, headers[id(sheet)])}
    for row in rows:
        if row.has("column") and id(row) not in used:
            findings.note(row.place("column"), "no header has this name, so the row had no effect")
    return others


def _rename_sheets(row: Row, sheets: list[Sheet]) -> None:
    if (means := row.require("means")) is None:
        return
    if (kind := kind_named(means, KINDS)) is None and fold(means) != IGNORE:
        row.table.findings.unknown(row.place("means"), "table", means, (*(kind.name for kind in KINDS), IGNORE))
    for sheet in sheets:
        sheet.name = f"# {sheet.name}" if kind is None else kind.name


def _our_header(row: Row) -> str | None:
    if (means := row.require("means")) is None or (column := row.get("column")) is None:
        return None
    if (name := _OUR_COLUMNS.get(fold(means))) is None:
        row.table.findings.unknown(row.place("means"), "column", means, _OUR_COLUMNS.values())
        return None
    return f"# {column}" if name == IGNORE else f"{name} ({row.get('unit')})" if row.has("unit") else name


def _rename_headers(sheet: Sheet, headers: dict[str, tuple[str, Row]]) -> list[Row]:
    """In the row near the top that has most of them. Returns the rows of the map that applied."""

    def mapped(cells: dict[int, object]) -> dict[int, tuple[str, Row]]:
        names = {at: fold(name_in(cell)) for at, cell in cells.items() if isinstance(cell, str | int | float)}
        return {at: headers[name] for at, name in names.items() if name in headers}

    if not headers or not sheet.rows:
        return []
    cells = max(islice(sheet.rows.values(), ROWS_SEARCHED), key=lambda cells: len(mapped(cells)))
    found = mapped(cells)
    cells.update({at: Mapped(header) for at, (header, _) in found.items()})
    return [row for _, row in found.values()]
