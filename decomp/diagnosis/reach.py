"""The most machines that a plant can have at work, and the least work that it must do itself."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.tolerance import affordable, surely_exceeds


def owned_at_start(plant: Plant) -> Ints:
    return plant.in_cells.sum(axis=1) + plant.in_depot


def supplies(plant: Plant) -> Ints:
    """[t, o]: the orders that arrive, with the opening stock in the first row."""
    return np.vstack([plant.on_order[0] + plant.opening_stock, plant.on_order[1:]])


@dataclass(frozen=True, eq=False)
class Reach:
    places: Floats  # [t]: in all the cells that can be formed
    bought: Floats  # [t, m]: if the budgets so far went to this type alone
    machines: Floats  # [t, m]: in cells
    own_work: Floats  # [t, o]: units that must have been made on the plant's own machines by the end of the period

    @classmethod
    def of(cls, plant: Plant) -> "Reach":
        places = np.minimum(plant.cells, affordable(plant.forming_budget, plant.forming_cost)) * plant.max_machines
        with np.errstate(over="ignore"):
            bought = np.cumsum(affordable(plant.purchase_budget[:, None], plant.purchase_cost), axis=0)
        machines = np.minimum(np.minimum(owned_at_start(plant) + bought, plant.max_owned), places[:, None])
        return cls(places, bought, np.where(fits_no_cell(plant), 0, machines), _own_work(plant))


def fits_no_cell(plant: Plant) -> Flags:
    """[m]"""
    return surely_exceeds(plant.area, plant.cell_area.max(initial=0))


def _own_work(plant: Plant) -> Floats:
    part = plant.operation_part
    firm, kept = plant.demands[0][:, plant.is_last], plant.safety_stock * np.isinf(plant.shortfall_cost)
    due = np.where(plant.backorder_cost < np.inf, 0.0, np.cumsum(firm[:-1], axis=0) + kept)
    due[-1] = firm.sum(axis=0)
    arrived = np.pad(supplies(plant).cumsum(axis=0).cumsum(axis=1), ((0, 0), (1, 0)))
    past_the_operation = arrived[:, plant.first_operation[part + 1]] - arrived[:, :-1]
    first_return = np.where((plant.outsourcing_cost < np.inf).any(axis=0), plant.lead_time, plant.periods)
    own = np.where(np.arange(plant.periods)[:, None] < first_return, due[:, part] - past_the_operation, 0)
    return np.maximum.accumulate(np.maximum(own, 0), axis=0)
