"""Moves that swap two machines, or shift one, for a stretch of periods, and route the affected lots again."""

from typing import NamedTuple

import numpy as np

from decomp.search.annealing.ledger import book_run, copy_lot, penalty
from decomp.search.annealing.lot_moves import below, tolerated
from decomp.search.annealing.paths import reroute_run
from decomp.search.annealing.shop import SCRATCH, Shop, Table, entry, inlined, kernel
from decomp.search.lots import OUTSOURCED

_NOTHING = -1  # as the type that comes back: the move is a shift


class Swap(NamedTuple):
    """A machine of type `going` leaves `here` for `there`, and one of type `coming` takes its place."""

    going: int
    coming: int
    here: int
    there: int


@kernel
def _install(shop: Shop, t: int, m: int, c: int, more: int) -> float:
    site, fleet = shop.sites[t, m, c], shop.fleet[t, m]
    change = -penalty(site, site.load) if site.count else 0.0
    site.count += more
    shop.cells[t, c].count += more
    site.capacity, site.stiffness = fleet.hours * site.count, fleet.stiffness / max(site.count, 1)
    fleet.sites = 0
    for cell in range(shop.cells.shape[1]):
        if shop.sites[t, m, cell].count:
            shop.cells_of[t, m, fleet.sites] = cell
            fleet.sites += 1
    return change + (penalty(site, site.load) if site.count else 0.0)


@kernel
def _carry_out(shop: Shop, t: int, swap: Swap, direction: int) -> float:
    change = 0.0
    for m, more in ((swap.going, direction), (swap.coming, -direction)):
        if m != _NOTHING:
            change += _install(shop, t, m, swap.here, -more) + _install(shop, t, m, swap.there, more)
    return change


@kernel
def _relocation_change(shop: Shop, swap: Swap, start: int, end: int) -> float:
    """A swap from period `start` to `end` changes relocation only where it begins and where it ends."""
    change = 0.0
    for m, more in ((swap.going, 1), (swap.coming, -1)):
        for t, arriving in ((start, more), (end + 1, -more)):
            if m == _NOTHING or t == len(shop.labour):
                continue
            before = after = -shop.fleet[t, m].parked
            for c in range(shop.cells.shape[1]):
                drop = shop.sites[t - 1, m, c].count - shop.sites[t, m, c].count
                before += max(drop, 0)
                after += max(drop + arriving * (int(c == swap.here) - int(c == swap.there)), 0)
            change += shop.machines[m].moving_cost * (max(after, 0) - max(before, 0))
    return change


@inlined
def _is_possible(shop: Shop, t: int, swap: Swap, smallest: Table, largest: int) -> bool:
    if not shop.sites[t, swap.going, swap.here].count:
        return False
    if swap.coming != _NOTHING:
        return shop.sites[t, swap.coming, swap.there].count > 0
    return shop.cells[t, swap.here].count > smallest[t] and 0 < shop.cells[t, swap.there].count < largest


@inlined
def _note_run(shop: Shop, lot: int, k: int, swap: Swap, since: int, noted: int) -> int:
    """Journal the run around operation k with a copy of its lot, if it touches either cell and is not there yet."""
    record, t = shop.lots[lot], shop.visits[lot, k].period
    first = last = k
    while first > record.skipped and _is_at_work(shop, lot, first - 1, t):
        first -= 1
    while last + 1 < shop.parts[record.part].operations and _is_at_work(shop, lot, last + 1, t):
        last += 1
    touches = False
    for step in range(first, last + 1):
        cell = shop.visits[lot, step].cell
        touches |= cell == swap.here or cell == swap.there
    for i in range(since, noted):
        touches &= shop.journal[i].lot != lot or shop.journal[i].first != first
    if not touches or noted == SCRATCH:
        return noted
    line = shop.journal[noted]
    line.lot, line.first, line.last = lot, first, last
    copy_lot(shop, lot, len(shop.lots) - SCRATCH + noted)
    return noted + 1


@inlined
def _is_at_work(shop: Shop, lot: int, k: int, t: int) -> bool:
    return shop.visits[lot, k].period == t and shop.visits[lot, k].route != OUTSOURCED


@kernel
def _note_affected(shop: Shop, t: int, swap: Swap, noted: int) -> int:
    since = noted
    for m, cell in ((swap.going, swap.here), (swap.coming, swap.there)):
        if m == _NOTHING:
            continue
        for i in range(shop.machines[m].first_route, shop.machines[m].first_route + shop.machines[m].routes):
            r = shop.routes_by_machine[i]
            o = shop.routes[r].operation
            if shop.steps[t, o].made:
                part = shop.parts[shop.operations[o].part]
                k = o - part.first
                for lot in range(part.first_lot, part.first_lot + part.lots):
                    if shop.lots[lot].skipped <= k and _is_at_work(shop, lot, k, t):
                        noted = _note_run(shop, lot, k, swap, since, noted)
    return noted


