"""Stage 4: whole units. Lots are rounded down, which keeps every balance, and the rest is placed where it fits."""

import numpy as np

from decomp.heuristics.lots import OUTSOURCED, Lot, Visit, lots_of, schedule_of
from decomp.heuristics.placing import Placer
from decomp.heuristics.reassignment import reassign
from decomp.model.assembly import PlantModel, Shape
from decomp.network.arrays import Network
from decomp.network.flows import Draft
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.solvers.backend import Backend

_FEW_STARVED = 0.05  # as a share of the demands
_PLENTY = 1e30


def make_whole(
    network: Network, backend: Backend, draft: Draft, ceiling: float, has_room: bool, deadline: Deadline
) -> Schedule | None:
    """The rest takes no arc that costs more than `ceiling`. Where it upsets the balance, other units make way.

    So they do where it does not fit, if the draft `has_room`. On full machines that would be a hard packing problem.
    """
    plant, lots = network.plant, lots_of(network.plant, draft)
    starved = np.zeros_like(plant.demands, dtype=bool)
    for _ in range(2):
        placer = Placer(network, draft.layout, ceiling)
        # Demand that found no room goes first next time, then the rest of its part. They displace what has other ways.
        of_starved_part = starved.any(axis=(0, 1)) & ~starved
        for demand in (starved, of_starved_part, ~starved & ~of_starved_part):
            placer.serve(lots, demand)
        starved = placer.unmet()
        if placer.is_done() or starved.sum() > _FEW_STARVED * len(network.sinks) + 2:
            break
    whole = placer.lots if placer.is_done() else None
    if whole is None and has_room and plant.routes and plant.cells:
        whole = rough_lots(network, draft.layout, draft)
    return None if whole is None else reassign(plant, backend, schedule_of(plant, draft.layout, whole), deadline)


def rough_lots(network: Network, layout: Layout, draft: Draft) -> list[Lot] | None:
    """Whole lots that may overstep a capacity a little, each in some cell of the layout. The draft may be pooled."""
    placer = Placer(network, layout)
    placer.hours[layout.machines > 0] = placer.allowed[:] = placer.volume[:] = _PLENTY
    lots, fullest = lots_of(network.plant, draft), layout.machines.argmax(axis=2)
    for lot in lots:
        lot.visits = tuple(
            Visit(t, r, c if r == OUTSOURCED or layout.machines[t, m, c] else int(fullest[t, m]))
            for t, r, c in lot.visits
            for m in [network.plant.route_machine[r]]
        )
    placer.serve(lots, np.ones_like(placer.open_demand, dtype=bool))
    return placer.lots if placer.is_done() else None


def repair(network: Network, backend: Backend, layout: Layout, deadline: Deadline) -> Schedule | None:
    """Production on a fixed layout as a MILP, for plants with no slack to round in."""
    model = PlantModel(network, Shape.monolith(network.plant, layout.machines > 0))
    solver = backend.load(model.program)
    columns, values = model.layout_columns(layout)
    solver.set_bounds(columns, values, values)
    outcome = solver.solve(deadline.left, gap=0.02, nodes=500)
    return None if outcome.values is None else model.draft(outcome.values).to_nearest()
