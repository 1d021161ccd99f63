"""Stage 4: routing one period's production through given cells, as a flow."""

import numpy as np
from scipy import sparse

from decomp.formulation.limits import usable_hours
from decomp.network.arrays import Network
from decomp.network.cells import shop_floor
from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.search.paths import PathLP
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows

_TOLERANCE = 1e-3


def route(
    network: Network, backend: Backend, t: int, machines: Ints, flows: Flows, prices: Floats, deadline: Deadline
) -> Floats | None:
    """Rows of a `Draft`. `prices` [m] are what an hour is worth in the pooled plan; they suggest the first paths."""
    plant = network.plant
    floor, cell = shop_floor(network, t, machines, flows)
    work = floor.of_kind(Arc.PROCESS)
    if not len(floor.sinks):
        return np.empty((0, 4))
    types, formed = plant.route_machine[floor.route[work]], np.flatnonzero(machines.any(axis=0))
    sites = sparse.csr_array((floor.hours[work], (types * plant.cells + cell[work], work)), (machines.size, floor.arcs))
    # Each formed cell's hours, less its share of all hours, may not be negative.
    in_cell = np.tile(np.eye(plant.cells)[formed], plant.machines)
    imbalance = sparse.csr_array(plant.balance / max(len(formed), 1) - in_cell) @ sites
    usage = sparse.vstack([sites, imbalance, sparse.csr_array(floor.labour[None])], format="csr")
    upper = np.concatenate(
        [(usable_hours(plant)[t, :, None] * machines).ravel(), np.zeros(len(formed)), plant.labour_hours[[t]]]
    )
    binding = np.flatnonzero((np.diff(usage.indptr) > 0) & (upper < np.inf))
    rows = Rows(sparse.csr_array((len(binding), 0)), np.full(len(binding), -np.inf), upper[binding])
    no_columns = Program(np.empty(0), np.empty(0), np.empty(0), np.empty(0, dtype=bool), rows)
    dearest = np.abs(floor.cost).max() + prices.max() * floor.hours.max() or 1.0
    lp = PathLP(floor, backend, no_columns, usage[binding], 4 * dearest * np.diff(plant.first_operation).max())

    random = np.random.default_rng(t)
    for _ in range(6):
        guess = prices[:, None] + random.random(machines.shape) * (0.2 * dearest / floor.hours.max(initial=1e-9))
        lp.add_cheapest(floor.cost + guess.ravel() @ sites)
    outcome, _ = lp.optimise(deadline, _TOLERANCE)
    if lp.falls_short(outcome):
        outcome, _ = lp.insist(deadline, _TOLERANCE)
    if lp.falls_short(outcome):
        return None
    made = lp.flow(outcome)[work]
    return np.column_stack([np.full(len(work), t), floor.route[work], cell[work], made])[made > 1e-7]