@inlined
def _book_line(shop: Shop, i: int, sign: int) -> float:
    line = shop.journal[i]
    return book_run(shop, line.lot, line.first, line.last, sign * shop.lots[line.lot].quantity)


@inlined
def _is_displaced(shop: Shop, i: int, t: int, swap: Swap) -> bool:
    line, old = shop.journal[i], len(shop.lots) - SCRATCH + i
    for k in range(line.first, line.last + 1):
        m, c = shop.routes[shop.visits[old, k].route].machine, shop.visits[old, k].cell
        if (m == swap.going and c == swap.here) or (m == swap.coming and c == swap.there):
            return True
    return False


@kernel
def _swap_in_period(shop: Shop, t: int, swap: Swap, since: int, noted: int, hopeless: float) -> float:
    """First the lots that lose their machine, then all that might gain, twice unless the swap is clearly bad."""
    change = 0.0
    for i in range(since, noted):
        if _is_displaced(shop, i, t, swap):
            change += _book_line(shop, i, -1)
    change += _carry_out(shop, t, swap, 1)
    for round_ in range(3):
        for i in range(since, noted):
            if round_:
                change += _book_line(shop, i, -1)
            if round_ or _is_displaced(shop, i, t, swap):
                reroute_run(shop, shop.journal[i].lot, shop.journal[i].first, shop.journal[i].last)
                change += _book_line(shop, i, 1)
        if round_ and change > hopeless:
            break
    return change


@kernel
def _try(shop: Shop, swap: Swap, focus: int, start: int, end: int, allowed: float, scale: float) -> bool:
    length, noted, done = end - start + 1, 0, 0
    allowed -= _relocation_change(shop, swap, start, end)
    change = 0.0
    while done < length:
        t = start + (focus - start + done) % length
        since, noted = noted, _note_affected(shop, t, swap, noted)
        if noted == SCRATCH:
            noted = since
            break
        change += _swap_in_period(shop, t, swap, since, noted, allowed / length + 1.5 * scale)
        done += 1
        # Periods are much alike, so the first few tell whether the rest can make up for them.
        if change + (length - done) * (change / done - scale / np.sqrt(done)) > allowed:
            break
    if done == length and change < allowed:
        return True

    for i in range(noted - 1, -1, -1):
        line = shop.journal[i]
        _book_line(shop, i, -1)
        for k in range(line.first, line.last + 1):
            shop.visits[line.lot, k] = shop.visits[len(shop.lots) - SCRATCH + i, k]
        _book_line(shop, i, 1)
    for step in range(done):
        _carry_out(shop, start + (focus - start + step) % length, swap, -1)
    return False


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
    coming, place = _NOTHING, below(shop.cells[t, there].count + 2)
    for m in range(len(shop.machines)):
        if 0 <= place < shop.sites[t, m, there].count:
            coming = m
        place -= shop.sites[t, m, there].count
    return t, Swap(going, coming, here, there)


@entry
def sweep_machines(
    shop: Shop, tries: int, temperature: float, scale: float, smallest: Table, largest: int, window: int, seed: int
) -> int:
    """Moves begin within the first `window` periods. `scale` is how much a move's effect varies between periods."""
    np.random.seed(seed)
    accepted = 0
    for _ in range(tries):
        t, swap = _propose(shop, window)
        if swap.here == swap.there or swap.going == swap.coming or not _is_possible(shop, t, swap, smallest, largest):
            continue
        start = end = t
        while start > 0 and _is_possible(shop, start - 1, swap, smallest, largest):
            start -= 1
        while end + 1 < len(shop.labour) and _is_possible(shop, end + 1, swap, smallest, largest):
            end += 1
        # Stretches are drawn until one is worth its relocation, which keeps dear moves long.
        allowed = tolerated(temperature)
        for _ in range(3):
            draw = np.random.random()
            first = t if draw < 0.4 else start if draw < 0.8 else start + below(t - start + 1)
            draw = np.random.random()
            last = t if draw < 0.4 else end if draw < 0.8 else t + below(end - t + 1)
            if _relocation_change(shop, swap, first, last) < allowed + 1.5 * scale * (last - first + 1):
                accepted += _try(shop, swap, t, first, last, allowed, scale)
                break
    return accepted
