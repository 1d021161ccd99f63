"""Routing a period without an LP: each part in turn keeps to the cells that it is in, while they have hours."""

import numpy as np

from decomp.network.flows import production_rows
from decomp.plant.arrays import Floats, Ints, Plant

_DUST = 1e-7
_FORESIGHT = 0.5  # the weight of each further operation that a cell could do


def unit_times(plant: Plant, made: Floats) -> Floats:
    """[..., r]: the hours of one of the units `made`, with its share of their set-ups."""
    return plant.time + plant.setup_time * np.ceil(made / plant.batch_size) / np.maximum(made, 1)


def even_hours(plant: Plant, machines: Ints, by_route: Floats) -> Floats:
    """[m, c]: the hours `by_route`, shared equally by the machines of each type."""
    hours = np.bincount(plant.route_machine, by_route, plant.machines)
    return machines * (hours / np.maximum(machines.sum(axis=1), 1))[:, None]


def deal_to_cells(plant: Plant, t: int, machines: Ints, pooled: Floats) -> Floats:
    """Rows of a `Draft`, for the units `pooled` [r]. All machines [m, c] of a type get the same hours."""
    time = unit_times(plant, pooled)
    room = even_hours(plant, machines, time * pooled)
    made, routes = np.zeros((plant.routes, plant.cells)), np.flatnonzero(pooled > _DUST)
    operation, machine = plant.route_operation[routes], plant.route_machine[routes]
    part = plant.operation_part[operation]
    at_stake = np.bincount(part, pooled[routes], plant.parts) * plant.usual_crossing
    for p in np.argsort(-at_stake, kind="stable"):
        first, end = np.searchsorted(part, [p, p + 1])
        before = now = np.zeros(plant.cells)
        for i in range(first, end):
            if i == first or operation[i] != operation[i - 1]:
                before, now = now, np.zeros(plant.cells)
            r, m, later = routes[i], machine[i], machine[i + 1 : end]
            merit = _FORESIGHT ** np.arange(1, len(later) + 1) @ (room[later] > _DUST)
            made[r] = _deal(pooled[r], room[m] / time[r], np.maximum(before - now, 0), merit)
            room[m] -= time[r] * made[r]
            now = now + made[r]
    return production_rows(t, made)


def _deal(units: float, room: Floats, waiting: Floats, merit: Floats) -> Floats:
    """[c]: first where units are waiting, then by merit. Among equals the roomiest, so that few runs are split."""
    order = np.lexsort((-room, -merit))
    staying = np.minimum(waiting, np.maximum(room, 0))[order]
    offers = np.append(staying, np.maximum(room, 0)[order] - staying)
    taken = np.clip(units - (offers.cumsum() - offers), 0, offers)
    return np.bincount(np.tile(order, 2), taken, len(room)).astype(float)
