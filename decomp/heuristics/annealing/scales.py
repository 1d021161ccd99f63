"""A plant's typical amounts. Temperatures and penalties are multiples of these, so that units do not matter."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Floats, Plant


@dataclass(frozen=True)
class Scales:
    move: float  # what it costs to take a lot to another cell
    setup: float
    lot: float  # what the choice of a lot's route is about: a move, a set-up and a tenth of an operation
    lot_hours: float
    lot_volume: float
    lot_units: float

    @property
    def hour(self) -> float:
        return self.lot / self.lot_hours

    @property
    def stiffness(self) -> float:
        """At which the price of an hour rises by a typical one with each lot that a machine is overloaded by."""
        return self.hour / self.lot_hours

    @classmethod
    def of(cls, plant: Plant, made_by_route: Floats, hour_price: float) -> "Scales":
        def typical(by_route: Floats) -> float:
            """Of the routes in use, since others may have forbidding prices. But those in use may all be free."""
            return float(by_route @ made_by_route / max(made_by_route.sum(), 1) or 1e-3 * np.median(by_route))

        # Lots get split until a few fit on a machine.
        size = min(
            float(plant.demands[plant.demands > 0].mean()), max(1.0, plant.most_hours.mean() / typical(plant.time) / 2)
        )
        work = size * typical(np.abs(plant.work_cost) + np.abs(plant.batch_cost) / plant.batch_size)
        crossing = plant.usual_crossing[plant.operation_part[plant.route_operation]]
        setup_cost = np.abs(plant.batch_cost) + plant.setup_time * hour_price
        move, setup = size * typical(crossing), typical(setup_cost * (plant.batch_size > 1))
        least = 0.002 * (work or move or setup or 1.0)
        move, setup = max(move, least), max(setup, least)
        return cls(
            move, setup, move + setup + 0.1 * work, size * typical(plant.time), size * plant.volume.mean() or 1.0, size
        )
