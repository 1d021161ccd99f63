"""Moves that take some units of one part out of the plan and find them new paths."""

import numpy as np

from decomp.heuristics.annealing.jit import entry, inlined, kernel
from decomp.heuristics.annealing.ledger import book, copy_lot, drop_empty_lots, enlist, same_ends
from decomp.heuristics.annealing.paths import find_path
from decomp.heuristics.annealing.shop import SCRATCH, Shop, Table
from decomp.heuristics.lots import OUTSOURCED

ANY = 0  # as the kind of a sweep
NUDGE = 1  # a few units at a time, often by a path that is not the best
RELIEVE = 2  # just enough units to clear an overload
_MOST_PIECES = 6


@inlined
def below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def tolerated(temperature: float) -> float:
    """The Metropolis rule, drawn in advance: the largest rise in cost that a move may bring."""
    return -temperature * np.log(1.0 - np.random.random()) - 1e-9


@inlined
def _telling_quantity(shop: Shop, part: Table, lot: int) -> int:
    """How much of a lot to move: just enough to clear an overload or a batch, to fill a batch, or any amount."""
    record, draw = shop.lots[lot], np.random.random()
    if draw < 0.3:
        return record.quantity
    units = int(record.quantity ** np.random.random() + 0.5)
    if draw < 0.8:
        other = lot if draw < 0.65 else part.first_lot + below(part.lots)
        skipped, done = shop.lots[other].skipped, shop.lots[other].done
        if skipped < done:
            visit = shop.visits[other, skipped + below(done - skipped)]
            if visit.route != OUTSOURCED:
                route = shop.routes[visit.route]
                site = shop.sites[visit.period, route.machine, visit.cell]
                in_last_batch = shop.made[visit.period, visit.route, visit.cell] % route.batch
                if other != lot:
                    units = route.batch - in_last_batch
                elif draw < 0.5 and site.load > site.capacity + 1e-7:
                    units = _units_over(site, route.time) or int(np.ceil((site.load - site.capacity) / route.time))
                elif draw >= 0.5 and in_last_batch:
                    units = in_last_batch
    return max(1, min(units, record.quantity))


@inlined
def _take(shop: Shop, lot: int, units: int, taken: int) -> float:
    shop.journal[taken].index, shop.journal[taken].units = lot, units
    shop.lots[lot].quantity -= units
    return book(shop, lot, -units)


@kernel
def _ruin(shop: Shop, part: Table, lot: int, units: int) -> tuple[int, float]:
    """Take out so many units of the lot or, for 0, all of it along with its kin. The journal lists (lot, units)."""
    draw, record = np.random.random(), shop.lots[lot]
    if units:
        return 1, _take(shop, lot, units, 0)
    k = record.skipped + below(record.done - record.skipped)
    visit, taken, cost = shop.visits[lot, k], 0, 0.0
    for step in range(part.lots):
        other = part.first_lot + (lot - part.first_lot + step) % part.lots
        kin, its = shop.lots[other], shop.visits[other, k]
        if draw < 0.5:
            related = kin.skipped <= k < kin.done and its.period == visit.period and its.route == visit.route
        else:
            related = record.due - (draw > 0.8) <= kin.due <= record.due
        if related and taken < _MOST_PIECES:
            cost += _take(shop, other, kin.quantity, taken)
            taken += 1
    return taken, cost


@kernel
def _span(shop: Shop, lot: int) -> tuple[int, int]:
    """The periods in which to look for a path: those of the present one, and most often one more either side."""
    record, periods = shop.lots[lot], len(shop.budgets)
    part = shop.parts[record.part]
    earliest = latest = min(record.due, periods - 1)
    for k in range(record.skipped, record.done):
        visit = shop.visits[lot, k]
        away = shop.operations[part.first + k].lead_time if visit.route == OUTSOURCED else 0
        earliest, latest = min(earliest, visit.period), max(latest, visit.period + away)
    draw = np.random.random()
    earliest = max(0, earliest - (0 if draw < 0.2 else 1 if draw < 0.8 else 2 if draw < 0.95 else periods))
    latest = min(periods - 1, latest + (draw > 0.95) * below(periods) + (np.random.random() < 0.3))
    if record.skipped:
        earliest, latest = max(record.origin, 0), max(latest, record.origin)
    return earliest, latest


