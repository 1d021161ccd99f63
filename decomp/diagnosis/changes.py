"""The difference between two plants, as edits of the instance file and in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.plant.arrays import Plant
from decomp.plant.wording import amount, counted, listed, operation_name

_MOST_TOLD = 4


@dataclass(frozen=True)
class Change:
    path: list[str | int]
    subject: str
    old: Any  # a number, or a list with one for each period
    new: Any

    def to_dict(self) -> dict[str, Any]:
        return {"path": self.path, "from": self.old, "to": self.new}

    def told(self, periods: tuple[str, ...]) -> str:
        if not isinstance(self.old, list):
            return f"{self.subject} from {amount(self.old)} to {amount(self.new)}"
        steps = [(old, new, period) for old, new, period in zip(self.old, self.new, periods, strict=True) if old != new]
        if len(steps) <= _MOST_TOLD:
            return f"{self.subject} {listed(f'from {amount(a)} to {amount(b)} in {period}' for a, b, period in steps)}"
        most = max(abs(new - old) for old, new, _ in steps)
        return f"{self.subject} by up to {amount(most)} in {counted(len(steps), 'period')}"


def changes_between(before: Plant, after: Plant) -> list[Change]:
    changes = []
    for path, subject, field, index in _fields(before):
        old, new = (np.asarray(getattr(plant, field))[index] for plant in (before, after))
        if (old != new).any():
            rounded = np.where(old < new, np.vectorize(_rounded_up, otypes=[float])(new), new)
            changes.append(Change(path, subject, _plain(old), _plain(rounded)))
    return changes


def told(changes: list[Change], periods: tuple[str, ...]) -> str:
    words = [change.told(periods) for change in changes[:_MOST_TOLD]]
    if len(changes) > _MOST_TOLD:
        words.append(f"and {counted(len(changes) - _MOST_TOLD, 'more field')}")
    return "; ".join(words)


def _fields(plant: Plant) -> Iterator[tuple[list[str | int], str, str, Any]]:
    """Each field that a relaxation can change: its path in the file, its name, and its place in the plant."""
    for field in ("labour_hours", "purchase_budget", "warehouse_capacity"):
        yield [field], field, field, ()
    yield ["cells", "max_count"], "the max_count of cells", "cells", ()
    for field in ("min_machines", "max_machines", "balance", "forming_budget"):
        yield ["cells", field], f"the {field} of cells", field, ()
    for m, name in enumerate(plant.machine_names):
        for key, field in (("hours", "hours"), ("in_depot", "in_depot"), ("max_count", "max_owned")):
            yield ["machines", name, key], f"the {key} of {name}", field, (..., m)
    for p, name in enumerate(plant.part_names):
        for field in ("demand", "opening_backorder", "closing_stock"):
            yield ["parts", name, field], f"the {field} of {name}", field, (..., p)
        for position, o in enumerate(plant.operations_of(p)):
            for field in ("opening_stock", "on_order"):
                path: list[str | int] = ["parts", name, "operations", position, field]
                yield path, f"the {field} of {operation_name(plant, o)}", field, (..., o)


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
