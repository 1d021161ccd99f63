"""Adding units to the plan and taking them out, with the exact change in cost; but see `rehaul`."""

from decomp.heuristics.annealing.jit import entry, inlined, kernel
from decomp.heuristics.annealing.shop import Shop, Table
from decomp.heuristics.annealing.transport import rehaul
from decomp.heuristics.lots import OPENING_STOCK, OUTSOURCED


@inlined
def marginal(resource: Table, excess: float) -> tuple[float, float]:
    """A soft limit's price at this excess, and the overflow, which is taken as far as it holds the price down."""
    price = max(0.0, resource.price + resource.stiffness * excess)
    if resource.overflow == 0 or price <= resource.rate:
        return price, 0.0
    paid = min((price - resource.rate) / resource.stiffness, resource.overflow)
    return price - resource.stiffness * paid, paid


@inlined
def penalty(resource: Table, load: float) -> float:
    """The augmented Lagrangian of a soft limit. Without stiffness the limit is hard, and the price is the fine."""
    excess = load - resource.capacity
    if resource.stiffness == 0:
        paid = min(max(excess, 0.0), resource.overflow)
        return resource.rate * paid + (resource.price * (excess - paid) if excess - paid > 1e-7 else 0.0)
    price, paid = marginal(resource, excess)
    return resource.rate * paid + (price * price - resource.price * resource.price) / (2 * resource.stiffness)


@inlined
def quote(resource: Table, amount: float) -> float:
    highest = resource.load + max(amount, 0.0) - resource.capacity
    if highest <= 0 and resource.price + resource.stiffness * highest <= 0:
        return 0.0
    return penalty(resource, resource.load + amount) - penalty(resource, resource.load)


@inlined
def use(resource: Table, amount: float) -> float:
    cost = quote(resource, amount)
    resource.load += amount
    return cost


@inlined
def matched(units: int, more: int, others: int) -> int:
    """How many more pairs `units` makes with `others` when it grows by `more`."""
    return min(units + more, others) - min(units, others)


@inlined
def setups(route: Table, units: int, more: int) -> int:
    # Floating-point division is exact enough for whole numbers of this size, and several times faster.
    return int((units + more + route.batch - 1) / route.batch) - int((units + route.batch - 1) / route.batch)


@inlined
def order_cost(shop: Shop, t: int, o: int, more: int) -> float:
    step, least = shop.steps[t, o], shop.operations[o].min_order
    before, after = step.ordered, step.ordered + more
    return step.outsourcing * (max(after, least * (after > 0)) - max(before, least * (before > 0)))


@inlined
def book_work(shop: Shop, part: Table, t: int, o: int, r: int, c: int, more: int) -> float:
    route = shop.routes[r]
    units, in_cell, total = shop.made[t, r, c], shop.in_cell[t, o, c], shop.steps[t, o].made
    batches = setups(route, units, more)
    cost = route.cost * more + route.setup * batches
    for other, twin in ((o - 1, route.previous), (o + 1, route.next)):
        if part.first <= other < part.first + part.operations:
            cost += (part.intra + part.crossing) * matched(total, more, shop.steps[t, other].made)
            cost -= part.crossing * matched(in_cell, more, shop.in_cell[t, other, c])
            if twin >= 0:
                cost -= part.intra * matched(units, more, shop.made[t, twin, c])
    shop.made[t, r, c] += more
    shop.in_cell[t, o, c] += more
    shop.steps[t, o].made += more
    if part.haul:
        for first in range(max(o - 1, part.first), min(o + 1, part.first + part.operations - 1)):
            cost += part.haul * rehaul(shop, t, first)
    hours = route.time * more + route.setup_time * batches
    cost += use(shop.sites[t, route.machine, c], hours) + use(shop.cells[t, c], -hours)
    for q in range(shop.shared.shape[1]):
        cost += use(shop.shared[t, q], shop.uses[r, q].per_unit * more + shop.uses[r, q].per_batch * batches)
    return cost


@inlined
def quote_shared(shop: Shop, t: int, r: int, units: int, batches: int) -> float:
    cost = 0.0
    for q in range(shop.shared.shape[1]):
        cost += quote(shop.shared[t, q], shop.uses[r, q].per_unit * units + shop.uses[r, q].per_batch * batches)
    return cost


