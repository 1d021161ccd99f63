"""Cheapest paths for all parts at once."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from decomp.network.arrays import Network
from decomp.plant.arrays import Flags, Floats, Ints

_MOST_ENTRIES = 1_000_000  # arcs × costs in one pass; beyond, the calls of NumPy no longer count, but memory does


@dataclass(frozen=True, eq=False)
class PathTree:
    pricer: "Pricer"
    distance: Floats  # [node], infinite where no path leads
    through: Floats  # for each of the pricer's arcs: the cost of the cheapest path that ends with it

    @property
    def network(self) -> Network:
        return self.pricer.network

    @cached_property
    def arriving_by(self) -> Ints:
        """[node]: the last arc of a cheapest path, or -1."""
        head, arriving_by = self.pricer.head, np.full(len(self.distance), -1)
        tight = np.flatnonzero((self.through == self.distance[head]) & (self.through < np.inf))
        arriving_by[head[tight]] = self.pricer.arcs[tight]
        return arriving_by

    def cost(self, sinks: Ints) -> Floats:
        return self.distance[self.network.head[sinks]]

    def paths(self, sinks: Ints) -> sparse.csc_array:
        """[arc, i]: 1 on the cheapest path that ends with arc sinks[i]."""
        arcs, columns = [sinks], [np.arange(len(sinks))]
        while len(arcs[-1]):
            before = self.arriving_by[self.network.tail[arcs[-1]]]
            arcs.append(before[before >= 0])
            columns.append(columns[-1][before >= 0])
        rows = np.concatenate(arcs)
        return sparse.csc_array(
            (np.ones(len(rows)), (rows, np.concatenate(columns))), shape=(self.network.arcs, len(sinks))
        )


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths to be kept: path i has the arcs[starts[i] : starts[i + 1]]."""

    arcs: Ints
    starts: Ints

    def on(self, network: Network) -> sparse.csc_array:
        """[arc, path], of those that do lead from raw material to a demand on this network."""
        if self.arcs.max(initial=0) >= network.arcs:
            return sparse.csc_array((network.arcs, 0))
        paths = sparse.csc_array(
            (np.ones(len(self.arcs)), self.arcs, self.starts), (network.arcs, len(self.starts) - 1)
        )
        every = np.arange(network.arcs)
        entering, leaving = (
            sparse.csr_array((np.ones(network.arcs), (end, every)), (len(network.depth), network.arcs))
            for end in (network.head, network.tail)
        )
        loose_ends = abs((entering - leaving) @ paths).sum(axis=0)
        begins, ends = 1.0 * network.is_raw[network.tail] @ paths, paths[network.sinks].sum(axis=0)
        return paths[:, np.flatnonzero((loose_ends == 2) & (begins == 1) & (ends == 1))]


class Pricer:
    def __init__(self, network: Network, among: Flags | None = None) -> None:
        """With `among`, paths take only those arcs, and pricing is quicker by as much."""
        self.network = network
        self.arcs = np.arange(network.arcs) if among is None else np.flatnonzero(among)
        self.tail, self.head = network.tail[self.arcs], network.head[self.arcs]
        changes = np.flatnonzero(np.diff(network.depth[self.head])) + 1
        self.layers = []
        for start, stop in itertools.pairwise([0, *changes, len(self.arcs)] if len(self.arcs) else []):
            heads, offsets = np.unique(self.head[start:stop], return_index=True)
            self.layers.append((slice(start, stop), heads, offsets))

    def cheapest(self, cost: Floats) -> PathTree:
        """Arc costs may be negative, and infinite to close an arc."""
        return PathTree(self, *self._sweep(cost[self.arcs].astype(float, copy=False)))

    def cheapest_for_each(self, costs: Iterable[Floats]) -> Iterator[PathTree]:
        """Several at a time, since on all but large networks a pass takes as long for ten costs as for one."""
        costs = iter(costs)
        while some := list(itertools.islice(costs, max(1, _MOST_ENTRIES // max(len(self.arcs), 1)))):
            if len(some) == 1:
                yield self.cheapest(some[0])
            else:
                distance, through = self._sweep(np.stack([cost[self.arcs] for cost in some], axis=1))
                yield from (PathTree(self, *tables) for tables in zip(distance.T, through.T, strict=True))

    def _sweep(self, through: Floats) -> tuple[Floats, Floats]:
        """Turns the costs of the arcs into those of the cheapest paths that end with them."""
        distance = np.full((len(self.network.depth), *through.shape[1:]), np.inf)
        distance[self.network.is_raw] = 0
        for arcs, heads, offsets in self.layers:
            through[arcs] += distance.take(self.tail[arcs], axis=0)
            distance[heads] = np.minimum.reduceat(through[arcs], offsets)
        return distance, through

    def onward(self, cost: Floats) -> Floats:
        """[node]: the cost of the cheapest way from there to any sink."""
        network, cost = self.network, cost[self.arcs]
        distance = np.full(len(network.depth), np.inf)
        distance[network.head[network.sinks]] = 0
        for arcs, _, _ in reversed(self.layers):
            np.minimum.at(distance, self.tail[arcs], cost[arcs] + distance[self.head[arcs]])
        return distance
