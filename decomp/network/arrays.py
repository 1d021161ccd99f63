"""The flow graph compiled to arrays, so that nothing has to walk it in a hot loop."""

from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from decomp.network import terms
from decomp.network.graph import Arc, Shape, State, pattern
from decomp.network.resources import HOURS, Resource, machine_hours, shared_resources
from decomp.plant.arrays import Flags, Floats, Ints, Plant

_IN_CELL = {"ready", "done", "cell"}
_NOT_BALANCED = {*_IN_CELL, "aisle", "exit", "raw", "sink", "optional sink"}


@dataclass(frozen=True, eq=False)
class Pattern:
    states: list[State]
    nodes: Ints  # rows of (depth, is raw, is balanced, is in a cell)
    arcs: Ints  # rows of (tail, head, kind, terms, period, operation, choice, the head's choice)

    @classmethod
    def of(cls, shape: Shape) -> "Pattern":
        graph = pattern(shape)
        depth = {node: depth for depth, nodes in enumerate(nx.topological_generations(graph)) for node in nodes}
        number = {node: index for index, node in enumerate(depth)}
        nodes = [(depth[n], n.state == "raw", n.state not in _NOT_BALANCED, n.state in _IN_CELL) for n in depth]
        arcs = [
            (number[tail], number[head], arc["kind"], terms.ALL.index(arc["terms"]), *arc["at"], head.choice)
            for tail, head, arc in graph.edges(data=True)
        ]
        return cls(list(depth), np.array(nodes, dtype=np.int64), np.array(arcs, dtype=np.int64))

    @classmethod
    def by_part(cls, plant: Plant) -> list["Pattern"]:
        shapes = [Shape.of(plant, part) for part in range(plant.parts)]
        patterns = {shape: cls.of(shape) for shape in dict.fromkeys(shapes)}
        return [patterns[shape] for shape in shapes]


def laid_out(plant: Plant, patterns: list[Pattern]) -> dict[str, np.ndarray]:
    """The arcs of all parts, as the columns of a `Network`. The nodes are those of the patterns, one after another."""
    table = np.concatenate([np.empty((0, 8), dtype=np.int64), *(pattern.arcs for pattern in patterns)])
    tail, head, kind, rule, t, k, choice, then = table.T
    part = np.repeat(np.arange(plant.parts), [len(pattern.arcs) for pattern in patterns])
    first_node = np.cumsum([0, *(len(pattern.nodes) for pattern in patterns)])[part]
    operation = plant.first_operation[part] + k
    route = np.where(choice < 0, -1, plant.first_route[operation] + choice)
    numbers = {name: np.zeros(len(table)) for name in ("cost", "hours", "batches", "volume", "required")}
    for index, its_terms in enumerate(terms.ALL):
        arcs = np.flatnonzero(rule == index)
        at = terms.Place(t[arcs], part[arcs], operation[arcs], route[arcs], then[arcs])
        for name, values in its_terms(plant, at).items():
            numbers[name][arcs] = values
    places = {"tail": tail + first_node, "head": head + first_node, "kind": kind}
    columns = places | {"period": t, "operation": operation, "route": route} | numbers
    exists = np.flatnonzero(numbers["cost"] < np.inf)
    return {name: column[exists] for name, column in columns.items()}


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
    batches: Floats  # the share of a set-up that a unit bears
    volume: Floats
    required: Floats  # 0 where the flow is free

    @classmethod
    def of(cls, plant: Plant, patterns: list[Pattern] | None = None) -> "Network":
        """Plants that differ only in their numbers can share their `patterns`."""
        patterns = patterns or Pattern.by_part(plant)
        arcs = laid_out(plant, patterns)
        nodes = np.concatenate([np.empty((0, 4), dtype=np.int64), *(pattern.nodes for pattern in patterns)])
        is_used = np.zeros(len(nodes), dtype=bool)
        is_used[arcs["tail"]] = is_used[arcs["head"]] = True
        number, (depth, *flags) = np.cumsum(is_used) - 1, nodes[is_used].T.copy()
        arcs |= {end: number[arcs[end]] for end in ("tail", "head")}
        order = np.lexsort((arcs["head"], depth[arcs["head"]]))
        return cls(plant, depth, *(flag > 0 for flag in flags), **{name: row[order] for name, row in arcs.items()})

    @property
    def arcs(self) -> int:
        return len(self.tail)

    def of_kind(self, *kinds: Arc) -> Ints:
        return np.flatnonzero(np.isin(self.kind, kinds))

    @cached_property
    def sinks(self) -> Ints:
        """The arcs that end a path."""
        return self.of_kind(Arc.DEMAND, Arc.OPTIONAL_DEMAND)

    @cached_property
    def work(self) -> Ints:
        return self.of_kind(Arc.PROCESS)

    @cached_property
    def kept(self) -> Ints:
        """The arcs whose units are in stock as their period ends."""
        return self.of_kind(Arc.STORE, Arc.HOLD)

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

    def made(self, flow: Floats) -> Floats:
        """[t, r]: the units made, on a network that is not expanded over cells."""
        made, work = np.zeros((self.plant.periods, self.plant.routes)), self.work
        made[self.period[work], self.route[work]] = flow[work]
        return made

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return {HOURS: machine_hours(self)} | self.shared

    @cached_property
    def shared(self) -> dict[str, Resource]:
        """Those whose capacity does not depend on the machines."""
        return shared_resources(self)
