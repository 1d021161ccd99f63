"""Expanding one period's shop floor over cells."""

import numpy as np

from decomp.network.arrays import Network
from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Ints


def shop_floor(network: Network, t: int, sites: Flags, flows: Flows) -> tuple[Network, Ints]:
    """The network from the period's releases to its collections, with the cell of each arc.

    An arc that touches a cell is copied into each formed cell, and work only to the `sites` [m, c] of its type.
    """
    plant = network.plant
    arcs = np.flatnonzero((network.period == t) & (network.kind <= Arc.COLLECT))
    kind, operation = network.kind[arcs], network.operation[arcs]
    required = np.select(
        [kind == Arc.RELEASE, kind == Arc.COLLECT], [flows.released[t, operation], flows.collected[t, operation]]
    )
    is_used = np.where(kind >= Arc.RELEASE, required > 1e-9, flows.made[t, operation] > 0)
    arcs, required = arcs[is_used], required[is_used]

    in_cell = network.is_in_cell[network.tail[arcs]] | network.is_in_cell[network.head[arcs]]
    copies = np.where(in_cell[:, None], sites.any(axis=0), np.arange(plant.cells) == 0)
    has_route = network.route[arcs] >= 0
    copies[has_route] = sites[plant.route_machine[network.route[arcs[has_route]]]]
    index, cell = np.nonzero(copies)
    arcs, required = arcs[index], required[index]

    tail, head = (
        end[arcs] * plant.cells + cell * network.is_in_cell[end[arcs]] for end in (network.tail, network.head)
    )
    kind = np.where(network.kind[arcs] == Arc.COLLECT, Arc.DEMAND, network.kind[arcs])
    tail[kind == Arc.RELEASE] = -1  # one source for all
    nodes, ends = np.unique(np.concatenate([[-1], tail, head]), return_inverse=True)
    tail, head = ends[1:].reshape(2, -1)
    depth = np.append(0, network.depth[nodes[1:] // max(plant.cells, 1)])
    order = np.lexsort((head, depth[head]))
    unused = np.zeros(len(nodes), dtype=bool)
    copied = ("period", "operation", "route", "cost", "hours", "labour", "volume")
    floor = Network(
        plant,
        depth,
        is_raw=nodes < 0,
        is_balanced=unused,
        is_in_cell=unused,
        tail=tail[order],
        head=head[order],
        kind=kind[order],
        required=required[order],
        **{name: getattr(network, name)[arcs[order]] for name in copied},
    )
    return floor, cell[order]
