"""The tables Demand and By period, each either wide (a column a period) or long (a row a period)."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any

from decomp.files.findings import some
from decomp.files.tables.calendar import in_order, looks_like_period, pattern_of
from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.headers import column_for
from decomp.files.tables.names import Names
from decomp.files.tables.numbers import is_number
from decomp.files.tables.order_lines import lists_orders, periods_of_dates
from decomp.files.tables.routings import step_in
from decomp.files.tables.schema import BY_PERIOD, DEMAND, VARYING, Column
from decomp.files.tables.spacing import gap_in
from decomp.files.tables.stray_units import says_multiple
from decomp.files.tables.table import Row, Table
from decomp.plant.consistency import MOST_PERIODS
from decomp.plant.values import quote

_DEMAND = DEMAND.by_name["demand"]
_ROUNDED = "fractions were rounded so that each running total is off by half a unit at most"
Entries = dict[str, tuple[Any, str]]  # by period: the value and its place


def read_demand(draft: Draft) -> None:
    table = draft.tables[DEMAND.name]
    rows = list(draft.rows(DEMAND))
    is_turned = "period" in table.columns and bool(table.others) and "demand" not in table.columns
    if not ("part" in table.columns or is_turned) or _lacks_values(table, "demand"):
        cause = "the header needs part and a column for each period, or the columns part, period and demand"
        draft.findings.problem(table.sheet.place(table.header), cause)
        return
    dated = periods_of_dates(draft, table, rows) if {"part", "period"} <= table.columns.keys() else None
    if not draft.period_names:
        _define_periods(draft, table, rows)
    entries: dict[str, Entries] = {}
    if "part" in table.columns:
        _demand_by_part(draft, table, rows, entries, dated)
    else:
        parts = _columns_of(table, draft.part_names)
        for row in rows:
            period = draft.period_names.find(row.require("period"), row.place)
            for at, part in parts.items() if period is not None else ():
                enter(draft, entries.setdefault(part, {}), [(period, row.at(at, _DEMAND), row.place())])
    components = {name for product in draft.products.values() for name in product["components"]}
    for part, record in (draft.parts | draft.products).items():
        listed = entries.get(part)
        if listed is None and (part in components or part in draft.products or draft.settings.get("format", 1) > 1):
            if part not in components:
                draft.findings.note(quote(part), f"not in {table.sheet.title}, so the demand is 0")
        elif listed or not isinstance(record.get("demand"), int):
            usual, record["demand"] = record.get("demand", 0), draft.zeros(len(draft.period_names))
            for t, period in enumerate(draft.period_names):
                value = listed[period][0] if listed and period in listed else None
                record["demand"][t] = usual if value is None else value
            if listed is None:
                draft.findings.note(quote(part), f"not in {table.sheet.title}, so the demand is 0")
            if any(isinstance(units, float) for units in record["demand"]):
                draft.findings.note(table.sheet.title, _ROUNDED)
                record["demand"] = by_running_total(record["demand"])


def by_running_total(demand: list[float]) -> list[int]:
    totals = [math.floor(total + 0.5 + 1e-9) for total in accumulate(demand, initial=0)]
    return [later - earlier for earlier, later in pairwise(totals)]


def read_by_period(draft: Draft) -> None:
    if (table := draft.tables.get(BY_PERIOD.name)) is None or not table.body:
        return
    if _lacks_values(table, "value"):
        draft.findings.problem(table.sheet.place(table.header), "the header has period, but no column 'value'")
        return
    periods = period_columns(draft, table)
    found: dict[tuple[int, str], tuple[Record, Row, Entries]] = {}
    for row in draft.rows(BY_PERIOD):
        column, unit = column_for(what := row.require("what"), VARYING)
        if column is None or unit:
            if what is not None:
                draft.findings.unknown(row.place("what"), "entry", what, VARYING.by_name)
            continue
        cells = list(period_cells(draft, row, periods, "value", column))
        if (record := _record_in(draft, row, column.name)) is not None:
            enter(draft, found.setdefault((id(record), column.name), (record, row, {}))[2], cells)
    for (_, name), (record, row, entries) in found.items():
        record[name] = _filled(draft, row, name, record.get(name), entries)


def _demand_by_part(
    draft: Draft, table: Table, rows: list[Row], entries: dict[str, Entries], dated: dict[str, str | None] | None
) -> None:
    periods, part, empty = period_columns(draft, table), None, 0
    records, adds_up = draft.parts | draft.products, dated is not None or lists_orders(table)
    if "period" not in table.columns:
        if "demand" in table.columns:
            cause = "demand for which period? Add a column period, or call this one every_period"
            draft.findings.problem(table.sheet.place(table.header, table.columns["demand"]), cause)
        missing = [quote(period) for period in draft.period_names if period not in set(periods.values())]
        if missing and "every_period" not in table.columns:
            draft.findings.problem(table.sheet.place(table.header), f"there is no column for {some(missing)}")
    for row in rows:
        if row.has("part") or part is None or "period" not in table.columns:
            part = draft.item_in(row, "part")
        else:
            draft.findings.note(row.place("part"), "empty, so taken from the row above")
        usual = row.get("every_period")
        is_bare = row.has("every_period") and not row.has("period") and not row.has("demand")
        cells = [] if is_bare and not periods else list(period_cells(draft, row, periods, "demand", _DEMAND, dated))
        if part is None:
            continue
        if part in entries and ("period" not in table.columns or (usual is not None and "demand" in records[part])):
            row.complain("part", f"{quote(part)} has an earlier row; add the two up")
            continue
        if usual is not None:
            records[part]["demand"] = usual
        elif periods:
            empty += len(periods) - len(cells)
        enter(draft, entries.setdefault(part, {}), cells, adds_up)
    if empty:
        draft.findings.note(table.sheet.title, f"empty cells were read as 0 ({empty:,} of them)")


def _lacks_values(table: Table, name: str) -> bool:
    return {"period", "part" if name == "demand" else "what"} <= set(table.columns) and name not in table.columns


def period_cells(
    draft: Draft,
    row: Row,
    periods: dict[int, str],
    name: str,
    column: Column,
    dated: dict[str, str | None] | None = None,
) -> Iterator[tuple[Any, ...]]:
    """A row's periods, each with its value and place."""
    if "period" in row.table.columns:
        label = row.require("period")
        period = draft.period_names.find(label, lambda: row.place("period")) if dated is None else dated.get(label)
        value = row.at(row.table.columns[name], column)
        if period is not None and row.has(name):
            yield period, value, row.place()
        elif period is not None:
            draft.findings.note(row.place(name), "empty, so the row was skipped")
        return
    place = row.place()
    for at in row.cells:
        if at in periods:
            yield periods[at], row.at(at, column), place


