"""Swapping two machines, or shifting one, for a stretch of periods, and routing the affected lots again."""

from typing import NamedTuple

import numpy as np

from decomp.search.annealing.jit import inlined, kernel
from decomp.search.annealing.ledger import book_run, copy_lot, penalty
from decomp.search.annealing.paths import reroute_run
from decomp.search.annealing.shop import SCRATCH, Shop, Table
from decomp.search.lots import OUTSOURCED

NOTHING = -1  # as the type that comes back: the move is a shift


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
        if m != NOTHING:
            change += _install(shop, t, m, swap.here, -more) + _install(shop, t, m, swap.there, more)
    return change


@kernel
def relocation_change(shop: Shop, swap: Swap, start: int, end: int) -> float:
    """A swap from period `start` to `end` changes relocation only where it begins and where it ends."""
    change = 0.0
    for m, more in ((swap.going, 1), (swap.coming, -1)):
        for t, arriving in ((start, more), (end + 1, -more)):
            if m == NOTHING or t == len(shop.labour):
                continue
            before = after = -shop.fleet[t, m].parked
            for c in range(shop.cells.shape[1]):
                drop = shop.sites[t - 1, m, c].count - shop.sites[t, m, c].count
                before += max(drop, 0)
                after += max(drop + arriving * (int(c == swap.here) - int(c == swap.there)), 0)
            change += shop.machines[m].moving_cost * (max(after, 0) - max(before, 0))
    return change


@inlined
def is_possible(shop: Shop, t: int, swap: Swap, smallest: Table, largest: int) -> bool:
    if shop.sites[t, swap.going, swap.here].count <= shop.sites[t, swap.going, swap.here].least:
        return False
    if swap.coming != NOTHING:
        return shop.sites[t, swap.coming, swap.there].count > shop.sites[t, swap.coming, swap.there].least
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
    for m in (swap.going, swap.coming):
        if m == NOTHING:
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
def try_swap(shop: Shop, swap: Swap, focus: int, start: int, end: int, allowed: float, scale: float) -> None:
    length, noted, done = end - start + 1, 0, 0
    allowed -= relocation_change(shop, swap, start, end)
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
        return

    for i in range(noted - 1, -1, -1):
        line = shop.journal[i]
        _book_line(shop, i, -1)
        for k in range(line.first, line.last + 1):
            shop.visits[line.lot, k] = shop.visits[len(shop.lots) - SCRATCH + i, k]
        _book_line(shop, i, 1)
    for step in range(done):
        _carry_out(shop, start + (focus - start + step) % length, swap, -1)
