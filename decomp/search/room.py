"""Capacity that an LP leaves free, so that its solution can be rounded to whole units."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Floats, Plant


@dataclass(frozen=True)
class Room:
    """For so many more units under each limit. An LP gives up a unit's room only to save more than `price`."""

    units: float = 0.0
    price: float = 0.0


@dataclass(frozen=True, eq=False)
class UnitLoad:
    """The most that one unit of any part can add to a limit, over all its operations."""

    hours: Floats  # [m]
    cell_hours: float
    labour: float
    volume: float

    @classmethod
    def of(cls, plant: Plant) -> "UnitLoad":
        part = plant.operation_part[plant.route_operation]
        by_type = np.zeros((plant.parts, plant.machines))
        np.add.at(by_type, (part, plant.route_machine), plant.time)

        def longest(by_route: Floats) -> float:
            by_operation = np.zeros(plant.operations)
            np.maximum.at(by_operation, plant.route_operation, by_route)
            return float(np.bincount(plant.operation_part, by_operation).max(initial=0))

        hours, volume = by_type.max(axis=0, initial=0), float(plant.volume.max(initial=0))
        return cls(hours, longest(plant.time), longest(plant.time * plant.workers), volume)
