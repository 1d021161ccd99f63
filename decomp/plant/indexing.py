"""From a plan's rows, which name things, to a schedule's arrays, which number them."""

from collections import Counter
from dataclasses import fields
from typing import Any

import numpy as np

from decomp.plant import values
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.rows import ROW_TYPES, SCENARIO_ROW_TYPES, check_of
from decomp.plant.rules import Violation
from decomp.plant.schedule import Layout, Schedule
from decomp.plant.wording import operation_name


def index_rows(plant: Plant, tables: dict[str, list[Any]]) -> tuple[Schedule, list[Violation]]:
    """The schedule with repeated rows added up, and a violation for each row that has no place in its arrays."""
    names = plant.scenarios.names if plant.scenarios else ()
    _require_scenarios(names, tables)
    numbered = _numbered(plant, tables)
    if not names:
        return _indexed(plant, numbered)
    rows: dict[str, dict[str, list[list[int]]]] = {
        name: {**numbered, **{t: [] for t in SCENARIO_ROW_TYPES}} for name in names
    }
    for table in SCENARIO_ROW_TYPES:
        for row, numbers in zip(tables.get(table, ()), numbered.get(table, ()), strict=True):
            rows[row.scenario][table].append(numbers)
    schedules, left_out = zip(*(_indexed(plant, its_rows) for its_rows in rows.values()), strict=True)
    return Schedule.of_scenarios(schedules), list(dict.fromkeys(found for some in left_out for found in some))


def _require_scenarios(names: tuple[str, ...], tables: dict[str, list[Any]]) -> None:
    problems, unknown, known = [], values.unknown_among("scenario", names), set[str | None](names or [None])
    for table in SCENARIO_ROW_TYPES:
        for line, row in enumerate(tables.get(table, ())):
            if (name := getattr(row, "scenario", None)) not in known:
                cause = "is required, but missing" if name is None else unknown(name) if names else "the plant has none"
                problems.append(f"{values.place(['plan', table, line, 'scenario'])}: {cause}")
    if problems:
        raise InputError(*problems)


def _indexed(plant: Plant, numbered: dict[str, list[list[int]]]) -> tuple[Schedule, list[Violation]]:
    left_out: list[Violation] = []

    def leave_out(rule: str, t: int, how: str) -> None:
        left_out.append(Violation(rule, f"In period {plant.period_names[t]}, {how}; the row is left out."))

    beyond = f"but the plant has no more than {plant.cells}"
    machines = np.zeros((plant.periods, plant.machines, plant.cells), dtype=np.int64)
    for t, c, m, count in numbered["cells"]:
        if c < plant.cells:
            machines[t, m, c] += count
        elif count:
            leave_out("cell_count", t, f"{plant.machine_names[m]} stands in cell {c + 1}, {beyond}")

    route_of = {
        pair: r for r, pair in enumerate(zip(plant.route_operation.tolist(), plant.route_machine.tolist(), strict=True))
    }
    runs: Counter[tuple[int, int, int]] = Counter()
    for t, _, o, m, c, quantity in numbered["production"]:
        if quantity and c < plant.cells and (o, m) in route_of:
            runs[t, route_of[o, m], c] += quantity
        elif quantity:
            made = f"{operation_name(plant, o)} is made"
            if c >= plant.cells:
                leave_out("cell_count", t, f"{made} in cell {c + 1}, {beyond}")
            if (o, m) not in route_of:
                station = f"in cell {plant.cell_label(c)} on {plant.machine_names[m]}"
                leave_out("no_route", t, f"{made} {station}, which cannot do it")

    fleet = np.zeros((3, plant.periods, plant.machines), dtype=np.int64)
    for t, m, *moves in numbered["fleet"]:
        fleet[:, t, m] += moves
    outsourced, stored, retrieved, lost = np.zeros((4, plant.periods, plant.operations), dtype=np.int64)
    for t, _, o, quantity in numbered["outsourcing"]:
        outsourced[t, o] += quantity
    for t, _, o, put, taken in numbered["warehouse"]:
        stored[t, o] += put
        retrieved[t, o] += taken
    for t, p, quantity in numbered.get("lost_sales", ()):
        lost[t, plant.first_operation[p + 1] - 1] += quantity

    production = np.array([(*run, quantity) for run, quantity in sorted(runs.items())], dtype=np.int64).reshape(-1, 4)
    return Schedule(Layout(machines, *fleet), production, outsourced, stored, retrieved, lost), left_out


def _numbered(plant: Plant, tables: dict[str, list[Any]]) -> dict[str, list[list[int]]]:
    """Each row's fields in order, with names, cells and operations turned into positions on the plant's axes."""
    names = {"period": plant.period_names, "machine": plant.machine_names, "part": plant.part_names}
    positions = {kind: {name: position for position, name in enumerate(known)} for kind, known in names.items()}
    unknown = {kind: values.unknown_among(kind, known) for kind, known in names.items()}
    first_operation = plant.first_operation.tolist()

    def position(field: str, value: Any, part: int | None) -> int:
        if field in names:
            if value not in positions[field]:
                raise ValueError(unknown[field](value))
            return positions[field][value]
        if field == "operation" and part is not None:
            count = first_operation[part + 1] - first_operation[part]
            if value > count:
                raise ValueError(f"unknown operation {value}; {values.quote(names['part'][part])} has only {count}")
            return first_operation[part] + value - 1
        return value - 1 if field == "cell" else value

    problems = []
    numbered: dict[str, list[list[int]]] = {table: [] for table in tables}
    for table, rows in tables.items():
        checks = [(field.name, check_of(field.name)) for field in fields(ROW_TYPES[table])]
        for line, row in enumerate(rows):
            if not isinstance(row, ROW_TYPES[table]):
                kind = ROW_TYPES[table].__name__
                problems.append(f"{values.place(['plan', table, line])}: must be a {kind}; Plan.from_dict takes dicts")
                continue
            found: dict[str, int] = {}
            for field, check in checks:
                try:
                    found[field] = position(field, check(getattr(row, field)), found.get("part"))
                except ValueError as cause:
                    problems.append(f"{values.place(['plan', table, line, field])}: {cause}")
            numbered[table].append(list(found.values()))
    if problems:
        raise InputError(*problems)
    return numbered
