"""The traffic between cells: from-to charts, and the floor as a map."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.transport import Trips
from decomp.plant.wording import amount
from decomp.report.figures.review import Review

MOST_WAYS = 30  # that a map draws
_THINNEST, _THICKEST = 1.0, 11.0
ESTIMATE = "The same work, with the machines where they stood at the start. Their hours there are not checked."


class Way(NamedTuple):
    one: int
    other: int
    units: int  # in both directions
    width: float


@dataclass(frozen=True, eq=False)
class Traffic:
    title: str
    machines: Ints  # [m, c]
    units: Ints  # [c, c], from row to column
    travelled: float  # units times distance
    is_estimate: bool = False

    @property
    def summary(self) -> str:
        far = f"; units × distance: {amount(self.travelled)}" if self.travelled else ""
        return f"Units that change cell: {self.units.sum():,}{far}"

    def ways(self, beside: "list[Traffic]") -> list[Way]:
        """The heaviest last. A width means the same in the maps `beside` it."""
        heaviest = max(1, *((each.units + each.units.T).max(initial=0) for each in (self, *beside)))
        both = np.triu(self.units + self.units.T)
        pairs = sorted(np.argwhere(both).tolist(), key=lambda pair: both[*pair])[-MOST_WAYS:]
        return [
            Way(c, d, int(both[c, d]), _THINNEST + (_THICKEST - _THINNEST) * both[c, d] / heaviest) for c, d in pairs
        ]


def from_to(plant: Plant, trips: Trips) -> Ints:
    """[t, c, c]: units."""
    units = np.zeros((plant.periods, plant.cells, plant.cells), dtype=np.int64)
    np.add.at(units, (trips.period, trips.origin, trips.target), trips.units)
    return units


def traffic_in(review: Review, t: int, on_opening_floor: bool = False) -> Traffic:
    plant, period = review.plant, review.plant.period_names[t]
    machines, trips = review.schedule.layout.machines[t], review.trips
    if on_opening_floor:
        runs = review.tally.runs
        trips = Trips.of(plant, replace(runs, cell=_where_they_stood(plant, machines)[runs.machine, runs.cell]))
        machines = plant.in_cells
    units, title = from_to(plant, trips)[t], f"{period}, on the opening floor" if on_opening_floor else period
    return Traffic(title, machines, units, float((units * plant.distances).sum()), on_opening_floor)


def before_and_after(review: Review) -> list[Traffic]:
    """In the last period with work. Where the cells start empty, the first such period stands for before."""
    plant, busy = review.plant, np.unique(review.tally.runs.period).tolist() or [0]
    after = traffic_in(review, busy[-1])
    before = traffic_in(review, busy[0]) if plant.starts_empty else traffic_in(review, busy[-1], on_opening_floor=True)
    return [after] if (before.machines == after.machines).all() else [before, after]


def _where_they_stood(plant: Plant, machines: Ints) -> Ints:
    """[m, c]: the cell itself if it had the type, else the nearest that has since lost one, or that had one."""
    origin = np.tile(np.arange(plant.cells), (plant.machines, 1))
    for m, c in np.argwhere((machines > 0) & (plant.in_cells == 0) & plant.in_cells.any(axis=1, keepdims=True)):
        origin[m, c] = np.lexsort((plant.distances[:, c], plant.in_cells[m] <= machines[m], plant.in_cells[m] == 0))[0]
    return origin


def places(plant: Plant) -> Floats:
    """[c, 2]: points from 0 to 1 whose distances are near the cells' own, by classical scaling. Else on a circle."""
    angles = 2 * np.pi * np.arange(plant.cells) / max(plant.cells, 1)
    points = np.column_stack([-np.cos(angles), -np.sin(angles)])
    if plant.distances.any():
        squares, centring = (plant.distances + plant.distances.T) ** 2, np.eye(plant.cells) - 1 / plant.cells
        spread, axes = np.linalg.eigh(-centring @ squares @ centring)
        scaled = axes[:, :-3:-1] * np.sqrt(np.maximum(spread[:-3:-1], 0))
        scaled *= np.where(scaled[0] > 0, -1, 1)  # the first cell at the top left
        # Cells in a row are set off from it in turn, or the ways between them would hide each other.
        if np.ptp(scaled[:, 1]) < 0.1 * np.ptp(scaled[:, 0]):
            scaled[np.argsort(scaled[:, 0]), 1] = 0.25 * np.ptp(scaled[:, 0]) * ((np.arange(plant.cells) + 1) // 2 % 2)
        points = scaled + 0.01 * np.ptp(scaled) * points
    points -= points.min(axis=0, initial=np.inf)
    return points / (points.max(initial=0) or 1)
