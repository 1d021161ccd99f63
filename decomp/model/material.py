"""Material off the shop floor: equations 7, 8 and 14 to 16, as the conservation of flow on the network."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from decomp.model import pyo
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats

_DECISIONS = (Arc.OUTSOURCE, Arc.STORE, Arc.RETRIEVE)


def add_material(block: pyo.Block, network: Network, most: Floats, whole: Flags) -> None:
    """`flow[arc]` for each arc off the floor. In the periods marked `whole`, the paper's O, SW and WS are integers."""
    arcs = network.off_floor
    kind, period, operation = network.kind[arcs], network.period[arcs], network.operation[arcs]
    units_of_part = network.plant.dues.sum(axis=0)
    lower = network.required[arcs]
    upper = np.where(lower > 0, lower, units_of_part[network.plant.operation_part[operation]])
    at_floor = np.isin(kind, (Arc.RELEASE, Arc.COLLECT))
    upper[at_floor] = most[period[at_floor], operation[at_floor]]

    block.flow = pyo.Var(arcs.tolist())
    block.rows = pyo.ConstraintList()
    net_inflow: dict[int, list[Any]] = defaultdict(list)
    for arc, low, high in zip(arcs.tolist(), lower.tolist(), upper.tolist(), strict=True):
        flow = block.flow[arc]
        flow.bounds = (low, high)
        net_inflow[network.head[arc]].append(flow)
        net_inflow[network.tail[arc]].append(-flow)
    for arc in arcs[np.isin(kind, _DECISIONS) & np.append(whole, False)[period]].tolist():
        block.flow[arc].domain = pyo.Integers
    for node, terms in net_inflow.items():
        if network.is_balanced[node]:
            block.rows.add(sum(terms) == 0)

    if network.plant.warehouse_capacity < np.inf:
        for row in network.usage[-network.plant.periods - 1 :]:
            if row.nnz:
                stock = zip(row.data.tolist(), row.indices.tolist(), strict=True)
                filled = sum(volume * block.flow[arc] for volume, arc in stock)
                block.rows.add(filled <= network.plant.warehouse_capacity)

    priced = arcs[network.cost[arcs] != 0].tolist()
    block.cost = pyo.Expression(expr=sum(float(network.cost[arc]) * block.flow[arc] for arc in priced))
