"""The cheapest path for a lot, given all other lots.

This is the flow graph expanded over cells as it is walked, since the cells change with every move of a machine. Unlike
the graph's arc costs, these count whole batches and pair moves with the part's other lots, as the model does.
"""

import numpy as np

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.ledger import matched, order_cost, quote, quote_shared, setups
from decomp.heuristics.annealing.shop import Shop, Table
from decomp.heuristics.annealing.transport import nearest_hub, way_to_partner
from decomp.heuristics.lots import OPENING_STOCK, OUTSOURCED

_OFF_FLOOR = -1  # as the source of a label: the lot came from the state `loose`
_FROM_STOCK, _FROM_SUBCONTRACTOR, _FROM_START = 0, 1, 2  # as the source of `loose`
_HELD, _STORED = 0, 1  # as the source of `stock`


@inlined
def _work(
    shop: Shop, part: Table, t: int, k: int, units: int, entering: float, nearest: float, nearest_at: int, blink: float
) -> tuple[float, int]:
    """Label the sites of operation k in period t, and set the cost of leaving the floor after it.

    `nearest` is the cheapest way into the aisle from the operation before. Returns the same for this operation.
    """
    o, cells = part.first + k, shop.hubs.shape[1]
    operation, total, state = shop.operations[o], shop.steps[t, o].made, shop.states[t, k + 1]
    before = shop.steps[t, o - 1].made if k > 0 else 0
    after = shop.steps[t, o + 1].made if k + 1 < part.operations else 0
    inter = part.intra + part.crossing
    fetched, sent = matched(total, units, before), matched(total, units, after)  # if they join other lots' units
    from_afar, afar_at = entering + inter * fetched, _OFF_FLOOR
    if nearest + inter * units < from_afar:
        from_afar, afar_at = nearest + inter * units, nearest_at
    hubs_in, hubs_out = shop.hubs[k & 1], shop.hubs[1 - (k & 1)]
    for c in range(cells):
        hubs_out[c].cost = np.inf
    best, best_at = np.inf, 0
    if from_afar == np.inf:
        return best, best_at

    for j in range(operation.routes):
        r = operation.first_route + j
        route = shop.routes[r]
        running, shared = route.time * units, quote_shared(shop, t, r, units, 0)
        fixed = route.cost * units + shared
        for i in range(shop.fleet[t, route.machine].sites):
            c = shop.cells_of[t, route.machine, i]
            label, here, in_cell = shop.labels[t, k, j, c], shop.made[t, r, c], shop.in_cell[t, o, c]
            if blink > 0 and np.random.random() < blink:
                label.cost = np.inf
                continue
            cost, source = from_afar, afar_at
            if part.haul:
                cost, source = entering, _OFF_FLOOR
                if fetched:
                    cost += fetched * (inter + part.haul * way_to_partner(shop, t, o, o - 1, c))
                if nearest < np.inf:
                    hauled, hauled_from = nearest_hub(shop, hubs_in, c, part.haul * units)
                    if hauled + inter * units < cost:
                        cost, source = hauled + inter * units, hauled_from
            if before:
                cost -= part.crossing * matched(in_cell, units, shop.in_cell[t, o - 1, c])
            if nearest < np.inf and hubs_in[c].cost + part.intra * units < cost:
                cost, source = hubs_in[c].cost + part.intra * units, hubs_in[c].source
            if route.previous >= 0:
                cost -= part.intra * matched(here, units, shop.made[t, route.previous, c])
                twin = route.previous - shop.operations[o - 1].first_route
                if nearest < np.inf and shop.labels[t, k - 1, twin, c].cost < cost:
                    cost, source = shop.labels[t, k - 1, twin, c].cost, twin * cells + c
            batches, hours = setups(route, here, units), running
            cost += fixed + route.setup * batches
            if route.setup_time and batches:
                hours += route.setup_time * batches
                cost += quote_shared(shop, t, r, units, batches) - shared
            cost += quote(shop.sites[t, route.machine, c], hours) + quote(shop.cells[t, c], -hours)
            label.cost, label.source = cost, source

            if route.next >= 0:
                cost -= part.intra * matched(here, units, shop.made[t, route.next, c])
            if cost < hubs_out[c].cost:
                hubs_out[c].cost, hubs_out[c].source = cost, j * cells + c
            if after:
                cost -= part.crossing * matched(in_cell, units, shop.in_cell[t, o + 1, c])
            if cost < best:
                best, best_at = cost, j * cells + c
            cost += inter * sent
            if part.haul and sent:
                cost += part.haul * sent * way_to_partner(shop, t, o, o + 1, c)
            if cost < state.out:
                state.out, state.out_from = cost, j * cells + c
    return best, best_at


