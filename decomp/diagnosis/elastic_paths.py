"""The elastic model as an LP over paths, which is quick at any size but not exact."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from decomp.diagnosis.elastic import Elastic
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Plant
from decomp.plant.clock import Deadline
from decomp.relaxation.path_lp import PathLP
from decomp.relaxation.path_program import PathProgram
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Status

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
    return replace(network, cost=0.02 * effort * jitter / max(plant.most_hours.max(), 10 * plant.time.max()))


class ElasticLP(PathLP):
    def __init__(self, model: Elastic, backend: Backend) -> None:
        self.model, network = model, _with_preferences(model.plant, model.network)
        super().__init__(PathProgram(network, model.own, usage=model.usage), backend, penalty=1e5)

        is_optional = np.isin(network.kind[np.flatnonzero(network.required)], model.kind.optional)
        is_optional = np.pad(is_optional, (0, len(self.shortfalls) - len(is_optional)))
        self.base.cost[self.shortfalls[is_optional]] = 0
        self.solver.set_costs(np.arange(len(self.base.cost)), self.base.cost)
        self.optional, self.shortfalls = self.shortfalls[is_optional], self.shortfalls[~is_optional]
        self.add_cheapest(network.cost)

    def try_any_change(self, deadline: Deadline) -> tuple[Outcome, float]:
        """With the change free of cost, which shows soonest whether any will do. The bound is infinite if none does."""
        self.solver.set_costs(self.model.change, np.zeros(len(self.model.change)))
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
        return np.maximum(-outcome.duals[: len(self.model.has_flows)], 0) * self.model.has_flows / _MAGNIFIED

    def fine_missing_hours(self, price: float) -> None:
        self.solver.set_costs(self.model.missing, np.full(len(self.model.missing), _MAGNIFIED * price))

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
        amounts, forgone = network.required[network.required != 0], self.optional - len(self.model.own.cost)
        unmet = np.maximum(rewards[forgone], 0) @ amounts[forgone]
        gained = np.minimum(tree.cost(network.sinks), 0) @ network.required[network.sinks]
        return float(rewards @ amounts - unmet + gained)

    def room_beside(self, outcome: Outcome) -> Floats:
        """The upper sides of the own rows, less what this solution's flows take."""
        taken = (self.arc_rows @ self.flow(outcome))[: len(self.model.own.rows.upper)]
        return self.model.own.rows.upper - taken + 1e-5 * (taken != 0)

    def on_fleet(self, fleet: Floats, deadline: Deadline) -> Outcome:
        self.solver.set_bounds(
            self.model.missing, np.zeros(len(self.model.missing)), np.full(len(self.model.missing), np.inf)
        )
        self.solver.set_bounds(self.model.decisive, fleet[self.model.decisive], fleet[self.model.decisive])
        full = self.model.reserve_for(fleet[self.model.installed])
        for reserve, may_fall_short in ((full, False), (full, True), (0 * full, True)):
            self.solver.set_bounds(self.model.reserve, reserve, reserve)
            self._allow_shortfalls(may_fall_short)
            outcome, _ = self.optimise(deadline, _TOLERANCE, will_do=partial(self._will_do, itertools.count(1)))
            if not self.falls_short(outcome):
                break
        return outcome

    def _will_do(self, rounds: Iterator[int], outcome: Outcome) -> bool:
        """A large LP's last rounds take most of its time."""
        is_long = next(rounds) >= _ROUNDS_FOR_A_FLEET and len(self.network.sinks) > 300
        return self.model.missing_hours(outcome) < 1e-6 and (self.model.fleet_decides or is_long)
