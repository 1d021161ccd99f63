"""The flow graph: every way in which a unit of a part can move, expanded over time, at machine-type level.

A unit of demand is a path from its part's `raw` node to a `sink`. Within a period the shop floor is entered only by
`release` arcs and left only by `collect` arcs, so those two kinds are all that a period shares with the others.

Parts of the same shape share one pattern of a graph. Each of its arcs names its terms, which fill in a part's numbers.
"""

from enum import IntEnum
from itertools import product
from typing import NamedTuple

import networkx as nx
import numpy as np

from decomp.network import terms
from decomp.plant.arrays import Plant

_FEW_PAIRS = 9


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
    LOSE = 13
    OPTIONAL_DEMAND = 14


class State(NamedTuple):
    """A node of a pattern; see `named.Node`. Operations count from 0 in the part, and choices in the operation."""

    state: str
    operation: int
    period: int
    choice: int = -1


class Step(NamedTuple):
    choices: int
    lead_time: int | None  # None if it is never outsourced
    same_machine: tuple[tuple[int, int], ...]  # the choices for this operation and the next that may be one type
    keeps_surplus: bool


class Shape(NamedTuple):
    periods: int
    may_be_late: bool
    may_be_lost: bool
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, plant: Plant, part: int) -> "Shape":
        steps = []
        for o in plant.operations_of(part):
            routes, following = plant.routes_of(o), range(0) if plant.is_last[o] else plant.routes_of(o + 1)
            pairs = [
                (r - routes[0], int(plant.next_route[r]) - following[0]) for r in routes if plant.next_route[r] >= 0
            ]
            if len(routes) * len(following) <= _FEW_PAIRS:  # then listing all makes more parts alike
                pairs = list(product(range(len(routes)), range(len(following))))
            is_outsourced = (plant.outsourcing_cost[:, o] < np.inf).any()
            lead_time = int(plant.lead_time[o]) if is_outsourced else None
            steps.append(Step(len(routes), lead_time, tuple(pairs), bool(plant.most_surplus[o])))
        may_be_late, may_be_lost = (bool(cost[part] < np.inf) for cost in (plant.backorder_cost, plant.lost_sale_cost))
        return cls(plant.periods, may_be_late, may_be_lost, tuple(steps))


def pattern(shape: Shape) -> nx.DiGraph:
    """Each arc has its `kind`, its `terms`, and the (period, operation, choice) that these are taken `at`."""
    builder = _Builder(shape)
    for k, t in product(range(len(shape.steps)), range(shape.periods)):
        builder.add_shop_floor(t, k)
        builder.add_subcontractor(t, k)
        builder.add_warehouse(t, k)
    builder.add_demand()
    return builder.graph


class _Builder:
    def __init__(self, shape: Shape) -> None:
        self.graph, self.shape, self.last, self.raw = nx.DiGraph(), shape, len(shape.steps) - 1, State("raw", -1, -1)

    def arc(self, tail: State, head: State, kind: Arc, its_terms: terms.Terms, t: int, k: int, j: int = -1) -> None:
        self.graph.add_edge(tail, head, kind=kind, terms=its_terms, at=(t, k, j))

    def add_shop_floor(self, t: int, k: int) -> None:
        arc, step = self.arc, self.shape.steps[k]
        if not step.choices:
            return
        aisle, cell, leaving = State("aisle", k, t), State("cell", k, t), State("exit", k, t)
        following = 0 if k == self.last else self.shape.steps[k + 1].choices
        arc(State("loose", k - 1, t) if k else self.raw, aisle, Arc.RELEASE, terms.free, t, k)
        for j in range(step.choices):
            ready, done = State("ready", k, t, j), State("done", k, t, j)
            arc(aisle, ready, Arc.MOVE, terms.free, t, k, j)
            arc(ready, done, Arc.PROCESS, terms.work, t, k, j)
            arc(done, leaving, Arc.MOVE, terms.free, t, k, j)
            if following:
                arc(done, cell, Arc.MOVE, terms.leaving_the_machine, t, k, j)
        for j, then in step.same_machine:
            arc(State("done", k, t, j), State("ready", k + 1, t, then), Arc.MOVE, terms.staying, t, k, j)
        for j in range(following):
            arc(cell, State("ready", k + 1, t, j), Arc.MOVE, terms.free, t, k + 1, j)
        if following:
            arc(cell, State("aisle", k + 1, t), Arc.MOVE, terms.leaving_the_cell, t, k)
        arc(leaving, State("out", k, t), Arc.COLLECT, terms.free, t, k)

    def add_subcontractor(self, t: int, k: int) -> None:
        arc, lead_time = self.arc, self.shape.steps[k].lead_time
        if lead_time is not None and t + lead_time < self.shape.periods:
            tail = State("out", k - 1, t) if k else self.raw
            arc(tail, State("loose", k, t + lead_time), Arc.OUTSOURCE, terms.outsourcing, t, k)
        arc(self.raw, State("ordered", k, t), Arc.ON_ORDER, terms.on_order, t, k)
        arc(State("ordered", k, t), State("loose", k, t), Arc.PASS, terms.arriving, t, k)
        arc(State("loose", k, t), State("out", k, t), Arc.PASS, terms.free, t, k)

    def add_warehouse(self, t: int, k: int) -> None:
        arc, stock, later = self.arc, State("stock", k, t), State("stock", k, t + 1)
        if t == 0:
            arc(self.raw, stock, Arc.OPENING_STOCK, terms.opening_stock, t, k)
        arc(stock, State("loose", k, t), Arc.RETRIEVE, terms.retrieving, t, k)
        if t + 1 < self.shape.periods or k == self.last or self.shape.steps[k].keeps_surplus:
            arc(State("out", k, t), later, Arc.STORE, terms.storing, t, k)
            arc(stock, later, Arc.HOLD, terms.holding, t, k)

    def add_demand(self) -> None:
        arc, k, end = self.arc, self.last, self.shape.periods
        for t in range(end):
            demand = State("demand", k, t)
            arc(State("out", k, t), demand, Arc.PASS, terms.free, t, k)
            if t + 1 < end and self.shape.may_be_late:
                arc(State("demand", k, t + 1), demand, Arc.BACKLOG, terms.being_late, t, k)
            arc(demand, State("sink", k, t), Arc.DEMAND, terms.due, t, k)
            if self.shape.may_be_lost:
                self.add_option(demand, Arc.LOSE)
        arc(State("stock", k, end), State("sink", k, end), Arc.DEMAND, terms.due, end, k)
        for k, step in enumerate(self.shape.steps):
            if step.keeps_surplus:
                self.add_option(State("stock", k, end), Arc.PASS)

    def add_option(self, tail: State, forgoing: Arc) -> None:
        """A demand that a unit from `tail` may meet, and that a path straight from `raw` gives up."""
        k, t = tail.operation, tail.period
        option = State("option", k, t)
        self.arc(tail, option, Arc.PASS, terms.serving, t, k)
        self.arc(self.raw, option, forgoing, terms.forgoing, t, k)
        self.arc(option, State("optional sink", k, t), Arc.OPTIONAL_DEMAND, terms.optional, t, k)
