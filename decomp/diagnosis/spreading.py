"""A pooled plan dealt out to cells as evenly as it goes. Moves cost nothing here, so only sizes and hours count."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.heuristics.dealing import even_hours, unit_times
from decomp.heuristics.lots import with_units_held_back
from decomp.model.cells import most_cells
from decomp.model.rules import FewestCells
from decomp.network.arrays import Network
from decomp.network.flows import Draft, Flows, production_rows
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Layout, Schedule, layout_of

_TRADES, _MOST_TRADED, _MOST_OFFERS = 4, 6, 200  # for each cell; units of one route; from each side of a trade


def spread(
    network: Network, flow: Floats, installed: Ints, purchased: Ints, cell_size: int, mend: Callable[[Layout], Layout]
) -> Schedule:
    """Forms as few cells of `cell_size` as hold the machines, or larger ones if it may not form that many."""
    plant = network.plant
    made = network.made(flow)
    time = unit_times(plant, made)
    cells = np.minimum(FewestCells(replace(plant, max_machines=cell_size))(installed), most_cells(plant))
    machines = np.array(
        [_deal_machines(plant, *at) for at in zip(plant.least_machines, installed, time * made, cells, strict=True)]
    )
    layout = mend(layout_of(plant, machines, purchased))
    production = [
        production_rows(t, _deal_units(plant, *at))
        for t, at in enumerate(zip(layout.machines, made, time, strict=True))
    ]
    schedule = Draft(layout, Flows.on(network, flow), np.concatenate(production)).to_nearest()
    into_stock = with_units_held_back(plant, schedule.stored - schedule.retrieved)
    return replace(schedule, stored=np.maximum(into_stock, 0), retrieved=np.maximum(-into_stock, 0))


def _deal_machines(plant: Plant, held: Ints, installed: Ints, hours: Floats, cells: int) -> Ints:
    """[m, c]: around those that a restriction holds, the busiest machine goes to the idlest of the smallest cells."""
    load = np.bincount(plant.route_machine, hours, plant.machines) / np.maximum(installed, 1)
    machines, by_load = held.copy(), np.argsort(-load)
    formed = machines[:, :cells]
    for m in np.repeat(by_load, (installed - held.sum(axis=1))[by_load]):
        formed[m, np.lexsort((load @ formed, formed.sum(axis=0)))[0]] += 1
    return machines


def _deal_units(plant: Plant, machines: Ints, made: Floats, times: Floats) -> Floats:
    """[r, c]: every machine of a type gets the same hours, to within one unit."""
    room = even_hours(plant, machines, times * made)
    dealt = np.zeros((plant.routes, plant.cells))
    for r in sorted(np.flatnonzero(made), key=lambda r: -times[r]):
        m, time = plant.route_machine[r], times[r]
        fitting = np.cumsum(np.maximum(room[m], 0) // time)
        dealt[r] = np.diff(np.minimum(fitting, made[r]), prepend=0)
        room[m] -= time * dealt[r]
        for _ in range(round(made[r] - dealt[r].sum())):
            cell = np.argmax(np.where(machines[m] > 0, room[m], -np.inf))
            dealt[r, cell] += 1
            room[m, cell] -= time
    for m in np.flatnonzero((machines > 0).sum(axis=1) > 1):
        routes, cells = np.flatnonzero((plant.route_machine == m) & (made > 0)), np.flatnonzero(machines[m])
        sites = np.ix_(routes, cells)
        dealt[sites] = _levelled(dealt[sites], times[routes], machines[m, cells])
    return dealt


def _levelled(dealt: Floats, time: Floats, machines: Ints) -> Floats:
    """[route, cell] of one type. The busiest machines trade a few units with the idlest while that relieves them."""
    counts = np.arange(_MOST_TRADED + 1)
    for _ in range(_TRADES * len(machines)):
        load = time @ dealt / machines
        busiest, idlest = np.argmax(load), np.argmin(load)
        given, taken = (np.argwhere(counts <= dealt[:, [cell]])[:_MOST_OFFERS] for cell in (busiest, idlest))
        if not len(given):
            break
        moved = (time[given[:, 0]] * given[:, 1])[:, None] - time[taken[:, 0]] * taken[:, 1]
        peak = np.maximum(load[busiest] - moved / machines[busiest], load[idlest] + moved / machines[idlest])
        out, back = np.unravel_index(np.argmin(peak), peak.shape)
        if peak[out, back] >= load[busiest] * (1 - 1e-9):
            break
        for (route, units), sign in ((given[out], 1), (taken[back], -1)):
            dealt[route, busiest] -= sign * units
            dealt[route, idlest] += sign * units
    return dealt
