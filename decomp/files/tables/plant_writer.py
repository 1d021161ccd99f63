"""From a plant to tables, with nothing lost: what the plant leaves unsaid stays an empty cell."""

from collections.abc import Iterator
from typing import Any

from decomp.files.instances import stated_restrictions
from decomp.files.tables import schema
from decomp.files.tables.cells import TO, TO_POSITION
from decomp.files.tables.draft import Record
from decomp.files.tables.headers import column_for
from decomp.files.tables.restrictions import restriction_rows
from decomp.files.tables.routings import operation_key
from decomp.files.tables.schema import Kind
from decomp.files.tables.sheet import Page
from decomp.files.tables.words import is_note, is_total
from decomp.plant.instance import Instance
from decomp.plant.restrictions import Restrictions


def pages_of(instance: Instance) -> list[Page]:
    plant, restrictions = instance.to_dict(), stated_restrictions(instance) or Restrictions()
    periods, machines, parts = plant["periods"], plant["machines"], plant["parts"]
    settings = {**plant, **plant["cells"], "max_cells": plant["cells"]["max_count"]}
    settings["cell_area"] = settings.get("area")
    settings |= {f"risk_{name}": value for name, value in plant.get("risk", {}).items()}
    scenarios = plant.get("scenarios", {})
    listed = {
        column.name: series for column in schema.PLANT_SERIES if isinstance(series := settings.get(column.name), list)
    }
    by_period = [{"period": label, **{name: listed[name][t] for name in listed}} for t, label in enumerate(periods)]
    rows = [
        [column.name, _single(settings.get(column.name)), column.meaning]
        for column in schema.SETTING_ROWS.columns
        if column.is_written
    ]
    wanted = {name: item["demand"] for name, item in (parts | plant.get("products", {})).items() if "demand" in item}
    demand = [{"part": name, "every_period": units, "series": units} for name, units in wanted.items()]
    routes = list(_routes(plant))
    return [
        Page(schema.SETTINGS.name, ["setting", "value", "meaning"], rows),
        _page(schema.PERIODS, by_period),
        _page(schema.MACHINES, [{"machine": name, **machine} for name, machine in machines.items()]),
        _cells_page(plant["cells"]),
        _page(schema.APART, [{"machine": one, "apart_from": other} for one, other in settings.get("apart", ())]),
        _page(schema.PARTS, [{"part": name, **part} for name, part in parts.items()]),
        _page(schema.ROUTINGS, routes, ("shown_as",) * any("shown_as" in route for route in routes)),
        _page(schema.COMPONENTS, list(_components(plant))),
        _series_page(schema.DEMAND, demand, periods, "demand"),
        _series_page(schema.BY_PERIOD, list(_varying(plant)), periods, "value"),
        _page(schema.OPENING, list(_opening_state(plant))),
        _page(schema.RESTRICTIONS, list(restriction_rows(restrictions, list(instance.cells.names)))),
        _page(schema.SCENARIOS, [{"scenario": name, **scenario} for name, scenario in scenarios.items()]),
        _series_page(schema.SCENARIO_VALUES, list(_scenario_values(scenarios)), periods, "value"),
        _page(schema.COLUMNS, []),
    ]


def guide() -> Page:
    rows = [
        ["All", "", "An empty cell means 0 unless it says otherwise here. Machines, Routings and Demand are enough."]
    ]
    for kind in (*schema.KINDS, schema.COLUMNS):
        rows.append([kind.name, "", kind.meaning])
        columns = schema.SETTING_ROWS.columns if kind is schema.SETTINGS else kind.columns
        rows += [["", column.name, column.meaning] for column in columns if column.is_written]
        rows += [["", f"may be added: {c.name}", c.meaning] for c in columns if c.is_optional and not c.is_written]
        entries = {schema.OPENING.name: schema.STATES, schema.RESTRICTIONS.name: schema.RESTRICTION_ROWS}.get(kind.name)
        rows += [["", f"{kind.columns[0].name}: {c.name}", c.meaning] for c in (entries.columns if entries else ())]
    return Page(schema.GUIDE, ["table", "column", "meaning"], [[text or None for text in row] for row in rows])


def _single(value: Any) -> Any:
    return ("no", "yes")[value] if isinstance(value, bool) else None if isinstance(value, list) else value


def _page(kind: Kind, records: list[Record], more: tuple[str, ...] = ()) -> Page:
    columns = [column for column in kind.columns if column.is_written or column.name in more]
    return Page(
        kind.name,
        [column.name for column in columns],
        [[_single(record.get(column.name)) for column in columns] for record in records],
        {column.name: column.meaning for column in columns if column.meaning},
        [at for at, column in enumerate(columns) if column.check is None and column.name not in ("operation", "cell")],
        {schema.ROUTINGS.name: 3, schema.BY_PERIOD.name: 4, schema.SCENARIO_VALUES.name: 3}.get(kind.name, 1),
    )


