"""More machine hours, labour or warehouse."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, Terms, raised, summing
from decomp.diagnosis.reach import Reach
from decomp.diagnosis.witness import Witness
from decomp.model.limits import all_work
from decomp.network.resources import WAREHOUSE
from decomp.plant.arrays import Plant
from decomp.plant.tolerance import exceeds

_MOST_ALIKE = 12  # machines of one type in one cell that the exact model tells apart


class Hours(Kind):
    """The size is the sum of what is added to the hours of one machine, over types and periods.

    That is no linear measure, so the pooled model takes another: the overtime of all machines together.
    """

    name, heading, unit, fields = "hours", "More machine hours", "hour", ("hours",)
    cause = "The machines have too few hours for the work that is due."

    def applies(self, plant: Plant) -> bool:
        return plant.routes > 0

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, hours=np.maximum(plant.hours, all_work(plant)))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        regular = sparse.diags_array(np.repeat(plant.most_hours, terms.cells)) @ terms.machines
        overtime = terms.worked - regular
        if terms.is_pooled:  # long overtime costs a little more, or it would be heaped on a few machines
            eased = sparse.kron([[1, 0, 0], [-1, 1, 0], [-1, 0, 1]], sparse.eye_array(plant.hours.size))
            excess = Excess.of(sparse.vstack([overtime, -0.4 * regular, -regular]), 0, eased)
            weight, nudge = np.repeat([[1.0, 0, 0], [0, 0.01, 0.1]], plant.hours.size, axis=1)
            return replace(excess, weight=weight, nudge=nudge)
        # Overtime is at most k × the added hours, unless a binary says that more than k machines stand at the site.
        levels, sites = np.arange(1.0, min(_most_alike(plant), _MOST_ALIKE) + 1), overtime.shape[0]
        added = sparse.kron(levels[:, None], summing(plant.hours.size, terms.cells).T)
        big = sparse.diags_array(np.tile(np.repeat(all_work(plant), terms.cells), plant.periods))
        lifted = sparse.kron(np.eye(len(levels), len(levels) - 1), big)
        claimed = sparse.diags_array(-np.repeat(levels[1:], sites))
        used = sparse.vstack([overtime] * len(levels) + [-terms.machines] * (len(levels) - 1))
        excess = Excess.of(used, 0, sparse.block_array([[added, lifted], [None, claimed]]))
        return excess.with_binaries_from(plant.hours.size)

    def scope(self, plant: Plant, terms: Terms) -> float:
        told_apart = min(_MOST_ALIKE, terms.network.plant.max_machines)
        return np.inf if terms.is_pooled or _most_alike(plant) <= told_apart else 0

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        worked, machines = witness.tally.hours_worked, witness.schedule.layout.machines
        needed = np.where(exceeds(worked, plant.most_hours[:, :, None] * machines), worked / np.maximum(machines, 1), 0)
        return replace(plant, hours=np.maximum(plant.hours, needed.max(axis=2, initial=0) - plant.overtime_hours))


def _most_alike(plant: Plant) -> int:
    return int(max(1, min(plant.max_machines, Reach.of(plant).machines.max(initial=0))))


class Labour(Kind):
    name, heading, unit, fields = "labour", "More labour", "hour", ("labour_hours",)
    cause = "There is too little labour for the work that is due."

    def applies(self, plant: Plant) -> bool:
        return bool((plant.labour_hours < np.inf).any() and plant.workers.any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, labour_hours=np.full(plant.periods, np.inf))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        return Excess.of(terms.labour, plant.labour_hours)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return replace(plant, labour_hours=raised(plant.labour_hours, witness.tally.labour))


class Warehouse(Kind):
    name, heading, unit, fields = "warehouse", "A larger warehouse", "unit", ("warehouse_capacity",)
    cause = "The warehouse is too small for what must be kept in stock."

    def applies(self, plant: Plant) -> bool:
        return plant.warehouse_capacity < np.inf

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, warehouse_capacity=np.inf)

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        usage = terms.network.resources[WAREHOUSE].usage
        return Excess.of(usage @ terms.flow, plant.warehouse_capacity, np.ones((plant.periods + 1, 1)))

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        fullest = (witness.tally.stock @ plant.volume[plant.operation_part]).max()
        return replace(plant, warehouse_capacity=float(raised(plant.warehouse_capacity, fullest)))
