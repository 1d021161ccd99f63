"""Work that is due by some period and that the machines or the workers cannot have done by then."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from decomp.diagnosis.reach import Reach, fits_no_cell, owned_at_start
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.tolerance import affordable, exceeds, surely_exceeds
from decomp.plant.wording import amount, counted, described_operation, listed, operation_name, usable

_MOST_STEPS = 50_000_000  # of arithmetic for groups of machine types


def impossible_operations(plant: Plant, reach: Reach) -> Iterator[str]:
    """Those of which not a single unit can be done in time."""
    best_cell = np.maximum.accumulate(plant.most_hours * np.minimum(reach.machines, plant.max_machines), axis=0)
    for o in np.flatnonzero(reach.own_work[-1]).tolist():
        t, routes = int(np.argmax(reach.own_work[:, o] > 0)), plant.routes_of(o)
        if not exceeds((plant.time + plant.setup_time)[routes], best_cell[t, plant.route_machine[routes]]).all():
            continue
        reasons = [_why_unusable(plant, reach, t, r, best_cell[t]) for r in routes] or ["it has no machine"]
        outsourcing = "it cannot be outsourced"
        if plant.outsourcing_cost[0, o] < np.inf:
            outsourcing = f"outsourcing it takes {counted(plant.lead_time[o], 'period')}"
        yield (
            f"By {plant.period_names[t]}, {counted(reach.own_work[t, o], 'unit')} must have passed "
            f"{operation_name(plant, o)}, but none can: {'; '.join(dict.fromkeys(reasons))}; and {outsourcing}."
        )


def _why_unusable(plant: Plant, reach: Reach, t: int, route: int, best_cell: Floats) -> str:
    m = plant.route_machine[route]
    name = plant.machine_names[m]
    if not reach.places[: t + 1].any():
        return "the forming budget pays for no cell" if plant.cells else "no cell is allowed"
    if fits_no_cell(plant)[m]:
        largest = f"the largest cell, {plant.cell_label(int(plant.cell_area.argmax()))}"
        return f"{name} takes an area of {amount(plant.area[m])}, but {largest}, has {amount(plant.cell_area.max())}"
    if not min(owned_at_start(plant)[m] + reach.bought[t, m], plant.max_owned[m]):
        return f"the plant has no {name} and {_why_no_more(plant, reach, t, np.array([m]))}"
    unit = counted(plant.time[route] + plant.setup_time[route], "hour") + " with its set-up" * bool(
        plant.setup_time[route]
    )
    return f"a unit takes {unit} on {name}, which can give at most {amount(best_cell[m])} in one cell and period"


def hour_shortages(plant: Plant, reach: Reach) -> Iterator[str]:
    """Of a machine type, or of several that share some work. Small groups come first, and the worst among them."""
    operations = np.flatnonzero(reach.own_work[-1] * np.diff(plant.first_route))
    if not len(operations):
        return
    routes = (np.ones(plant.routes), plant.route_machine, plant.first_route)
    uses = sparse.csr_array(routes, (plant.operations, plant.machines))[operations]
    work = _least_hours(plant, reach, 1.0)[:, operations]
    choices = {tuple(sorted(types.tolist())) for types in np.split(uses.indices, uses.indptr[1:-1])}
    groups = sorted(choices, key=lambda group: (len(group), group))[: min(2000, _MOST_STEPS // work.size)]

    found = []
    for group in dict.fromkeys([*groups, tuple(np.unique(uses.indices).tolist())]):
        types = np.array(group)
        bound_to_it = uses @ ~np.isin(np.arange(plant.machines), types) == 0
        needed, offered = work[:, bound_to_it].sum(axis=1), np.cumsum(_most_hours(plant, reach, types))
        t = int(np.argmax(needed - offered))
        # With no hours at all, the operations are impossible, which is the plainer cause.
        if offered[t] and surely_exceeds(needed[t], offered[t], (t + 1) * len(types) * plant.cells):
            found.append((types, t, needed[t], offered[t], operations[bound_to_it & (work[t] > 0)]))

    named: set[int] = set()
    for types, t, needed, offered, due in sorted(found, key=lambda case: (len(case[0]), case[3] - case[2])):
        if named.isdisjoint(types.tolist()):
            named.update(types.tolist())
            names = listed(plant.machine_names[m] for m in types)
            subject, pronoun = (f"{names} is", "it") if len(types) == 1 else (f"{names} together are", "they")
            lack = counted(usable(needed - offered), "hour")
            yield (
                f"{subject} {lack} short by {plant.period_names[t]}: the work that is due "
                f"takes at least {counted(needed, 'hour')} and {pronoun} can give at most {amount(offered)}; "
                f"{_why_no_more(plant, reach, t, types)}, and {_not_outsourced(plant, due)}."
            )


def labour_shortage(plant: Plant, reach: Reach) -> Iterator[str]:
    if not plant.routes:
        return
    work = _least_hours(plant, reach, plant.workers)
    with np.errstate(over="ignore"):
        needed, offered = work.sum(axis=1), np.cumsum(plant.labour_hours)
    t = int(np.argmax(needed - offered))
    if surely_exceeds(needed[t], offered[t], t + 1):
        lack = counted(usable(needed[t] - offered[t]), "hour")
        yield (
            f"Labour is {lack} short by {plant.period_names[t]}: the work that is "
            f"due takes at least {counted(needed[t], 'hour')} and the workers can give at most {amount(offered[t])}; "
            f"{_not_outsourced(plant, np.flatnonzero(work[t]))}."
        )


def _least_hours(plant: Plant, reach: Reach, weight: Floats | float) -> Floats:
    """[t, o]: of the work that is due, in as few batches as can be."""
    running, setup = (_least(plant, hours * weight) for hours in (plant.time, plant.setup_time))
    in_batches = _least(plant, (plant.time + plant.setup_time / plant.batch_size) * weight)
    return np.maximum(reach.own_work * running + (reach.own_work > 0) * setup, reach.own_work * in_batches)


def _least(plant: Plant, by_route: Floats) -> Floats:
    """[o]: over the operation's routes, or 0 if it has none."""
    least = np.full(plant.operations, np.inf)
    np.minimum.at(least, plant.route_operation, by_route)
    return np.where(least < np.inf, least, 0)


