"""The table Machines. A machine's hours may come as a calendar, and with the share that is usable."""

import math

from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.schema import MACHINE_FACTORS, MACHINES
from decomp.files.tables.table import Row, Table
from decomp.plant.values import quote


def read_machines(draft: Draft) -> None:
    rows = list(draft.rows(MACHINES))
    calendar = _calendar_of(draft.tables[MACHINES.name], rows) if rows else []
    for row in rows:
        name, record = row.require("machine"), row.record(MACHINES.columns[1:])
        for count in calendar if row.has("hours") else ():
            row.require(count)
        counts = {count: record.pop(count, 1) for count in ("shifts", "days")}
        if calendar and "hours" in record:
            record["hours"] = _tidy(record["hours"] * math.prod(counts[count] for count in calendar))
        if name is not None and draft.machine_names.define(name, row.place("machine")):
            draft.machines[name] = record
            if row.has("hours"):
                draft.entered.add((name, "hours"))


def _calendar_of(table: Table, rows: list[Row]) -> list[str]:
    """The columns by which the hours are multiplied to make those of a period."""
    units, columns, used = table.units, table.columns, list[str]()
    span = units.span_of("hours")
    if span is None and {"shifts", "days"} <= columns.keys() and all((row.get("hours") or 0) <= 12 for row in rows):
        span = "shift"
    for name, counted, usual in (("shifts", "shift", "day"), ("days", "day", None)):
        if name in columns and span == counted:
            units.forget_span(used[-1] if used else "hours")
            used.append(name)
            header = str(table.headers[columns[name]])
            span = units.span_of(name) or (None if "period" in header.casefold() else usual)
            if span:
                units.expect_span(span, name, header, table.sheet.place(table.header, columns[name]))
        elif name in columns:
            units.forget_span(name)
            table.skip_column(columns[name], str(table.headers[columns[name]]))
            del columns[name]
    if used:
        table.findings.note(table.sheet.title, f"the hours of a period are {' × '.join(['hours', *used])}")
    return used


def complete_machines(draft: Draft) -> None:
    """Once the hours by period and the opening state are known."""
    title = draft.tables[MACHINES.name].sheet.title
    for name, machine in draft.machines.items():
        factors = {column.name: machine.pop(column.name) for column in MACHINE_FACTORS if column.name in machine}
        if "oee" in factors:  # it includes the others
            factors = {"oee": factors["oee"]}
        if factors:
            draft.findings.note(title, f"hours and overtime were multiplied by {' and '.join(factors)}")
            _scale_hours(machine, math.prod(factors.values()))
        if (owned := machine.pop("owned", None)) is not None:
            standing = sum(machine.get("in_cells", ()))
            if 0 < standing <= owned:
                draft.findings.note(title, "the machines owned include those that Opening state has in cells")
            in_depot = owned - standing if standing <= owned else owned
            if machine.setdefault("in_depot", in_depot) != in_depot:
                cause = f"{owned} of {quote(name)} are owned, but in_cells and in_depot come to another number"
                draft.findings.problem(draft.machine_names.places[name], cause)


def _scale_hours(machine: Record, share: float) -> None:
    for field in machine.keys() & {"hours", "overtime_hours"}:
        hours = machine[field]
        machine[field] = (
            [_tidy(each and each * share) for each in hours] if isinstance(hours, list) else _tidy(hours * share)
        )


def _tidy(hours: float) -> float:
    """100 × 0.8 × 0.75 is 60, not 60.00000000000001."""
    return hours and float(f"{hours:.12g}")
