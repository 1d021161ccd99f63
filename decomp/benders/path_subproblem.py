"""A period's subproblem by generating paths: route given quantities through given cells, and price them."""

import numpy as np
from scipy import sparse

from decomp.benders.cuts import Cut, Point
from decomp.model.limits import imbalance_of
from decomp.network.arrays import Network
from decomp.network.cells import shop_floor
from decomp.network.flows import units_made
from decomp.network.graph import Arc
from decomp.network.pricing import Pricer
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.path_lp import PathLP
from decomp.relaxation.path_program import PathProgram
from decomp.relaxation.room import Room, UnitLoad
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome


class PathSubproblem(PathLP):
    """Its first columns and rows are the sites [m, c]. It stays warm while machines come and go within `sites`."""

    def __init__(self, network: Network, backend: Backend, t: int, sites: Flags, prices: Floats) -> None:
        """`prices` [m] are what an hour is worth in the pooled plan; they suggest the first paths."""
        plant, self.t, self.sites, self.first_prices = network.plant, t, sites, prices
        floor, cell = shop_floor(network, t, sites)
        self.releases, self.collections = floor.of_kind(Arc.RELEASE), floor.sinks
        self.work = work = floor.work
        self.cell = cell[work]
        self.site = plant.route_machine[floor.route[work]] * plant.cells + self.cell
        self.load = sparse.csr_array((floor.hours[work], (self.site, work)), (sites.size, floor.arcs))
        imbalance = imbalance_of(plant.balance, sites.any(axis=0), np.tile(np.arange(plant.cells), plant.machines))
        program, unit = PathProgram(floor), UnitLoad.of(plant)
        m, zeros = np.repeat(np.arange(plant.machines), plant.cells), np.zeros(sites.size)
        machines = program.add_columns(zeros, upper=0)
        program.add_hours(np.full(len(m), t), m, machines, unit_load=unit.of_sites(sites).ravel(), usage=self.load)
        program.add_rows(imbalance.shape[0], unit_load=unit.of_cell, usage=imbalance @ self.load)
        program.add_shared(unit.shared)
        self.dearest = np.abs(floor.cost).max(initial=0) + prices.max() * floor.hours.max(initial=0) or 1.0
        penalty = 4 * self.dearest * np.diff(plant.first_operation).max()
        gates = np.concatenate([self.releases, self.collections])
        super().__init__(program, backend, penalty, gates)

    def route(self, point: Point, room: Room, tolerance: float, deadline: Deadline) -> Outcome:
        floor, counts = self.network, point.machines.ravel().astype(float)
        released, collected = (np.where(point.flows[kind] > 1e-9, point.flows[kind], 0) for kind in _GATES)
        self.require(np.append(released[floor.operation[self.releases]], collected[floor.operation[self.collections]]))
        self.solver.set_bounds(np.arange(len(counts)), counts, counts)
        self.leave_room(room)
        is_open = units_made(released, collected)[floor.operation] > 0
        is_open[self.work[counts[self.site] == 0]] = False
        is_open[self.varying] = self.required[self.varying] > 0
        self.pricer = Pricer(floor, among=is_open)
        random = np.random.default_rng(self.t)
        for _ in range(0 if self.path_matrix().shape[1] else 6):
            noise = random.random(point.machines.shape) * (0.2 * self.dearest / floor.hours.max(initial=1e-9))
            self.add_cheapest(floor.cost + (self.first_prices[:, None] + noise).ravel() @ self.load)
        return self.meet_demand(deadline, tolerance)[0]

    def production(self, outcome: Outcome) -> Floats:
        """Rows of a `Draft`."""
        made = self.flow(outcome)[self.work]
        rows = np.column_stack([np.full(len(made), self.t), self.network.route[self.work], self.cell, made])
        return rows[made > 1e-7]

    def cut(self) -> Cut:
        """The Lagrangian of the last solve's best prices. It holds for all flows and machines within the sites."""
        floor, plant, duals = self.network, self.network.plant, self.most_telling.duals
        assert duals is not None
        rows, count = self.program.height, self.sites.size
        prices = np.maximum(-duals[:rows], 0)
        arcs = self._gate_prices(floor.cost + prices @ self.arc_rows[:rows], duals[rows + len(self.releases) :])
        machines = (prices @ self.base.rows.matrix[:rows, :count]).reshape(self.sites.shape) * self.sites
        constant = -float(prices @ self.base.rows.upper[:rows])
        period = plant.period_names[self.t]
        return Cut(period, "optimality", False, constant, self.t, arcs, machines, np.zeros(plant.cells))

    def _gate_prices(self, cost: Floats, collection_prices: Floats) -> dict[Arc, Floats]:
        """Prices of entering and leaving the floor, as high as they can be without exceeding any path's cost.

        The LP prices only the gates in use. Cheapest paths to and from those give the rest.
        """
        floor, pricer = self.network, Pricer(self.network)
        operation = floor.operation[self.collections]
        has_site = np.bincount(floor.operation[self.work], minlength=floor.plant.operations) > 0
        ends_chain = floor.plant.is_last | ~has_site | ~np.roll(has_site, -1)
        chain: Ints = (np.cumsum(ends_chain) - ends_chain)[operation]
        is_used = self.required[self.collections] > 0
        is_anchor = is_used | (ends_chain[operation] & ~np.isin(chain, chain[is_used]))

        def entering(leaving: Floats) -> Floats:
            cost[self.collections] = -leaving
            return pricer.onward(cost)[floor.head[self.releases]]

        cost[self.releases] = -entering(np.where(is_anchor, collection_prices * is_used, -np.inf))
        cost[self.releases] = np.where(np.isfinite(cost[self.releases]), cost[self.releases], np.inf)
        leaving = pricer.cheapest(cost).distance[floor.tail[self.collections]]
        leaving = np.where(np.isfinite(leaving), leaving, 0)
        tables = {kind: np.zeros(floor.plant.operations) for kind in _GATES}
        tables[Arc.COLLECT][operation] = leaving
        tables[Arc.RELEASE][floor.operation[self.releases]] = np.nan_to_num(entering(leaving), posinf=0)
        return tables


_GATES = (Arc.RELEASE, Arc.COLLECT)
