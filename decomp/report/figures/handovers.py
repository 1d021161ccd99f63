"""The units that pass from one machine to the next within a period.

A plan says where each operation is made, not which unit goes where. Units are paired as the costs assume: on the same
machine first, then within the cell, then between cells by the least distance. So the totals are those that are charged.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple, TypeVar

from decomp.report.figures.review import Review

Source = TypeVar("Source")
Target = TypeVar("Target")


class Station(NamedTuple):
    """The machines of one type in one cell."""

    cell: int
    machine: int


class Handover(NamedTuple):
    period: int
    operation: int  # the one that is finished
    source: Station
    target: Station
    units: int


def units_by_station(review: Review) -> dict[tuple[int, int], dict[Station, int]]:
    """What each station makes, by period and operation."""
    runs = review.tally.runs
    made: defaultdict[tuple[int, int], dict[Station, int]] = defaultdict(dict)
    columns = (runs.period, runs.operation, runs.cell, runs.machine, runs.quantity)
    for t, o, c, m, units in sorted(zip(*(column.tolist() for column in columns), strict=True)):
        made[t, o][Station(c, m)] = units
    return dict(made)


def handovers(review: Review) -> Iterator[Handover]:
    made, is_last = units_by_station(review), review.plant.is_last.tolist()
    trips = defaultdict(list)
    for t, o, *trip in review.trips.rows():
        trips[t, o].append(trip)
    for (t, o), stations in made.items():
        if is_last[o] or (t, o + 1) not in made:
            continue
        ready, wanted = dict(stations), dict(made[t, o + 1])
        pairs = [(source, target) for source in ready for target in wanted if source.cell == target.cell]
        pairs.sort(key=lambda pair: pair[0] != pair[1])
        yield from (Handover(t, o, *pairing) for pairing in match(ready, wanted, pairs))
        for origin, goal, left in trips[t, o]:
            for source, target in product(ready, wanted):
                if (source.cell, target.cell) == (origin, goal) and (units := min(ready[source], wanted[target], left)):
                    ready[source], wanted[target], left = ready[source] - units, wanted[target] - units, left - units
                    yield Handover(t, o, source, target, units)


def match(
    supply: dict[Source, int], need: dict[Target, int], pairs: Iterable[tuple[Source, Target]]
) -> Iterator[tuple[Source, Target, int]]:
    """Gives each pair in turn as much as it can take, and leaves what remains in `supply` and `need`."""
    for source, target in pairs:
        if amount := min(supply[source], need[target]):
            supply[source] -= amount
            need[target] -= amount
            yield source, target, amount
