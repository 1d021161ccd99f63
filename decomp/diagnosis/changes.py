"""The difference between two plants, as edits of the instance file and in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.plant.arrays import Plant
from decomp.plant.instance import Instance
from decomp.plant.products import total_demand
from decomp.plant.wording import amount, counted, described_operation, listed, usable

_MOST_TOLD = 4
BY_CELL = ["cells", "area"]  # the one path whose figures are not by period


@dataclass(frozen=True)
class Change:
    path: list[str | int]
    subject: str
    old: Any  # a number, or a list with one for each of the `places`
    new: Any
    places: Sequence[str] = ()
    words: str = ""  # in place of the figures, where there are none

    def to_dict(self) -> dict[str, Any]:
        return {"path": self.path, "from": self.old, "to": self.new}

    def told(self) -> str:
        if self.words:
            return f"{self.subject} {self.words}"
        if not isinstance(self.old, list):
            return f"{self.subject} from {amount(self.old)} to {_usable(self.old, self.new)}"
        steps = [
            (old, new, place) for old, new, place in zip(self.old, self.new, self.places, strict=True) if old != new
        ]
        if len(steps) <= _MOST_TOLD:
            return (
                f"{self.subject} {listed(f'from {amount(a)} to {_usable(a, b)} in {place}' for a, b, place in steps)}"
            )
        most = max(abs(new - old) for old, new, _ in steps)
        where = counted(len(steps), "cell" if self.path == BY_CELL else "period")
        return f"{self.subject} by up to {amount(usable(most))} in {where}"


def _usable(old: float, new: float) -> str:
    """A higher limit admits every plan that the exact one does. What is lowered is whole, or a step of the balance."""
    return amount(usable(new) if new > old else new)


def changes_between(before: Plant, after: Plant) -> list[Change]:
    changes, cells = list(_eased_rules(before, after)), [f"cell {before.cell_label(c)}" for c in range(before.cells)]
    for path, subject, field, index in _fields(before):
        old, new = (np.asarray(getattr(plant, field))[index] for plant in (before, after))
        if (old != new).any():
            rounded = np.where(old < new, np.vectorize(_rounded_up, otypes=[float])(new), new)
            places = cells if path == BY_CELL else before.period_names
            changes.append(Change(path, subject, _plain(old), _plain(rounded), places))
    return changes


def _eased_rules(before: Plant, after: Plant) -> Iterator[Change]:
    names = before.machine_names
    old, new = ([[names[m] for m in pair] for pair in plant.apart] for plant in (before, after))
    if dropped := [" beside ".join(pair) for pair in old if pair not in new]:
        yield Change(["cells", "apart"], "the list apart", old, new, words=f"to allow {listed(dropped, len(dropped))}")
    for m in np.flatnonzero(after.movable != before.movable):
        yield Change(["machines", names[m], "movable"], names[m], False, True, words="to be movable")


def as_edits(instance: Instance, changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The plant's changes as the instance must take them, where it states a figure in a roundabout way."""
    periods, edits = len(instance.periods), {tuple(change["path"]): change for change in changes}

    def edit(path: tuple[str, ...], old: Any, new: Any) -> None:
        edits[path] = {"path": list(path), "from": _plain(np.full(periods, old)), "to": _plain(np.full(periods, new))}

    for name, part in instance.parts.items():
        if change := edits.get(path := ("parts", name, "safety_stock")):  # its last entry is the closing stock
            edit(path, part.safety_stock, [*change["to"][:-1], np.full(periods, part.safety_stock)[-1]])

    total = total_demand(instance.parts, instance.products, periods)
    assembled = {name: total[name] - part.demand for name, part in instance.parts.items()}
    wanted = {name: edits.get(("parts", name, "demand"), {"to": total[name]})["to"] for name in instance.parts}
    if any((wanted[name] < assembled[name]).any() for name in wanted):  # then the parts take over the products' demand
        assembled = {name: 0 * units for name, units in assembled.items()}
        for name, product in instance.products.items():
            edit(("products", name, "demand"), product.demand, 0)
    for name, part in instance.parts.items():
        edit(("parts", name, "demand"), part.demand, wanted[name] - assembled[name])
    return [change for change in edits.values() if change["from"] != change["to"]]


def told(changes: list[Change]) -> str:
    words = [change.told() for change in changes[:_MOST_TOLD]]
    if len(changes) > _MOST_TOLD:
        words.append(
            f"and {counted(len(changes) - _MOST_TOLD, 'more figure')}, which the report and the result's file list"
        )
    return "; ".join(words)


def _fields(plant: Plant) -> Iterator[tuple[list[str | int], str, str, Any]]:
    """Each field that a relaxation can change: its path in the file, the words for it, and its place in the plant."""
    yield ["labour_hours"], "the labour hours", "labour_hours", ()
    yield ["purchase_budget"], "the budget for buying machines", "purchase_budget", ()
    yield ["warehouse_capacity"], "the room in the warehouse", "warehouse_capacity", ()
    yield ["cells", "max_count"], "the number of cells allowed", "cells", ()
    yield ["cells", "min_machines"], "the fewest machines that a cell may hold", "min_machines", ()
    yield ["cells", "max_machines"], "the most machines that a cell may hold", "max_machines", ()
    yield ["cells", "balance"], "the share of the average workload that each cell must have", "balance", ()
    yield ["cells", "forming_budget"], "the budget for forming cells", "forming_budget", ()
    yield ["cells", "max_moves"], "the machines that may be taken out of cells", "max_moves", ()
    if plant.has_places:
        yield list(BY_CELL), "the area", "cell_area", ()
    for m, name in enumerate(plant.machine_names):
        yield ["machines", name, "hours"], f"the hours of each {name}", "hours", (..., m)
        yield ["machines", name, "in_depot"], f"the number of {name} in the depot", "in_depot", m
        yield ["machines", name, "max_count"], f"the number of {name} that may be owned", "max_owned", m
    for p, name in enumerate(plant.part_names):
        yield ["parts", name, "demand"], f"the demand for {name}", "demand", (..., p)
        yield ["parts", name, "opening_backorder"], f"the units of {name} owed at the start", "opening_backorder", p
        yield ["parts", name, "closing_stock"], f"the stock of {name} to end with", "closing_stock", p
        yield ["parts", name, "safety_stock"], f"the safety stock of {name}", "safety_stock", (..., p)
        for position, o in enumerate(plant.operations_of(p)):
            path: list[str | int] = ["parts", name, "operations", position]
            operation = described_operation(plant, o)
            yield [*path, "opening_stock"], f"the opening stock after {operation}", "opening_stock", o
            yield [*path, "on_order"], f"the units due back from outsourcing {operation}", "on_order", (..., o)


def _rounded_up(value: float) -> float:
    """To six digits. A higher limit admits every plan that the exact one does."""
    if not 0 < value < np.inf:
        return value
    decimals = max(0, 5 - math.floor(math.log10(value)))
    return math.ceil(value * 10**decimals * (1 - 1e-13)) / 10**decimals


def _plain(values: Any) -> Any:
    if np.ndim(values):
        return [_plain(value) for value in values]
    return int(values) if values == int(values) else float(values)
