"""The quick model of a shop floor by which moves of machines are judged.

A *run* is what a lot does on machines in one period without a break. Here each run pays its own moves and, except on
lumpy routes, its own set-ups. So runs meet only in the loads of sites and cells and in the units made on those routes.
These are the only sums kept up; `book_all` restores the others.
"""

import numpy as np

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.ledger import marginal, setups, use
from decomp.heuristics.annealing.shop import SCRATCH, Shop, Table
from decomp.heuristics.annealing.transport import nearest_hub
from decomp.heuristics.lots import OUTSOURCED


@inlined
def bit(m: int) -> int:
    """Beyond 63 types some share a bit, which only makes more runs look affected."""
    return 1 << m % 63


@inlined
def _is_at_work(shop: Shop, lot: int, k: int, t: int) -> bool:
    return shop.visits[lot, k].period == t and shop.visits[lot, k].route != OUTSOURCED


@kernel
def list_runs(shop: Shop) -> None:
    """By period: a first pass counts them, and a second puts them in place."""
    first_run = shop.first_run
    for t in range(len(first_run)):
        first_run[t] = 0
    for is_counted in range(2):
        for p in range(len(shop.parts)):
            part = shop.parts[p]
            for lot in range(part.first_lot, part.first_lot + part.lots):
                k, done = shop.lots[lot].skipped, shop.lots[lot].done
                while k < done:
                    t, first, types = shop.visits[lot, k].period, k, 0
                    while k < done and _is_at_work(shop, lot, k, t):
                        operation = shop.operations[part.first + k]
                        for r in range(operation.first_route, operation.first_route + operation.routes):
                            types |= bit(shop.routes[r].machine)
                        k += 1
                    if k == first:
                        k += 1
                    elif is_counted:
                        run = shop.runs[first_run[t + 1]]
                        run.part, run.lot, run.first, run.end, run.types = p, lot, first, k, types
                        run.period, run.units = t, shop.lots[lot].quantity
                        first_run[t + 1] += 1
                    else:
                        first_run[t + 2] += 1
        for t in range(2, 0 if is_counted else len(first_run)):
            first_run[t] += first_run[t - 1]


@inlined
def _level(resource: Table, amount: float) -> float:
    """The average price of so much more."""
    return marginal(resource, resource.load - resource.capacity + 0.5 * amount)[0]


@inlined
def _work(route: Table, units: float, batches: float, rate: Table) -> tuple[float, float]:
    """The cost and the hours."""
    return rate.per_unit * units + rate.per_batch * batches, route.time * units + route.setup_time * batches


@kernel
def set_rates(shop: Shop) -> None:
    for t in range(len(shop.budgets)):
        for r in range(len(shop.routes)):
            rate = shop.rates[t, r]
            rate.per_unit, rate.per_batch = shop.routes[r].cost, shop.routes[r].setup
            for q in range(shop.shared.shape[1]):
                price = _level(shop.shared[t, q], 0.0)
                rate.per_unit += price * shop.uses[r, q].per_unit
                rate.per_batch += price * shop.uses[r, q].per_batch


@inlined
def _count(shop: Shop, t: int, visit: Table, units: float) -> tuple[float, float]:
    """Add units to those made, or take them off. Returns the cost and the hours."""
    route, rate = shop.routes[visit.route], shop.rates[t, visit.route]
    if not route.is_lumpy:
        return _work(route, units, np.sign(units) * np.ceil(abs(units) / route.batch), rate)
    batches = setups(route, shop.made[t, visit.route, visit.cell], int(units))
    shop.made[t, visit.route, visit.cell] += int(units)
    return _work(route, units, batches, rate)


@inlined
def _load(shop: Shop, run: Table, units: float) -> None:
    for k in range(run.first, run.end):
        visit = shop.visits[run.lot, k]
        hours = _count(shop, run.period, visit, units)[1]
        shop.sites[run.period, shop.routes[visit.route].machine, visit.cell].load += hours
        shop.cells[run.period, visit.cell].load -= hours


@inlined
def _book(shop: Shop, run: Table) -> float:
    part, t, cost = shop.parts[run.part], run.period, 0.0
    for k in range(run.first, run.end):
        visit = shop.visits[run.lot, k]
        route = shop.routes[visit.route]
        work, hours = _count(shop, t, visit, run.units)
        cost += work + use(shop.sites[t, route.machine, visit.cell], hours) + use(shop.cells[t, visit.cell], -hours)
        if k > run.first:
            before = shop.visits[run.lot, k - 1]
            if before.cell != visit.cell:
                cost += (part.intra + part.crossing + part.haul * shop.distances[before.cell, visit.cell]) * run.units
            elif before.route != route.previous:
                cost += part.intra * run.units
    return cost


