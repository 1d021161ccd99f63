"""Layout rules: linear rows on cells, machines and purchases, which must hold or are priced."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from decomp.plant.linear import Axis, Variables, excesses_of

if TYPE_CHECKING:
    from decomp.plant.arrays import Floats, Ints, Plant

# The quantities of a period with their axes. The first three say nothing of which cell holds what.
QUANTITIES = {
    "cell_count": "", "installed": "m", "purchased": "m",
    "formed": "c", "machines": "mc", "present": "mc", "removed": "mc",
}  # fmt: skip
POOLED = ("cell_count", "installed", "purchased")


class Numbering:
    """A number for each quantity, period after period."""

    def __init__(self, plant: "Plant") -> None:
        self.plant, sizes = plant, {"m": plant.machines, "c": plant.cells}
        shapes = {name: [sizes[axis] for axis in axes] for name, axes in QUANTITIES.items()}
        self.starts = np.cumsum([0, *map(math.prod, shapes.values())])
        self.width = int(self.starts[-1])
        numbers = np.arange(plant.periods * self.width).reshape(plant.periods, self.width)
        self.tables = {
            name: numbers[:, start : start + math.prod(shape)].reshape(plant.periods, *shape)
            for start, (name, shape) in zip(self.starts, shapes.items(), strict=False)
        }

    def is_among(self, quantity: "Ints", *names: str) -> NDArray[np.bool_]:
        kind = np.searchsorted(self.starts, quantity % self.width, side="right") - 1
        return np.isin(kind, [list(QUANTITIES).index(name) for name in names])

    def located(self, quantity: int) -> tuple[str, tuple[int, ...]]:
        """Its name, and its index from the period on."""
        t, offset = divmod(quantity, self.width)
        kind = int(np.searchsorted(self.starts, offset, side="right")) - 1
        name = list(QUANTITIES)[kind]
        return name, (t, *map(int, np.unravel_index(offset - self.starts[kind], self.tables[name].shape[1:])))

    def amounts(self, machines: "Ints", purchased: "Ints") -> "Floats":
        """Of a layout, which may end before the horizon does."""
        before, formed = np.concatenate([self.plant.in_cells[None], machines])[:-1], machines.any(axis=1)
        tables = formed.sum(axis=1), machines.sum(axis=2), purchased, formed, machines, machines > 0
        amounts = np.zeros(len(machines) * self.width)
        for numbers, table in zip(self.tables.values(), (*tables, np.maximum(before - machines, 0)), strict=True):
            amounts[numbers[: len(machines)]] = table
        return amounts

    def label(self, quantity: int) -> str:
        """As the user wrote it."""
        name, (t, *rest) = self.located(quantity)
        places = [
            self.plant.machine_names[i] if axis == "m" else i + 1
            for axis, i in zip(QUANTITIES[name], rest, strict=True)
        ]
        return f"{name}[{', '.join(map(str, [self.plant.period_names[t], *places]))}]"


class LayoutVariables:
    """What a rule is written in. Cells count from 1."""

    cell_count: Variables
    installed: Variables
    purchased: Variables
    formed: Variables
    machines: Variables
    present: Variables
    removed: Variables

    def __init__(self, plant: "Plant", instance: Any = None) -> None:
        self.instance = instance
        self.periods, self.types, self.cells = plant.period_names, plant.machine_names, range(1, plant.cells + 1)
        axes = {"t": Axis("period", self.periods), "m": Axis("machine", self.types), "c": Axis("cell", self.cells)}
        for name, numbers in Numbering(plant).tables.items():
            setattr(self, name, Variables.of(name, [axes[axis] for axis in "t" + QUANTITIES[name]], numbers))


@dataclass(frozen=True, eq=False)
class LayoutRule:
    """In each row, factors × quantities is at most the limit. Entries are in the order of their rows."""

    name: str
    row: "Ints"  # [entry], as are the next two
    quantity: "Ints"
    factor: "Floats"
    limit: "Floats"  # [row]
    price: float  # of each unit beyond a limit; infinite if the limits must hold

    @classmethod
    def of(
        cls, name: str, plant: "Plant", constraints: Iterable[object], price: float = math.inf, most: float = math.inf
    ) -> "LayoutRule":
        """Raises TypeError or ValueError for what is no constraint that a formulation can take."""
        entries: list[tuple[int, int, float]] = []
        limits: list[float] = []
        for count, constraint in enumerate(constraints):
            if count == most:
                raise ValueError(f"it yields more than {most:,} constraints")
            for excess in excesses_of(constraint):
                if terms := [(len(limits), quantity, factor) for quantity, factor in excess.factors.items() if factor]:
                    entries += terms
                    limits.append(-excess.constant)
                elif excess.constant > 0:
                    raise ValueError(f"its constraint {count + 1} has no variable, and never holds")
        row, quantity, factor = np.array(entries, dtype=float).reshape(-1, 3).T
        rule = cls(name, row.astype(np.int64), quantity.astype(np.int64), factor, np.array(limits, dtype=float), price)
        if rule.rewards(Numbering(plant), "removed"):
            raise ValueError("it may limit `removed` or charge for it, but not ask for more of it")
        return rule

    @property
    def is_hard(self) -> bool:
        return self.price == math.inf

    @cached_property
    def starts(self) -> "Ints":
        """[row + 1]: where each row's entries begin."""
        return np.searchsorted(self.row, np.arange(len(self.limit) + 1))

    def load(self, amounts: "Floats") -> "Floats":
        """[row]"""
        return np.bincount(self.row, self.factor * amounts[self.quantity], len(self.limit)).astype(float)

    def rewards(self, numbering: Numbering, *names: str) -> bool:
        """Whether more of one of these quantities can be what a row asks for."""
        return bool((self.factor[numbering.is_among(self.quantity, *names)] < 0).any())

    def last_periods(self, numbering: Numbering) -> "Ints":
        """[row]: the period in which it is broken or paid for."""
        last = np.zeros(len(self.limit), dtype=np.int64)
        np.maximum.at(last, self.row, self.quantity // numbering.width)
        return last

    def only(self, rows: NDArray[np.bool_]) -> "LayoutRule":
        kept = rows[self.row]
        row = (np.cumsum(rows) - 1)[self.row[kept]]
        return replace(self, row=row, quantity=self.quantity[kept], factor=self.factor[kept], limit=self.limit[rows])

    def after(self, done: "Floats") -> "LayoutRule":
        """For the rest of the horizon, given the amounts of the first periods."""
        is_past = self.quantity < len(done)
        used = np.bincount(self.row[is_past], self.factor[is_past] * done[self.quantity[is_past]], len(self.limit))
        row, quantity, factor = self.row[~is_past], self.quantity[~is_past] - len(done), self.factor[~is_past]
        rest = replace(self, row=row, quantity=quantity, factor=factor, limit=self.limit - used)
        return rest.only(np.diff(rest.starts) > 0)

    def written(self, numbering: Numbering, row: int) -> str:
        entries = range(*self.starts[row : row + 2])
        terms = [(float(self.factor[entry]), numbering.label(int(self.quantity[entry]))) for entry in entries[:4]]
        words = [f"{'+-'[factor < 0]} {f'{abs(factor):g} ' * (abs(factor) != 1)}{label}" for factor, label in terms]
        return " ".join(words).removeprefix("+ ") + " + …" * (len(entries) > 4)
