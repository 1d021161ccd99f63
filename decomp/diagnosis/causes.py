"""Reasons for having no plan that take only arithmetic. Each one alone proves that there is none."""

from collections.abc import Iterator

import numpy as np

from decomp.diagnosis.opening_floor import opening_floor_causes
from decomp.diagnosis.reach import Reach, owned_at_start, supplies
from decomp.diagnosis.shortages import hour_shortages, impossible_operations, labour_shortage
from decomp.plant.arrays import Plant
from decomp.plant.tolerance import surely_exceeds
from decomp.plant.wording import amount, counted, listed, the_first


def plain_causes(plant: Plant) -> list[str]:
    if plant.scenarios:
        each = zip(plant.scenarios.names, map(plain_causes, plant.futures), strict=True)
        return the_first(f"In scenario {name}: {cause}" for name, causes in each for cause in causes)
    reach = Reach.of(plant)
    sorts = (
        _leftovers(plant),
        _overfull_warehouse(plant),
        _too_many_machines(plant),
        opening_floor_causes(plant),
        impossible_operations(plant, reach),
        hour_shortages(plant, reach),
        labour_shortage(plant, reach),
    )
    return [sentence for sentences in sorts for sentence in the_first(sentences)]


def _leftovers(plant: Plant) -> Iterator[str]:
    arriving = np.zeros((plant.periods, plant.parts))
    np.add.at(arriving.T, plant.operation_part, supplies(plant).T)
    to_come, still_due = np.cumsum(arriving[::-1], axis=0)[::-1], np.cumsum(plant.dues[::-1], axis=0)[:0:-1]
    wanted = np.where(plant.backorder_cost < np.inf, still_due[0], still_due) + plant.most_units - still_due[0]
    for p in np.flatnonzero((to_come > wanted).any(axis=0)):
        t = np.argmax(to_come[:, p] - wanted[:, p])
        supply, demand = amount(to_come[t, p]), amount(wanted[t, p])
        why = f"its opening stock and orders under way come to {supply}, but its demand only to {demand}"
        if t:
            why = (
                f"from {plant.period_names[t]} on its orders under way come to {supply} and its demand only to "
                f"{demand}; it may not be late"
            )
        surplus = counted(to_come[t, p] - wanted[t, p], "unit")
        yield f"{plant.part_names[p]} has {surplus} too many: {why}, and nothing may be left over."


def _overfull_warehouse(plant: Plant) -> Iterator[str]:
    opening, closing = plant.opening_stock @ plant.volume[plant.operation_part], plant.closing_stock @ plant.volume
    for name, volume in (("opening", float(opening)), ("closing", float(closing))):
        if surely_exceeds(volume, plant.warehouse_capacity):
            room = amount(plant.warehouse_capacity)
            yield f"The {name} stock has a volume of {amount(volume)}, but the warehouse has room for only {room}."
    safety = plant.safety_stock * np.isinf(plant.shortfall_cost) * plant.volume
    t = int(safety.sum(axis=1).argmax())
    if surely_exceeds(volume := float(safety[t].sum()), plant.warehouse_capacity):
        yield (
            f"The safety stock of {listed(plant.part_names[p] for p in np.flatnonzero(safety[t]))} at the end of "
            f"{plant.period_names[t]} has a volume of {amount(volume)}, but the warehouse has room for only "
            f"{amount(plant.warehouse_capacity)}, and without a shortfall_cost it must be kept."
        )


def _too_many_machines(plant: Plant) -> Iterator[str]:
    owned = owned_at_start(plant)
    for m in np.flatnonzero(owned > plant.max_owned):
        yield (
            f"The plant starts with {owned[m]:,} of {plant.machine_names[m]}, but may own at most "
            f"{amount(plant.max_owned[m])}, and machines cannot be sold."
        )