@kernel
def _pieces(shop: Shop, taken: int) -> int:
    """Copy what was taken to the scratch lots, sometimes joining pieces that serve the same demand."""
    scratch, pieces, join = len(shop.lots) - SCRATCH, 0, np.random.random() < 0.6
    for i in range(taken):
        lot, units = shop.journal[i].index, shop.journal[i].units
        record = shop.lots[lot]
        for piece in range(scratch, scratch + pieces * join):
            other = shop.lots[piece]
            if same_ends(other, record):
                other.quantity += units
                units = 0
                break
        if units:
            copy_lot(shop, lot, scratch + pieces)
            shop.lots[scratch + pieces].quantity = units
            pieces += 1
    return pieces


@kernel
def _recreate(shop: Shop, part: Table, taken: int, change: float, temperature: float, blink: float) -> None:
    scratch = len(shop.lots) - SCRATCH
    pieces, placed = _pieces(shop, taken), 0
    while placed < pieces:
        piece = scratch + placed
        earliest, latest = _span(shop, piece)
        if not find_path(shop, piece, earliest, latest, blink):
            break
        change += book(shop, piece, shop.lots[piece].quantity)
        placed += 1

    lots = part.lots + pieces
    for i in range(taken):
        lots -= shop.lots[shop.journal[i].index].quantity == 0
    if placed == pieces and lots <= part.most_lots and change < tolerated(temperature):
        drop_empty_lots(shop, part)
        for piece in range(scratch, scratch + pieces):
            enlist(shop, piece)
        return
    for piece in range(scratch, scratch + placed):
        book(shop, piece, -shop.lots[piece].quantity)
    for i in range(taken):
        _take(shop, shop.journal[i].index, -shop.journal[i].units, i)


@inlined
def _units_over(resource: Table, per_unit: float) -> int:
    excess = resource.load - resource.capacity - resource.overflow
    return int(min(np.ceil(excess / per_unit - 1e-9), 1e15)) if excess > 1e-7 and per_unit > 0 else 0


@inlined
def _units_to_relieve(shop: Shop, part: Table, lot: int) -> int:
    """How many of the lot's units would clear one of the overloads that it adds to, or 0."""
    units, record = 0, shop.lots[lot]
    earliest = max(record.origin, 0) if record.skipped else record.due
    for k in range(record.skipped, record.done):
        visit = shop.visits[lot, k]
        earliest = min(earliest, visit.period)
        if visit.route != OUTSOURCED:
            route = shop.routes[visit.route]
            over = _units_over(shop.sites[visit.period, route.machine, visit.cell], route.time)
            for q in range(shop.shared.shape[1]):
                over = over or _units_over(shop.shared[visit.period, q], shop.uses[visit.route, q].per_unit)
            if over and (units == 0 or below(2)):
                units = over
    for t in range(earliest + 1, record.due + 1):
        units = units or _units_over(shop.warehouse[t], part.volume)
    for t in range(record.due if part.has_safety_stock else 0):
        units = units or _units_over(shop.safety[t, record.part], 1.0)
    return min(units, record.quantity)


@entry
def sweep_lots(shop: Shop, kind: int, sweeps: int, temperature: float, seed: int) -> None:
    """A sweep tries about one move for each lot."""
    np.random.seed(seed)
    first_part = below(len(shop.parts))
    for turn in range(sweeps * len(shop.parts)):
        part = shop.parts[(first_part + turn) % len(shop.parts)]
        for step in range(part.lots):
            lot = part.first_lot + (step % part.lots if kind == RELIEVE else below(part.lots))
            units, blink = 0, 0.0
            if kind == RELIEVE:
                units = _units_to_relieve(shop, part, lot)
                if not units:
                    continue
                units -= below(2) * below(units)
                if part.lots == part.most_lots:  # no room to split a lot
                    units = shop.lots[lot].quantity
            elif kind == NUDGE:
                units, blink = min(shop.lots[lot].quantity, 1 + below(2) * below(4)), 0.2
            elif np.random.random() < 0.6 or shop.lots[lot].skipped == shop.lots[lot].done:
                units = _telling_quantity(shop, part, lot)
            if kind == ANY and np.random.random() < 0.2:
                blink = 0.1
            taken, change = _ruin(shop, part, lot, units)
            _recreate(shop, part, taken, change, temperature, blink)
