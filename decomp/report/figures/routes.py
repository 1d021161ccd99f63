"""Where each operation of each part is done."""

import math
from collections import Counter
from typing import NamedTuple

from decomp.report.figures.handovers import Station, units_by_station
from decomp.report.figures.review import Review


class Step(NamedTuple):
    operation: int  # counted from 1 within the part
    label: str
    started: int  # in the plant or outside: the good units, and those that will be scrapped from here on
    stops: list[tuple[Station | None, int]]  # units by station, most first; None is the subcontractor


class Routes:
    def __init__(self, review: Review) -> None:
        self._plant = review.plant
        self._made = units_by_station(review)
        self._outsourced = review.schedule.outsourced.tolist()

    def of(self, part: int, period: int | None = None) -> list[Step]:
        """The operations that are made or sent out in the period, or in any."""
        periods = range(self._plant.periods) if period is None else (period,)
        steps = []
        for number, o in enumerate(self._plant.operations_of(part), start=1):
            units: Counter[Station | None] = Counter()
            for t in periods:
                for station, made in self._made.get((t, o), {}).items():
                    units[station] += made
                if self._outsourced[t][o]:
                    units[None] += self._outsourced[t][o]
            if units:
                steps.append(
                    Step(
                        number,
                        self._plant.operation_labels[o],
                        math.ceil(units.total() * self._plant.started[o] - 1e-9),
                        units.most_common(),
                    )
                )
        return steps
