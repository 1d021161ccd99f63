"""What is legal in a plant but probably a mistake."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from decomp.diagnosis.reach import owned_at_start
from decomp.plant.arrays import Flags, Plant
from decomp.plant.instance import Instance
from decomp.plant.tolerance import exceeds
from decomp.plant.values import place
from decomp.plant.wording import amount, counted, listed, operation_name, the_first

_MOST_OF_A_SORT = 20


def suspicions(instance: Instance, plant: Plant) -> list[str]:
    """Each is a place in the file and a sentence."""
    sorts = (
        _unused_machines(plant),
        _unavailable_machines(plant),
        _long_units(plant),
        _long_setups(plant),
        _small_budgets(plant),
        _long_lead_times(plant),
        _late_orders(instance),
        _unwanted_parts(plant),
        _similar_names(plant),
        _odd_inflation(instance),
        _zero_prices(plant),
        _merged_operations(instance),
        _idle_limits(plant),
        _free_distances(instance, plant),
        _moves_through_the_depot(plant),
    )
    return [sentence for sentences in sorts for sentence in the_first(sentences, _MOST_OF_A_SORT)]


def _machine_place(plant: Plant, m: int) -> str:
    return place(["machines", plant.machine_names[m]])


def _operation_place(plant: Plant, o: int, *steps: str) -> str:
    p = plant.operation_part[o]
    return place(["parts", plant.part_names[p], "operations", int(o - plant.first_operation[p]), *steps])


def _is_used(plant: Plant) -> Flags:
    return np.isin(np.arange(plant.machines), plant.route_machine)


def _in_periods(plant: Plant, periods: Flags) -> str:
    return (
        "in every period" if periods.all() else f"in {listed(plant.period_names[t] for t in np.flatnonzero(periods))}"
    )


def _unused_machines(plant: Plant) -> Iterator[str]:
    for m in np.flatnonzero(~_is_used(plant)).tolist():
        yield f"{_machine_place(plant, m)}: {plant.machine_names[m]} is unused; no operation lists it."


def _unavailable_machines(plant: Plant) -> Iterator[str]:
    not_for_sale = np.isinf(plant.purchase_cost).all(axis=0) & (plant.delivery_time < plant.periods)
    for m in np.flatnonzero(_is_used(plant)).tolist():
        never = f"{_machine_place(plant, m)}: {plant.machine_names[m]} can never work"
        if not plant.most_hours[:, m].any():
            yield f"{never}; its hours are 0."
        elif not plant.max_owned[m]:
            yield f"{never}; its max_count is 0."
        elif not_for_sale[m] and not plant.in_depot[m] and not plant.in_cells[m].any():
            yield f"{never}; the plant has none, and without a purchase_cost none can be bought."


def _long_units(plant: Plant) -> Iterator[str]:
    hours = plant.most_hours.max(axis=0)[plant.route_machine]
    for r in np.flatnonzero(exceeds(plant.time, hours) & (hours > 0)):
        o, machine = plant.route_operation[r], plant.machine_names[plant.route_machine[r]]
        yield (
            f"{_operation_place(plant, o, 'machines', machine, 'time')}: one unit takes "
            f"{counted(plant.time[r], 'hour')}, longer than the {amount(hours[r])} that {machine} has in a period. "
            "Are both in the same unit?"
        )


def _long_setups(plant: Plant) -> Iterator[str]:
    hours = plant.most_hours.max(axis=0)[plant.route_machine]
    for r in np.flatnonzero(exceeds(plant.setup_time, hours) & (hours > 0)):
        o, machine = plant.route_operation[r], plant.machine_names[plant.route_machine[r]]
        yield (
            f"{_operation_place(plant, o, 'machines', machine, 'setup_time')}: one set-up takes "
            f"{counted(plant.setup_time[r], 'hour')}, longer than the {amount(hours[r])} that {machine} has in a "
            "period. Are both in the same unit?"
        )


def _small_budgets(plant: Plant) -> Iterator[str]:
    prices = np.where(owned_at_start(plant) < plant.max_owned, plant.purchase_cost, np.inf)
    cheapest = prices.min(axis=1, initial=np.inf)
    if (cheapest < np.inf).all():
        budget = plant.purchase_budget
        too_small = exceeds(cheapest, budget)
        # A budget of 0 in some periods is how a planner forbids purchases in them.
        periods = too_small if too_small.all() else too_small & (budget > 0)
        if periods.any():
            t = np.argmax(periods)
            yield (
                f"purchase_budget: the budget is below the cheapest machine {_in_periods(plant, periods)}. "
                f"In {plant.period_names[t]} it is {amount(budget[t])}, and "
                f"{plant.machine_names[np.argmin(prices[t])]} costs {amount(cheapest[t])}."
            )
    if (periods := exceeds(plant.forming_cost, plant.forming_budget)).any():
        where = _in_periods(plant, periods)
        yield f"cells.forming_budget: the budget is below the forming_cost of one cell {where}, so none is formed."


def _long_lead_times(plant: Plant) -> Iterator[str]:
    for o in np.flatnonzero((plant.outsourcing_cost[0] < np.inf) & (plant.lead_time >= plant.periods)).tolist():
        yield (
            f"{_operation_place(plant, o, 'lead_time')}: {operation_name(plant, o)} has an outsourcing_cost, but with "
            f"a lead time of {plant.lead_time[o]:,} no order returns within the {counted(plant.periods, 'period')}."
        )


def _late_orders(instance: Instance) -> Iterator[str]:
    for name, part in instance.parts.items():
        for position, operation in enumerate(part.operations):
            if units := sum(operation.on_order[len(instance.periods) :]):
                where = place(["parts", name, "operations", position, "on_order"])
                yield f"{where}: what arrives after the last period ({counted(units, 'unit')}) is ignored."


def _unwanted_parts(plant: Plant) -> Iterator[str]:
    for p in np.flatnonzero(~plant.dues.any(axis=0)):
        yield f"{place(['parts', plant.part_names[p], 'demand'])}: {plant.part_names[p]} has no demand in any period."


def _similar_names(plant: Plant) -> Iterator[str]:
    for field, names in (
        ("periods", plant.period_names),
        ("machines", plant.machine_names),
        ("parts", plant.part_names),
    ):
        spellings = defaultdict(list)
        for name in names:
            spellings["".join(name.casefold().split())].append(repr(name))
        for alike in spellings.values():
            if len(alike) > 1:
                yield f"{field}: {listed(alike)} differ only in capitals or spaces, and are taken for different ones."


def _odd_inflation(instance: Instance) -> Iterator[str]:
    if len(instance.periods) > 1 and not 0.5 <= instance.inflation < 2:
        yield f"inflation: prices are multiplied by {amount(instance.inflation)} in every period; 1.05 means 5% more."


def _zero_prices(plant: Plant) -> Iterator[str]:
    """Of the prices whose absence forbids something. An export often writes 0 for an empty field."""
    is_in_time = np.arange(plant.periods)[:, None] + plant.lead_time < plant.periods
    if free := np.flatnonzero(((plant.outsourcing_cost == 0) & is_in_time).any(axis=0)).tolist():
        yield (
            f"{_operation_place(plant, free[0], 'outsourcing_cost')}: a price of 0 makes outsourcing free for "
            f"{listed(operation_name(plant, o) for o in free)}. Leave it empty where there is no subcontractor."
        )
    if free := np.flatnonzero((plant.purchase_cost == 0).any(axis=0) & np.isinf(plant.max_owned)).tolist():
        yield (
            f"{_machine_place(plant, free[0])}.purchase_cost: a price of 0 buys any number of "
            f"{listed(plant.machine_names[m] for m in free)}. Leave it empty where none can be bought."
        )
    if free := np.flatnonzero(plant.lost_sale_cost == 0).tolist():
        yield (
            f"{place(['parts', plant.part_names[free[0]], 'lost_sale_cost'])}: a cost of 0 makes it free never to "
            f"deliver {listed(plant.part_names[p] for p in free)}. Leave it empty where no sale may be lost."
        )
    if free := np.flatnonzero((plant.shortfall_cost == 0) & plant.safety_stock.any(axis=0)).tolist():
        yield (
            f"{place(['parts', plant.part_names[free[0]], 'shortfall_cost'])}: a cost of 0 makes it free to keep no "
            f"safety stock of {listed(plant.part_names[p] for p in free)}. Leave it empty where the level must hold."
        )
    if free := np.flatnonzero((plant.backorder_cost == 0) & (plant.periods > 1)).tolist():
        yield (
            f"{place(['parts', plant.part_names[free[0]], 'backorder_cost'])}: a cost of 0 makes it free to deliver "
            f"{listed(plant.part_names[p] for p in free)} late. Leave it empty where a part may not be late."
        )


def _merged_operations(instance: Instance) -> Iterator[str]:
    """Two types that stand in for each other in one operation only, and elsewhere work one after the other."""
    if len(instance.machines) < 3:  # any choice would be between these two
        return
    routings = {name: [tuple(step.machines) for step in part.operations] for name, part in instance.parts.items()}
    choices = Counter(m for routing in routings.values() for types in routing if len(types) > 1 for m in types)
    in_turn = {
        first + second: name
        for name, routing in routings.items()
        for first, second in pairwise(routing)
        if len(first) == len(second) == 1
    }
    for name, routing in routings.items():
        visits = Counter(m for types in routing for m in types)
        for position, types in enumerate(routing):
            if types in in_turn and all(choices[m] == visits[m] == 1 for m in types):
                yield (
                    f"{place(['parts', name, 'operations', position, 'machines'])}: this operation is done on either "
                    f"{types[0]} or {types[1]}. They are alternatives nowhere else, and {in_turn[types]} needs one "
                    "after the other. Were two operations given the same number?"
                )


def _idle_limits(plant: Plant) -> Iterator[str]:
    for field, limit, use, reason in (
        ("labour_hours", plant.labour_hours, plant.workers, "no route has workers"),
        ("cells.forming_budget", plant.forming_budget, plant.forming_cost, "cells have no forming_cost"),
        ("warehouse_capacity", plant.warehouse_capacity, plant.volume, "every part's volume is 0"),
    ):
        if np.isfinite(limit).any() and not use.any():
            yield f"{field}: this limit has no effect, since {reason}."


def _free_distances(instance: Instance, plant: Plant) -> Iterator[str]:
    is_priced = any(part.distance_cost for part in instance.parts.values())
    if plant.distances.any() and not is_priced:
        yield "cells.distances: they have no effect, since no part has a distance_cost."
    elif is_priced and not plant.distances.any() and plant.cells > 1:
        yield "parts: distance_cost has no effect, since the cells have no distances."


def _moves_through_the_depot(plant: Plant) -> Iterator[str]:
    """Either way a machine is removed and installed once."""
    detour = 2 * plant.depot_transfer_cost
    if dodged := np.flatnonzero((plant.relocation_cost > 2 * detour) & (plant.cells > 1)).tolist():
        m = max(dodged, key=lambda m: plant.relocation_cost[m] - detour[m])
        yield (
            f"{_machine_place(plant, m)}.relocation_cost: a plan can avoid this cost for "
            f"{listed(plant.machine_names[m] for m in dodged)} by way of the depot. Moving {plant.machine_names[m]} "
            f"then costs {amount(detour[m])}, not {amount(plant.relocation_cost[m])}. "
            "A depot_transfer_cost of half the relocation_cost prevents that."
        )
