"""Part families: the part-machine matrix of a period, sorted into a block for each cell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Flags, Ints
from decomp.report.figures.review import Review


class Block(NamedTuple):
    cell: int
    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class Families:
    """A row is a part that is made, and a column a machine type in a cell. A part belongs where it visits most."""

    period: str
    parts: Ints  # [row]
    family: Ints  # [row]: a cell
    machines: Ints  # [column]
    cells: Ints  # [column]
    visits: Flags  # [row, column]

    @classmethod
    def of(cls, review: Review, t: int) -> "Families":
        plant, runs = review.plant, review.tally.runs
        is_machine = (plant.area > 0) | ~plant.area.any()  # one without area only marks a place
        at = np.flatnonzero((runs.period == t) & (runs.quantity > 0) & is_machine[runs.machine])
        is_site = (review.schedule.layout.machines[t] > 0) | (review.tally.hours_worked[t] > 0)
        cells, machines = np.nonzero(is_site.T & is_machine)
        parts, row = np.unique(plant.operation_part[runs.operation[at]], return_inverse=True)
        column = np.searchsorted(cells * plant.machines + machines, runs.cell[at] * plant.machines + runs.machine[at])
        visits, in_cell = np.zeros((len(parts), len(cells)), dtype=bool), cells[:, None] == np.arange(plant.cells)
        visits[row, column] = True
        # Of two cells with as many visits, the smaller leaves fewer voids.
        merit = 1.0 * visits @ in_cell - in_cell.sum(axis=0) / (len(cells) + 1)
        family = merit.argmax(axis=1) if len(parts) else parts
        order = np.argsort(family, kind="stable")
        return cls(plant.period_names[t], parts[order], family[order], machines, cells, visits[order])

    @property
    def in_block(self) -> Flags:
        return self.family[:, None] == self.cells

    @property
    def exceptional(self) -> Flags:
        return self.visits & ~self.in_block

    @property
    def voids(self) -> int:
        return int((self.in_block & ~self.visits).sum())

    @property
    def efficacy(self) -> float | None:
        """Of Kumar and Chandrasekharan (1990): the visits within blocks, over all visits and all voids."""
        visits = int(self.visits.sum())
        return (visits - int(self.exceptional.sum())) / (visits + self.voids) if visits else None

    @property
    def blocks(self) -> list[Block]:
        return [
            Block(c, *(range(*np.searchsorted(side, [c, c + 1]).tolist()) for side in (self.family, self.cells)))
            for c in np.unique(self.cells).tolist()
        ]

    def marks(self, exceptional: bool) -> list[list[int]]:
        """Rows and columns."""
        return np.argwhere(self.exceptional if exceptional else self.visits & self.in_block).tolist()
