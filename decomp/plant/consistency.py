"""The checks of an instance that span several fields.

They look at the data as it was given and pass over whatever is malformed in itself. That way one bad number does not
hide a series of the wrong length, and the user learns of all mistakes at once.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

from pydantic import BaseModel

from decomp.plant import values
from decomp.plant.products import total_demand

MOST_PERIODS = 1_000
MOST_CELLS = 1_000
MOST_MACHINE_TYPES = 2_000
MOST_PARTS = 20_000
MOST_OPERATIONS = 100_000
MOST_SCENARIOS = 2_000
LEAST_YIELD = 1e-6  # of a whole part
MOST_ENTRIES = 20_000_000  # of any one array over two or three of those dimensions

Steps = tuple[str | int, ...]
Problems = Iterator[tuple[Steps, str]]
T = TypeVar("T")


def oversized(data: Mapping[str, Any]) -> Problems:
    periods, machines = len(_entries(data.get("periods"))), len(_fields(data.get("machines")))
    parts = _fields(data.get("parts"))
    operations = sum(len(_entries(_fields(part).get("operations"))) for part in parts.values())
    cells = _sound(values.whole, _fields(data.get("cells")).get("max_count")) or 0
    dimensions = [
        (("periods",), "periods", periods, MOST_PERIODS),
        (("cells", "max_count"), "cells", cells, MOST_CELLS),
        (("machines",), "machine types", machines, MOST_MACHINE_TYPES),
        (("parts",), "parts", len(parts), MOST_PARTS),
        (("products",), "products", len(_fields(data.get("products"))), MOST_PARTS),
        (("scenarios",), "scenarios", scenarios := len(_fields(data.get("scenarios"))), MOST_SCENARIOS),
        (("parts",), "operations", operations, MOST_OPERATIONS),
    ]
    products = [
        ((), "periods × machine types × cells", periods * machines * cells, MOST_ENTRIES),
        ((), "periods × operations", periods * operations, MOST_ENTRIES),
        (("scenarios",), "scenarios × periods × operations", scenarios * periods * operations, MOST_ENTRIES),
        (("scenarios",), "scenarios × periods × machine types", scenarios * periods * machines, MOST_ENTRIES),
        ((), "machine types × operations", machines * operations, MOST_ENTRIES),
    ]
    for sizes in (dimensions, products):
        excesses = [
            (steps, f"{size:,} {what} are more than the limit of {most:,}")
            for steps, what, size, most in sizes
            if size > most
        ]
        if excesses:
            yield from excesses
            return


def inconsistencies(data: Mapping[str, Any]) -> Problems:
    periods = len(_entries(data.get("periods")))
    cells = _fields(data.get("cells"))
    yield from _periods(data)
    yield from _series((), data, periods, "purchase_budget", "labour_hours")
    yield from _series(("cells",), cells, periods, "forming_cost", "forming_budget", "max_moves")
    yield from _at_least(("cells",), cells, "max_machines", "min_machines", default=1)

    most_cells = _sound(values.whole, cells.get("max_count"))
    names = list(_entries(cells.get("names")))
    yield from _distinct(("cells", "names"), names + [None] * ((most_cells or 0) - len(names)), "cell")
    if most_cells is not None and len(names) > most_cells:
        yield ("cells", "names"), f"lists {len(names)} cells, but cells.max_count is {most_cells}"
    for name, machine in _fields(data.get("machines")).items():
        steps = ("machines", str(name))
        yield from _series(steps, _fields(machine), periods, "hours", "purchase_cost", "overtime_hours")
        listed = len(_entries(_fields(machine).get("in_cells")))
        if most_cells is not None and listed > most_cells:
            yield (*steps, "in_cells"), f"lists {listed} cells, but cells.max_count is {most_cells}"

    machines = dict.fromkeys(map(str, _fields(data.get("machines"))))
    unknown = values.unknown_among("machine", tuple(machines))

    def misspelt(names: Iterable[Any]) -> Iterator[str]:
        if isinstance(data.get("machines"), Mapping):
            yield from (unknown(name) for name in map(str, names) if name not in machines)

    yield from _floor(cells, most_cells, misspelt)
    for name, part in _fields(data.get("parts")).items():
        yield from _part(("parts", str(name)), _fields(part), periods, misspelt)
    yield from _products(_fields(data.get("products")), _fields(data.get("parts")), periods)
    yield from _scenarios(data, periods)


def _floor(cells: Mapping[str, Any], count: int | None, misspelt: Callable[[Any], Iterator[str]]) -> Problems:
    rows = _entries(cells.get("distances"))
    by_cell: list[tuple[Steps, Any]] = [((name,), cells.get(name)) for name in ("area", "distances")]
    for steps, entries in by_cell + [(("distances", c), row) for c, row in enumerate(rows)]:
        if count is not None and values.is_list(entries) and len(entries) != count:
            yield ("cells", *steps), f"needs an entry for each of the {count} cells, but has {len(entries)}"
    for c, row in enumerate(rows):
        if c < len(_entries(row)) and _sound(values.positive, row[c]) is not None:
            yield ("cells", "distances", c, c), f"is from a cell to itself and must be 0, but is {row[c]}"
    for position, pair in enumerate(_entries(cells.get("apart"))):
        steps, names = ("cells", "apart", position), [name for name in _entries(pair) if isinstance(name, str)]
        if values.is_list(pair) and len(pair) != 2:
            yield steps, f"must name two machine types, but has {len(pair)}; write a pair for each two"
        elif len(names) == 2 and names[0] == names[1]:
            yield steps, f"names {values.quote(names[0])} twice, but needs two different machine types"
        yield from ((steps, cause) for cause in misspelt(names))


def _scenarios(data: Mapping[str, Any], periods: int) -> Problems:
    for table, kind, series in (
        ("parts", "part", "demand"),
        ("products", "product", "demand"),
        ("machines", "machine", "hours"),
    ):
        known = _fields(data.get(table))
        unknown = values.unknown_among(kind, tuple(map(str, known)))
        for name, scenario in _fields(data.get("scenarios")).items():
            steps = ("scenarios", str(name), table)
            for key, record in _fields(_fields(scenario).get(table)).items():
                if key not in known:
                    yield steps, unknown(str(key))
                yield from _series((*steps, str(key)), _fields(record), periods, series)


def overflowing(instance: Any) -> Problems:
    """What only grows too large when the fields of a sound instance are multiplied out."""
    for scenario in [None, *instance.scenarios.values()] if instance.products else ():
        for name, demand in total_demand(instance.parts, instance.products, len(instance.periods), scenario).items():
            if not (demand <= values.LARGEST_WHOLE).all():
                yield ("products",), f"need more than {values.LARGEST_WHOLE:.0e} units of {values.quote(name)} a period"
                return
    for name, part in instance.parts.items():
        if math.prod(operation.yield_ for operation in part.operations) < LEAST_YIELD:
            yield ("parts", name, "operations"), f"the yields multiply to less than {LEAST_YIELD:g}; 0.98 means 98%"


def _products(products: Mapping[str, Any], parts: Mapping[str, Any], periods: int) -> Problems:
    components = {name: _fields(_fields(product).get("components")) for name, product in products.items()}
    unknown = values.unknown_among("part or product", tuple(map(str, (*parts, *products))))
    for name, product in products.items():
        steps = ("products", str(name))
        yield from _series(steps, _fields(product), periods, "demand")
        if name in parts:
            yield steps, "is also the name of a part; give the product a name of its own"
        for component in components[name]:
            if component not in parts and component not in products:
                yield (*steps, "components"), unknown(str(component))
    try:
        TopologicalSorter({name: listed for name, listed in components.items() if name not in parts}).prepare()
    except CycleError as error:
        cycle = [str(name) for name in reversed(error.args[1])]
        shown = " needs ".join(map(values.quote, cycle if len(cycle) <= 8 else [*cycle[:6], "...", cycle[-1]]))
        yield ("products", cycle[0], "components"), f"the product goes into itself: {shown}"


def _distinct(steps: Steps, given: list[Any], kind: str) -> Problems:
    """One that has no label goes by its position."""
    labels = [
        str(position) if label is None else _sound(values.label, label) for position, label in enumerate(given, 1)
    ]
    for label, count in Counter(labels).items():
        if label is not None and count > 1:
            yield steps, f"{count} {kind}s are called {values.quote(label)}; each needs a label of its own"


def _periods(data: Mapping[str, Any]) -> Problems:
    labels = [_sound(values.label, period) for period in _entries(data.get("periods"))]
    for label, count in Counter(labels).items():
        if label is not None and count > 1:
            yield ("periods",), f"{values.quote(label)} appears {count} times; each period needs a label of its own"
    inflation = _sound(values.positive, data.get("inflation"))
    if inflation and labels and (len(labels) - 1) * math.log(inflation) > math.log(values.LARGEST_NUMBER):
        yield ("inflation",), f"makes prices too large to compute with over {len(labels)} periods; 1.05 means 5%"


def _part(steps: Steps, part: Mapping[str, Any], periods: int, misspelt: Callable[[Any], Iterator[str]]) -> Problems:
    yield from _series(steps, part, periods, "demand", "safety_stock")
    numbers = [_fields(operation).get("number") for operation in _entries(part.get("operations"))]
    yield from _distinct((*steps, "operations"), numbers, "operation")
    yield from _at_least(steps, part, "inter_cell_cost", "intra_cell_cost", default=0)
    for position, record in enumerate(_entries(part.get("operations"))):
        here, operation = (*steps, "operations", position), _fields(record)
        yield from _series(here, operation, periods, "outsourcing_cost")
        routes = operation.get("machines", {})
        if not isinstance(record, Mapping | BaseModel) or not isinstance(routes, Mapping):
            continue
        if not routes and operation.get("outsourcing_cost") is None:
            yield here, "cannot be done: give it a machine under machines, or an outsourcing_cost"
        for cause in misspelt(routes):
            yield (*here, "machines"), cause


def _series(steps: Steps, record: Mapping[str, Any], periods: int, *names: str) -> Problems:
    for name in names:
        if periods and values.is_list(record.get(name)) and len(record[name]) != periods:
            found = f"{len(record[name])} {'entry' if len(record[name]) == 1 else 'entries'}"
            horizon = "1 period" if periods == 1 else f"{periods} periods"
            yield (*steps, name), f"has {found} for {horizon}; give one for each period, or a single number for all"


def _at_least(steps: Steps, record: Mapping[str, Any], larger: str, smaller: str, default: int) -> Problems:
    high, low = _sound(values.number, record.get(larger, 0)), _sound(values.number, record.get(smaller, default))
    # An absent max_machines is reported as missing, whereas an absent cost is 0.
    if high is not None and low is not None and high < low and (larger in record or not default):
        yield (*steps, larger), f"must be at least {smaller}, which is {low}, but is {high}"


def _sound(check: Callable[[object], T], value: object) -> T | None:
    try:
        return check(value)
    except ValueError:
        return None


def _fields(record: object) -> Mapping[str, Any]:
    if isinstance(record, BaseModel):
        return vars(record)
    return record if isinstance(record, Mapping) else {}


def _entries(value: Any) -> Any:
    return value if values.is_list(value) else ()
