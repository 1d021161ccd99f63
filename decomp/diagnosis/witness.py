"""A plan of a relaxed plant. How far it oversteps the real plant's limits is how far they must be relaxed."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally


@dataclass(frozen=True, eq=False)
class Witness:
    schedule: Schedule
    tally: Tally
    opening_stock: Ints  # [o]: what the plan uses of it
    on_order: Ints  # [t, o]: likewise
    dues: Ints  # [t + 1, p]: those that it meets, or gives up at their price
    late: Ints  # [t, p]: units owed as the period ends

    @classmethod
    def of(cls, network: Network, flow: Floats, schedule: Schedule) -> "Witness":
        plant = network.plant

        def table(kind: Arc) -> Ints:
            arcs, units = network.of_kind(kind), np.zeros((plant.periods + 1, plant.operations), dtype=np.int64)
            units[network.period[arcs], network.operation[arcs]] = np.rint(flow[arcs])
            return units

        opening_stock, on_order = table(Arc.OPENING_STOCK)[0], table(Arc.ON_ORDER)[:-1]
        tally = Tally.of(replace(plant, opening_stock=opening_stock, on_order=on_order), schedule)
        dues, late = table(Arc.DEMAND)[:, plant.is_last], table(Arc.BACKLOG)[:-1, plant.is_last]
        dues[:-1] += plant.most_lost
        return cls(schedule, tally, opening_stock, on_order, dues, late)

    def schedule_for(self, plant: Plant) -> Schedule:
        """With as many cells as this plant has."""
        layout = self.schedule.layout
        return replace(self.schedule, layout=replace(layout, machines=with_cells(layout.machines, plant.cells)))


@dataclass(frozen=True, eq=False)
class Finding:
    """The outcome of looking for the smallest change of one kind."""

    witness: Witness | None = None
    bound: float = 0.0  # no smaller change gives a plan; infinite if none within the kind's scope does
    overtime: float = 0.0  # no more hours give a plan unless they add this many, over all machines in use


def with_cells(table: Ints, cells: int) -> Ints:
    """The table with its last axis cut or padded."""
    padding = [(0, 0)] * (table.ndim - 1) + [(0, cells)]
    return np.pad(table, padding)[..., :cells]
