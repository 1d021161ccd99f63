"""The flow graph of a whole plant, in the user's names."""

from typing import NamedTuple

import networkx as nx

from decomp.network.arrays import Pattern, laid_out
from decomp.network.graph import Arc, State
from decomp.plant.arrays import Plant

_STOCK_KEEPING = (Arc.STORE, Arc.HOLD, Arc.OPENING_STOCK)


class Node(NamedTuple):
    """A state of a part. `operation` counts from 1 and is the one that the state follows, unless noted.

    On the shop floor: `aisle` (bound for any cell, before `operation`), `ready` (at a machine, before `operation`),
    `done`, `cell` (moving within its cell) and `exit`. Off it: `raw`, `ordered` (before period 1), `loose` (back from
    the subcontractor or out of the warehouse), `out` (not going on to a machine in this period), `stock` (at the start
    of the period), `demand` and `sink`. A sale that may be lost, or room for surplus stock, is an `option`, which leads
    to an `optional sink`. The period is None before the first and after the last.
    """

    state: str
    part: str
    operation: int
    period: str | None
    machine: str | None = None


def flow_graph(plant: Plant) -> nx.DiGraph:
    """One component per part. Each arc has `kind`, `cost` per unit and `index`, its (period, operation, route).

    An arc that uses a shared resource has `hours`, `labour` or `volume`; one with a prescribed flow has `required`.
    """
    patterns = Pattern.by_part(plant)
    nodes = [_named(plant, part, state) for part, pattern in enumerate(patterns) for state in pattern.states]
    arcs = laid_out(plant, patterns)
    graph = nx.DiGraph(machines=plant.machine_names, periods=plant.period_names)
    for row in zip(*(column.tolist() for column in arcs.values()), strict=True):
        arc = dict(zip(arcs, row, strict=True))
        kind, index = Arc(arc["kind"]), (arc["period"], arc["operation"], arc["route"])
        uses = {}
        if kind is Arc.PROCESS:
            uses = {"hours": arc["hours"], "labour": arc["hours"] * float(plant.workers[arc["route"]])}
        uses |= {"volume": arc["volume"]} if kind in _STOCK_KEEPING else {}
        uses |= {"required": round(arc["required"])} if arc["required"] else {}
        graph.add_edge(nodes[arc["tail"]], nodes[arc["head"]], kind=kind, cost=arc["cost"], index=index, **uses)
    return graph


def _named(plant: Plant, part: int, state: State) -> Node:
    name, k, t, choice = state
    machine = None
    if choice >= 0:
        machine = plant.machine_names[plant.route_machine[plant.first_route[plant.first_operation[part] + k] + choice]]
    return Node(name, plant.part_names[part], k + 1, (*plant.period_names, None)[t], machine)
