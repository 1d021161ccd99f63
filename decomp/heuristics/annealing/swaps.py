"""Swapping two machines, or shifting one, for a stretch of periods, and routing the affected lots again."""

from typing import NamedTuple

import numpy as np

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.ledger import penalty
from decomp.heuristics.annealing.runs import bit, reroute, undo
from decomp.heuristics.annealing.shop import Shop, Table

NOTHING = -1  # as a type
OUTSIDE = -1  # as `there`: the depot or the dealer


class Swap(NamedTuple):
    """A machine of type `going` leaves `here` for `there`, and one of type `coming` takes its place."""

    going: int
    coming: int
    here: int
    there: int


@kernel
def _install(shop: Shop, t: int, m: int, c: int, more: int) -> float:
    site, fleet = shop.sites[t, m, c], shop.fleet[t, m]
    change = -penalty(site, site.load)
    site.count += more
    shop.cells[t, c].count += more
    site.capacity, site.stiffness = fleet.hours * site.count, fleet.stiffness / max(site.count, 1)
    site.overflow, fleet.sites = fleet.overtime * site.count, 0
    for cell in range(shop.cells.shape[1]):
        if shop.sites[t, m, cell].count:
            shop.cells_of[t, m, fleet.sites] = cell
            fleet.sites += 1
    return change + penalty(site, site.load)


@kernel
def _carry_out(shop: Shop, t: int, swap: Swap, direction: int) -> float:
    change = 0.0
    for m, more in ((swap.going, direction), (swap.coming, -direction)):
        if m != NOTHING:
            change += _install(shop, t, m, swap.here, -more)
            if swap.there != OUTSIDE:
                change += _install(shop, t, m, swap.there, more)
    return change


@kernel
def relocation_change(shop: Shop, swap: Swap, start: int, end: int) -> float:
    """A swap from period `start` to `end` changes relocation only where it begins and where it ends."""
    change = 0.0
    for m, more in ((swap.going, 1), (swap.coming, -1)):
        for t, arriving in ((start, more), (end + 1, -more)):
            if m == NOTHING or t == len(shop.budgets):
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
    grown = int(swap.coming != NOTHING) - int(swap.going != NOTHING)
    for m, c, more in ((swap.going, swap.here, grown), (swap.coming, swap.there, -grown)):
        if c != OUTSIDE:
            size = shop.cells[t, c].count
            if m != NOTHING and shop.sites[t, m, c].count <= shop.sites[t, m, c].least:
                return False
            if (more < 0 and size <= smallest[t]) or (more > 0 and not 0 < size < largest):
                return False
    return True


@kernel
def _list_affected(shop: Shop, t: int, swap: Swap) -> int:
    """First the runs that lose their machine, then those that might gain. Returns how many there are."""
    going, coming = bit(swap.going) * (swap.going != NOTHING), bit(swap.coming) * (swap.coming != NOTHING)
    displaced = count = 0
    for index in range(shop.first_run[t], shop.first_run[t + 1]):
        run = shop.runs[index]
        if not run.types & (going | coming):
            continue
        is_here = is_there = loses = uses = False
        for k in range(run.first, run.end):
            visit = shop.visits[run.lot, k]
            m, here, there = shop.routes[visit.route].machine, visit.cell == swap.here, visit.cell == swap.there
            is_here, is_there = is_here | here, is_there | there
            loses |= (here & (m == swap.going)) | (there & (m == swap.coming))
            uses |= (m == swap.going) | (m == swap.coming)
        if loses:
            shop.affected[count] = shop.affected[displaced]
            shop.affected[displaced] = index
            count, displaced = count + 1, displaced + 1
        else:
            gains = (is_here & (run.types & coming != 0)) | (is_there & (run.types & going != 0))
            shop.affected[count] = index
            count += gains | (uses & (swap.there == OUTSIDE))
    return count


@kernel
def _swap_in_period(shop: Shop, t: int, swap: Swap, noted: int, hopeless: float) -> tuple[float, int]:
    """The affected runs are routed again, and once more unless the swap is clearly bad."""
    count = _list_affected(shop, t, swap)
    change = _carry_out(shop, t, swap, 1)
    for _ in range(2):
        before = noted
        for i in range(count):
            more, noted = reroute(shop, shop.affected[i], noted)
            change += more
        if change > hopeless or noted == before:
            break
    return change, noted


@kernel
def make_swap(
    shop: Shop, swap: Swap, focus: int, start: int, end: int, allowed: float, scale: float
) -> tuple[float, int, int]:
    """Period by period from `focus` on, until the floors' cost is unlikely to rise by less than `allowed`.

    Returns the rise, infinite if it gave up, and what `take_back` needs: the journal's length and the periods done.
    """
    length, noted, done, change = end - start + 1, 0, 0, 0.0
    while done < length:
        t = start + (focus - start + done) % length
        more, noted = _swap_in_period(shop, t, swap, noted, allowed / length + 1.5 * scale)
        change, done = change + more, done + 1
        # Periods are much alike, so the first few tell whether the rest can make up for them.
        if change == np.inf or change + (length - done) * (change / done - scale / np.sqrt(done)) > allowed:
            break
    return change if done == length else np.inf, noted, done


@kernel
def take_back(shop: Shop, swap: Swap, focus: int, start: int, end: int, noted: int, done: int) -> None:
    undo(shop, noted)
    for step in range(done):
        _carry_out(shop, start + (focus - start + step) % (end - start + 1), swap, -1)


@kernel
def try_swap(shop: Shop, swap: Swap, focus: int, start: int, end: int, allowed: float, scale: float) -> bool:
    """Keep it if the floors' cost rises by less than `allowed`."""
    change, noted, done = make_swap(shop, swap, focus, start, end, allowed, scale)
    if not change < allowed:
        take_back(shop, swap, focus, start, end, noted, done)
    return change < allowed