@inlined
def _find_way(shop: Shop, run: Table, spare: int) -> bool:
    """Write the run's cheapest way to the lot `spare`. False if an operation has no machine."""
    part, t, units, cells = shop.parts[run.part], run.period, run.units, shop.hubs.shape[1]
    intra, inter = part.intra * units, (part.intra + part.crossing) * units
    best, best_at = -inter, 0
    for c in range(cells):
        shop.hubs[run.first & 1, c].cost = np.inf
    for k in range(run.first, run.end):
        operation, side = shop.operations[part.first + k], k & 1
        from_afar, afar_at, best = best + inter, best_at, np.inf
        for c in range(cells):
            shop.hubs[1 - side, c].cost = np.inf
        for j in range(operation.routes):
            route, rate = shop.routes[operation.first_route + j], shop.rates[t, operation.first_route + j]
            m, (fixed, hours) = route.machine, _work(route, units, np.ceil(units / route.batch), rate)
            has_twin = k > run.first and route.previous >= 0
            twin = route.previous - shop.operations[part.first + k - 1].first_route if has_twin else 0
            for i in range(shop.fleet[t, m].sites):
                c = shop.cells_of[t, m, i]
                hub, onward = shop.hubs[side, c], shop.hubs[1 - side, c]
                label, at = shop.labels[0, k, j, c], j << 16 | c
                if part.haul and k > run.first:
                    from_afar, afar_at = nearest_hub(shop, shop.hubs[side], c, part.haul * units)
                    from_afar += inter
                near, near_at = hub.cost + intra, hub.source
                cost, source = min(near, from_afar), near_at if near < from_afar else afar_at
                if has_twin:
                    stay = shop.labels[0, k - 1, twin, c].cost
                    cost, source = min(stay, cost), twin << 16 | c if stay < cost else source
                if route.is_lumpy:
                    batches = setups(route, shop.made[t, operation.first_route + j, c], int(units))
                    fixed, hours = _work(route, units, batches, rate)
                cost += fixed + hours * (_level(shop.sites[t, m, c], hours) - _level(shop.cells[t, c], -hours))
                label.cost, label.source = cost, source
                known, known_at = onward.cost, onward.source
                onward.cost, onward.source = min(cost, known), at if cost < known else known_at
                best, best_at = min(cost, best), at if cost < best else best_at
    if best == np.inf:
        return False
    for k in range(run.end - 1, run.first - 1, -1):
        j, c, visit = best_at >> 16, best_at & 0xFFFF, shop.visits[spare, k]
        visit.route, visit.cell = shop.operations[part.first + k].first_route + j, c
        best_at = shop.labels[0, k, j, c].source
    return True


@inlined
def _trade_ways(shop: Shop, run: Table, spare: int) -> None:
    for k in range(run.first, run.end):
        one, other = shop.visits[run.lot, k], shop.visits[spare, k]
        one.route, one.cell, other.route, other.cell = other.route, other.cell, one.route, one.cell


@kernel
def reroute(shop: Shop, index: int, noted: int) -> tuple[float, int]:
    """The change in cost, infinite if it cannot be done, and the length of the journal with this change in it."""
    if noted == SCRATCH:
        return np.inf, noted
    run, spare = shop.runs[index], len(shop.lots) - SCRATCH + noted
    _load(shop, run, -run.units)
    has_way, differs = _find_way(shop, run, spare), False
    for k in range(run.first, run.end):
        old, new = shop.visits[run.lot, k], shop.visits[spare, k]
        differs |= (old.route != new.route) | (old.cell != new.cell)
    if not (has_way and differs):
        _load(shop, run, run.units)
        return 0.0 if has_way else np.inf, noted
    before = _book(shop, run)
    _load(shop, run, -run.units)
    _trade_ways(shop, run, spare)
    shop.journal[noted].index = index
    return _book(shop, run) - before, noted + 1


@kernel
def even_out(shop: Shop) -> None:
    for index in range(shop.first_run[len(shop.budgets)]):
        reroute(shop, index, 0)


@kernel
def undo(shop: Shop, noted: int) -> None:
    for line in range(noted - 1, -1, -1):
        run = shop.runs[shop.journal[line].index]
        _load(shop, run, -run.units)
        _trade_ways(shop, run, len(shop.lots) - SCRATCH + line)
        _load(shop, run, run.units)
