"""Expanding the shop floor over cells. An arc that touches a cell is copied into each formed cell."""

from dataclasses import replace

import numpy as np

from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Ints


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
    arcs = arcs[index]

    tail, head = (
        end[arcs] * plant.cells + cell * network.is_in_cell[end[arcs]] for end in (network.tail, network.head)
    )
    nodes, ends = np.unique(np.concatenate([tail, head]), return_inverse=True)
    (tail, head), originals = ends.reshape(2, -1), nodes // max(plant.cells, 1)
    order = np.lexsort((head, network.depth[originals[head]]))
    of_nodes = ("depth", "is_raw", "is_balanced", "is_in_cell")
    of_arcs = ("kind", "period", "operation", "route", "cost", "hours", "batches", "volume", "required")
    tables = {name: getattr(network, name)[originals] for name in of_nodes}
    tables |= {name: getattr(network, name)[arcs[order]] for name in of_arcs}
    return Network(plant, tail=tail[order], head=head[order], **tables), cell[order]
