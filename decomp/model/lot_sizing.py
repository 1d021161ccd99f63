"""Rows that tie set-ups to stock: a demand that no set-up precedes must be met from what was there before.

They are the Wagner-Whitin inequalities (Pochet and Wolsey 1994) on the stock that is past an operation. No plan is cut
off. Without them a relaxation pays for a large batch only by the units in it, which is next to nothing.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from decomp.model import pyo
from decomp.model.rows import add_row
from decomp.network.arrays import Network
from decomp.network.flows import from_here_on
from decomp.network.graph import Arc

_LONGEST_RUN = 6  # periods of demand that the rows look ahead; few batches last longer


def add_lot_sizing(block: pyo.Block, network: Network, flow: pyo.Var, batches: list[pyo.Var]) -> None:
    """For the operations whose batches can cover several periods. `batches` are those of each period, by (r, c)."""
    plant, periods = network.plant, network.plant.periods
    block.past = pyo.Var(pyo.Any, dense=False, doc="t o")
    setups: dict[tuple[int, int], list[Any]] = {}
    for t, counts in enumerate(batches):
        for (r, _), count in counts.items():
            setups.setdefault((t, r), []).append(count)
    table = {kind: network.table(kind) for kind in (Arc.STORE, Arc.HOLD, Arc.OUTSOURCE, Arc.BACKLOG, Arc.LOSE)}
    arriving = np.array([from_here_on(plant, units) for units in plant.on_order])
    arriving[0] += from_here_on(plant, plant.opening_stock)

    def total(kind: Arc, first: int, stop: int, operation: int) -> Any:
        return sum(flow[arc] for arc in table[kind][max(first, 0) : max(stop, 0), operation].tolist() if arc >= 0)

    for o in range(plant.operations):
        part, routes, lead = plant.operation_part[o], plant.routes_of(o), plant.lead_time.tolist()
        demand, later = plant.dues[:-1, part].tolist(), range(o, plant.first_operation[part + 1])
        if not routes or plant.largest_batch[routes].min() < 2 * sum(demand) / max(sum(map(bool, demand)), 1):
            continue
        for t in range(periods):
            past = block.past[t, o]
            in_stock = sum(total(kind, t - 1, t, k) for kind in (Arc.STORE, Arc.HOLD) for k in later)
            away = sum(total(Arc.OUTSOURCE, t - lead[k], t, k) for k in later[1:])
            add_row(block, "past_operation", past == in_stock + away, t=t, o=o)
            covered, made, due = past, 0, 0
            for u in range(t, min(t + _LONGEST_RUN, periods)):
                if any((u, r) not in setups for r in routes):
                    break
                made += sum(count for r in routes for count in setups[u, r])
                otherwise = total(Arc.BACKLOG, u, u + 1, later[-1]) + total(Arc.LOSE, u, u + 1, later[-1])
                otherwise += total(Arc.OUTSOURCE, u - lead[o], u + 1 - lead[o], o)
                covered, due = covered + demand[u] * made + otherwise, due + demand[u] - int(arriving[u, o])
                if demand[u] and due > 0:
                    add_row(block, "lot_sizing", covered >= due, t=t, o=o, u=u)
