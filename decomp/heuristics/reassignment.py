"""Mending a plan that oversteps hours, work limits or balance, by moving a few whole units to other machines."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.model.limits import imbalance_of
from decomp.network.flows import production_rows
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows

_FREE_RUNS = (2, 8, np.inf)  # at each site, in the order in which it is tried
_NODES = 50
_SLACK = 1e-7


def reassign(plant: Plant, backend: Backend, schedule: Schedule, deadline: Deadline) -> Schedule | None:
    """Each operation keeps its quantity in each period, so the periods are mended one by one."""
    production = []
    for t, machines in enumerate(schedule.layout.machines):
        _, route, cell, quantity = schedule.production[schedule.production[:, 0] == t].T
        made = np.zeros((plant.routes, plant.cells))
        made[route, cell] = quantity
        if (mended := _mend_period(plant, backend, t, machines, made, deadline)) is None:
            return None
        production.append(production_rows(t, mended))
    return replace(schedule, production=np.concatenate(production).astype(np.int64))


def _mend_period(
    plant: Plant, backend: Backend, t: int, machines: Ints, made: Floats, deadline: Deadline
) -> Floats | None:
    route, cell = np.nonzero(machines[plant.route_machine])
    site, time, units = plant.route_machine[route] * plant.cells + cell, plant.time[route], made[route, cell]
    load = sparse.csr_array((time, (site, np.arange(len(site)))), (machines.size, len(site)))
    imbalance = imbalance_of(plant.balance, machines.any(axis=0), cell) * time
    size, setup_time = plant.batch_size[route], plant.setup_time[route]
    batches, shared = np.ceil(units / size), [limit for limit in plant.work_limits if limit.is_hard]
    of_hours = sparse.vstack([load, imbalance])
    usage = sparse.vstack([of_hours, *(limit.per_unit[None, route] for limit in shared)], format="csc")
    hours = np.append(plant.most_hours[t][:, None] * machines, np.zeros(imbalance.shape[0]))
    left = [limit.capacity[t] - limit.use(route, units, batches).sum() for limit in shared]
    free = np.append(hours - of_hours @ (units + setup_time / time * batches), left) + _SLACK
    if (free >= 0).all():
        return made

    operation, reach = plant.route_operation[route], np.ceil(-2 * free[free < 0].sum() / time) + 1
    room = np.where(setup_time > 0, np.minimum(reach, -units % size), reach)  # no new set-up takes any hours
    runs = np.random.default_rng(t).permutation(np.flatnonzero(units))
    runs = runs[np.argsort(site[runs], kind="stable")]
    rank = np.arange(len(runs)) - np.searchsorted(site[runs], site[runs])
    for count in _FREE_RUNS:
        leaving = runs[rank < count]
        columns = np.append(np.flatnonzero(np.isin(operation, operation[leaving])), leaving)
        sign = np.where(np.arange(len(columns)) < len(columns) - len(leaving), 1.0, -1.0)
        _, row = np.unique(operation[columns], return_inverse=True)
        kept = sparse.csr_array((sign, (row, np.arange(len(columns)))), (row.max(initial=-1) + 1, len(columns)))
        zeros = np.zeros(kept.shape[0])
        matrix = sparse.vstack([usage[:, columns] * sign, kept], format="csr")
        rows = Rows(matrix, np.append(np.full(len(free), -np.inf), zeros), np.append(free, zeros))
        most = np.where(sign > 0, room[columns], np.minimum(reach, units)[columns])
        cost = time[columns] / time.max(initial=0) * np.where(units[columns] > 0, 1, 2)  # a new run brings more moves
        program = Program(cost, 0 * most, most, np.ones(len(columns), dtype=bool), rows)
        if (moved := backend.load(program).solve(deadline.left, gap=1, nodes=_NODES).values) is not None:
            np.add.at(made, (route[columns], cell[columns]), sign * np.rint(moved))
            return made
        if count > rank.max(initial=0):
            break
    return None
