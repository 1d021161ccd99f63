"""Cheapest paths for all parts at once."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.network.arrays import Network
from decomp.plant.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class PathTree:
    network: Network
    distance: Floats  # [node], infinite where no path leads
    arriving_by: Ints  # [node]: the last arc of a cheapest path, or -1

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


class Pricer:
    def __init__(self, network: Network) -> None:
        self.network = network
        changes = np.flatnonzero(np.diff(network.depth[network.head])) + 1
        self.layers = []
        for start, stop in itertools.pairwise([0, *changes, network.arcs] if network.arcs else []):
            heads, offsets = np.unique(network.head[start:stop], return_index=True)
            self.layers.append((slice(start, stop), heads, offsets))

    def cheapest(self, cost: Floats) -> PathTree:
        """Arc costs may be negative, and infinite to close an arc."""
        network = self.network
        distance = np.where(network.is_raw, 0.0, np.inf)
        through = np.empty(network.arcs)
        for arcs, heads, offsets in self.layers:
            through[arcs] = distance[network.tail[arcs]] + cost[arcs]
            distance[heads] = np.minimum.reduceat(through[arcs], offsets)
        tight = np.flatnonzero((through == distance[network.head]) & (through < np.inf))
        arriving_by = np.full(len(distance), -1)
        arriving_by[network.head[tight]] = tight
        return PathTree(network, distance, arriving_by)
