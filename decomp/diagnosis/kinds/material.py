"""Later due dates, less safety stock, stock written off, or less demand."""

from dataclasses import replace

import numpy as np

from decomp.diagnosis.kinds.base import Excess, Kind, Terms
from decomp.diagnosis.reach import supplies
from decomp.diagnosis.witness import Witness
from decomp.network.graph import Arc
from decomp.network.resources import SAFETY_STOCK
from decomp.plant.arrays import Ints, Plant


class DueDates(Kind):
    """The size counts a unit once for each period by which it is put off."""

    name, heading, unit, fields = "due_dates", "Later due dates", "unit-period", ("dues",)
    cause = (
        "The demand can be met within the horizon, but not on time, and a part with no backorder cost may not be late."
    )
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return bool(plant.dues[:-2, np.isinf(plant.backorder_cost)].any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, backorder_cost=np.zeros(plant.parts))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        network = terms.network
        is_never_late = np.isinf(plant.backorder_cost)[plant.operation_part[network.operation]]
        return Excess.of(((network.kind == Arc.BACKLOG) & is_never_late)[None] * 1.0 @ terms.flow, 0, whole=True)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        late = np.where(np.isinf(plant.backorder_cost), witness.late, 0)
        return _with_dues(plant, plant.dues - np.diff(late, axis=0, prepend=0, append=0))

    def size(self, before: Plant, after: Plant) -> float:
        return float(np.cumsum(before.dues - after.dues, axis=0).sum())


class SafetyStock(Kind):
    name, heading, unit, fields = "safety_stock", "Lower safety stocks", "unit-period", ("safety_stock",)
    cause = "The safety stocks cannot be kept, and a part with no shortfall cost may not fall below its own."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return bool(plant.safety_stock[:, np.isinf(plant.shortfall_cost)].any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, shortfall_cost=np.zeros(plant.parts))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        safety = terms.network.resources[SAFETY_STOCK]
        limit = np.where(np.isinf(plant.shortfall_cost), safety.capacity, np.inf).ravel()
        if terms.is_pooled:  # no path holds units back, so such parts need no change
            limit = np.where(np.tile(plant.backorder_cost, plant.periods) < np.inf, np.inf, limit)
        return Excess.of(safety.usage @ terms.flow, limit, whole=True)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        held = np.where(np.isinf(plant.shortfall_cost), witness.tally.stock[1:, plant.is_last], plant.safety_stock)
        return replace(plant, safety_stock=np.minimum(plant.safety_stock, held))


class _Shortfall(Kind):
    is_whole = True

    def relax(self, plant: Plant) -> Plant:
        return plant

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        network = terms.network
        counted = np.isin(network.kind, self.optional) * 1.0
        return Excess.of(-counted[None] @ terms.flow, -counted @ network.required, whole=True)


class LeftoverStock(_Shortfall):
    name, heading, unit = "leftover_stock", "Stock or orders written off", "unit"
    cause = "The opening stock and the orders under way cannot all be stored and used up, and nothing may be left over."
    fields, optional = ("opening_stock", "on_order"), (Arc.OPENING_STOCK, Arc.ON_ORDER)

    def applies(self, plant: Plant) -> bool:
        return bool(supplies(plant).any())

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        plant = replace(plant, opening_stock=witness.opening_stock, on_order=witness.on_order)
        return replace(plant, most_surplus=np.minimum(plant.most_surplus, plant.supplied))


class Demand(_Shortfall):
    name, heading, unit, fields = "demand", "Less demand", "unit", ("dues",)
    optional: tuple[Arc, ...] = (Arc.DEMAND,)
    cause = "The plant cannot make all that is due."

    def applies(self, plant: Plant) -> bool:
        return bool(plant.dues.any())

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return _with_dues(plant, witness.dues)


class DemandAndStock(Demand):
    """Less demand, with whatever stock that leaves over written off. With no demand left, any plant has a plan."""

    optional = (*Demand.optional, *LeftoverStock.optional)

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        return Demand().excess(plant, terms)


def _with_dues(plant: Plant, dues: Ints) -> Plant:
    """What was owed before the first period is the last to be given up."""
    dues = np.maximum(dues, 0)
    owed, most_lost = np.minimum(plant.opening_backorder, dues[0]), dues[:-1] * (plant.lost_sale_cost < np.inf)
    demand = np.vstack([dues[0] - owed, dues[1:-1]])
    return replace(plant, demand=demand, opening_backorder=owed, closing_stock=dues[-1], most_lost=most_lost)