@inlined
def _trace_run(shop: Shop, lot: int, t: int, k: int) -> int:
    """Write the visits of the run that ends with k operations done. Returns how many were done when it began."""
    first, cells, site = shop.parts[shop.lots[lot].part].first, shop.hubs.shape[1], shop.states[t, k].out_from
    while site != _OFF_FLOOR:
        k -= 1
        j, c = site // cells, site % cells
        visit = shop.visits[lot, k]
        visit.period, visit.route, visit.cell = t, shop.operations[first + k].first_route + j, c
        site = shop.labels[t, k, j, c].source
    return k


@inlined
def _keep(shop: Shop, part: Table, t: int, k: int, units: int) -> None:
    """The cost of being in stock at the start of period t, with k operations done."""
    state, earlier = shop.states[t, k], shop.states[t - 1, k]
    state.stock, state.stock_from = earlier.stock, _HELD
    if earlier.out + part.handling * units < earlier.stock:
        state.stock, state.stock_from = earlier.out + part.handling * units, _STORED
    state.stock += quote(shop.warehouse[t], part.volume * units)
    if t < len(shop.budgets):
        state.stock += shop.operations[part.first + k - 1].holding * units
        if part.has_safety_stock and k == part.operations:
            state.stock += quote(shop.safety[t - 1, shop.operations[part.first].part], -units)


@kernel
def find_path(shop: Shop, lot: int, earliest: int, latest: int, blink: float) -> bool:
    """Give the lot the cheapest path within these periods. Each site is overlooked with probability `blink`."""
    record = shop.lots[lot]
    part, units = shop.parts[record.part], record.quantity
    for t in range(earliest, latest + 1):
        nearest, nearest_at = np.inf, 0
        for k in range(record.skipped, record.goal + 1):
            state = shop.states[t, k]
            state.stock, state.loose_from, state.out_from = np.inf, _FROM_STOCK, _OFF_FLOOR
            if k > 0 and t > earliest:
                _keep(shop, part, t, k, units)
            elif k > 0 and k == record.skipped and record.origin == OPENING_STOCK:
                state.stock = 0.0
            state.loose = state.stock + (part.handling * units if k < part.operations else 0.0)
            if k == 0 or (k == record.skipped and t == record.origin):
                state.loose, state.loose_from = 0.0, _FROM_START
            elif k > record.skipped:
                ordered = t - shop.operations[part.first + k - 1].lead_time
                if ordered >= earliest:
                    cost = shop.states[ordered, k - 1].out + order_cost(shop, ordered, part.first + k - 1, units)
                    if cost < state.loose:
                        state.loose, state.loose_from = cost, _FROM_SUBCONTRACTOR
            state.out = state.loose
            if k > record.skipped:
                entering = shop.states[t, k - 1].loose
                nearest, nearest_at = _work(shop, part, t, k - 1, units, entering, nearest, nearest_at, blink)
    return _trace_path(shop, lot, earliest, latest)


@kernel
def _trace_path(shop: Shop, lot: int, earliest: int, latest: int) -> bool:
    record = shop.lots[lot]
    part = shop.parts[record.part]
    t, k, in_stock = record.due, record.goal, record.due == len(shop.budgets)
    if in_stock:
        _keep(shop, part, t, k, record.quantity)
    cost = shop.states[t, k].stock if in_stock else shop.states[t, k].out
    if record.due < earliest:  # an order under way that arrives after its demand: no state was set for that period
        cost = np.inf
    for late in range(max(record.due + 1, earliest), latest + 1):
        other = shop.states[late, k].out + part.backorder * record.quantity * (late - record.due)
        if other < cost:
            cost, t = other, late
    forgone = 0.0 if in_stock else part.lost_sale * record.quantity
    if record.is_optional and not record.skipped and forgone < cost:
        record.done = 0
        return True
    if cost == np.inf:
        return False
    record.done = record.goal

    at_exit = not in_stock
    while k > record.skipped:
        state = shop.states[t, k]
        if in_stock:
            t -= 1
            in_stock, at_exit = state.stock_from == _HELD, state.stock_from == _STORED
        elif at_exit and state.out_from != _OFF_FLOOR:
            k, at_exit = _trace_run(shop, lot, t, k), False
        elif state.loose_from == _FROM_STOCK:
            in_stock = True
        else:
            k, at_exit = k - 1, True
            t -= shop.operations[part.first + k].lead_time
            visit = shop.visits[lot, k]
            visit.period, visit.route, visit.cell = t, OUTSOURCED, 0
    return True
