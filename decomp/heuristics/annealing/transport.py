"""What distances add to the moves between cells."""

import numpy as np

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.shop import Shop, Table


@kernel
def rehaul(shop: Shop, t: int, o: int) -> float:
    """The change in units times distance from operation o to the next, since it was last counted.

    The nearest cells are matched first. That is the least total unless several cells spare units and several lack them.
    """
    spare, lacking, origins, targets = shop.unmatched[0], shop.unmatched[1], 0, 0
    for c in range(len(spare)):
        units = shop.in_cell[t, o, c] - shop.in_cell[t, o + 1, c]
        if units > 0:
            spare[origins].index, spare[origins].units = c, units
            origins += 1
        elif units < 0:
            lacking[targets].index, lacking[targets].units = c, -units
            targets += 1
    hauled = 0.0
    while origins and targets:
        least, origin, target = np.inf, 0, 0
        for i in range(origins):
            for j in range(targets):
                if shop.distances[spare[i].index, lacking[j].index] < least:
                    least, origin, target = shop.distances[spare[i].index, lacking[j].index], i, j
        units = min(spare[origin].units, lacking[target].units)
        hauled += least * units
        origins, targets = _served(spare, origin, origins, units), _served(lacking, target, targets, units)
    change, shop.steps[t, o].hauled = hauled - shop.steps[t, o].hauled, hauled
    return change


@inlined
def _served(cells: Table, i: int, count: int, units: int) -> int:
    """Returns how many cells are left in the list."""
    cells[i].units -= units
    if cells[i].units:
        return count
    cells[i] = cells[count - 1]
    return count - 1


@kernel
def nearest_hub(shop: Shop, hubs: Table, c: int, rate: float) -> tuple[float, int]:
    """The cost and the source of the cheapest way to cell c, at this price of a unit of distance."""
    least, source = np.inf, 0
    for origin in range(len(hubs)):
        cost = hubs[origin].cost + rate * shop.distances[origin, c]
        least, source = min(cost, least), hubs[origin].source if cost < least else source
    return least, source


@kernel
def way_to_partner(shop: Shop, t: int, o: int, other: int, c: int) -> float:
    """From cell c to the nearest in which the `other` operation, before or after o, makes more units than o does."""
    least = np.inf
    for d in range(len(shop.distances)):
        if shop.in_cell[t, other, d] > shop.in_cell[t, o, d]:
            least = min(least, shop.distances[d, c] if other < o else shop.distances[c, d])
    return least
