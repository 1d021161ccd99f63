"""Drawing moves of machines at random, and guessing what they do to the moves of lots between cells."""

import numpy as np

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.lot_moves import below
from decomp.heuristics.annealing.shop import SCRATCH, Shop, Table
from decomp.heuristics.annealing.swaps import NOTHING, OUTSIDE, Swap, is_possible
from decomp.heuristics.lots import OUTSOURCED

MOST_DRAWS = 30  # routing again is dear and nearly always in vain, so only the best looking of several moves is tried


@kernel
def measure_pull(shop: Shop, window: int) -> int:
    """Also lists the crossings between cells in the first `window` periods, and returns how many there are."""
    crossings = 0
    for t in range(len(shop.budgets)):
        for m in range(len(shop.machines)):
            for c in range(shop.cells.shape[1]):
                shop.pull[t, m, c].kept = shop.pull[t, m, c].missed = 0.0
    for lot in range(len(shop.lots) - SCRATCH):
        record = shop.lots[lot]
        part = shop.parts[record.part]
        for k in range(record.skipped, record.done - 1 if record.quantity else 0):
            if shop.visits[lot, k].route == OUTSOURCED or shop.visits[lot, k + 1].route == OUTSOURCED:
                continue
            for side in range(2):
                visit, other = shop.visits[lot, k + side], shop.visits[lot, k + 1 - side]
                m, cost = shop.routes[visit.route].machine, part.crossing * record.quantity
                if part.haul:
                    _pull_nearer(shop, visit, other.cell, part.haul * record.quantity)
                if visit.cell == other.cell:
                    shop.pull[visit.period, m, visit.cell].kept += cost
                    continue
                if other.period < window:
                    crossing = shop.crossings[crossings]
                    crossing.period, crossing.machine, crossing.cell = other.period, m, other.cell
                    crossings += 1
                operation = shop.operations[part.first + k + side]
                for r in range(operation.first_route, operation.first_route + operation.routes):
                    share = 1.0 if r == visit.route else 0.5
                    shop.pull[visit.period, shop.routes[r].machine, other.cell].missed += share * cost
    return crossings


@kernel
def _pull_nearer(shop: Shop, visit: Table, towards: int, rate: float) -> None:
    """A type's only machine takes its work along, however far. Of several, one is used only where it is nearer."""
    t, m, now = visit.period, shop.routes[visit.route].machine, shop.distances[visit.cell, towards]
    is_alone = shop.fleet[t, m].sites == 1 and shop.sites[t, m, visit.cell].count == 1
    cells = len(shop.distances)
    for c in range(cells):
        saved = rate * (now - shop.distances[c, towards])
        if is_alone or saved > 0:
            shop.pull[t, m, c].missed += saved
        else:
            shop.pull[t, m, visit.cell].kept -= saved / cells


@inlined
def draw_wish(shop: Shop, window: int, crossings: int) -> tuple[int, int, int]:
    """A period, a type and a cell. Mostly some lot leaves that cell for that type."""
    if crossings and np.random.random() < 0.8:
        crossing = shop.crossings[below(crossings)]
        return crossing.period, crossing.machine, crossing.cell
    return below(window), below(len(shop.machines)), below(shop.cells.shape[1])


@inlined
def draw_resident(shop: Shop, t: int, c: int) -> int:
    """The type of one of the cell's machines, or nothing."""
    place = below(shop.cells[t, c].count + 2)
    for m in range(len(shop.machines)):
        place -= shop.sites[t, m, c].count
        if place < 0:
            return m
    return NOTHING


@kernel
def draw_stretch(shop: Shop, t: int, swap: Swap, smallest: Table, largest: int) -> tuple[int, int]:
    """The first and last period of a stretch around t in which the swap is possible. It is empty if there is none."""
    if swap.here == swap.there or swap.going == swap.coming or not is_possible(shop, t, swap, smallest, largest):
        return t, t - 1
    start = end = t
    while start > 0 and is_possible(shop, start - 1, swap, smallest, largest):
        start -= 1
    while end + 1 < len(shop.budgets) and is_possible(shop, end + 1, swap, smallest, largest):
        end += 1
    draw = np.random.random()
    start = t if draw < 0.35 else start if draw < 0.8 else start + below(t - start + 1)
    draw = np.random.random()
    return start, t if draw < 0.35 else end if draw < 0.8 else t + below(end - t + 1)


@inlined
def guess_moves(shop: Shop, swap: Swap, start: int, end: int) -> float:
    change = 0.0
    for m, here, there in ((swap.going, swap.here, swap.there), (swap.coming, swap.there, swap.here)):
        for t in range(start, end + 1 if m != NOTHING else 0):
            if here != OUTSIDE:
                change += 0.7 * shop.pull[t, m, here].kept / shop.sites[t, m, here].count ** 2
            if there != OUTSIDE:
                change -= shop.pull[t, m, there].missed
    return change