def _cells_page(cells: Record) -> Page:
    names, area, distances = list(cells.get("names", ())), cells.get("area"), cells.get("distances", ())
    if distances or isinstance(area, list):
        names += range(len(names) + 1, cells["max_count"] + 1)
    areas = area if isinstance(area, list) else [None] * len(names)
    page = _page(schema.CELLS, [{"cell": name, "area": room} for name, room in zip(names, areas, strict=True)])
    if distances:
        headers = [f"{TO}{name}" for name in names]
        is_plain = not any(is_note(header) or is_total(header) for header in headers)
        page.header = [
            *page.header,
            *(headers if is_plain else (f"{TO_POSITION}{c}" for c in range(1, len(names) + 1))),
        ]
        page.rows = [[*row, *ways] for row, ways in zip(page.rows, distances, strict=True)]
    return page


def _series_page(kind: Kind, records: list[Record], periods: list[str], value: str) -> Page:
    """Wide, unless a period's label would be taken for another kind of header."""
    more = ("every_period",) if any(not isinstance(record["series"], list) for record in records) else ()
    if any(column_for(label, kind)[0] or is_note(label) or is_total(label) for label in periods):
        long = [record for record in records if not isinstance(record["series"], list)]
        for record in records:
            if isinstance(record["series"], list):
                long += [{**record, "period": label, value: record["series"][t]} for t, label in enumerate(periods)]
        return _page(kind, long, ("period", value, *more))
    page = _page(kind, records, more)
    page.header = [*page.header, *periods]
    page.rows = [
        [*row, *(record["series"] if isinstance(record["series"], list) else [None] * len(periods))]
        for row, record in zip(page.rows, records, strict=True)
    ]
    return page


def _operations(plant: Record) -> Iterator[tuple[Record, Record]]:
    for name, part in plant["parts"].items():
        labels = [operation.get("number") for operation in part["operations"]]
        keys, positions = [operation_key(str(label)) for label in labels], list(range(1, len(labels) + 1))
        # The reader puts operations in the order of their numbers, and takes 1, 2, 3 for no labels.
        are_in_order = all(isinstance(key, float) for key in keys) and keys == sorted(set(keys)) and keys != positions
        for label, position, operation in zip(labels, positions, part["operations"], strict=True):
            shown = {} if are_in_order or label is None else {"shown_as": label}
            yield {"part": name, "operation": label if are_in_order else position}, operation | shown


def _scenario_values(scenarios: Record) -> Iterator[Record]:
    for name, scenario in scenarios.items():
        for table, column in (("parts", "part"), ("products", "part"), ("machines", "machine")):
            for item, record in scenario.get(table, {}).items():
                (series,) = record.values()
                yield {"scenario": name, column: item, "every_period": series, "series": series}


def _components(plant: Record) -> Iterator[Record]:
    for name, product in plant.get("products", {}).items():
        rows = [{"component": part, "quantity": quantity} for part, quantity in product["components"].items()] or [{}]
        rows[0]["lead_time"] = product.get("lead_time")
        yield from ({"product": name, **row} for row in rows)


def _routes(plant: Record) -> Iterator[Record]:
    for key, operation in _operations(plant):
        routes = [{"machine": name, **route} for name, route in operation.get("machines", {}).items()] or [{}]
        yield {**key, **operation, **routes[0]}
        yield from ({**key, **route} for route in routes[1:])


def _varying(plant: Record) -> Iterator[Record]:
    records = [*(({"machine": name}, machine) for name, machine in plant["machines"].items()), *_operations(plant)]
    records += [({"part": name}, part) for name, part in plant["parts"].items()]
    for what in schema.VARYING.by_name:
        for key, record in records:
            if isinstance(record.get(what), list):
                yield {"what": what, **key, "series": record[what]}


def _opening_state(plant: Record) -> Iterator[Record]:
    periods, cells = plant["periods"], dict(enumerate(plant["cells"].get("names", ())))
    records = [({"machine": name}, machine) for name, machine in plant["machines"].items()]
    records += [*_operations(plant), *(({"part": name}, part) for name, part in plant["parts"].items())]
    for what in schema.STATES.by_name:
        for key, record in records:
            stated = record.get(what, [])
            if not isinstance(stated, list):
                yield {"what": what, **key, "quantity": stated}
                continue
            for index, quantity in enumerate(stated):
                if quantity or index == len(stated) - 1:  # a last 0 keeps the list's length
                    period = periods[index] if index < len(periods) else f"last + {index + 1 - len(periods)}"
                    where = {"cell": cells.get(index, index + 1)} if what == "in_cells" else {"period": period}
                    yield {"what": what, **key, **where, "quantity": quantity}
