"""A plan as arrays, with the axes of `Plant`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from decomp.plant.arrays import Ints, Plant


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the machines stand, and how they got there."""

    machines: Ints  # [t, m, c]
    purchased: Ints  # [t, m]
    from_depot: Ints  # [t, m]
    to_depot: Ints  # [t, m]


def layout_of(plant: Plant, machines: Ints, purchased: Ints) -> Layout:
    """Complete the cells and purchases with the cheapest traffic to and from the depot. The cells may be pooled."""
    opening = plant.in_cells if machines.shape[2] == plant.cells else plant.in_cells.sum(axis=1, keepdims=True)
    change = np.diff(machines, axis=0, prepend=opening[None])
    surplus = purchased - change.sum(axis=2)
    to_depot = np.maximum(surplus, 0)
    removed = np.maximum(-change, 0).sum(axis=2)
    to_depot = np.where(2 * plant.depot_transfer_cost < plant.relocation_cost, np.maximum(to_depot, removed), to_depot)
    return Layout(machines, purchased, to_depot - surplus, to_depot)


@dataclass(frozen=True, eq=False)
class Schedule:
    layout: Layout
    production: Ints  # rows of (t, r, c, quantity); no (t, r, c) twice, no quantity of 0
    outsourced: Ints  # [t, o], by period of the order
    stored: Ints  # [t, o]
    retrieved: Ints  # [t, o]
    lost: Ints  # [t, o]: demand given up, at the operation that finishes the part
    # Each on this layout. With them, the tables above are empty.
    scenarios: tuple["Schedule", ...] = field(default=(), kw_only=True)

    @classmethod
    def of_scenarios(cls, schedules: Sequence["Schedule"]) -> "Schedule":
        first = schedules[0]
        none = 0 * first.outsourced
        return cls(first.layout, first.production[:0], none, none, none, none, scenarios=tuple(schedules))
