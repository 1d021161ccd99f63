"""The LP at a fixed layout: all periods and the real cells, with fractional units and set-ups paid by the unit.

A resource is numbered as in `Network.capacity`: hours [t, m], labour [t], then warehouse volume [t + 1].
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.model.money import MoneyScale
from decomp.network.arrays import Network
from decomp.network.cells import in_cells
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally
from decomp.relaxation.path_lp import PathLP
from decomp.runtime.context import Context
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows

_EXACT = 1e-13  # a price is the difference of two optima, each millions of times its size
_NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class Savings:
    """By resource. Every hour worked is credited with the idle cost; the idle cost of an added hour is not charged."""

    per_unit: Floats
    is_exact: Flags  # else time ran out, and the saving is at most this


def savings(context: Context, plant: Plant, schedule: Schedule, step: float, deadline: Deadline) -> Savings | None:
    """What `step` more of each resource saves. None if the LP was not solved in time."""
    lp = LayoutLP(plant, schedule, context.backend)
    base = lp.solve(deadline)
    if base is None:
        return None
    # Duals are not unique where a limit is just reached, and may then tell what a unit less would cost. Any optimal
    # dual is an upper limit on the saving, so only those above 0 need a second solve.
    per_unit = lp.duals(base)
    is_exact = per_unit <= _NOISE
    per_unit[is_exact] = 0
    for resource in np.flatnonzero(~is_exact).tolist():
        least = base.objective - step * per_unit[resource]
        objective = lp.cost_with_more(resource, step, least, deadline)
        if objective is None:
            break
        if objective > least:
            per_unit[resource] = max(base.objective - objective, 0) / step
        is_exact[resource] = True
    return Savings(per_unit * lp.money, is_exact)


class LayoutLP:
    """Its own columns are an extra amount of each resource, normally 0, and the hours worked in each period."""

    def __init__(self, plant: Plant, schedule: Schedule, backend: Backend) -> None:
        scale = MoneyScale.of(plant, assess(plant, schedule).objective)
        network, cell = in_cells(Network.of(scale.applied_to(plant)), schedule.layout.machines)
        self.network, self.money = network, scale.unit
        usage, own, upper = _limits(network, cell, schedule)
        binding = np.flatnonzero((upper < np.inf) & (np.diff(usage.indptr) > 0))
        self.extra = -own[binding][:, : -plant.periods]
        rows = Rows(own[binding], np.full(len(binding), -np.inf), upper[binding])
        most = np.append(np.zeros(self.extra.shape[1]), np.full(plant.periods, np.inf))
        program = Program(np.zeros(len(most)), np.zeros(len(most)), most, np.zeros(len(most), dtype=bool), rows)
        steps = int(np.diff(plant.first_operation).max(initial=1)) + plant.periods
        self.paths = PathLP(network, backend, program, usage[binding], steps * np.abs(network.cost).max(initial=1))
        self._seed(cell, schedule)

    def _seed(self, cell: Ints, schedule: Schedule) -> None:
        """Begin with paths over the plan's own runs, the long ones more often."""
        network, plant = self.network, self.network.plant
        work, made = network.of_kind(Arc.PROCESS), np.zeros((plant.periods, plant.routes, plant.cells))
        made[tuple(schedule.production[:, :3].T)] = schedule.production[:, 3]
        units = made[network.period[work], network.route[work], cell[work]]
        random = np.random.default_rng(0)
        for _ in range(4):
            cost = network.cost.copy()
            cost[work] += np.where(units > 0, random.exponential(8, len(work)), self.paths.penalty)
            self.paths.add_cheapest(cost)

    def solve(self, deadline: Deadline) -> Outcome | None:
        paths = self.paths
        outcome, _ = paths.optimise(deadline, _EXACT)
        for dearer in (1e3, 1e6):
            if outcome.values is not None and paths.falls_short(outcome):
                paths.solver.set_costs(paths.shortfalls, np.full(len(paths.shortfalls), dearer * paths.penalty))
                outcome, _ = paths.optimise(deadline, _EXACT)
        if deadline.passed:
            return None
        if paths.falls_short(outcome):
            raise SolverError("The LP at this layout could not be solved, although the plan is one of its solutions.")
        paths.solver.set_bounds(paths.shortfalls, np.zeros(len(paths.shortfalls)), np.zeros(len(paths.shortfalls)))
        return outcome

    def duals(self, outcome: Outcome) -> Floats:
        """[resource]"""
        assert outcome.duals is not None
        return -outcome.duals[: self.extra.shape[0]] @ self.extra

    def cost_with_more(self, resource: int, amount: float, least: float, deadline: Deadline) -> float | None:
        """The optimum, which is known to be no lower than `least`. None if it was not found in time."""
        solver, column = self.paths.solver, np.array([resource])
        solver.set_bounds(column, np.array([amount]), np.array([amount]))
        outcome = solver.solve(deadline.left)
        is_least = outcome.objective <= least + _EXACT * abs(least)
        if not is_least:
            outcome, _ = self.paths.optimise(deadline, _EXACT)
        solver.set_bounds(column, np.zeros(1), np.zeros(1))
        if outcome.duals is None or deadline.passed:
            return None
        return least if is_least else outcome.objective


def _limits(network: Network, cell: Ints, schedule: Schedule) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """The rows `usage` @ flow + `own` @ own columns <= `upper`: sites, labour, warehouse, then the cells' balance."""
    plant, machines, tally = network.plant, schedule.layout.machines, Tally.of(network.plant, schedule)
    work = network.of_kind(Arc.PROCESS)
    period, machine = network.period[work], plant.route_machine[network.route[work]]

    def hours_by(group: Ints, groups: int) -> sparse.csr_array:
        return sparse.csr_array((network.hours[work], (group, work)), (groups, network.arcs))

    # An added hour is shared equally by the machines of the type, as it is when the type's `hours` are raised.
    t, m, c = np.nonzero(machines)
    shares = machines[t, m, c] / machines.sum(axis=2)[t, m]
    sites = np.ravel_multi_index((t, m, c), machines.shape)
    shared = sparse.csr_array((shares, (sites, t * plant.machines + m)), (machines.size, plant.hours.size))
    others = network.usage[plant.hours.size :]

    # Each formed cell works its share of the period's hours. Those are a column, which keeps the paths sparse.
    least = tally.formed * plant.balance / np.maximum(tally.formed.sum(axis=1, keepdims=True), 1)
    due = sparse.block_diag([column[:, None] for column in least])
    balance = sparse.vstack([-sparse.eye_array(plant.periods), due])
    by_cell = tally.hours_worked.sum(axis=1)

    usage = [
        hours_by((period * plant.machines + machine) * plant.cells + cell[work], machines.size),
        others,
        hours_by(period, plant.periods),
        -hours_by(period * plant.cells + cell[work], least.size),
    ]
    own = sparse.block_diag([-shared, -sparse.eye_array(others.shape[0]), balance], format="csr")
    # A valid plan may exceed a limit by a hair, and must remain a solution.
    upper = [
        np.maximum(plant.hours[:, :, None] * machines, tally.hours_worked).ravel(),
        np.maximum(plant.labour_hours, tally.labour),
        np.maximum(plant.warehouse_capacity, tally.stock @ plant.volume[plant.operation_part]),
        np.full(plant.periods, 0 if plant.balance else np.inf),
        np.where(least > 0, np.maximum(least * by_cell.sum(axis=1, keepdims=True) - by_cell, 0), np.inf).ravel(),
    ]
    return sparse.vstack(usage, format="csr"), sparse.csr_array(own), np.concatenate(upper)
