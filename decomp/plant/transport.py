"""Which units go from which cell to which, between two operations in one period."""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.tally import Runs, add_up

_BINARY_PLACES = 80  # NetworkX needs whole lengths, and Python's have no upper limit


@dataclass(frozen=True, eq=False)
class Trips:
    """As columns. `operation` is the one that the units have finished."""

    period: Ints
    operation: Ints
    origin: Ints
    target: Ints
    units: Ints

    @classmethod
    def of(cls, plant: Plant, runs: Runs, parts: Flags | bool = True) -> "Trips":
        """Those of these parts: from cells with units to spare to cells that lack them, by the least total distance."""
        has_successor = np.broadcast_to(parts, plant.parts)[plant.operation_part] & ~plant.is_last
        gives, takes = has_successor[runs.operation], np.roll(has_successor, 1)[runs.operation]
        place = (runs.period * plant.operations + runs.operation) * plant.cells + runs.cell
        keys, spare = add_up(
            np.append(place[gives], place[takes] - plant.cells), np.append(runs.quantity[gives], -runs.quantity[takes])
        )
        steps: dict[int, dict[int, int]] = {}
        for key, units in zip(keys[spare != 0].tolist(), spare[spare != 0].tolist(), strict=True):
            steps.setdefault(key // plant.cells, {})[key % plant.cells] = units
        distances = plant.distances.tolist() if steps else []
        rows = [
            (*divmod(step, plant.operations), *trip)
            for step, by_cell in steps.items()
            for trip in _shortest_trips(by_cell, distances)
        ]
        return cls(*np.array(rows, dtype=np.int64).reshape(-1, 5).T)

    def rows(self) -> list[list[int]]:
        return np.column_stack(list(vars(self).values())).tolist()

    def cost(self, plant: Plant) -> Floats:
        """[trip]: for the distance alone."""
        rate = plant.distance_cost[plant.operation_part[self.operation]]
        return rate * self.units * plant.distances[self.origin, self.target]


def _shortest_trips(spare: dict[int, int], distances: list[list[float]]) -> list[tuple[int, int, int]]:
    """`spare` is by cell, and negative where units are lacking."""
    origins, targets = [c for c in spare if spare[c] > 0], [c for c in spare if spare[c] < 0]
    pairs = sorted(((c, d) for c in origins for d in targets), key=lambda pair: distances[pair[0]][pair[1]])
    if min(len(origins), len(targets)) > 1 and any(distances[c][d] for c, d in pairs):
        return _by_least_cost_flow(spare, pairs, distances)
    trips = []
    for c, d in pairs:  # with one origin or one target, the nearest first is the best
        if units := min(spare[c], -spare[d]):
            trips.append((c, d, units))
            spare[c], spare[d] = spare[c] - units, spare[d] + units
    return trips


def _by_least_cost_flow(
    spare: dict[int, int], pairs: list[tuple[int, int]], distances: list[list[float]]
) -> list[tuple[int, int, int]]:
    graph, surplus = nx.DiGraph(), sum(spare.values())
    graph.add_nodes_from((c, {"demand": -units}) for c, units in (spare | {-1: -surplus}).items())
    graph.add_weighted_edges_from((c, d, int(math.ldexp(distances[c][d], _BINARY_PLACES))) for c, d in pairs)
    # Node -1 stands for the warehouse and the subcontractors, to and from which no distance counts.
    graph.add_edges_from((c, -1) if units > 0 else (-1, c) for c, units in spare.items() if units * surplus > 0)
    flow = nx.network_simplex(graph)[1]
    return [(c, d, flow[c][d]) for c, d in pairs if flow[c][d]]
