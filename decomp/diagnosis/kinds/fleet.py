"""More money for machines, leave to own more of them, or more of them to start with."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, Terms, raised, summing
from decomp.diagnosis.reach import owned_at_start
from decomp.diagnosis.witness import Witness
from decomp.plant.arrays import Floats, Ints, Plant

_MOST_ADDED = 1000  # machines of one type


class PurchaseBudget(Kind):
    name, heading, unit, fields = "purchase_budget", "A larger purchase budget", "", ("purchase_budget",)
    cause = "The purchase budget does not pay for the machines that are needed."

    def applies(self, plant: Plant) -> bool:
        return bool((plant.purchase_budget < np.inf).any() and _prices(plant).any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, purchase_budget=np.full(plant.periods, np.inf))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        spent = summing(plant.periods, plant.machines) @ sparse.diags_array(_prices(plant).ravel()) @ terms.purchased
        # A small budget counts only if something is bought, or an LP would spend each on a fraction of a machine.
        small = np.where(plant.purchase_budget < _prices(plant).max(axis=1), plant.purchase_budget, 0)
        bought, each = summing(plant.periods, plant.machines) @ terms.purchased, sparse.eye_array(plant.periods)
        eased = sparse.block_array([[each, sparse.diags_array(small)], [None, -each]])
        excess = Excess.of(sparse.vstack([spent, -bought]), np.append(plant.purchase_budget - small, 0 * small), eased)
        return excess.with_binaries_from(plant.periods)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        spent = (_prices(plant) * witness.schedule.layout.purchased).sum(axis=1)
        return replace(plant, purchase_budget=raised(plant.purchase_budget, spent))


class MachineLimits(Kind):
    name, heading, unit, fields = "machine_limits", "Higher limits on machines owned", "machine", ("max_owned",)
    cause = "The limits on how many machines may be owned allow too few."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return bool((plant.max_owned < np.inf).any())

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, max_owned=np.full(plant.machines, np.inf))

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        bought = sparse.kron(np.ones((1, plant.periods)), sparse.eye_array(plant.machines)) @ terms.purchased
        return Excess.of(bought, plant.max_owned - owned_at_start(plant), whole=True)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return replace(plant, max_owned=np.maximum(plant.max_owned, _owned(plant, witness)[-1]))


class Machines(Kind):
    name, heading, unit, fields = "machines", "More machines to start with", "machine", ("in_depot",)
    cause = "The plant cannot get enough machines."
    is_whole = True

    def applies(self, plant: Plant) -> bool:
        return plant.machines > 0

    def relax(self, plant: Plant) -> Plant:
        return replace(plant, in_depot=plant.in_depot + _MOST_ADDED, max_owned=plant.max_owned + _MOST_ADDED)

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        each_type = sparse.eye_array(plant.machines)
        bought = sparse.kron(np.tri(plant.periods), each_type) @ terms.purchased
        installed = summing(plant.hours.size, terms.cells) @ terms.machines
        added = sparse.kron(np.ones((plant.periods, 1)), each_type)
        owned = owned_at_start(plant)
        used = sparse.vstack([installed - bought, sparse.csr_array(bought)[-plant.machines :]])
        limit = np.append(np.tile(owned, plant.periods), plant.max_owned - owned)
        return Excess.of(used, limit, sparse.vstack([added, -each_type]), whole=True)

    def scope(self, plant: Plant, terms: Terms) -> float:
        return _MOST_ADDED + 1

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        lacking = witness.schedule.layout.machines.sum(axis=2) - _owned(plant, witness)
        return replace(plant, in_depot=plant.in_depot + lacking.max(axis=0, initial=0))


def _prices(plant: Plant) -> Floats:
    return np.where(plant.purchase_cost < np.inf, plant.purchase_cost, 0)


def _owned(plant: Plant, witness: Witness) -> Ints:
    return owned_at_start(plant) + witness.schedule.layout.purchased.cumsum(axis=0)
