"""The pooled LP of a loosened plant, whose cost is the size of the change that its solution needs."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, Terms, picking
from decomp.diagnosis.loosening import with_excess
from decomp.formulation import pyo
from decomp.formulation.fleet import add_fleet
from decomp.formulation.limits import usable_hours
from decomp.formulation.matrix import compile_model
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Plant
from decomp.plant.clock import Deadline
from decomp.search.paths import PathLP
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Status

_EVENNESS = 1e-3  # the weight of a change's largest part, so that it is not heaped on one period without need
_TOLERANCE = 3e-3
_FAINT = 0.01  # what is left of the preferences once the change has a cost; they distort the duals
_MAGNIFIED = 1e3  # and then all costs, or the preferences would drown in a solver's tolerances
_ROUNDS_FOR_A_FLEET = 4


def _with_preferences(plant: Plant, network: Network) -> Network:
    """Slight costs for slow machines and for waiting. Without any, the simplex method stalls among equal solutions."""
    if not plant.routes:
        return replace(network, cost=np.zeros(network.arcs))
    waits = np.isin(network.kind, (Arc.STORE, Arc.HOLD, Arc.BACKLOG))
    effort = network.hours + np.median(plant.time) * waits
    jitter = np.random.default_rng(0).uniform(1, 1.1, network.arcs)
    return replace(network, cost=0.02 * effort * jitter / max(plant.hours.max(), 10 * plant.time.max()))


class ElasticLP(PathLP):
    """Its own columns are the fleet, `missing` hours, the `reserve` of each resource, and the change.

    Missing hours keep it solvable on any fleet. The reserve leaves room for rounding units and dealing them to cells.
    """

    def __init__(self, plant: Plant, kind: Kind, network: Network, backend: Backend) -> None:
        self.plant, network = plant, _with_preferences(plant, network)
        loose, sites = network.plant, plant.hours.size
        model = pyo.ConcreteModel()
        model.fleet = pyo.Block()
        add_fleet(model.fleet, loose)
        model.cost = pyo.Objective(expr=model.fleet.cost)
        compiled = compile_model(model)
        fleet = compiled.program
        self.installed = compiled.columns(model.fleet.installed, *plant.hours.shape)
        self.purchased = compiled.columns(model.fleet.purchased, *plant.hours.shape)
        self.owned = compiled.columns(model.fleet.owned, *plant.hours.shape)
        self.cell_count = compiled.columns(model.fleet.cell_count, plant.periods)
        self.fleet = np.arange(len(fleet.cost))
        self.decisive = np.concatenate([self.installed.ravel(), self.purchased.ravel(), self.cell_count])
        fleet = replace(fleet, integer=np.isin(self.fleet, self.decisive))  # the depot follows

        capacity = network.capacity(np.zeros_like(plant.hours))
        self.limited = np.flatnonzero(capacity < np.inf)
        limits = len(self.limited)
        self.missing = len(self.fleet) + np.arange(sites)
        self.reserve = len(self.fleet) + sites + np.arange(limits)
        offered = sparse.diags_array(usable_hours(loose).ravel()) @ picking(self.installed, len(self.fleet))
        offered.resize((limits, len(self.fleet)))
        eased = sparse.hstack([sparse.eye_array(limits, sites), -sparse.eye_array(limits)])
        resources = Excess.of(-offered, capacity[self.limited], eased)
        program = with_excess(fleet, replace(resources, upper=0 * resources.weight))

        first, width = len(program.cost), len(program.cost) + network.arcs
        tables = self.purchased, self.installed, self.cell_count
        purchased, installed, formed = (picking(columns, width) for columns in tables)
        flow = picking(first + np.arange(network.arcs), width)
        terms = Terms(network, True, flow, purchased, installed, network.usage[:sites] @ flow, formed)
        excess = _evened(kind.excess(plant, terms))
        self.scope = kind.scope(plant, terms)
        program = with_excess(program, replace(excess, used=excess.used[:, :first]))

        # One machine, or one unit of a part, costs about 1.
        self.unit = float(np.abs(excess.used.data).max(initial=0)) or 1.0
        self.unit_hours = max(float(plant.hours.max(initial=0)), 1e-9)
        self.size, cost = program.cost / self.unit, program.cost / self.unit
        cost[first:] += excess.nudge / self.unit
        cost[self.missing] = 100 / np.median(plant.time) if plant.routes else 100
        self.own, self.change = replace(program, cost=cost), np.arange(first, len(cost))
        blocks = [sparse.csr_array((len(fleet.rows.lower), network.arcs)), network.usage[self.limited]]
        usage = sparse.vstack([*blocks, excess.used[:, first:]], format="csr")
        super().__init__(network, backend, self.own, usage, penalty=1e5)

        is_optional = np.isin(network.kind[np.flatnonzero(network.required)], kind.optional)
        self.base.cost[self.shortfalls[is_optional]] = 0
        self.solver.set_costs(np.arange(len(self.base.cost)), self.base.cost)
        self.optional, self.shortfalls = self.shortfalls[is_optional], self.shortfalls[~is_optional]
        self.fleet_decides = not excess.used[:, first:].nnz  # the size of the change
        self.first_limit = len(fleet.rows.lower)  # the row of the first type's hours
        self.is_excess = np.arange(usage.shape[0]) >= self.first_limit + limits  # [row]
        self.has_flows = abs(usage).sum(axis=1) > 0
        self.add_cheapest(network.cost)

    def try_any_change(self, deadline: Deadline) -> tuple[Outcome, float]:
        """With the change free of cost, which shows soonest whether any will do. The bound is infinite if none does."""
        self.solver.set_costs(self.change, np.zeros(len(self.change)))
        outcome, _ = self.optimise(deadline, tolerance=1, cutoff=self.penalty)
        noise = self.penalty * (0.01 + 1e-7 * self.network.required.sum())
        return outcome, np.inf if outcome.status is Status.INFEASIBLE or self._bound(outcome) > noise else 0.0

    def relax(self, deadline: Deadline) -> Outcome:
        """The least change with a fractional fleet, once `try_any_change` has met the demand."""
        self.network = replace(self.network, cost=_FAINT * _MAGNIFIED * self.network.cost)
        cost = np.append(_MAGNIFIED * self.base.cost, self.network.cost @ self.path_matrix())
        self.solver.set_costs(np.arange(len(cost)), cost)
        self._allow_shortfalls(False)
        return self.optimise(deadline, _TOLERANCE)[0]

    def _allow_shortfalls(self, allowed: bool) -> None:
        upper = allowed * self.base.upper[self.shortfalls]
        self.solver.set_bounds(self.shortfalls, 0 * upper, upper)

    def row_prices(self, outcome: Outcome) -> Floats:
        """Of the own rows, in the units of `own.cost`. Those without flows have none."""
        assert outcome.duals is not None
        return np.maximum(-outcome.duals[: len(self.has_flows)], 0) * self.has_flows / _MAGNIFIED

    def fine_missing_hours(self, price: float) -> None:
        self.solver.set_costs(self.missing, np.full(len(self.missing), _MAGNIFIED * price))

    def _bound(self, outcome: Outcome) -> float:
        """The Lagrangian bound at these duals, without the arcs' preferences."""
        if outcome.duals is None:
            return 0.0
        sinks, tree = self.network.sinks, self.pricer.cheapest(-(outcome.duals @ self.arc_rows))
        return max(0.0, outcome.objective + float(np.minimum(tree.cost(sinks), 0) @ self.network.required[sinks]))

    def least_use(self, prices: Floats, outcome: Outcome) -> float:
        """No flow uses less of the own rows at these prices. The outcome's are good ones for the prescribed flows."""
        assert outcome.duals is not None
        network, rewards = self.network, outcome.duals[len(prices) :] / _MAGNIFIED
        tree = self.pricer.cheapest(np.append(prices, -rewards) @ self.arc_rows)
        amounts, forgone = network.required[network.required != 0], self.optional - len(self.own.cost)
        unmet = np.maximum(rewards[forgone], 0) @ amounts[forgone]
        gained = np.minimum(tree.cost(network.sinks), 0) @ network.required[network.sinks]
        return float(rewards @ amounts - unmet + gained)

    def size_of(self, outcome: Outcome) -> float:
        return np.inf if outcome.values is None else float(self.size @ outcome.values[: len(self.size)]) * self.unit

    def missing_hours(self, outcome: Outcome) -> float:
        return 0.0 if outcome.values is None else float(outcome.values[self.missing].sum())

    def room_beside(self, outcome: Outcome) -> Floats:
        """The upper sides of the own rows, less what this solution's flows take."""
        taken = (self.arc_rows @ self.flow(outcome))[: len(self.own.rows.upper)]
        return self.own.rows.upper - taken + 1e-5 * (taken != 0)

    def on_fleet(self, fleet: Floats, deadline: Deadline) -> Outcome:
        self.solver.set_bounds(self.missing, np.zeros(len(self.missing)), np.full(len(self.missing), np.inf))
        self.solver.set_bounds(self.decisive, fleet[self.decisive], fleet[self.decisive])
        full = self.reserve_for(fleet[self.installed])
        for reserve, may_fall_short in ((full, False), (full, True), (0 * full, True)):
            self.solver.set_bounds(self.reserve, reserve, reserve)
            self._allow_shortfalls(may_fall_short)
            outcome, _ = self.optimise(deadline, _TOLERANCE, will_do=partial(self._will_do, itertools.count(1)))
            if not self.falls_short(outcome):
                break
        return outcome

    def _will_do(self, rounds: Iterator[int], outcome: Outcome) -> bool:
        """A large LP's last rounds take most of its time."""
        is_long = next(rounds) >= _ROUNDS_FOR_A_FLEET and len(self.network.sinks) > 300
        return self.missing_hours(outcome) < 1e-6 and (self.fleet_decides or is_long)

    def reserve_for(self, installed: Floats, margin: float = 0.0) -> Floats:
        plant, loose = self.plant, self.network.plant
        longest = np.zeros(plant.machines)
        np.maximum.at(longest, plant.route_machine, plant.time)
        hours = (np.minimum(2 * longest, 0.05 * plant.hours) + margin * plant.hours) * installed
        labour = np.minimum(5 * (plant.time * plant.workers).max(initial=0), 0.01 * loose.labour_hours)
        volume = np.full(plant.periods - 1, min(5 * plant.volume.max(initial=0), 0.02 * loose.warehouse_capacity))
        return np.concatenate([hours.ravel(), labour, [0], volume, [0]])[self.limited]


def _evened(excess: Excess) -> Excess:
    """With one more column that is at least each of the others."""
    count = len(excess.weight)
    return Excess(
        sparse.vstack([excess.used, sparse.csr_array((count, excess.used.shape[1]))], format="csr"),
        np.append(excess.limit, np.zeros(count)),
        sparse.block_array([[excess.eased, None], [-sparse.eye_array(count), np.ones((count, 1))]], format="csr"),
        np.append(excess.weight, 0),
        np.append(excess.upper, np.inf),
        np.append(excess.whole, False),
        np.append(excess.nudge, _EVENNESS),
    )
