"""What a unit of flow costs and uses on each sort of arc. An arc whose cost is infinite does not exist."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Flags, Floats, Ints, Plant


class Place(NamedTuple):
    """Of many arcs at once."""

    t: Ints
    part: Ints
    operation: Ints
    route: Ints
    next_choice: Ints  # of the arc's head


Numbers = dict[str, np.ndarray]
Terms = Callable[[Plant, Place], Numbers]


def _only(exists: Flags, cost: Floats | float = 0.0) -> Floats:
    return np.where(exists, cost, np.inf)


def free(plant: Plant, at: Place) -> Numbers:
    return {}


def work(plant: Plant, at: Place) -> Numbers:
    """With the share of a set-up that it bears in a full batch."""
    return plant.work_terms(at.route, 1 / plant.largest_batch[at.route])


def staying(plant: Plant, at: Place) -> Numbers:
    """On the machine, for the next operation."""
    return {"cost": _only(plant.next_route[at.route] == plant.first_route[at.operation + 1] + at.next_choice)}


def leaving_the_machine(plant: Plant, at: Place) -> Numbers:
    return {"cost": plant.intra_cell_cost[at.part]}


def leaving_the_cell(plant: Plant, at: Place) -> Numbers:
    return {"cost": (plant.inter_cell_cost - plant.intra_cell_cost)[at.part]}


def outsourcing(plant: Plant, at: Place) -> Numbers:
    return {"cost": plant.outsourcing_cost[at.t, at.operation]}


def arriving(plant: Plant, at: Place) -> Numbers:
    return {"cost": _only(plant.on_order[at.t, at.operation] > 0)}


def on_order(plant: Plant, at: Place) -> Numbers:
    return arriving(plant, at) | {"required": plant.on_order[at.t, at.operation]}


def opening_stock(plant: Plant, at: Place) -> Numbers:
    units = plant.opening_stock[at.operation]
    return {
        "cost": _only(units > 0, plant.holding_cost[at.operation]),
        "volume": plant.volume[at.part],
        "required": units,
    }


def holding(plant: Plant, at: Place) -> Numbers:
    """Only closing and surplus stock is kept past the last period, and that is free."""
    at_the_end = _only(plant.demands[:, -1, at.operation].sum(axis=0) > 0)
    cost = np.where(at.t + 1 < plant.periods, plant.holding_cost[at.operation], at_the_end)
    return {"cost": cost, "volume": plant.volume[at.part]}


def storing(plant: Plant, at: Place) -> Numbers:
    held = holding(plant, at)
    return held | {"cost": plant.warehouse_move_cost[at.part] + held["cost"]}


def retrieving(plant: Plant, at: Place) -> Numbers:
    return {"cost": plant.warehouse_move_cost[at.part] * ~plant.is_last[at.operation]}


def being_late(plant: Plant, at: Place) -> Numbers:
    return {"cost": plant.backorder_cost[at.part]}


def due(plant: Plant, at: Place) -> Numbers:
    units = plant.demands[0, at.t, at.operation]
    return {"cost": _only(units > 0), "required": units}


def serving(plant: Plant, at: Place) -> Numbers:
    return {"cost": _only(plant.demands[1, at.t, at.operation] > 0)}


def forgoing(plant: Plant, at: Place) -> Numbers:
    """A lost sale has its price. Leaving no surplus has none."""
    return {"cost": serving(plant, at)["cost"] + np.where(at.t < plant.periods, plant.lost_sale_cost[at.part], 0)}


def optional(plant: Plant, at: Place) -> Numbers:
    return serving(plant, at) | {"required": plant.demands[1, at.t, at.operation]}


ALL: tuple[Terms, ...] = (
    free, work, staying, leaving_the_machine, leaving_the_cell, outsourcing, arriving, on_order, opening_stock, holding,
    storing, retrieving, being_late, due, serving, forgoing, optional,
)  # fmt: skip
