"""The checks of an instance that span several fields.

They look at the data as it was given and pass over whatever is malformed in itself. That way one bad number does not
hide a series of the wrong length, and the user learns of all mistakes at once.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from decomp.plant import values

MOST_PERIODS = 1_000
MOST_CELLS = 1_000
MOST_MACHINE_TYPES = 2_000
MOST_PARTS = 20_000
MOST_OPERATIONS = 100_000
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
        (("parts",), "operations", operations, MOST_OPERATIONS),
    ]
    products = [
        ((), "periods × machine types × cells", periods * machines * cells, MOST_ENTRIES),
        ((), "periods × operations", periods * operations, MOST_ENTRIES),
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
    yield from _series(("cells",), cells, periods, "forming_cost", "forming_budget")
    yield from _at_least(("cells",), cells, "max_machines", "min_machines", default=1)

    most_cells = _sound(values.whole, cells.get("max_count"))
    for name, machine in _fields(data.get("machines")).items():
        steps = ("machines", str(name))
        yield from _series(steps, _fields(machine), periods, "hours", "purchase_cost")
        listed = len(_entries(_fields(machine).get("in_cells")))
        if most_cells is not None and listed > most_cells:
            yield (*steps, "in_cells"), f"lists {listed} cells, but cells.max_count is {most_cells}"

    machines = dict.fromkeys(map(str, _fields(data.get("machines"))))
    unknown = values.unknown_among("machine", tuple(machines))

    def misspelt(names: Iterable[Any]) -> Iterator[str]:
        if isinstance(data.get("machines"), Mapping):
            yield from (unknown(name) for name in map(str, names) if name not in machines)

    for name, part in _fields(data.get("parts")).items():
        yield from _part(("parts", str(name)), _fields(part), periods, misspelt)


def _periods(data: Mapping[str, Any]) -> Problems:
    labels = [_sound(values.label, period) for period in _entries(data.get("periods"))]
    for label, count in Counter(labels).items():
        if label is not None and count > 1:
            yield ("periods",), f"{values.quote(label)} appears {count} times; each period needs a label of its own"
    inflation = _sound(values.positive, data.get("inflation"))
    if inflation and labels and (len(labels) - 1) * math.log(inflation) > math.log(values.LARGEST_NUMBER):
        yield ("inflation",), f"makes prices too large to compute with over {len(labels)} periods; 1.05 means 5%"


def _part(steps: Steps, part: Mapping[str, Any], periods: int, misspelt: Callable[[Any], Iterator[str]]) -> Problems:
    yield from _series(steps, part, periods, "demand")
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
