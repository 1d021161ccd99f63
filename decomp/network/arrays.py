"""The flow graph compiled to arrays, so that nothing has to walk it in a hot loop."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse

from decomp.network.graph import Arc, add_part
from decomp.plant.arrays import Flags, Floats, Ints, Plant

_IN_CELL = {"ready", "done", "cell"}
_NOT_BALANCED = {*_IN_CELL, "aisle", "exit", "raw", "sink"}


@dataclass(frozen=True, eq=False)
class Network:
    """Arcs are sorted by the depth of their head, then by head: one pass in this order finds cheapest paths."""

    plant: Plant
    depth: Ints  # [node]
    is_raw: Flags  # [node]
    is_balanced: Flags  # [node]: off the shop floor, and neither a source nor a sink
    is_in_cell: Flags  # [node]
    tail: Ints  # [arc], as are the rest
    head: Ints
    kind: Ints
    period: Ints
    operation: Ints
    route: Ints
    cost: Floats
    hours: Floats
    labour: Floats
    volume: Floats
    required: Floats  # 0 where the flow is free

    @classmethod
    def of(cls, plant: Plant) -> "Network":
        nodes: list[tuple[int, bool, bool, bool]] = []
        tables: list[np.ndarray] = [np.empty((0, 11))]
        # Parts share no node, so each is compiled and dropped in turn: the graph of a large plant would fill gigabytes.
        for part in range(plant.parts):
            graph = nx.DiGraph()
            add_part(graph, plant, part)
            number = {}
            for depth, generation in enumerate(nx.topological_generations(graph)):
                for node in generation:
                    number[node] = len(nodes)
                    state = node.state
                    nodes.append((depth, state == "raw", state not in _NOT_BALANCED, state in _IN_CELL))
            rows = [
                (number[tail], number[head], arc["kind"], *arc["index"], arc["cost"], arc.get("hours", 0),
                 arc.get("labour", 0), arc.get("volume", 0), arc.get("required", 0))
                for tail, head, arc in graph.edges(data=True)
            ]  # fmt: skip
            tables.append(np.array(rows, dtype=float))
        depth_of, *flags = np.array(nodes, dtype=np.int64).reshape(-1, 4).T.copy()
        table = np.concatenate(tables)
        heads = table[:, 1].astype(np.int64)
        columns = table[np.lexsort((heads, depth_of[heads]))].T
        tables = [*(flag > 0 for flag in flags), *columns[:6].astype(np.int64, "C"), *columns[6:].copy()]
        return cls(plant, depth_of, *tables)

    @property
    def arcs(self) -> int:
        return len(self.tail)

    def of_kind(self, *kinds: Arc) -> Ints:
        return np.flatnonzero(np.isin(self.kind, kinds))

    @cached_property
    def sinks(self) -> Ints:
        """The arcs that end a path."""
        return self.of_kind(Arc.DEMAND)

    @cached_property
    def off_floor(self) -> Ints:
        """The arcs whose flow the master decides."""
        return np.flatnonzero(self.kind >= Arc.RELEASE)

    def table(self, kind: Arc) -> Ints:
        """[t, o]: the arc of this kind, or -1."""
        arcs = self.of_kind(kind)
        table = np.full((self.plant.periods, self.plant.operations), -1)
        table[self.period[arcs], self.operation[arcs]] = arcs
        return table

    def totals(self, flow: Floats, kind: Arc) -> Floats:
        """[t, o]: the flow on the arcs of this kind."""
        return np.append(flow, 0)[self.table(kind)]

    @cached_property
    def usage(self) -> sparse.csr_array:
        """[resource, arc]: what a unit of flow takes of each shared resource. `capacity` lists them."""
        periods, machines = self.plant.periods, self.plant.machines
        work, kept = np.flatnonzero(self.hours), np.flatnonzero(self.volume)
        kept_until = self.period[kept] + (self.kind[kept] != Arc.OPENING_STOCK)
        rows = [
            self.period[work] * machines + self.plant.route_machine[self.route[work]],
            periods * machines + self.period[work],
            periods * (machines + 1) + kept_until,
        ]
        amounts = np.concatenate([self.hours[work], self.labour[work], self.volume[kept]])
        places = (np.concatenate(rows), np.concatenate([work, work, kept]))
        return sparse.csr_array((amounts, places), shape=(periods * (machines + 2) + 1, self.arcs))

    def capacity(self, machine_hours: Floats) -> Floats:
        """[resource]: hours [t, m], labour [t], then warehouse volume at the start of each period and at the end."""
        warehouse = np.full(self.plant.periods + 1, self.plant.warehouse_capacity)
        return np.concatenate([machine_hours.ravel(), self.plant.labour_hours, warehouse])
