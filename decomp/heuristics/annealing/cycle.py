"""The order for one cycle of annealing, and its outcome. They are apart so that handling them does not load Numba."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Plant
from decomp.plant.schedule import Schedule


def visits_of(plant: Plant) -> int:
    """Roughly, of lots to machines."""
    return int(((plant.dues > 0) @ np.diff(plant.first_operation)).sum()) + 10


def shortest_cycle(plant: Plant) -> float:
    """The fewest seconds in which the lots settle."""
    return max(0.05, 5e-4 * visits_of(plant))


@dataclass(frozen=True)
class Cycle:
    seconds: float
    heat: float  # of the layout at the start, in typical costs of a lot's move; 0 keeps the layout
    window: int  # machine moves begin within so many periods
    seed: int
    exchanges_below: float = 0.0  # the fleet changes too, if a machine is worth fewer moves of a lot than this


@dataclass(frozen=True, eq=False)
class Annealed:
    plan: Schedule  # may still break a limit, if no way was found to clear it
    exchanges: int  # how many were proposed