def enter(draft: Draft, entries: Entries, cells: list[Any], adds_up: bool = False) -> None:
    for period, value, place in cells:
        if period in entries and adds_up:
            entries[period] = (entries[period][0] or 0) + (value or 0), place
        elif period in entries:
            draft.findings.problem(place, f"repeats {entries[period][1]}; keep one, or add the two up")
        entries.setdefault(period, (value, place))


def period_columns(draft: Draft, table: Table) -> dict[int, str]:
    if "period" not in table.columns:
        return _columns_of(table, draft.period_names)
    for at, header in table.others.items():
        table.skip_column(at, header)
    return {}


def _columns_of(table: Table, names: Names) -> dict[int, str]:
    """The columns that are headed by one of these names."""
    columns: dict[str, int] = {}
    for at, header in table.others.items():
        place = table.sheet.place(table.header, at)
        if names.match(header) is None and not _has_numbers(table, at):
            table.skip_column(at, header)
        elif (name := names.find(header, place.__str__)) is not None and columns.setdefault(name, at) != at:
            table.findings.problem(place, f"the {names.kind} {quote(name)} has two columns")
    return {at: name for name, at in columns.items()}


def _has_numbers(table: Table, position: int) -> bool:
    return any(map(is_number, table.cells_in(position)))


def _define_periods(draft: Draft, table: Table, rows: list[Row]) -> None:
    names, header = draft.period_names, table.sheet.place(table.header)
    if "period" in table.columns:
        seen = Names("period", MOST_PERIODS, draft.findings)
        sequences: dict[object, dict[str, None]] = {}
        part = None
        for row in rows:
            part = row.get("part") or part
            if (label := row.get("period")) is not None:
                if seen.match(label) is None:
                    seen.define(label, row.place("period"))
                sequences.setdefault(part, {})[seen.match(label) or label] = None
        order = in_order(map(list, sequences.values())) if seen else []
        if order is None:
            draft.findings.problem(header, "the order of the periods is not clear; list them in a table Periods")
        elif gap := gap_in(order):
            cause = (
                f"a period seems to be missing between {quote(gap[0])} and {quote(gap[1])}, or they differ in length"
            )
            advice = "add a row with a demand of 0, or list the periods in a table Periods"
            draft.findings.problem(seen.places[gap[1]], f"{cause}; {advice}")
        for label in order or seen:
            names.define(label, seen.places[label])
    else:
        dated = {at for at, label in table.others.items() if looks_like_period(label)}
        usual = [pattern for pattern, _ in Counter(pattern_of(table.others[at]) for at in sorted(dated)).most_common(1)]
        for at, label in table.others.items():
            if label in names.places or not (at in dated or _has_numbers(table, at)):
                continue
            names.define(label, place := table.sheet.place(table.header, at))
            if usual and pattern_of(label) not in usual:
                advice = "If so, list the periods in a table Periods; if not, put # before the header"
                draft.findings.problem(place, f"is {quote(label)} a period? {advice}")
            elif says_multiple(label):
                draft.findings.problem(place, f"{quote(label)} states a multiple; write the numbers out in full")
        if len(names) > 1 and in_order([list(names)]) == list(names)[::-1]:
            draft.findings.problem(header, "the periods seem to run backwards; list them in order in a table Periods")
    if not names:
        draft.findings.problem(header, "no period is named, here or in a table Periods")
    draft.findings.note("", f"The periods are those of {table.sheet.title}: {some(list(names), 24)}")


def _record_in(draft: Draft, row: Row, name: str) -> Record | None:
    if name == "outsourcing_cost":
        if (step := step_in(draft, row)) is not None:
            step.is_doable = True
        return None if step is None else step.record
    if name == "safety_stock":
        return None if (part := draft.part_in(row)) is None else draft.parts[part]
    if (machine := draft.machine_in(row)) is None:
        return None
    draft.entered.add((machine, name))
    return draft.machines[machine]


def _filled(draft: Draft, row: Row, name: str, usual: float | None, entries: Entries) -> list[Any]:
    series, growth = (
        draft.zeros(len(draft.period_names)),
        draft.settings.get("inflation", 1) if name.endswith("cost") else 1,
    )
    missing, usual = [], 0 if usual is None and name in ("overtime_hours", "safety_stock") else usual
    for t, period in enumerate(draft.period_names):
        value = entries[period][0] if period in entries else None
        series[t] = usual if value is None else value
        if period not in entries and usual is None:
            missing.append(quote(period))
        usual = None if usual is None else usual * growth
    if missing:
        row.complain(None, f"{name} has no value for {some(missing)}, and no single value to fall back on")
    return series
