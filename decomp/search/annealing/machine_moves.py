"""Choosing which swaps of machines to try."""

import numpy as np

from decomp.search.annealing.jit import entry, inlined, kernel
from decomp.search.annealing.lot_moves import below, tolerated
from decomp.search.annealing.shop import SCRATCH, Shop, Table
from decomp.search.annealing.swaps import NOTHING, Swap, is_possible, relocation_change, try_swap
from decomp.search.lots import OUTSOURCED

_MOST_DRAWS = 60


@kernel
def _propose(shop: Shop, periods: int) -> tuple[int, Swap]:
    """Mostly: bring a machine that some lot leaves its cell for into that cell."""
    cells = shop.cells.shape[1]
    t, going, there = below(periods), below(len(shop.machines)), below(cells)
    for _ in range(30 if np.random.random() < 0.8 else 0):
        part = shop.parts[below(len(shop.parts))]
        lot = part.first_lot + below(part.lots)
        skipped = shop.lots[lot].skipped
        if part.lots and skipped + 1 < part.operations:
            k = skipped + below(part.operations - skipped - 1)
            side = below(2)
            stays, leaves = shop.visits[lot, k + side], shop.visits[lot, k + 1 - side]
            on_machines = stays.route != OUTSOURCED and leaves.route != OUTSOURCED
            if on_machines and stays.cell != leaves.cell and stays.period < periods:
                t, going, there = int(stays.period), shop.routes[leaves.route].machine, int(stays.cell)
                break
    here = shop.cells_of[t, going, below(shop.fleet[t, going].sites)]
    coming, place = NOTHING, below(shop.cells[t, there].count + 2)
    for m in range(len(shop.machines)):
        if 0 <= place < shop.sites[t, m, there].count:
            coming = m
        place -= shop.sites[t, m, there].count
    return t, Swap(going, coming, here, there)


@kernel
def _measure_pull(shop: Shop) -> None:
    for t in range(len(shop.labour)):
        for m in range(len(shop.machines)):
            for c in range(shop.cells.shape[1]):
                shop.pull[t, m, c].kept = shop.pull[t, m, c].missed = 0.0
    for lot in range(len(shop.lots) - SCRATCH):
        record = shop.lots[lot]
        part = shop.parts[record.part]
        for k in range(record.skipped, part.operations - 1 if record.quantity else 0):
            if shop.visits[lot, k].route == OUTSOURCED or shop.visits[lot, k + 1].route == OUTSOURCED:
                continue
            for side in range(2):
                visit, other = shop.visits[lot, k + side], shop.visits[lot, k + 1 - side]
                if visit.cell == other.cell:
                    shop.pull[visit.period, shop.routes[visit.route].machine, visit.cell].kept += (
                        part.crossing * record.quantity
                    )
                    continue
                operation = shop.operations[part.first + k + side]
                for r in range(operation.first_route, operation.first_route + operation.routes):
                    share = 1.0 if r == visit.route else 0.5
                    shop.pull[visit.period, shop.routes[r].machine, other.cell].missed += (
                        share * part.crossing * record.quantity
                    )


@inlined
def _guess(shop: Shop, swap: Swap, start: int, end: int) -> float:
    change = 0.0
    for m, here, there in ((swap.going, swap.here, swap.there), (swap.coming, swap.there, swap.here)):
        for t in range(start, end + 1 if m != NOTHING else 0):
            change += (
                0.7 * shop.pull[t, m, here].kept / shop.sites[t, m, here].count ** 2 - shop.pull[t, m, there].missed
            )
    return change


@entry
def sweep_machines(
    shop: Shop, tries: int, temperature: float, scale: float, smallest: Table, largest: int, window: int, seed: int
) -> None:
    """Moves begin within the first `window` periods. `scale` is how much a move's effect varies between periods."""
    np.random.seed(seed)
    _measure_pull(shop)
    for _ in range(tries):
        # Routing again is dear and nearly always in vain, so only the best looking of several moves is tried.
        best, chosen = np.inf, (Swap(0, 0, 0, 0), 0, 0, 0)
        for _ in range(1 + below(_MOST_DRAWS)):
            t, swap = _propose(shop, window)
            if (
                swap.here == swap.there
                or swap.going == swap.coming
                or not is_possible(shop, t, swap, smallest, largest)
            ):
                continue
            start = end = t
            while start > 0 and is_possible(shop, start - 1, swap, smallest, largest):
                start -= 1
            while end + 1 < len(shop.labour) and is_possible(shop, end + 1, swap, smallest, largest):
                end += 1
            draw = np.random.random()
            start = t if draw < 0.35 else start if draw < 0.8 else start + below(t - start + 1)
            draw = np.random.random()
            end = t if draw < 0.35 else end if draw < 0.8 else t + below(end - t + 1)
            guess = (_guess(shop, swap, start, end) + relocation_change(shop, swap, start, end)) / (end - start + 1)
            if guess < best:
                best, chosen = guess, (swap, t, start, end)
        if best < np.inf:
            swap, t, start, end = chosen
            try_swap(shop, swap, t, start, end, tolerated(temperature), scale)
