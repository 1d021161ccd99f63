"""Capacity that an LP leaves free, so that its solution can be rounded to whole units."""

from dataclasses import dataclass

import numpy as np

from decomp.network.resources import WAREHOUSE
from decomp.plant.arrays import Flags, Floats, Plant


@dataclass(frozen=True)
class Room:
    """For so many more units under each limit. An LP gives up a unit's room only to save more than `price`."""

    units: float = 0.0
    price: float = 0.0


@dataclass(frozen=True, eq=False)
class UnitLoad:
    """What rounding by one unit can add to a limit."""

    of_part: Floats  # [m]: the most hours that a unit takes on the type, over all its operations
    of_operation: Floats  # [m]: the usual hours of one operation, and of two set-ups, since a split run needs another
    shared: dict[str, float]  # by resource

    def of_types(self, sites: Flags) -> Floats:
        """[..., m], for `sites` [..., m, c]. Each site wastes about half an operation."""
        count = sites.sum(axis=-1)
        return (count > 0) * self.of_part + count * self.of_operation / 2

    def of_sites(self, sites: Flags) -> Floats:
        return sites * (self.of_types(sites) / np.maximum(sites.sum(axis=-1), 1))[..., None]

    @property
    def of_cell(self) -> float:
        return float(self.of_operation.max(initial=0))

    @classmethod
    def of(cls, plant: Plant) -> "UnitLoad":
        by_type = np.zeros((plant.parts, plant.machines))
        np.add.at(by_type, (plant.operation_part[plant.route_operation], plant.route_machine), plant.time)
        usual = by_type.sum(axis=0) + 2 * np.bincount(plant.route_machine, plant.setup_time, plant.machines)
        usual /= np.maximum(np.bincount(plant.route_machine, minlength=plant.machines), 1)
        shared = {WAREHOUSE: float(plant.volume.max(initial=0))}
        for limit in plant.work_limits:
            most = np.zeros(plant.operations)
            np.maximum.at(most, plant.route_operation, limit.per_unit + limit.per_batch)
            shared[limit.name] = limit.is_hard * float(np.bincount(plant.operation_part, most).max(initial=0))
        return cls(by_type.max(axis=0, initial=0), usual, shared)
