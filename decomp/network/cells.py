"""Expanding the shop floor over cells. An arc that touches a cell is copied into each formed cell."""

from dataclasses import replace

import numpy as np

from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints


def shop_floor(network: Network, t: int, sites: Flags) -> tuple[Network, Ints]:
    """The network from the period's releases to its collections, with the cell of each arc.

    Work is copied only to the `sites` [m, c] of its type.
    """
    arcs = np.flatnonzero((network.period == t) & (network.kind <= Arc.COLLECT))
    floor, cell = _copied(network, arcs, np.broadcast_to(sites, (t + 1, *sites.shape)))
    is_release, is_collect = floor.kind == Arc.RELEASE, floor.kind == Arc.COLLECT
    is_source = np.zeros(len(floor.depth), dtype=bool)
    is_source[floor.tail[is_release]] = True
    return replace(floor, is_raw=is_source, kind=np.where(is_collect, Arc.DEMAND, floor.kind)), cell


def in_cells(network: Network, machines: Ints) -> tuple[Network, Ints]:
    """The whole network on a layout [t, m, c], and the cell of each arc."""
    return _copied(network, np.arange(network.arcs), machines > 0)


def _copied(network: Network, arcs: Ints, sites: Flags) -> tuple[Network, Ints]:
    """`sites` is [t, m, c]."""
    plant = network.plant
    in_cell = network.is_in_cell[network.tail[arcs]] | network.is_in_cell[network.head[arcs]]
    has_route = network.route[arcs] >= 0
    copies = np.tile(np.arange(plant.cells) == 0, (len(arcs), 1))
    copies[in_cell] = sites.max(axis=1, initial=False)[network.period[arcs[in_cell]]]
    copies[has_route] = sites[network.period[arcs[has_route]], plant.route_machine[network.route[arcs[has_route]]]]
    index, cell = np.nonzero(copies)
    arcs, origin, cell, cost = _with_trips(network, arcs[index], cell)

    tail = network.tail[arcs] * plant.cells + origin * network.is_in_cell[network.tail[arcs]]
    head = network.head[arcs] * plant.cells + cell * network.is_in_cell[network.head[arcs]]
    nodes, ends = np.unique(np.concatenate([tail, head]), return_inverse=True)
    (tail, head), originals = ends.reshape(2, -1), nodes // max(plant.cells, 1)
    order = np.lexsort((head, network.depth[originals[head]]))
    of_nodes = ("depth", "is_raw", "is_balanced", "is_in_cell")
    of_arcs = ("kind", "period", "operation", "route", "hours", "batches", "volume", "required")
    tables = {name: getattr(network, name)[originals] for name in of_nodes}
    tables |= {name: getattr(network, name)[arcs[order]] for name in of_arcs}
    return Network(plant, tail=tail[order], head=head[order], cost=cost[order], **tables), cell[order]


def _with_trips(network: Network, arcs: Ints, cell: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """Where distances count, the way through the aisle becomes an arc from each cell to each machine elsewhere.

    Returns the arcs, the cells of their tails and of their heads, and their costs.
    """
    plant, tail = network.plant, network.tail[arcs]
    rate = plant.distance_cost[plant.operation_part[network.operation[arcs]]]
    to_aisle = (rate > 0) & network.is_in_cell[tail] & (network.route[arcs] < 0)
    if not to_aisle.any():
        return arcs, cell, cell, network.cost[arcs]
    crossing, is_reached = np.zeros(len(network.depth)), np.zeros((len(network.depth), plant.cells), dtype=bool)
    crossing[tail[to_aisle]], is_reached[network.head[arcs], cell] = network.cost[arcs[to_aisle]], True
    onward = np.flatnonzero(np.isin(tail, tail[to_aisle]) & ~to_aisle)
    index, origin = np.nonzero(is_reached[tail[onward]] & (cell[onward, None] != np.arange(plant.cells)))
    trips, kept = onward[index], np.flatnonzero(~to_aisle)
    cost = crossing[tail[trips]] + rate[trips] * plant.distances[origin, cell[trips]]
    both = np.append(kept, trips)
    return arcs[both], np.append(cell[kept], origin), cell[both], np.append(network.cost[arcs[kept]], cost)
