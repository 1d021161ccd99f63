"""A small change of one kind, from the pooled LP: its bound, and a whole plan near its solution. For large plants."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, NoChange, Terms, picking
from decomp.diagnosis.loosening import Networks, with_excess
from decomp.diagnosis.spreading import spread
from decomp.diagnosis.witness import Finding, Witness
from decomp.formulation import pyo
from decomp.formulation.fleet import add_fleet
from decomp.formulation.limits import usable_hours
from decomp.formulation.matrix import compile_model, pick_whole
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Plant
from decomp.plant.clock import Deadline
from decomp.search.paths import PathLP
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows, Status, Watch

_EVENNESS = 1e-3  # the weight of a change's largest part, so that it is not heaped on one period without need
_ROUNDS = 4
_SECONDS_FOR_A_CLOSER_BOUND = 10
_TOLERANCE = 0.01


def least_change(plant: Plant, kind: Kind, networks: Networks, backend: Backend, deadline: Deadline) -> Finding:
    lp = _ElasticLP(plant, kind, _with_preferences(plant, networks.loosened(plant, kind)), backend)
    outcome, bound = lp.relax(deadline)
    if not lp.falls_short(outcome):
        outcome = lp.with_whole_fleet(outcome, deadline)
    witness = None if lp.falls_short(outcome) else lp.with_whole_units(outcome, deadline)
    if witness is not None and not isinstance(kind, NoChange):
        bound = max(bound, lp.closer_bound(deadline.share(0.4).within(_SECONDS_FOR_A_CLOSER_BOUND)))
    return Finding(witness, bound)


def proves_no_plan(network: Network, backend: Backend, deadline: Deadline) -> bool:
    """Whether even the pooled LP cannot meet the demand and use up the supplies."""
    lp = _ElasticLP(network.plant, NoChange(), _with_preferences(network.plant, network), backend)
    return lp.try_any_change(deadline)[1] == np.inf


def _with_preferences(plant: Plant, network: Network) -> Network:
    """Slight costs for slow machines and for waiting. Without any, the simplex method stalls among equal solutions."""
    if not plant.routes:
        return replace(network, cost=np.zeros(network.arcs))
    waits = np.isin(network.kind, (Arc.STORE, Arc.HOLD, Arc.BACKLOG))
    effort = network.hours + np.median(plant.time) * waits
    jitter = np.random.default_rng(0).uniform(1, 1.1, network.arcs)
    return replace(network, cost=0.02 * effort * jitter / max(plant.hours.max(), 10 * plant.time.max()))


class _ElasticLP(PathLP):
    """Its own columns are the fleet, `missing` hours, the `reserve` of each resource, and the change.

    Missing hours keep it solvable on any fleet. The reserve leaves room for rounding units and dealing them to cells.
    """

    def __init__(self, plant: Plant, kind: Kind, network: Network, backend: Backend) -> None:
        self.plant, self.backend = plant, backend
        loose, sites = network.plant, plant.hours.size
        model = pyo.ConcreteModel()
        model.fleet = pyo.Block()
        add_fleet(model.fleet, loose)
        model.cost = pyo.Objective(expr=model.fleet.cost)
        compiled = compile_model(model)
        fleet = compiled.program
        self.installed = compiled.columns(model.fleet.installed, *plant.hours.shape)
        self.purchased = compiled.columns(model.fleet.purchased, *plant.hours.shape)
        self.fleet = np.arange(len(fleet.cost))

        capacity = network.capacity(np.zeros_like(plant.hours))
        self.limited, count = np.flatnonzero(capacity < np.inf), int((capacity < np.inf).sum())
        self.missing = len(self.fleet) + np.arange(sites)
        self.reserve = len(self.fleet) + sites + np.arange(count)
        offered = sparse.diags_array(usable_hours(loose).ravel()) @ picking(self.installed, len(self.fleet))
        offered.resize((count, len(self.fleet)))
        eased = sparse.hstack([sparse.eye_array(count, sites), -sparse.eye_array(count)])
        resources = Excess.of(-offered, capacity[self.limited], eased)
        program = with_excess(fleet, replace(resources, upper=0 * resources.weight))

        first, width = len(program.cost), len(program.cost) + network.arcs
        tables = self.purchased, self.installed, compiled.columns(model.fleet.cell_count, plant.periods)
        purchased, installed, formed = (picking(columns, width) for columns in tables)
        flow = picking(first + np.arange(network.arcs), width)
        terms = Terms(network, True, flow, purchased, installed, network.usage[:sites] @ flow, formed)
        excess, self.scope = _evened(kind.excess(plant, terms)), kind.scope(plant, terms)
        program = with_excess(program, replace(excess, used=excess.used[:, :first]))

        # One machine, or one unit of a part, costs about 1.
        self.unit = float(np.abs(excess.used.data).max(initial=0)) or 1.0
        cost = program.cost / self.unit
        cost[self.missing] = 100 / np.median(plant.time) if plant.routes else 100
        self.own, self.change = replace(program, cost=cost), np.arange(first, len(cost))
        blocks = [sparse.csr_array((len(fleet.rows.lower), network.arcs)), network.usage[self.limited]]
        usage = sparse.vstack([*blocks, excess.used[:, first:]], format="csr")
        super().__init__(network, backend, self.own, usage, penalty=1e5)

        is_optional = np.isin(network.kind[np.flatnonzero(network.required)], kind.optional)
        self.base.cost[self.shortfalls[is_optional]] = 0
        self.solver.set_costs(np.arange(len(self.base.cost)), self.base.cost)
        self.shortfalls = self.shortfalls[~is_optional]
        self.add_cheapest(network.cost)

    def try_any_change(self, deadline: Deadline) -> tuple[Outcome, float]:
        """With the change free of cost, which shows soonest whether any will do. The bound is infinite if none does."""
        self.solver.set_costs(self.change, np.zeros(len(self.change)))
        outcome, _ = self.optimise(deadline, tolerance=1, cutoff=self.penalty)
        noise = self.penalty * (0.01 + 1e-7 * self.network.required.sum())
        return outcome, np.inf if outcome.status is Status.INFEASIBLE or self._bound(outcome) > noise else 0.0

    def relax(self, deadline: Deadline) -> tuple[Outcome, float]:
        outcome, bound = self.try_any_change(deadline)
        if self.falls_short(outcome):
            return outcome, bound
        self.solver.set_costs(self.change, self.own.cost[self.change])
        outcome, _ = self.optimise(deadline, _TOLERANCE)
        return outcome, self._least_size(outcome)

    def closer_bound(self, deadline: Deadline) -> float:
        """With the fleet free again, and only a trace of the preferences, which distort the duals."""
        self.solver.set_bounds(np.arange(len(self.own.cost)), self.own.lower, self.own.upper)
        self.network = replace(self.network, cost=0.01 * self.network.cost)
        cost = self.network.cost @ self.path_matrix()
        self.solver.set_costs(len(self.base.cost) + np.arange(len(cost)), cost)
        return self._least_size(self.optimise(deadline, _TOLERANCE / 10)[0])

    def _least_size(self, outcome: Outcome) -> float:
        return min(self._bound(outcome) * self.unit / (1 + _EVENNESS), self.scope)

    def _bound(self, outcome: Outcome) -> float:
        """The Lagrangian bound at these duals, without the arcs' preferences."""
        if outcome.duals is None:
            return 0.0
        sinks, tree = self.network.sinks, self.pricer.cheapest(-(outcome.duals @ self.arc_rows))
        return max(0.0, outcome.objective + float(np.minimum(tree.cost(sinks), 0) @ self.network.required[sinks]))

    def with_whole_fleet(self, outcome: Outcome, deadline: Deadline) -> Outcome:
        """In turn, the best whole fleet for the work as it is shared out, and the best sharing for that fleet."""
        self.solver.set_bounds(self.missing, np.zeros(len(self.missing)), np.full(len(self.missing), np.inf))
        last = np.inf
        for _ in range(_ROUNDS):
            if (fleet := self._fleet_for(outcome, deadline)) is None:
                return Outcome(outcome.status)
            self.solver.set_bounds(self.fleet, fleet, fleet)
            for reserve in (self._reserve_for(fleet), np.zeros(len(self.reserve))):
                self.solver.set_bounds(self.reserve, reserve, reserve)
                outcome, _ = self.optimise(deadline, _TOLERANCE)
                if not self.falls_short(outcome):
                    break
            if self.falls_short(outcome) or outcome.values is None:
                break
            missing = outcome.values[self.missing].sum()
            if missing < 1e-6 or missing > 0.9 * last:
                break
            last = missing
        return outcome

    def _fleet_for(self, outcome: Outcome, deadline: Deadline) -> Floats | None:
        assert outcome.values is not None
        own, rows = self.own, self.own.rows
        taken = (self.arc_rows @ self.flow(outcome))[: len(rows.upper)]
        cost, lower, upper = own.cost.copy(), own.lower.copy(), own.upper.copy()
        cost[self.installed] = -1e-4  # a spare machine lets the work be shared anew
        upper[self.missing] = np.inf
        lower[self.reserve] = upper[self.reserve] = outcome.values[self.reserve]
        room = replace(rows, upper=rows.upper - taken + 1e-5 * (taken != 0))
        values = self._good_solution(Program(cost, lower, upper, own.integer, room), deadline)
        return None if values is None else np.rint(values[self.fleet])

    def _reserve_for(self, fleet: Floats) -> Floats:
        plant, loose = self.plant, self.network.plant
        longest = np.zeros(plant.machines)
        np.maximum.at(longest, plant.route_machine, plant.time)
        hours = np.minimum(2 * longest, 0.05 * plant.hours) * fleet[self.installed]
        labour = np.minimum(5 * (plant.time * plant.workers).max(initial=0), 0.01 * loose.labour_hours)
        volume = np.full(plant.periods - 1, min(5 * plant.volume.max(initial=0), 0.02 * loose.warehouse_capacity))
        return np.concatenate([hours.ravel(), labour, [0], volume, [0]])[self.limited]

    def with_whole_units(self, outcome: Outcome, deadline: Deadline) -> Witness | None:
        """Each path's flow is rounded up or down. Half of the machines' reserve is kept for the cells."""
        assert outcome.values is not None
        base, values, units = self.base, *np.split(outcome.values, [len(self.base.cost)])
        paths, units = self.path_matrix()[:, np.flatnonzero(units > 1e-7)], units[units > 1e-7]
        lower, upper = np.append(base.lower, np.floor(units + 1e-7)), np.append(base.upper, np.ceil(units - 1e-7))
        lower[self.fleet] = upper[self.fleet] = values[self.fleet]
        kept = self.reserve[: len(self.missing)]
        lower[kept] = upper[kept] = values[kept] / 2
        upper[self.shortfalls] = 0
        rows = Rows(
            sparse.hstack([base.rows.matrix, self.arc_rows @ paths], format="csr"), base.rows.lower, base.rows.upper
        )
        cost, integer = np.append(base.cost, np.zeros(len(units))), np.arange(len(lower)) >= len(base.cost)
        for missing in (2 * np.maximum(values[self.missing], 0), np.inf):
            upper[self.missing] = missing
            whole = self._good_solution(Program(cost, lower, upper, integer, rows), deadline)
            if whole is not None:
                flow = paths @ np.rint(whole[integer])
                fleet = pick_whole(whole, self.installed), pick_whole(whole, self.purchased)
                return Witness.of(self.network, flow, spread(self.network, flow, *fleet, self.plant.max_machines))
        return None

    def _good_solution(self, program: Program, deadline: Deadline) -> Floats | None:
        """Proving it the best would take far longer than finding it."""
        found, patience = [], deadline.within(1)
        watch = Watch(lambda _, cost: found.append(cost), should_stop=lambda: len(found) > 1 and patience.passed)
        return self.backend.load(program).solve(deadline.share(0.5).left, gap=0.05, nodes=1, watch=watch).values


def _evened(excess: Excess) -> Excess:
    """With one more column that is at least each of the others."""
    count = len(excess.weight)
    return Excess(
        sparse.vstack([excess.used, sparse.csr_array((count, excess.used.shape[1]))], format="csr"),
        np.append(excess.limit, np.zeros(count)),
        sparse.block_array([[excess.eased, None], [-sparse.eye_array(count), np.ones((count, 1))]], format="csr"),
        np.append(excess.weight, _EVENNESS),
        np.append(excess.upper, np.inf),
        np.append(excess.whole, False),
    )
