"""The LP at a fixed layout: all periods and the real cells, with fractional units and set-ups paid by the unit."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.model.limits import usable_hours
from decomp.model.money import MoneyScale
from decomp.network.arrays import Network
from decomp.network.cells import in_cells
from decomp.network.estimates import estimated, is_lumpy, with_batches
from decomp.network.resources import HOURS, WAREHOUSE, Prices
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally
from decomp.plant.work_limits import LABOUR
from decomp.relaxation.path_lp import PathLP
from decomp.relaxation.path_program import PathProgram
from decomp.runtime.context import Context
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome

_EXACT = 1e-13  # a price is the difference of two optima, each millions of times its size
_NOISE = 1e-7
PRICED = (HOURS, LABOUR, WAREHOUSE)


@dataclass(frozen=True, eq=False)
class Savings:
    """By resource. Every hour worked is credited with the idle cost; the idle cost of an added hour is not charged."""

    per_unit: Prices
    is_exact: dict[str, Flags]  # else time ran out, and the saving is at most this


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
    by_name = lp.extra.items()
    return Savings(
        {name: per_unit[at] * lp.money for name, at in by_name}, {name: is_exact[at] for name, at in by_name}
    )


class LayoutLP:
    """Its first columns are an `extra` amount of each resource, normally 0."""

    def __init__(self, plant: Plant, schedule: Schedule, backend: Backend) -> None:
        scale = MoneyScale.of(plant, assess(plant, schedule).objective)
        network, cell = in_cells(estimated(Network.of(scale.applied_to(plant))), schedule.layout.machines)
        self.network, self.money = _with_the_plans_batches(network, cell, schedule), scale.unit
        program, self.extra = _program(self.network, cell, schedule)
        steps = int(np.diff(plant.first_operation).max(initial=1)) + plant.periods
        self.paths = PathLP(program, backend, steps * np.abs(network.cost).max(initial=1))
        self._seed(cell, schedule)

    def _seed(self, cell: Ints, schedule: Schedule) -> None:
        """Begin with paths over the plan's own runs, the long ones more often."""
        network, plant = self.network, self.network.plant
        work, made = network.work, np.zeros((plant.periods, plant.routes, plant.cells))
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
        """Of the extra amounts."""
        assert outcome.duals is not None
        return outcome.duals @ self.paths.base.rows.matrix[:, : sum(columns.size for columns in self.extra.values())]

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


def _with_the_plans_batches(network: Network, cell: Ints, schedule: Schedule) -> Network:
    """On lumpy routes, a unit of one of the plan's runs bears that run's share of set-ups, so the plan's hours hold."""
    plant, work = network.plant, network.work
    runs, shares = Tally.of(plant, schedule).runs, np.zeros((plant.periods, plant.routes, plant.cells))
    shares[runs.period, runs.route, runs.cell] = runs.batches / runs.quantity * is_lumpy(plant)[runs.route]
    batches = shares[network.period[work], network.route[work], cell[work]]
    return with_batches(network, work[batches > 0], batches[batches > 0])


def _program(network: Network, cell: Ints, schedule: Schedule) -> tuple[PathProgram, dict[str, Ints]]:
    """With the columns of an extra amount of each resource."""
    plant, machines, tally = network.plant, schedule.layout.machines, Tally.of(network.plant, schedule)
    work, program = network.work, PathProgram(network)
    period, machine = network.period[work], plant.route_machine[network.route[work]]
    extra = {}
    for name in PRICED:
        capacity = network.resources[name].capacity
        extra[name] = program.add_columns(np.zeros(capacity.size), upper=0).reshape(capacity.shape)

    def hours_by(group: Ints, groups: int) -> sparse.csr_array:
        return sparse.csr_array((network.hours[work], (group, work)), (groups, network.arcs))

    # A valid plan may exceed a limit by a hair, and must remain a solution.
    t, m, c = np.nonzero(machines)
    count = machines[t, m, c]
    hair = np.maximum(tally.hours_worked[t, m, c] - (usable_hours(plant) + plant.overtime_hours)[t, m] * count, 0)
    load = hours_by(np.ravel_multi_index((period, machine, cell[work]), machines.shape), machines.size)
    # An added hour is shared equally by the machines of the type, as it is when the type's `hours` are raised.
    added = -count / machines.sum(axis=2)[t, m], extra[HOURS][t, m]
    standing = program.add_columns(np.zeros(len(count)), count, count)
    program.add_hours(t, m, standing, [added], upper=hair, usage=load[np.flatnonzero(machines)])
    used = {LABOUR: tally.labour, WAREHOUSE: tally.stock @ plant.volume[plant.operation_part]}
    program.add_shared(extra=extra, at_least=used)

    # Each formed cell works its share of the period's hours. Those are a column, which keeps the paths sparse.
    if plant.balance:
        total, by_cell = program.add_columns(np.zeros(plant.periods)), tally.hours_worked.sum(axis=1)
        program.add_rows(plant.periods, [(-1, total)], usage=hours_by(period, plant.periods))
        t, c = np.nonzero(tally.formed)
        share = plant.balance / tally.formed.sum(axis=1)[t]
        load = hours_by(period * plant.cells + cell[work], by_cell.size)[t * plant.cells + c]
        hair = np.maximum(share * by_cell.sum(axis=1)[t] - by_cell[t, c], 0)
        program.add_rows(len(t), [(share, total[t])], upper=hair, usage=-load)
    return program, extra
