"""Stage 2, at once: the pooled LP's fleet rounded by plain arithmetic. It can miss what a dive would see."""

import numpy as np

from decomp.model.cells import most_cells
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.relaxation.pooled import Fleet, PooledLP, PooledPlan

_TOLERANCE = 1e-3


def round_fleet(
    lp: PooledLP, blocks: int, deadline: Deadline, spare: float | None = None, cells: int | None = None
) -> PooledPlan | None:
    """The periods are rounded in so many blocks, and the LP makes up for each before the next.

    With `spare`, machines are rounded up, beyond that share of spare hours, into at most so many `cells`.
    """
    plant = lp.network.plant
    lp.free_fleet()
    fleet, allowed = empty_fleet(plant), np.minimum(most_cells(plant), plant.cells if cells is None else cells)
    lp.solver.set_bounds(lp.cell_count, plant.fewest_cells.astype(float), allowed.astype(float))
    period = np.concatenate([np.arange(plant.periods), *[np.repeat(np.arange(plant.periods), plant.machines)] * 2])
    most = np.zeros(plant.machines)
    for block in np.array_split(np.arange(plant.periods), min(blocks, plant.periods)):
        if (values := lp.optimise(deadline, _TOLERANCE)[0].values) is None:
            return None
        for t in block:
            owned, installed, formed = values[lp.owned[t]], values[lp.installed[t]], values[lp.cell_count[t]]
            if spare is not None:
                installed, formed = installed * (1 + spare), allowed[t]
                owned = most = np.clip(np.ceil(np.maximum(owned, installed) - 1e-6), most, plant.max_owned)
            round_period(plant, fleet, t, owned, installed, formed)
        columns, whole = (table[period <= block[-1]] for table in lp.fleet_columns(fleet))
        lp.solver.set_bounds(columns, whole, whole)
    return lp.plan_with(fleet, deadline)


def empty_fleet(plant: Plant) -> Fleet:
    return Fleet(np.zeros(plant.periods, dtype=np.int64), *np.zeros((2, *plant.hours.shape), dtype=np.int64))


def round_period(plant: Plant, fleet: Fleet, t: int, owned: Floats, installed: Floats, cells: float) -> None:
    """Fill in the fleet's next period, close to these fractional numbers."""
    at_hand = plant.in_depot + plant.in_cells.sum(axis=1) + fleet.purchased[:t].sum(axis=0)
    fleet.purchased[t] = bought = _purchases(plant, t, owned, at_hand)
    least = np.maximum(plant.least_machines[t].sum(axis=1), bought * (t == 0 and plant.starts_empty))
    places = min(np.ceil(cells - 0.1), most_cells(plant)[t]) * plant.max_machines
    fleet.installed[t] = _installed(installed, least, at_hand + bought, places)
    fleet.cell_count[t] = max(-(-fleet.installed[t].sum() // plant.max_machines), plant.fewest_cells[t])
    _fill_cells(plant, fleet, t, at_hand)


def _fill_cells(plant: Plant, fleet: Fleet, t: int, at_hand: Ints) -> None:
    """Up to their least size: from the depot, or else with the cheapest machines for sale."""
    installed, bought = fleet.installed[t], fleet.purchased[t]
    for _ in range(fleet.cell_count[t] * plant.min_machines - installed.sum()):
        is_parked = installed < at_hand + bought
        price = np.where(is_parked, 0, np.where(at_hand + bought < plant.max_owned, plant.purchase_cost[t], np.inf))
        if price.min(initial=np.inf) == np.inf:
            return
        m = np.argmin(price + plant.overhead_cost)
        installed[m] += 1
        bought[m] += not is_parked[m]


def _purchases(plant: Plant, t: int, wanted: Floats, owned: Ints) -> Ints:
    """The type that is shortest for its number comes first, while the money lasts."""
    bought, price = np.zeros_like(owned), plant.purchase_cost[t]
    money = plant.purchase_budget[t]
    while True:
        lack = wanted - owned - bought
        urgency = np.where((price <= money) & (price < np.inf), lack / np.sqrt(np.maximum(wanted, 0.25)), 0)
        if urgency.max(initial=0) < (0.5 if lack.sum() <= -0.5 else 1e-6):
            return bought
        bought[urgency.argmax()] += 1
        money -= price[urgency.argmax()]


def _installed(wanted: Floats, least: Ints, owned: Ints, places: float) -> Ints:
    """Using a machine that is owned costs little, and lacking one can cost much. The least used give way."""
    installed = np.maximum(np.minimum(owned, np.ceil(wanted + 0.3).astype(np.int64)), least)
    while installed.sum() > max(places, least.sum()):
        use = (wanted - installed + 1) / np.sqrt(np.maximum(wanted, 0.01))
        installed[np.argmin(np.where(installed > least, use, np.inf))] -= 1
    return installed
