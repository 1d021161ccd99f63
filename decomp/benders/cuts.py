"""Cuts: what a period tells the master, as prices on the flow graph's arcs and resources."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.solvers.protocol import Rows

if TYPE_CHECKING:
    import networkx as nx

SUBPROBLEM = "subproblem"


@dataclass(frozen=True, eq=False)
class Point:
    """What the master decides of one period."""

    machines: Ints  # [m, c]
    flows: dict[Arc, Floats]  # [o], on the release and the collect arcs

    @classmethod
    def of(cls, machines: Ints, flows: Flows, t: int) -> "Point":
        return cls(machines[t], {Arc.RELEASE: flows.released[t], Arc.COLLECT: flows.collected[t]})

    @property
    def formed(self) -> Floats:
        return self.machines.any(axis=0).astype(float)


@dataclass(frozen=True, eq=False)
class Cut:
    """constant + prices × (flows, machines, formed cells) is at most the cost of the period's shop floor.

    For a feasibility cut it is at most 0. A cut that is not `valid_everywhere` holds only in its trust region,
    with the same cells and no type at a new site: it guides the search, and never enters a bound.
    """

    period: str
    kind: str  # "optimality" or "feasibility"
    valid_everywhere: bool
    constant: float
    _t: int = field(repr=False)
    _arcs: dict[Arc, Floats] = field(repr=False)  # [o]
    _machines: Floats = field(repr=False)  # [m, c]
    _formed: Floats = field(repr=False)  # [c]
    round: int | None = None  # in which the master was given it
    violation: float | None = None  # by how much that round's proposal broke it, or the row that it was summed into
    source: str = SUBPROBLEM  # or the name of a cut generator

    def arc_prices(self, graph: "nx.DiGraph") -> dict[tuple[Any, Any], float]:
        """The price per unit of each arc of `decomp.flow_graph(instance)` that has one."""
        prices = {
            (tail, head): float(self._arcs[arc["kind"]][arc["index"][1]])
            for tail, head, arc in graph.edges(data=True)
            if arc["kind"] in self._arcs and arc["index"][0] == self._t
        }
        return {arc: price for arc, price in prices.items() if price}

    def resource_prices(self, graph: "nx.DiGraph") -> dict[tuple[str | None, int, str], float]:
        """The price of a machine by (type, cell, period). The type None stands for the cell being formed."""
        rows = zip((*graph.graph["machines"], None), (*self._machines, self._formed), strict=True)
        return {(name, c, self.period): float(price) for name, row in rows for c, price in enumerate(row, 1) if price}


def nothing_to_route(plant: Plant, t: int) -> Cut:
    """Of a period without machines, in a region that gives it none."""
    arcs = {kind: np.zeros(plant.operations) for kind in (Arc.RELEASE, Arc.COLLECT)}
    return Cut(
        plant.period_names[t], "optimality", False, 0.0, t, arcs, np.zeros(plant.in_cells.shape), np.zeros(plant.cells)
    )


def value_at(cut: Cut, point: Point) -> float:
    on_arcs = sum(prices @ point.flows[kind] for kind, prices in cut._arcs.items())
    return float(cut.constant + on_arcs + (cut._machines * point.machines).sum() + cut._formed @ point.formed)


def priced_in(cut: Cut, unit: float) -> Cut:
    """In another unit of money. A feasibility cut has none."""
    if unit == 1 or cut.kind != "optimality":
        return cut
    arcs = {kind: prices / unit for kind, prices in cut._arcs.items()}
    cut = replace(cut, constant=cut.constant / unit, violation=cut.violation and cut.violation / unit)
    return replace(cut, _arcs=arcs, _machines=cut._machines / unit, _formed=cut._formed / unit)


def tables_of_cuts(cuts: Sequence[Cut]) -> dict[str, np.ndarray]:
    """For storing cuts that are valid everywhere."""
    columns = {
        "period": [cut._t for cut in cuts],
        "is_optimality": [cut.kind == "optimality" for cut in cuts],
        "constant": [cut.constant for cut in cuts],
        "release": [cut._arcs[Arc.RELEASE] for cut in cuts],
        "collect": [cut._arcs[Arc.COLLECT] for cut in cuts],
        "machines": [cut._machines for cut in cuts],
        "formed": [cut._formed for cut in cuts],
    }
    return {f"cut_{name}": np.array(column) for name, column in columns.items()}


def cuts_from_tables(plant: Plant, tables: dict[str, np.ndarray]) -> list[Cut]:
    names = ("period", "is_optimality", "constant", "release", "collect", "machines", "formed")
    return [
        Cut(
            plant.period_names[t], "optimality" if is_optimality else "feasibility", True, float(constant), int(t),
            {Arc.RELEASE: release.reshape(plant.operations), Arc.COLLECT: collect.reshape(plant.operations)},
            machines.reshape(plant.in_cells.shape), formed.reshape(plant.cells),
        )
        for t, is_optimality, constant, release, collect, machines, formed in zip(
            *(tables[f"cut_{name}"] for name in names), strict=True
        )
    ]  # fmt: skip


@dataclass(frozen=True, eq=False)
class CutColumns:
    """Where a master has the things that cuts price."""

    width: int
    machines: Ints  # [t, m, c]
    formed: Ints  # [t, c]
    period_cost: Ints  # [t], -1 where the period is modelled in full
    arcs: dict[Arc, Ints]  # [t, o]

    def rows(self, groups: Sequence[Sequence[Cut]]) -> Rows:
        """One row for each group: the sum of its cuts."""
        groups = [group for group in groups if all(self.period_cost[cut._t] >= 0 for cut in group)]
        matrix, lower = [sparse.csr_array((0, self.width))], np.zeros(len(groups))
        for index, group in enumerate(groups):
            row = np.zeros(self.width + 1)  # the last entry takes what has no column
            for cut in group:
                t = cut._t
                lower[index] += cut.constant
                row[self.period_cost[t]] += cut.kind == "optimality"
                row[self.machines[t]] -= cut._machines
                row[self.formed[t]] -= cut._formed
                for kind, prices in cut._arcs.items():
                    row[self.arcs[kind][t]] -= prices
            matrix.append(sparse.csr_array(row[None, :-1]))
        return Rows(sparse.vstack(matrix, format="csr"), lower, np.full(len(groups), np.inf))


def cut_tolerance(estimates: Floats) -> float:
    """Well below what counts as a gap, even summed over the periods."""
    return 1e-7 * max(float(np.abs(estimates).mean()), 1e-3)


def violated_groups(
    cuts: Sequence[Cut], machines: Ints, flows: Flows, estimates: Floats, single: bool
) -> list[list[Cut]]:
    """The cuts that the master's solution breaks, each alone, or the optimality cuts of all periods as one."""

    def excess(group: list[Cut]) -> float:
        return sum(
            value_at(cut, Point.of(machines, flows, cut._t)) - (estimates[cut._t] if cut.kind == "optimality" else 0)
            for cut in group
        )

    optimality = [cut for cut in cuts if cut.kind == "optimality"]
    groups = [optimality] if single else [[cut] for cut in optimality]
    # A solver accepts a row that is broken within its own tolerance, and would offer the same point for ever.
    tolerance = max(1e-5, cut_tolerance(estimates))
    tried = [([cut], 1e-6) for cut in cuts if cut.kind == "feasibility"] + [(group, tolerance) for group in groups]
    return [
        [replace(cut, violation=by) for cut in group] for group, least in tried if (by := float(excess(group))) > least
    ]
