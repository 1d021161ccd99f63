"""Stage 1: the pooled LP, solved by generating paths on the flow network."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.model import pyo
from decomp.model.baskets import add_baskets
from decomp.model.fleet import add_fleet
from decomp.model.limits import usable_hours
from decomp.model.matrix import compile_model, pick_whole
from decomp.network.arrays import Network
from decomp.network.flows import Flows
from decomp.network.pricing import Paths
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.path_lp import PathLP, Tariff
from decomp.relaxation.scarcity import paths_under_scarcity
from decomp.runtime.context import Context
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows
from decomp.tuning import THRESHOLDS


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

    @property
    def hour_prices(self) -> Floats:
        """[t, m]"""
        return self.prices[: self.fleet.installed.size].reshape(self.fleet.installed.shape)


class PooledLP(PathLP):
    def __init__(
        self, network: Network, backend: Backend, known: Paths | None = None, tariffs: list[Tariff] | None = None
    ) -> None:
        plant = network.plant
        model = pyo.ConcreteModel()
        model.fleet = pyo.Block()
        add_fleet(model.fleet, plant)
        add_baskets(model.fleet, plant)
        # Under a tight budget, branching on how many are bought lifts the bound far more than on which.
        model.bought = pyo.Var(range(plant.periods), domain=pyo.NonNegativeIntegers)
        for t in range(plant.periods):
            model.fleet.rows.add(model.bought[t] == sum(model.fleet.purchased[t, m] for m in range(plant.machines)))
        model.cost = pyo.Objective(expr=model.fleet.cost)
        compiled = compile_model(model)
        self.fleet_program = fleet = compiled.program
        self.cell_count = compiled.columns(model.fleet.cell_count, plant.periods)
        self.installed = compiled.columns(model.fleet.installed, plant.periods, plant.machines)
        self.purchased = compiled.columns(model.fleet.purchased, plant.periods, plant.machines)
        self.bought = compiled.columns(model.bought, plant.periods)
        self.owned = compiled.columns(model.fleet.owned, plant.periods, plant.machines)

        capacity = network.capacity(np.zeros_like(plant.hours))
        self.limited, self.first_row = np.flatnonzero(capacity < np.inf), len(fleet.rows.lower)
        offered = (-usable_hours(plant).ravel(), (np.arange(plant.hours.size), self.installed.ravel()))
        rows = Rows(
            sparse.vstack([fleet.rows.matrix, sparse.csr_array(offered, (len(self.limited), len(fleet.cost)))]),
            np.append(fleet.rows.lower, np.full(len(self.limited), -np.inf)),
            np.append(fleet.rows.upper, capacity[self.limited]),
        )
        usage = sparse.vstack([sparse.csr_array((self.first_row, network.arcs)), network.usage[self.limited]])
        super().__init__(network, backend, replace(fleet, rows=rows), usage, 20 * _dearest_unit(network, fleet))
        self.tariffs = tariffs or self.tariffs
        if known is not None:
            self.add_paths(known.on(network))
        for scarcity in (0.0, 1.0):
            self.add_cheapest(network.cost + scarcity * self.penalty * network.hours)
        if known is None and len(network.sinks) >= THRESHOLDS.scarcity_demands:
            self._anticipate_scarcity()

    def _anticipate_scarcity(self) -> None:
        if (values := self.solver.solve().values) is not None:
            hours = self.network.plant.hours * np.maximum(values[self.installed], 0.5)
            dearest_hour = self.penalty / self.network.hours.max(initial=1e-9)
            for paths in paths_under_scarcity(self.pricer, hours, dearest_hour):
                self.add_paths(paths)

    def relax(self, deadline: Deadline) -> tuple[Outcome, float]:
        outcome, bound = self.optimise(deadline)
        if outcome.values is not None and self.falls_short(outcome):
            outcome, dearer = self.insist(deadline)
            bound = max(bound, dearer)
        return outcome, bound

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
        if np.any((values < self.fleet_program.lower[columns]) | (values > self.fleet_program.upper[columns])):
            return None
        self.solver.set_bounds(columns, values, values)
        outcome, _ = self.optimise(deadline, tolerance=1e-5, cutoff=cutoff)
        return None if self.falls_short(outcome) else outcome

    def prices(self, outcome: Outcome) -> Floats:
        assert outcome.duals is not None
        prices = np.zeros(self.network.usage.shape[0])
        prices[self.limited] = -outcome.duals[self.first_row : self.first_row + len(self.limited)]
        return np.maximum(prices, 0)

    def plan_with(self, fleet: Fleet, deadline: Deadline) -> PooledPlan | None:
        outcome = self.price_fleet(fleet, deadline)
        if outcome is None:
            return None
        network, flow = self.network, self.flow(outcome)
        return PooledPlan(fleet, Flows.on(network, flow), network.made(flow), self.prices(outcome), outcome.objective)

    def as_milp(self) -> Program:
        """Whole machines over the paths so far. Other paths are missing, so its dual bound proves nothing."""
        base, paths = self.base, self.path_matrix()
        integer = np.zeros(len(base.cost) + paths.shape[1], dtype=bool)
        integer[np.concatenate([self.cell_count, self.bought, self.installed.ravel(), self.purchased.ravel()])] = True
        upper = np.append(base.upper, np.full(paths.shape[1], np.inf))
        upper[self.shortfalls] = 0
        matrix = sparse.hstack([base.rows.matrix, self.arc_rows @ paths], format="csr")
        cost, lower = np.append(base.cost, self.network.cost @ paths), np.append(base.lower, np.zeros(paths.shape[1]))
        return Program(cost, lower, upper, integer, replace(base.rows, matrix=matrix), base.offset)


def _dearest_unit(network: Network, fleet: Program) -> float:
    """The order of what one more unit can cost: every operation by its dearest means, on an hour of a new machine."""
    plant = network.plant
    steps = int(np.diff(plant.first_operation).max(initial=1)) + plant.periods
    hour = np.abs(fleet.cost).max(initial=0) / max(float(plant.hours.max(initial=0)), 1e-9)
    return float(steps * np.abs(network.cost).max(initial=0) + hour * plant.time.max(initial=0)) or 1.0


def pooled_lp(context: Context) -> PooledLP:
    """The one that the worker keeps."""
    return context.keep("pooled LP", lambda: PooledLP(context.network, context.backend, context.job.paths))
