"""The order for one cycle of annealing. It is apart so that giving it does not load Numba."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cycle:
    seconds: float
    heat: float  # of the layout at the start, in typical costs of a lot's move; 0 keeps the layout
    window: int  # machine moves begin within so many periods
    seed: int
    arranging: float = 0.7  # the share of the time in which machines move, if there is heat
