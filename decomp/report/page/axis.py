"""An axis of the page's charts. Matplotlib has one too, but importing it takes longer than writing the page."""

import math
from dataclasses import dataclass

_MOST_INTERVALS = 6


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    def at(self, value: float) -> float:
        """Percent of the way from low to high."""
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Round values within the range, as position and label."""
        least = (self.high - self.low) / _MOST_INTERVALS
        power = 10.0 ** math.floor(math.log10(least))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
        decimals = max(0, -math.floor(math.log10(step)))
        values = (step * count for count in range(math.ceil(self.low / step), math.floor(self.high / step) + 1))
        return [(self.at(value), f"{value:,.{decimals}f}") for value in values]
