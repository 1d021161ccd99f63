"""The flow graph: every way in which a unit of a part can move, expanded over time, at machine-type level.

A unit of demand is a path from its part's `raw` node to a `sink`. Within a period the shop floor is entered only by
`release` arcs and left only by `collect` arcs, so those two kinds are all that a period shares with the others.
"""

from enum import IntEnum
from typing import NamedTuple

import networkx as nx
import numpy as np

from decomp.plant.arrays import Plant


class Node(NamedTuple):
    """A state of a part. `operation` counts from 1 and is the one that the state follows, unless noted.

    On the shop floor: `aisle` (bound for any cell, before `operation`), `ready` (at a machine, before `operation`),
    `done`, `cell` (moving within its cell) and `exit`. Off it: `raw`, `ordered` (before period 1), `loose` (back from
    the subcontractor or out of the warehouse), `out` (not going on to a machine in this period), `stock` (at the start
    of the period), `demand` and `sink`. The period is None before the first and after the last.
    """

    state: str
    part: str
    operation: int
    period: str | None
    machine: str | None = None


class Arc(IntEnum):
    PROCESS = 0
    MOVE = 1
    RELEASE = 2
    COLLECT = 3
    PASS = 4
    STORE = 5
    HOLD = 6
    RETRIEVE = 7
    OUTSOURCE = 8
    BACKLOG = 9
    OPENING_STOCK = 10
    ON_ORDER = 11
    DEMAND = 12


def flow_graph(plant: Plant) -> nx.DiGraph:
    """The whole plant's graph: one component per part."""
    graph = nx.DiGraph(machines=plant.machine_names, periods=plant.period_names)
    for part in range(plant.parts):
        add_part(graph, plant, part)
    return graph


def add_part(graph: nx.DiGraph, plant: Plant, part: int) -> None:
    """Each arc gets `kind`, `cost` per unit and `index`, its (period, operation, route) in the plant's arrays.

    An arc that uses a shared resource has `hours`, `labour` or `volume`; one with a prescribed flow has `required`.
    """
    builder = _PartBuilder(graph, plant, part)
    for operation in plant.operations_of(part):
        for period in range(plant.periods):
            builder.add_shop_floor(period, operation)
            builder.add_subcontractor(period, operation)
            builder.add_warehouse(period, operation)
    builder.add_demand()


class _PartBuilder:
    def __init__(self, graph: nx.DiGraph, plant: Plant, part: int) -> None:
        self.graph, self.plant, self.part = graph, plant, part
        self.name = plant.part_names[part]
        operations = plant.operations_of(part)
        self.first, self.last = operations[0], operations[-1]
        self.labels = (*plant.period_names, None)
        self.raw = Node("raw", self.name, 0, None)

    def node(self, state: str, t: int, o: int, r: int | None = None) -> Node:
        machine = None if r is None else self.plant.machine_names[self.plant.route_machine[r]]
        return Node(state, self.name, o - self.first + 1, self.labels[t], machine)

    def arc(self, tail: Node, head: Node, kind: Arc, cost: float, t: int, o: int, r: int = -1, **uses: float) -> None:
        self.graph.add_edge(tail, head, kind=kind, cost=float(cost), index=(t, o, r), **uses)

    def add_shop_floor(self, t: int, o: int) -> None:
        plant, node, arc = self.plant, self.node, self.arc
        if not plant.routes_of(o):
            return
        intra, inter = plant.intra_cell_cost[self.part], plant.inter_cell_cost[self.part]
        aisle, cell, leaving = node("aisle", t, o), node("cell", t, o), node("exit", t, o)
        following = range(0) if o == self.last else plant.routes_of(o + 1)
        arc(self.raw if o == self.first else node("loose", t, o - 1), aisle, Arc.RELEASE, 0, t, o)
        for r in plant.routes_of(o):
            ready, done, hours = node("ready", t, o, r), node("done", t, o, r), float(plant.time[r])
            cost = plant.work_cost[r] + plant.setup_cost[r] / plant.batch_size[r]
            arc(aisle, ready, Arc.MOVE, 0, t, o, r)
            arc(ready, done, Arc.PROCESS, cost, t, o, r, hours=hours, labour=hours * float(plant.workers[r]))
            arc(done, leaving, Arc.MOVE, 0, t, o, r)
            if following:
                arc(done, cell, Arc.MOVE, intra, t, o, r)
            if plant.next_route[r] >= 0:
                arc(done, node("ready", t, o + 1, r), Arc.MOVE, 0, t, o, r)
        for r in following:
            arc(cell, node("ready", t, o + 1, r), Arc.MOVE, 0, t, o + 1, r)
        if following:
            arc(cell, node("aisle", t, o + 1), Arc.MOVE, inter - intra, t, o)
        arc(leaving, node("out", t, o), Arc.COLLECT, 0, t, o)

    def add_subcontractor(self, t: int, o: int) -> None:
        plant, node, arc = self.plant, self.node, self.arc
        back, price = t + plant.lead_time[o], plant.outsourcing_cost[t, o]
        if back < plant.periods and price < np.inf:
            tail = self.raw if o == self.first else node("out", t, o - 1)
            arc(tail, node("loose", back, o), Arc.OUTSOURCE, price, t, o)
        if plant.on_order[t, o]:
            ordered = node("ordered", t, o)
            arc(self.raw, ordered, Arc.ON_ORDER, 0, t, o, required=int(plant.on_order[t, o]))
            arc(ordered, node("loose", t, o), Arc.PASS, 0, t, o)
        arc(node("loose", t, o), node("out", t, o), Arc.PASS, 0, t, o)

    def add_warehouse(self, t: int, o: int) -> None:
        plant, node, arc = self.plant, self.node, self.arc
        holding, handling = plant.holding_cost[o], plant.warehouse_move_cost[self.part]
        volume, stock = float(plant.volume[self.part]), node("stock", t, o)
        if t == 0 and plant.opening_stock[o]:
            arc(self.raw, stock, Arc.OPENING_STOCK, holding, t, o, volume=volume, required=int(plant.opening_stock[o]))
        arc(stock, node("loose", t, o), Arc.RETRIEVE, 0 if o == self.last else handling, t, o)
        if t == plant.periods - 1:
            if o != self.last or not plant.closing_stock[self.part]:
                return
            holding = 0
        arc(node("out", t, o), node("stock", t + 1, o), Arc.STORE, handling + holding, t, o, volume=volume)
        arc(stock, node("stock", t + 1, o), Arc.HOLD, holding, t, o, volume=volume)

    def add_demand(self) -> None:
        plant, node, arc, o = self.plant, self.node, self.arc, self.last
        for t in range(plant.periods):
            demand = node("demand", t, o)
            arc(node("out", t, o), demand, Arc.PASS, 0, t, o)
            if t + 1 < plant.periods and plant.backorder_cost[self.part] < np.inf:
                arc(node("demand", t + 1, o), demand, Arc.BACKLOG, plant.backorder_cost[self.part], t, o)
            if due := int(plant.dues[t, self.part]):
                arc(demand, node("sink", t, o), Arc.DEMAND, 0, t, o, required=due)
        if closing := int(plant.closing_stock[self.part]):
            t = plant.periods
            arc(node("stock", t, o), node("sink", t, o), Arc.DEMAND, 0, t, o, required=closing)
