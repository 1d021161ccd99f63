"""Routing one period's production through given cells, as a flow."""

import numpy as np
from scipy import sparse

from decomp.formulation.limits import usable_hours
from decomp.network.arrays import Network
from decomp.network.cells import shop_floor
from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.search.paths import PathLP
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows

_TOLERANCE = 1e-3
_LARGE_FLOOR = 20_000  # arcs; there the last rounds take seconds, and annealing would undo their gain
BALANCE_MARGIN = 1.005  # rounding to whole units shifts a little work between the cells


def route(
    network: Network, backend: Backend, t: int, machines: Ints, flows: Flows, prices: Floats, deadline: Deadline
) -> Floats | None:
    """Stage 4. Rows of a `Draft`."""
    if not flows.made[t].any():
        return np.empty((0, 4))
    for margin in (BALANCE_MARGIN, 1.0) if 0 < network.plant.balance < 1 else (1.0,):
        lp = FloorLP(network, backend, t, machines > 0, flows, prices, margin)
        outcome, _ = lp.route(machines, deadline, _TOLERANCE * (10 if lp.network.arcs > _LARGE_FLOOR else 1))
        if not lp.falls_short(outcome):
            return lp.production(outcome)
    return None


class FloorLP(PathLP):
    """Its own columns and first rows are the sites [m, c]. It stays warm while machines come and go within `sites`."""

    def __init__(
        self,
        network: Network,
        backend: Backend,
        t: int,
        sites: Flags,
        flows: Flows,
        prices: Floats,
        margin: float = 1.0,
    ) -> None:
        """`prices` [m] are what an hour is worth in the pooled plan; they suggest the first paths."""
        plant, self.t, self.first_prices = network.plant, t, prices
        floor, cell = shop_floor(network, t, sites, flows)
        self.work = work = floor.of_kind(Arc.PROCESS)
        self.cell = cell[work]
        self.site = plant.route_machine[floor.route[work]] * plant.cells + self.cell
        self.hours = np.repeat(usable_hours(plant)[t], plant.cells)
        self.load = sparse.csr_array((floor.hours[work], (self.site, work)), (sites.size, floor.arcs))
        # Each formed cell's hours, less its share of all hours, may not be negative.
        formed = np.flatnonzero(sites.any(axis=0))
        in_cell = np.tile(np.eye(plant.cells)[formed], plant.machines)
        imbalance = sparse.csr_array(min(1.0, margin * plant.balance) / max(len(formed), 1) - in_cell) @ self.load
        usage = sparse.vstack([self.load, imbalance, sparse.csr_array(floor.labour[None])], format="csr")
        upper = np.append(np.zeros(sites.size + len(formed)), plant.labour_hours[t])
        offered = sparse.diags_array(-self.hours, shape=(len(upper), sites.size), format="csr")
        zeros = np.zeros(sites.size)
        own = Program(zeros, zeros, zeros, zeros > 0, Rows(offered, np.full(len(upper), -np.inf), upper))
        self.dearest = np.abs(floor.cost).max(initial=0) + prices.max() * floor.hours.max(initial=0) or 1.0
        super().__init__(floor, backend, own, usage, 4 * self.dearest * np.diff(plant.first_operation).max())

    def route(self, machines: Ints, deadline: Deadline, tolerance: float) -> tuple[Outcome, float]:
        floor, counts = self.network, machines.ravel().astype(float)
        self.solver.set_bounds(np.arange(len(counts)), counts, counts)
        self.closed = self.work[counts[self.site] == 0]
        random = np.random.default_rng(self.t)
        for _ in range(0 if self.path_matrix().shape[1] else 6):
            noise = random.random(machines.shape) * (0.2 * self.dearest / floor.hours.max(initial=1e-9))
            self.add_cheapest(floor.cost + (self.first_prices[:, None] + noise).ravel() @ self.load)
        outcome, bound = self.optimise(deadline, tolerance)
        return self.insist(deadline, tolerance) if self.falls_short(outcome) else (outcome, bound)

    def production(self, outcome: Outcome) -> Floats:
        """Rows of a `Draft`."""
        made = self.flow(outcome)[self.work]
        rows = np.column_stack([np.full(len(made), self.t), self.network.route[self.work], self.cell, made])
        return rows[made > 1e-7]
