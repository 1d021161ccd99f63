"""Stage 1: the pooled LP, solved by generating paths on the flow network."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.formulation import pyo
from decomp.formulation.fleet import add_fleet
from decomp.formulation.matrix import compile_model, pick_whole
from decomp.network.arrays import Network
from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.network.pricing import PathTree, Pricer
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows, Status


@dataclass(frozen=True, eq=False)
class Fleet:
    cell_count: Ints  # [t]
    installed: Ints  # [t, m]
    purchased: Ints  # [t, m]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fleet) and all(map(np.array_equal, vars(self).values(), vars(other).values()))


@dataclass(frozen=True, eq=False)
class PooledPlan:
    """Whole machines, not yet in cells, and fractional production on them."""

    fleet: Fleet
    flows: Flows
    made: Floats  # [t, r]
    prices: Floats  # [resource], as in `Network.capacity`
    cost: float


class PooledLP:
    """Columns are the fleet, a costly shortfall for each prescribed flow, and the paths found so far.

    The shortfalls keep it solvable before good paths exist. They only widen the problem, so its bound holds with them.
    """

    def __init__(self, network: Network, backend: Backend) -> None:
        self.network, self.pricer = network, Pricer(network)
        plant = network.plant
        model = pyo.ConcreteModel()
        model.fleet = pyo.Block()
        add_fleet(model.fleet, plant)
        model.cost = pyo.Objective(expr=model.fleet.cost)
        compiled = compile_model(model)
        self.fleet_program = fleet = compiled.program
        self.cell_count = compiled.columns(model.fleet.cell_count, plant.periods)
        self.installed = compiled.columns(model.fleet.installed, plant.periods, plant.machines)
        self.purchased = compiled.columns(model.fleet.purchased, plant.periods, plant.machines)

        required = np.flatnonzero(network.required)
        capacity = network.capacity(np.zeros_like(plant.hours))
        self.limited = np.flatnonzero(capacity < np.inf)
        self.first_row, fleet_columns = len(fleet.rows.lower), len(fleet.cost)
        self.shortfalls = fleet_columns + np.arange(len(required))
        self.arc_rows = sparse.vstack(
            [
                sparse.csr_array((self.first_row, network.arcs)),
                network.usage[self.limited],
                sparse.eye_array(network.arcs, format="csr")[required],
            ],
            format="csc",
        )
        shape = (self.arc_rows.shape[0], fleet_columns + len(required))
        capacity_rows = self.first_row + np.arange(plant.hours.size)
        required_rows = self.first_row + len(self.limited) + np.arange(len(required))
        matrix = fleet.rows.matrix.copy()
        matrix.resize(shape)
        matrix += sparse.csr_array((-plant.hours.ravel(), (capacity_rows, self.installed.ravel())), shape=shape)
        matrix += sparse.csr_array((np.ones(len(required)), (required_rows, self.shortfalls)), shape=shape)
        amounts = network.required[required]
        self.penalty = 20 * _dearest_unit(network, fleet)
        self.base = Program(
            cost=np.append(fleet.cost, np.full(len(required), self.penalty)),
            lower=np.append(fleet.lower, np.zeros(len(required))),
            upper=np.append(fleet.upper, amounts),
            integer=np.zeros(shape[1], dtype=bool),
            rows=Rows(
                matrix,
                np.concatenate([fleet.rows.lower, np.full(len(self.limited), -np.inf), amounts]),
                np.concatenate([fleet.rows.upper, capacity[self.limited], amounts]),
            ),
            offset=fleet.offset,
        )
        self.solver = backend.load(self.base)
        self.paths = [sparse.csc_array((network.arcs, 0))]
        self.seen: set[bytes] = set()
        for scarcity in (0.0, 1.0):
            self._add_paths(self.pricer.cheapest(network.cost + scarcity * self.penalty * network.hours), network.sinks)

    def optimise(self, deadline: Deadline, tolerance: float = 1e-9, cutoff: float = np.inf) -> tuple[Outcome, float]:
        """The LP under its present bounds, and a bound on it that is valid wherever the generation stopped.

        It stops early once the LP is shown to cost more than `cutoff`.
        """
        network, sinks, bound = self.network, self.network.sinks, -np.inf
        while True:
            outcome = self.solver.solve(deadline.left)
            if outcome.duals is None:
                return outcome, np.inf if outcome.status is Status.INFEASIBLE else bound
            tree = self.pricer.cheapest(network.cost - outcome.duals @ self.arc_rows)
            reduced = np.minimum(tree.cost(sinks), 0)
            bound = max(bound, outcome.objective + float(reduced @ network.required[sinks]))
            converged = outcome.objective - bound <= tolerance * abs(outcome.objective) or bound > cutoff
            if converged or deadline.passed or not self._add_paths(tree, sinks[reduced < -1e-12 * self.penalty]):
                return outcome, bound

    def relax(self, deadline: Deadline) -> tuple[Outcome, float]:
        outcome, bound = self.optimise(deadline)
        if outcome.values is not None and self.falls_short(outcome.values):
            self.solver.set_costs(self.shortfalls, np.full(len(self.shortfalls), 1000 * self.penalty))
            outcome, dearer = self.optimise(deadline)
            bound = max(bound, dearer)
        return outcome, bound

    def falls_short(self, values: Floats) -> bool:
        return bool(values[self.shortfalls].sum() > 1e-6)

    def fleet(self, values: Floats) -> Fleet:
        return Fleet(*(pick_whole(values, columns) for columns in (self.cell_count, self.installed, self.purchased)))

    def fleet_columns(self, fleet: Fleet) -> tuple[Ints, Floats]:
        columns = np.concatenate([self.cell_count, self.installed.ravel(), self.purchased.ravel()])
        return columns, np.concatenate([fleet.cell_count, fleet.installed.ravel(), fleet.purchased.ravel()]) * 1.0

    def free_fleet(self) -> None:
        fleet = self.fleet_program
        self.solver.set_bounds(np.arange(len(fleet.cost)), fleet.lower, fleet.upper)

    def price_fleet(self, fleet: Fleet, deadline: Deadline, cutoff: float = np.inf) -> Outcome | None:
        """The best production on this fleet, or None if none was found that meets the demand."""
        columns, values = self.fleet_columns(fleet)
        self.solver.set_bounds(columns, values, values)
        outcome, _ = self.optimise(deadline, tolerance=1e-5, cutoff=cutoff)
        return None if outcome.values is None or self.falls_short(outcome.values) else outcome

    def prices(self, outcome: Outcome) -> Floats:
        assert outcome.duals is not None
        prices = np.zeros(self.network.usage.shape[0])
        prices[self.limited] = -outcome.duals[self.first_row : self.first_row + len(self.limited)]
        return np.maximum(prices, 0)

    def plan_with(self, fleet: Fleet, deadline: Deadline) -> PooledPlan | None:
        outcome = self.price_fleet(fleet, deadline)
        if outcome is None or outcome.values is None:
            return None
        network, plant = self.network, self.network.plant
        flow = self.path_matrix() @ outcome.values[len(self.base.cost) :]
        made, work = np.zeros((plant.periods, plant.routes)), network.of_kind(Arc.PROCESS)
        made[network.period[work], network.route[work]] = flow[work]
        return PooledPlan(fleet, Flows.on(network, flow), made, self.prices(outcome), outcome.objective)

    def path_matrix(self) -> sparse.csc_array:
        """[arc, path]"""
        self.paths = [sparse.hstack(self.paths, format="csc")]
        return self.paths[0]

    def as_milp(self) -> Program:
        """Whole machines over the paths so far. Other paths are missing, so its dual bound proves nothing."""
        base, paths = self.base, self.path_matrix()
        integer = np.zeros(len(base.cost) + paths.shape[1], dtype=bool)
        integer[np.concatenate([self.cell_count, self.installed.ravel(), self.purchased.ravel()])] = True
        upper = np.append(base.upper, np.full(paths.shape[1], np.inf))
        upper[self.shortfalls] = 0
        matrix = sparse.hstack([base.rows.matrix, self.arc_rows @ paths], format="csr")
        cost, lower = np.append(base.cost, self.network.cost @ paths), np.append(base.lower, np.zeros(paths.shape[1]))
        return Program(cost, lower, upper, integer, replace(base.rows, matrix=matrix), base.offset)

    def _add_paths(self, tree: PathTree, sinks: Ints) -> bool:
        paths = tree.paths(sinks[tree.cost(sinks) < np.inf])
        keys = [arcs.tobytes() for arcs in np.split(paths.indices, paths.indptr[1:-1])][: paths.shape[1]]
        paths = paths[:, np.flatnonzero([key not in self.seen for key in keys])]
        self.seen.update(keys)
        if count := paths.shape[1]:
            self.paths.append(paths)
            cost = self.network.cost @ paths
            self.solver.add_columns(cost, np.zeros(count), np.full(count, np.inf), self.arc_rows @ paths)
        return count > 0


def _dearest_unit(network: Network, fleet: Program) -> float:
    """The order of what one more unit can cost: every operation by its dearest means, on an hour of a new machine."""
    plant = network.plant
    steps = int(np.diff(plant.first_operation).max(initial=1)) + plant.periods
    hour = np.abs(fleet.cost).max(initial=0) / max(float(plant.hours.max(initial=0)), 1e-9)
    return float(steps * np.abs(network.cost).max(initial=0) + hour * plant.time.max(initial=0)) or 1.0
