"""Stage 1: the pooled LP, solved by generating paths on the flow network."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.model import pyo
from decomp.model.baskets import add_baskets
from decomp.model.fleet import add_fleet
from decomp.model.matrix import compile_model, pick_whole
from decomp.model.rows import add_row
from decomp.network.arrays import Network
from decomp.network.estimates import estimated
from decomp.network.flows import Flows
from decomp.network.pricing import Paths
from decomp.network.resources import HOURS, Prices
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.path_lp import PathLP, Tariff
from decomp.relaxation.path_program import PathProgram
from decomp.relaxation.scarcity import paths_under_scarcity
from decomp.runtime.context import Context
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program
from decomp.tuning import THRESHOLDS

_RUN_LENGTHS = (1, 2, 4)  # in periods of demand; longer ones are supposed only if the shorter leave too few hours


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
    prices: Prices
    cost: float

    @property
    def hour_prices(self) -> Floats:
        """[t, m]"""
        return self.prices[HOURS]


@dataclass(frozen=True, eq=False)
class SharedSetups:
    """Another lower estimate of the batches than the network's: by the unit, and a `fixed` part. See `batch_bound`."""

    tariffs: list[Tariff]
    fixed: Floats  # for each of `Network.work`


class PooledLP(PathLP):
    def __init__(
        self, network: Network, backend: Backend, known: Paths | None = None, setups: SharedSetups | None = None
    ) -> None:
        plant = network.plant
        model = pyo.ConcreteModel()
        model.fleet = pyo.Block()
        add_fleet(model.fleet, plant)
        add_baskets(model.fleet, plant)
        # Under a tight budget, branching on how many are bought lifts the bound far more than on which.
        model.bought = pyo.Var(range(plant.periods), domain=pyo.NonNegativeIntegers)
        for t in range(plant.periods):
            bought = sum(model.fleet.purchased[t, m] for m in range(plant.machines))
            add_row(model.fleet, "purchases_counted", model.bought[t] == bought, t=t)
        model.cost = pyo.Objective(expr=model.fleet.cost)
        compiled = compile_model(model)
        self.fleet_program = fleet = compiled.program
        self.cell_count = compiled.columns(model.fleet.cell_count, plant.periods)
        self.installed = compiled.columns(model.fleet.installed, plant.periods, plant.machines)
        self.purchased = compiled.columns(model.fleet.purchased, plant.periods, plant.machines)
        self.bought = compiled.columns(model.bought, plant.periods)
        self.owned = compiled.columns(model.fleet.owned, plant.periods, plant.machines)

        program = _program(network, fleet, self.installed.ravel(), setups)
        super().__init__(program, backend, 20 * _dearest_unit(network, fleet))
        self.setups, self.tariffs = setups, self.tariffs if setups is None else setups.tariffs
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

    def prices(self, outcome: Outcome) -> Prices:
        assert outcome.duals is not None
        return self.program.prices(outcome.duals)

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


def _program(network: Network, fleet: Program, installed: Ints, setups: SharedSetups | None) -> PathProgram:
    plant, program, hours = network.plant, PathProgram(network, fleet), network.resources[HOURS]
    t, m = np.indices(plant.hours.shape).reshape(2, -1)
    # Where a set-up saves more idle cost than it costs, a plan gains by having more of them than its units need.
    gain = np.zeros(plant.machines)
    np.minimum.at(
        gain, plant.route_machine, plant.batch_cost / np.where(plant.setup_time > 0, plant.setup_time, np.inf)
    )
    gaining = np.flatnonzero(gain[m])
    needless = sparse.eye_array(len(t), format="csc")[:, gaining], program.add_columns(gain[m[gaining]])
    rows, _ = program.add_hours(t, m, installed, [needless], usage=hours.usage, per_batch=hours.per_batch)
    program.pools[HOURS] = np.arange(len(t)), rows
    program.add_shared()
    if setups is not None:
        program.add_batches(setups.fixed)
    return program


def _dearest_unit(network: Network, fleet: Program) -> float:
    """The order of what one more unit can cost: every operation by its dearest means, on an hour of a new machine."""
    plant = network.plant
    steps = int(np.diff(plant.first_operation).max(initial=1)) + plant.periods
    hour = np.abs(fleet.cost).max(initial=0) / max(float(plant.most_hours.max(initial=0)), 1e-9)
    hour += plant.overtime_price[plant.overtime_hours.any(axis=0)].max(initial=0)
    return float(steps * np.abs(network.cost).max(initial=0) + hour * network.hours.max(initial=0)) or 1.0


def bounding_lp(context: Context) -> PooledLP:
    """The relaxation that the worker keeps."""
    return context.keep("bounding LP", lambda: PooledLP(context.network, context.backend, context.job.paths))


def pooled_lp(context: Context) -> PooledLP:
    """The one that the worker keeps for heuristics. It is the relaxation, unless set-ups have to be estimated."""

    def build() -> PooledLP:
        for periods_a_run in _RUN_LENGTHS:
            network = context.estimated if periods_a_run == 1 else estimated(context.network, periods_a_run)
            lp = PooledLP(network, context.backend, bounding_lp(context).known_paths())
            if not lp.falls_short(lp.meet_demand(Deadline(), 1e-4)[0]):
                return lp
        return bounding_lp(context)

    return bounding_lp(context) if context.estimated is context.network else context.keep("pooled LP", build)
