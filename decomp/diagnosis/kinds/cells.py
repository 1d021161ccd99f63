"""More cells, money for them, other sizes, or a less even workload."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, Terms, raised
from decomp.diagnosis.witness import Witness, with_cells
from decomp.plant.arrays import Plant
from decomp.plant.tolerance import affordable, exceeds

BALANCE_STEPS = 100


class FormingBudget(Kind):
    name, heading, unit, fields = "forming_budget", "A larger forming budget", "", ("forming_budget",)
    cause = "The forming budget pays for too few cells."

    def applies(self, plant: Plant) -> bool:
        return bool((affordable(plant.forming_budget, plant.forming_cost) < plant.cells).any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, forming_budget=np.full(plant.periods, np.inf))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        return Excess.of(sparse.diags_array(plant.forming_cost) @ terms.cell_count, plant.forming_budget)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        spent = plant.forming_cost * witness.tally.formed.sum(axis=1)
        return replace(plant, forming_budget=raised(plant.forming_budget, spent))


class CellCount(Kind):
    name, heading, unit, fields = "cell_count", "More cells", "cell", ("cells",)
    cause = "Too few cells are allowed to hold the machines that are needed."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return _may_grow(plant) and bool((affordable(plant.forming_budget, plant.forming_cost) > plant.cells).any())

    def relax(self, plant: Plant) -> Plant:
        return _with_cell_count(plant, plant.cells + max(3, plant.cells))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        return Excess.of(terms.cell_count, plant.cells, np.ones((plant.periods, 1)), whole=True)

    def scope(self, plant: Plant, terms: Terms) -> float:
        return self.relax(plant).cells - plant.cells + 1

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return _with_cell_count(plant, max(plant.cells, int(witness.tally.formed.sum(axis=1).max())))


def _may_grow(plant: Plant) -> bool:
    """Nothing says where a further cell would stand, or what a user's rule would ask of it."""
    return not plant.has_places and not plant.own_rules


def _with_cell_count(plant: Plant, cells: int) -> Plant:
    if not _may_grow(plant):
        return plant
    in_cells, held = with_cells(plant.in_cells, cells), with_cells(plant.least_machines, cells)
    area, distances = np.full(cells, np.inf), np.zeros((cells, cells))
    return replace(plant, cells=cells, in_cells=in_cells, least_machines=held, cell_area=area, distances=distances)


class CellSize(Kind):
    name, heading, unit, fields = "cell_size", "Other cell sizes", "machine", ("min_machines", "max_machines")
    cause = "The machines that are needed cannot be put into cells of the allowed sizes."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return plant.cells > 0

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, min_machines=1, max_machines=plant.max_machines + max(12, plant.max_machines))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        types = sparse.kron(np.ones((1, plant.machines)), sparse.eye_array(terms.cells))
        sizes = sparse.kron(sparse.eye_array(plant.periods), types) @ terms.machines
        largest = min(plant.max_machines, terms.network.plant.max_machines)
        used = sparse.vstack([sizes - largest * terms.formed, plant.min_machines * terms.formed - sizes])
        # A pooled cell gains once for each real one, of which there are at most this many.
        cells = np.minimum(plant.cells, affordable(plant.forming_budget, plant.forming_cost))
        gain = cells if terms.is_pooled else np.ones(sizes.shape[0])
        return Excess.of(used, 0, np.kron(np.eye(2), gain[:, None]), whole=True)

    def scope(self, plant: Plant, terms: Terms) -> float:
        return self.relax(plant).max_machines - plant.max_machines + 1

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        sizes = witness.schedule.layout.machines.sum(axis=1)[witness.tally.formed]
        least, most = sizes.min(initial=plant.min_machines), sizes.max(initial=plant.max_machines)
        return replace(plant, min_machines=int(least), max_machines=int(most))


class Balance(Kind):
    """The balance multiplies the hours, so no row can measure its change. It is lowered in steps instead."""

    name, heading, unit, fields = "balance", "A less even workload, in steps of 0.01", "", ("balance",)
    cause = "The work cannot be shared among the cells as evenly as the balance demands."

    def applies(self, plant: Plant) -> bool:
        return plant.balance > 0 and plant.cells > 1

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, balance=0.0)

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        return Excess.of(terms.cell_count, np.inf)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        formed, by_cell = witness.tally.formed, witness.tally.hours_worked.sum(axis=1)
        mean = by_cell.sum(axis=1, keepdims=True) / np.maximum(formed.sum(axis=1, keepdims=True), 1)
        lower = (step / BALANCE_STEPS for step in range(BALANCE_STEPS, -1, -1) if step / BALANCE_STEPS < plant.balance)
        kept = (share for share in (plant.balance, *lower) if not (formed & exceeds(share * mean, by_cell)).any())
        return replace(plant, balance=next(kept))