@kernel
def book(shop: Shop, lot: int, more: int) -> float:
    """The lot's whole path. Its `quantity` is the caller's to change."""
    record = shop.lots[lot]
    part, periods = shop.parts[record.part], len(shop.budgets)
    if not record.done:
        return more * part.lost_sale if record.due < periods else 0.0
    cost, since = 0.0, record.origin
    for k in range(record.skipped, record.done + 1):
        o, finished = part.first + k, k == record.done
        until = record.due if finished else int(shop.visits[lot, k].period)
        if k > 0 and until > since:
            cost += more * part.handling * ((since != OPENING_STOCK) + (not finished))
            cost += more * shop.operations[o - 1].holding * (min(until, periods - 1) - since)
            for t in range(since + 1, until + 1):
                cost += use(shop.warehouse[t], part.volume * more)
            for t in range(max(since, 0), until if part.has_safety_stock and k == part.operations else 0):
                cost += use(shop.safety[t, record.part], -more)
        if finished:
            if since > until:
                cost += more * part.backorder * (since - until)
        elif shop.visits[lot, k].route == OUTSOURCED:
            cost += order_cost(shop, until, o, more)
            shop.steps[until, o].ordered += more
            since = until + shop.operations[o].lead_time
        else:
            cost += book_work(shop, part, until, o, int(shop.visits[lot, k].route), int(shop.visits[lot, k].cell), more)
            since = until
    return cost


@inlined
def copy_lot(shop: Shop, source: int, target: int) -> None:
    shop.lots[target] = shop.lots[source]
    for k in range(shop.parts[shop.lots[source].part].operations):
        shop.visits[target, k] = shop.visits[source, k]


@inlined
def same_ends(a: Table, b: Table) -> bool:
    """Whether two lots of a part come from one source and serve one demand."""
    if a.due != b.due or a.skipped != b.skipped or a.origin != b.origin:
        return False
    return a.goal == b.goal and a.is_optional == b.is_optional


@inlined
def same_path(shop: Shop, one: int, other: int) -> bool:
    a, b = shop.lots[one], shop.lots[other]
    if not same_ends(a, b) or a.done != b.done:
        return False
    for k in range(a.skipped, a.done):
        x, y = shop.visits[one, k], shop.visits[other, k]
        if x.route != y.route or x.cell != y.cell or x.period != y.period:
            return False
    return True


@kernel
def enlist(shop: Shop, lot: int) -> None:
    """Move a scratch lot into its part's list, joining a lot with the same path if there is one."""
    part = shop.parts[shop.lots[lot].part]
    end = part.first_lot + part.lots
    for other in range(part.first_lot, end):
        if same_path(shop, lot, other):
            shop.lots[other].quantity += shop.lots[lot].quantity
            return
    copy_lot(shop, lot, end)
    part.lots += 1


@kernel
def drop_empty_lots(shop: Shop, part: Table) -> None:
    for lot in range(part.first_lot + part.lots - 1, part.first_lot - 1, -1):
        if shop.lots[lot].quantity == 0:
            part.lots -= 1
            copy_lot(shop, part.first_lot + part.lots, lot)
            shop.lots[part.first_lot + part.lots].quantity = 0


@entry
def book_all(shop: Shop) -> float:
    """Count all sums afresh."""
    for table in (shop.in_cell, shop.made):
        for i in range(table.size):
            table.flat[i] = 0
    for t in range(len(shop.budgets)):
        shop.warehouse[t + 1].load = 0.0
        for q in range(shop.shared.shape[1]):
            shop.shared[t, q].load = 0.0
        for o in range(len(shop.operations)):
            shop.steps[t, o].made = shop.steps[t, o].ordered = shop.steps[t, o].hauled = 0
        for p in range(len(shop.parts)):
            shop.safety[t, p].load = 0.0
        for c in range(shop.cells.shape[1]):
            shop.cells[t, c].load = 0.0
            for m in range(len(shop.machines)):
                shop.sites[t, m, c].load = 0.0
    shop.warehouse[0].load = cost = 0.0
    for p in range(len(shop.parts)):
        part = shop.parts[p]
        for lot in range(part.first_lot, part.first_lot + part.lots):
            cost += book(shop, lot, shop.lots[lot].quantity)
    return cost