def _most_owned(plant: Plant, types: Ints) -> Floats:
    """[t]: of these types together, if the budgets went to the cheapest."""
    bought = affordable(plant.purchase_budget, plant.purchase_cost[:, types].min(axis=1))
    with np.errstate(over="ignore"):
        return owned_at_start(plant)[types].sum() + np.cumsum(bought)


def _most_hours(plant: Plant, reach: Reach, types: Ints) -> Floats:
    """[t]: when the machines with the longest hours get the places."""
    order = np.argsort(-plant.most_hours[:, types], axis=1)
    hours, machines = (
        np.take_along_axis(table[:, types], order, axis=1) for table in (plant.most_hours, reach.machines)
    )
    standing = np.minimum(machines.cumsum(axis=1), np.minimum(reach.places, _most_owned(plant, types))[:, None])
    return (np.diff(standing, axis=1, prepend=0) * hours).sum(axis=1)


def _why_no_more(plant: Plant, reach: Reach, t: int, types: Ints) -> str:
    owned, allowed = _most_owned(plant, types)[t], plant.max_owned[types].sum()
    if reach.places[t] < owned and reach.places[t] <= min(allowed, reach.machines[t, types].sum()):
        cells = reach.places[t] / plant.max_machines
        limit = "that the forming budget pays for" if cells < plant.cells else "that may be formed"
        return f"the {counted(cells, 'cell')} {limit} can hold only {counted(reach.places[t], 'machine')}"
    if np.isinf(plant.purchase_cost[: t + 1, types]).all():
        if (plant.delivery_time[types] > t).any():
            return "no new one can be delivered by then"
        return "it cannot be bought" if len(types) == 1 else "they cannot be bought"
    if allowed <= owned:
        return f"at most {amount(allowed)} may be owned"
    if owned <= reach.machines[t, types].sum():
        bought = owned - owned_at_start(plant)[types].sum()
        return f"the purchase budget pays for {f'at most {amount(bought)} more' if bought else 'no new one'} by then"
    return "no more of them can be had"


def _not_outsourced(plant: Plant, operations: Ints) -> str:
    can_be = plant.outsourcing_cost[0] < np.inf
    in_part = np.bincount(plant.operation_part, can_be, plant.parts)
    parts = plant.operation_part[operations]
    names = (
        described_operation(plant, o) if in_part[p] else plant.part_names[p]
        for o, p in zip(operations, parts, strict=True)
    )
    return f"{listed(names)} cannot be outsourced{' in time' if can_be[operations].any() else ''}"
