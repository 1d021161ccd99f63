"""The floor of each period as a drawing: cells on both sides of an aisle, their machines, and the flows between them.

x runs from 0 to 100 across the floor, so that it can be stretched to any width. y runs down, in pixels.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Floats
from decomp.report.figures.handovers import Station, handovers
from decomp.report.figures.load import Use, available_hours
from decomp.report.figures.review import Review

MOST_AISLE_FLOWS = 14
MOST_FLOWS_IN_A_CELL = 6
MOST_LABELLED_FLOWS = 6

CELL_WIDTH, GUTTER = 34, 6
AISLE = 100 - 2 * (CELL_WIDTH + GUTTER)
HEAD, LINE, FOOT, GAP = 24, 19, 5, 14
_THINNEST, _THICKEST = 0.8, 6.0

Point = tuple[float, float]


class MachineLine(NamedTuple):
    name: str
    machines: int
    arrived: int  # as this period began
    use: Use
    y: float  # of its middle


class CellBox(NamedTuple):
    number: int
    label: str
    x: float
    y: float
    height: float
    use: Use
    lines: list[MachineLine]

    @property
    def inwards(self) -> int:
        """The direction of x in which the aisle lies."""
        return 1 if self.x < 50 else -1

    def edge(self, *, on_aisle: bool) -> float:
        return self.x + CELL_WIDTH * (on_aisle == (self.inwards > 0))


class Arrow(NamedTuple):
    source: str
    target: str
    units: int
    crosses_aisle: bool
    curve: tuple[Point, Point, Point, Point]  # cubic Bézier, level at both ends
    width: float
    label_at: Point | None = None

    @property
    def points_right(self) -> bool:
        return self.curve[3][0] > self.curve[2][0]


@dataclass(frozen=True)
class Floor:
    period: str
    height: float
    cells: list[CellBox]
    arrows: list[Arrow]
    between_cells: Counter[tuple[int, int]]  # units by the numbers of the two cells; all of them, drawn or not
    within_cells: int
    depot: list[tuple[int, str]]

    @property
    def share_drawn(self) -> float:
        """Of all units that change machine."""
        moved = self.between_cells.total() + self.within_cells
        return sum(arrow.units for arrow in self.arrows) / moved if moved else 1.0


def floors(review: Review) -> list[Floor]:
    """One for each period. The width of an arrow means the same in all of them."""
    plant = review.plant
    between: list[Counter[tuple[int, int]]] = [Counter() for _ in plant.period_names]
    within: list[Counter[tuple[Station, Station]]] = [Counter() for _ in plant.period_names]
    for t, _, source, target, units in handovers(review):
        if source.cell != target.cell:
            between[t][source.cell + 1, target.cell + 1] += units
        elif source != target:
            within[t][source, target] += units
    heaviest = max(max([1, *inter.values(), *intra.values()]) for inter, intra in zip(between, within, strict=True))
    available, drawn = available_hours(review), []
    for t, period in enumerate(plant.period_names):
        cells = {cell.number: cell for cell in _cell_boxes(review, t, available[t])}
        arrows = [*_cell_arrows(cells, within[t], plant.machine_names, heaviest)]
        arrows += _aisle_arrows(cells, between[t], heaviest)
        height = max((cell.y + cell.height for cell in cells.values()), default=0)
        depot = [pair for pair in zip(review.tally.depot[t].tolist(), plant.machine_names, strict=True) if pair[0] > 0]
        drawn.append(Floor(period, height, list(cells.values()), arrows, between[t], within[t].total(), depot))
    return drawn


def _cell_boxes(review: Review, t: int, available: Floats) -> Iterator[CellBox]:
    machines, worked = review.schedule.layout.machines[t], review.tally.hours_worked[t]
    arrived = np.maximum(machines - review.tally.machines_before[t], 0)
    shown = (machines > 0) | (worked > 0)  # work without a machine breaks a rule, and must be seen
    in_use, y = np.flatnonzero(shown.any(axis=0)).tolist(), 0
    for first in range(0, len(in_use), 2):
        row = in_use[first : first + 2]
        height = HEAD + LINE * int(shown[:, row].sum(axis=0).max()) + FOOT
        for c, x in zip(row, (GUTTER, 100 - GUTTER - CELL_WIDTH), strict=False):
            lines = [
                MachineLine(
                    review.plant.machine_names[m],
                    int(machines[m, c]),
                    int(arrived[m, c]),
                    Use(float(worked[m, c]), float(available[m, c])),
                    y + HEAD + LINE * (line + 0.5),
                )
                for line, m in enumerate(np.flatnonzero(shown[:, c]))
            ]
            yield CellBox(
                c + 1,
                review.plant.cell_label(c),
                x,
                y,
                height,
                Use(float(worked[:, c].sum()), float(available[:, c].sum())),
                lines,
            )
        y += height + GAP


def _cell_arrows(
    cells: dict[int, CellBox], flows: Counter[tuple[Station, Station]], names: tuple[str, ...], heaviest: int
) -> Iterator[Arrow]:
    """From machine to machine, around the outer side of their cell."""
    drawn: Counter[int] = Counter()
    for (source, target), units in flows.most_common():
        cell = cells[source.cell + 1]
        drawn[cell.number] += 1
        if drawn[cell.number] > MOST_FLOWS_IN_A_CELL:
            continue
        level = {line.name: line.y for line in cell.lines}
        leaves, enters = names[source.machine], names[target.machine]
        x, start, end = cell.edge(on_aisle=False), level[leaves] + 4, level[enters] - 3
        bend = x - cell.inwards * GUTTER * (0.7 + 0.5 * abs(end - start) / cell.height)
        curve = ((x, start), (bend, start), (bend, end), (x, end))
        yield Arrow(leaves, enters, units, False, curve, _width(units, heaviest))


def _aisle_arrows(cells: dict[int, CellBox], flows: Counter[tuple[int, int]], heaviest: int) -> list[Arrow]:
    drawn = flows.most_common(MOST_AISLE_FLOWS)
    doors = _doors(cells, [pair for pair, _ in drawn])
    arrows, labels = [], list[Point]()
    for rank, (pair, units) in enumerate(drawn):
        source, target = cells[pair[0]], cells[pair[1]]
        start, end = doors[source.number, pair], doors[target.number, pair]
        reach = AISLE * (0.5 if source.x != target.x else min(0.35 + abs(end[1] - start[1]) / 1000, 0.65))
        curve = (start, (start[0] + source.inwards * reach, start[1]), (end[0] + target.inwards * reach, end[1]), end)
        label_at = _free_spot(curve, labels) if rank < MOST_LABELLED_FLOWS else None
        labels += [label_at] if label_at else []
        names = (f"cell {source.label}", f"cell {target.label}")
        arrows.append(Arrow(*names, units, True, curve, _width(units, heaviest), label_at))
    return arrows


def _doors(cells: dict[int, CellBox], pairs: list[tuple[int, int]]) -> dict[tuple[int, tuple[int, int]], Point]:
    """Where each flow meets each of its two cells: spread along the aisle, in the order that crosses least."""
    flows_at = defaultdict(list)
    for pair in pairs:
        flows_at[pair[0]].append((cells[pair[1]].y, pair))
        flows_at[pair[1]].append((cells[pair[0]].y, pair))
    return {
        (number, pair): (cell.edge(on_aisle=True), cell.y + cell.height * (place + 0.5) / len(flows_at[number]))
        for number, cell in cells.items()
        for place, (_, pair) in enumerate(sorted(flows_at[number]))
    }


def _free_spot(curve: tuple[Point, ...], taken: list[Point]) -> Point | None:
    for along in (0.5, 0.4, 0.6, 0.3, 0.7):
        weights = ((1 - along) ** 3, 3 * along * (1 - along) ** 2, 3 * along**2 * (1 - along), along**3)
        x, y = np.dot(weights, curve).tolist()
        if all(abs(x - other_x) > 11 or abs(y - other_y) > 14 for other_x, other_y in taken):
            return x, y
    return None


def _width(units: int, heaviest: int) -> float:
    return _THINNEST + (_THICKEST - _THINNEST) * units / heaviest
