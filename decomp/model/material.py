"""Material off the shop floor: equations 7, 8 and 14 to 16, as the conservation of flow on the network."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from decomp.model import pyo
from decomp.model.rows import add_row
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats

_DECISIONS = (Arc.OUTSOURCE, Arc.STORE, Arc.RETRIEVE, Arc.LOSE)


def add_material(block: pyo.Block, network: Network, most: Floats, whole: Flags) -> None:
    """`flow[arc]` for each arc off the floor. In the periods marked `whole`, the paper's O, SW and WS are integers."""
    arcs = network.off_floor
    kind, period, operation = network.kind[arcs], network.period[arcs], network.operation[arcs]
    plant = network.plant
    units_of_part = plant.most_units + plant.safety_stock.max(axis=0)
    lower = network.required[arcs]
    upper = np.where(lower > 0, lower, units_of_part[plant.operation_part[operation]])
    at_floor = np.isin(kind, (Arc.RELEASE, Arc.COLLECT))
    upper[at_floor] = most[period[at_floor], operation[at_floor]]

    block.flow = pyo.Var(arcs.tolist(), doc="arc")
    net_inflow: dict[int, list[Any]] = defaultdict(list)
    for arc, low, high in zip(arcs.tolist(), lower.tolist(), upper.tolist(), strict=True):
        flow = block.flow[arc]
        flow.bounds = (low, high)
        net_inflow[network.head[arc]].append(flow)
        net_inflow[network.tail[arc]].append(-flow)
    for arc in arcs[np.isin(kind, _DECISIONS) & np.append(whole, False)[period]].tolist():
        block.flow[arc].domain = pyo.Integers
    _add_returns(block, network, net_inflow)
    for node, terms in net_inflow.items():
        if network.is_balanced[node]:
            add_row(block, "material_balance", sum(terms) == 0, node=int(node))

    priced = arcs[network.cost[arcs] != 0].tolist()
    cost = sum(float(network.cost[arc]) * block.flow[arc] for arc in priced)
    block.cost = pyo.Expression(expr=cost + _add_resources(block, network) + _add_minimum_orders(block, network))


def _add_returns(block: pyo.Block, network: Network, net_inflow: dict[int, list[Any]]) -> None:
    """Equation 8 lets a delivery be negative: units are stored, and owed. That pays only to fill a safety stock."""
    plant, late = network.plant, network.of_kind(Arc.BACKLOG)
    late = late[plant.safety_stock.max(axis=0)[plant.operation_part[network.operation[late]]] > 0]
    storing = network.table(Arc.STORE)[network.period[late], network.operation[late]]
    block.returned = pyo.Var(late.tolist(), domain=pyo.NonNegativeReals, doc="arc")
    for returned, demand, out in zip(block.returned.values(), network.head[late], network.tail[storing], strict=True):
        net_inflow[demand].append(-returned)
        net_inflow[out].append(returned)


def _add_resources(block: pyo.Block, network: Network) -> Any:
    """The pools that arcs off the floor use. Returns the cost of going over them."""
    block.overflow = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals, doc="resource pool")
    cost = []
    for index, resource in enumerate(network.shared.values()):
        usage = resource.usage
        for pool in resource.limited.tolist():
            entries = slice(*usage.indptr[pool : pool + 2])
            if network.kind[usage.indices[entries.start]] < Arc.RELEASE:
                continue
            amounts = zip(usage.data[entries].tolist(), usage.indices[entries].tolist(), strict=True)
            used = sum(amount * block.flow[arc] for amount, arc in amounts)
            if (price := float(resource.overflow_cost.flat[pool])) < np.inf:
                used -= (overflow := block.overflow[index, pool])
                cost.append(price * overflow)
            add_row(block, "limit", used <= float(resource.capacity.flat[pool]), resource=index, pool=pool)
    return sum(cost)


def _add_minimum_orders(block: pyo.Block, network: Network) -> Any:
    """Returns the cost of the units that are billed but not sent."""
    orders, least = network.of_kind(Arc.OUTSOURCE), network.plant.min_order[network.operation]
    orders = orders[(least[orders] > 1) & (network.cost[orders] > 0)].tolist()
    block.is_ordered = pyo.Var(orders, domain=pyo.Binary, doc="arc")
    block.unfilled = pyo.Var(orders, domain=pyo.NonNegativeReals, doc="arc")
    for arc in orders:
        sent, is_ordered = block.flow[arc], block.is_ordered[arc]
        add_row(block, "order_placed", sent <= sent.ub * is_ordered, arc=arc)
        add_row(block, "minimum_order", sent + block.unfilled[arc] >= int(least[arc]) * is_ordered, arc=arc)
    return sum(float(network.cost[arc]) * block.unfilled[arc] for arc in orders)
