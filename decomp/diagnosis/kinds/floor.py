"""More room in the cells, more moves, or fewer machines that must stand apart or stay where they are."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, Terms, raised, summing
from decomp.diagnosis.witness import Witness
from decomp.plant.arrays import Floats, Ints, Plant


class CellArea(Kind):
    name, heading, unit, fields, rule = "cell_area", "More room in the cells", "", ("cell_area",), "cell_area"
    cause = "The machines that are needed do not fit into the cells' areas."

    def applies(self, plant: Plant) -> bool:
        return bool((plant.cell_area < np.inf).any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, cell_area=np.full(plant.cells, np.inf))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        each_cell, each_period = sparse.eye_array(terms.cells), np.ones((plant.periods, 1))
        taken = sparse.kron(sparse.eye_array(plant.periods), sparse.kron(plant.area[None], each_cell)) @ terms.machines
        room = plant.cell_area.sum(keepdims=True) if terms.is_pooled else plant.cell_area
        return Excess.of(taken, np.tile(room, plant.periods), sparse.kron(each_period, each_cell))

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        taken = plant.area @ witness.schedule_for(plant).layout.machines
        return replace(plant, cell_area=raised(plant.cell_area, taken.max(axis=0)))


class MaxMoves(Kind):
    name, heading, unit, fields, rule = "max_moves", "More moves of machines", "move", ("max_moves",), "max_moves"
    cause = "Too few machines may be taken out of their cells."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return bool((plant.max_moves < np.inf).any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, max_moves=np.full(plant.periods, np.inf))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        """After a column for each period comes one for what each site gives up."""
        drops, opening = _drops(plant, terms)
        sites, each_period = len(opening), sparse.eye_array(plant.periods)
        used = sparse.vstack([drops, sparse.csr_array((plant.periods, drops.shape[1]))])
        removed = summing(plant.periods, sites // plant.periods)
        eased = sparse.block_array([[None, sparse.eye_array(sites)], [each_period, -removed]])
        excess = Excess.of(used, np.append(-opening, plant.max_moves), eased)
        return replace(excess, weight=np.pad(np.ones(plant.periods), (0, sites)))

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return replace(plant, max_moves=np.maximum(plant.max_moves, _removed(witness).sum(axis=(1, 2))))


class Movable(Kind):
    name, heading, unit, fields, rule = "movable", "Moving what is fixed", "machine type", ("movable",), "not_movable"
    cause = "A machine that cannot be moved is in the way."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return not plant.movable.all()

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, movable=np.ones_like(plant.movable))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        drops, opening = _drops(plant, terms)
        most = max(terms.network.plant.max_machines * plant.cells / terms.cells, opening.max(initial=0))
        of_type = sparse.kron(np.full((plant.periods, 1), most), summing(plant.machines, terms.cells).T)
        is_free = np.tile(np.repeat(plant.movable, terms.cells), plant.periods)
        return Excess.of(drops, np.where(is_free, np.inf, -opening), of_type, whole=True)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return replace(plant, movable=plant.movable | _removed(witness).any(axis=(0, 2)))


class Apart(Kind):
    name, heading, unit, fields, rule = "apart", "Fewer machines that must stand apart", "pair", (), "apart"
    cause = "The machines that must stand apart leave no layout."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return len(plant.apart) > 0

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, apart=plant.apart[:0])

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        """After a column for each pair comes a switch for each period, pair and cell: which of the two may be there."""
        if terms.is_pooled or not len(plant.apart):
            return Excess.of(terms.cell_count, np.inf)
        most, sites = terms.network.plant.max_machines, np.arange(terms.machines.shape[0])
        first, second = (sites.reshape(plant.periods, -1, plant.cells)[:, side].ravel() for side in plant.apart.T)
        of_pair = sparse.kron(np.ones((plant.periods, 1)), summing(len(plant.apart), plant.cells).T)
        switch = sparse.eye_array(len(first))
        eased = most * sparse.block_array([[of_pair, switch], [of_pair, -switch]])
        excess = Excess.of(terms.machines[np.append(first, second)], np.repeat([0, most], len(first)), eased)
        return replace(excess.with_binaries_from(len(plant.apart)), whole=np.ones_like(excess.whole))

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        together = witness.schedule.layout.machines[:, plant.apart].min(axis=2) > 0
        return replace(plant, apart=plant.apart[~together.any(axis=(0, 2))])

    def size(self, before: Plant, after: Plant) -> float:
        return len(before.apart) - len(after.apart)


def _drops(plant: Plant, terms: Terms) -> tuple[sparse.csr_array, Floats]:
    """[t, m, c]: the machines before less those now, as rows and as their constants."""
    opening = (plant.in_cells.sum(axis=1) if terms.is_pooled else plant.in_cells).ravel()
    steps = np.eye(plant.periods, k=-1) - np.eye(plant.periods)
    drops = sparse.kron(steps, sparse.eye_array(len(opening))) @ terms.machines
    return sparse.csr_array(drops), np.pad(1.0 * opening, (0, (plant.periods - 1) * len(opening)))


def _removed(witness: Witness) -> Ints:
    return np.maximum(witness.tally.machines_before - witness.schedule.layout.machines, 0)
