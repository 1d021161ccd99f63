"""The tables Settings and Periods."""

from itertools import islice

from decomp.files.findings import Findings
from decomp.files.tables.catalogue import table_in
from decomp.files.tables.draft import Draft
from decomp.files.tables.headers import column_for, header_row
from decomp.files.tables.numbers import is_number
from decomp.files.tables.schema import PERIODS, PLANT_SERIES, SETTING_ROWS, SETTINGS, Column
from decomp.files.tables.sheet import Sheet
from decomp.files.tables.table import Row, Table
from decomp.files.tables.units import SPANS
from decomp.files.tables.words import fold, name_in
from decomp.plant.errors import InputError

_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
Entry = tuple[Column, Row, int, str]  # a setting, where its value stands, and its unit


def settings_table(sheet: Sheet, findings: Findings) -> Table | None:
    """Names and values down two columns, with or without a header; or names across a row, with values below."""
    if header_row(sheet, SETTINGS)[1] >= set(SETTINGS.required):
        return table_in(sheet, SETTINGS, findings)
    header, named = header_row(sheet, SETTING_ROWS)
    if len(named) > 1:
        return Table(sheet, SETTING_ROWS, header, findings)
    if not named:
        return table_in(sheet, SETTINGS, findings)
    position = next(at for at, cell in sheet.rows[header].items() if column_for(cell, SETTING_ROWS)[0])
    table = Table(Sheet(sheet.name, sheet.title, separator=sheet.separator), SETTINGS, 0, findings)
    table.body, table.columns = sheet.rows, {"setting": position, "value": position + 1}
    for number, cells in sheet.rows.items():
        if is_number(cells.get(position + 2)):
            findings.problem(sheet.place(number, position + 2), "a setting has one value; use the table Periods")
    return table


def setting_entries(table: Table | None) -> list[Entry]:
    if table is None:
        return []
    if table.kind is SETTING_ROWS:
        rows = list(islice(table.rows(), 2))
        for row in rows[1:]:
            row.complain(None, "with the settings' names across the top, there is only one row of values")
        return [(SETTING_ROWS.by_name[name], row, at, "") for row in rows[:1] for name, at in table.columns.items()]
    entries = []
    for row in table.rows():
        name = row.require("setting")
        column, unit = column_for(name and name.removeprefix("cells."), SETTING_ROWS)
        if column is not None:
            entries.append((column, row, table.columns["value"], unit))
        elif name is not None and row.has("value") and is_number(row.cells[table.columns["value"]]):
            table.findings.unknown(row.place("setting"), "setting", name, SETTING_ROWS.by_name)
        elif name is not None:
            table.findings.note(row.place(), "skipped, since it names no setting")
    for column, row, at, _ in entries:
        if column.check is None and at in row.cells:  # text is no evidence of a decimal mark
            table.body = {number: cells for number, cells in table.body.items() if number != row.number}
    return entries


def stated_decimal_mark(entries: list[Entry]) -> str | None:
    for column, row, at, _ in entries:
        if column.name == "decimal_mark" and (mark := row.at(at, column)) is not None:
            if mark.casefold() in _MARKS:
                return _MARKS[mark.casefold()]
            row.complain("value", "decimal_mark must be point or comma")
    return None


def refuse_newer_format(entries: list[Entry]) -> None:
    """The other tables of a newer format would only look like mistakes."""
    for column, row, at, _ in entries:
        if column.name == "format" and is_number(row.cells.get(at)) and name_in(row.cells[at]).isdigit():
            try:
                row.table.number(row.cells[at], row.number, at, column)
            except ValueError as cause:
                raise InputError(f"{row.table.sheet.place(row.number, at)} (format): {cause}") from None


def read_settings(draft: Draft, entries: list[Entry]) -> None:
    for column, row, at, unit in entries:
        place = row.table.sheet.place(row.number, at)
        if (first := draft.setting_places.setdefault(column.name, place)) != place:
            draft.findings.problem(place, f"{column.name} is already in {first}")
            continue
        if row.table.kind is SETTINGS:
            row.table.units.per_hour.clear()  # each row has its own unit
            row.table.units.take(at, column, unit if column.check else "", place)
        if (value := row.at(at, column)) is not None:
            draft.settings[column.name] = value
            if column.name == "period_length":
                draft.settings[column.name] = span = SPANS.get(fold(value))
                if span not in ("day", "week", "month", "quarter"):
                    draft.findings.problem(place, "period_length must be day, week, month or quarter")
                    del draft.settings[column.name]
        elif column.name in ("max_cells", "max_machines") and at not in row.cells:
            draft.findings.problem(place, f"{column.name} is empty; give a number, or delete the row to get a default")


def read_periods(draft: Draft) -> None:
    rows = [
        row
        for row in draft.rows(PERIODS)
        if (label := row.require("period")) is not None and draft.period_names.define(label, row.place("period"))
    ]
    for column in PLANT_SERIES:
        if not any(row.has(column.name) for row in rows):
            continue
        usual = draft.settings.get(column.name, 0 if column.name == "forming_cost" else None)
        draft.settings[column.name] = [row.get(column.name) if row.has(column.name) else usual for row in rows]
        for row in rows:
            if usual is None and not row.has(column.name):
                row.complain(
                    column.name, f"{column.name} is empty in this period only; fill it in, here or in Settings"
                )
