"""The search steps, as tasks for a worker."""

from contextlib import suppress

import numpy as np

from decomp.diagnosis.pooled import proves_no_plan
from decomp.methods.desk import Desk
from decomp.network.flows import Draft, Flows, production_rows
from decomp.network.pricing import Paths
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.schedule import Layout, Schedule
from decomp.search import fleet as fleets
from decomp.search import layout as layouts
from decomp.search import rounding, routing
from decomp.search.annealing.compiler import kernels_are_ready
from decomp.search.annealing.cycle import Annealed, Cycle
from decomp.search.batch_bound import SharedSetups, share_setups
from decomp.search.fleet_rounding import round_fleet
from decomp.search.fleet_search import FleetSearch
from decomp.search.fleet_tree import FleetTree
from decomp.search.neighbourhoods import Neighbourhoods
from decomp.search.pooled import Fleet, PooledLP, PooledPlan

_BETWEEN_BOUNDS = 0.3  # seconds; the history need not have a row for each node


def pooled_lp(desk: Desk) -> PooledLP:
    return desk.keep("pooled LP", lambda: PooledLP(desk.network, desk.backend, desk.job.paths))


def pooled_paths(desk: Desk) -> Paths:
    return pooled_lp(desk).known_paths()


def prepare(desk: Desk) -> None:
    """Have the network and its paths at hand before they are needed."""
    pooled_lp(desk).relax(Deadline())


def relax(desk: Desk, deadline: Deadline) -> float:
    """The pooled LP's bound, in the user's money; infinite if that LP is proven to have no solution."""
    lp = pooled_lp(desk)
    lp.free_fleet()
    outcome, bound = lp.relax(deadline)
    if outcome.values is not None and lp.falls_short(outcome):
        with suppress(SolverError):  # the bound holds without that proof
            if proves_no_plan(desk.network, desk.backend, deadline):
                return np.inf
    return bound * desk.job.money


def _shared_setups(desk: Desk, deadline: Deadline) -> SharedSetups:
    lp = pooled_lp(desk)
    return desk.keep("set-ups", lambda: share_setups(lp, deadline) if desk.plant.has_batches else SharedSetups())


def bound_with_batches(desk: Desk, deadline: Deadline) -> None:
    desk.report(_shared_setups(desk, deadline).bound)


def branch_on_fleet(desk: Desk, deadline: Deadline) -> bool:
    """Whether the tree has more to give."""
    setups = _shared_setups(desk, deadline.share(0.3))
    tree = desk.keep(
        "fleet tree",
        lambda: FleetTree(PooledLP(desk.network, desk.backend, pooled_lp(desk).known_paths(), setups.tariffs)),
    )
    reported = Deadline.after(0)
    for bound in tree.bounds(deadline):
        if reported.passed:
            desk.report(bound + setups.constant)
            reported = Deadline.after(_BETWEEN_BOUNDS)
    desk.report(tree.open[0].bound + setups.constant)
    return deadline.passed


def first_fleet(desk: Desk, deadline: Deadline) -> PooledPlan | None:
    lp = pooled_lp(desk)
    demands = len(desk.network.sinks)
    found = [round_fleet(lp, 12 if demands < 150 * desk.plant.periods else 1, deadline)]  # many parts even things out
    for cells_first in (False, True):
        if not any(found) or demands < 300:
            found.append(fleets.dive(lp, deadline, cells_first))
    best = min(filter(None, found), key=lambda pooled: pooled.cost, default=None)
    return best or fleets.solve_over_paths(lp, desk.backend, None, deadline.share(0.3).within(60))


def plan_fleet(desk: Desk, fleet: Fleet, deadline: Deadline) -> PooledPlan | None:
    return pooled_lp(desk).plan_with(fleet, deadline)


def exchange_machines(desk: Desk, pooled: PooledPlan, deadline: Deadline) -> PooledPlan:
    return desk.keep("fleet search", lambda: FleetSearch(pooled_lp(desk))).improve(pooled, deadline)


def fleet_milp_over_paths(desk: Desk, pooled: PooledPlan, deadline: Deadline) -> PooledPlan | None:
    return fleets.solve_over_paths(pooled_lp(desk), desk.backend, pooled, deadline)


def lay_out(desk: Desk, pooled: PooledPlan, like: Layout | None) -> Draft:
    """The pooled production on a layout of its fleet. The production's cells are not chosen yet."""
    if like is None and not desk.settings.stages.layout:
        layout = layouts.shuffle(desk.plant, pooled.fleet, desk.backend.seed)
    else:
        layout = layouts.cluster(desk.plant, pooled, None if like is None else like.machines)
    production = np.concatenate([production_rows(t, made[:, None]) for t, made in enumerate(pooled.made)])
    return Draft(layout, pooled.flows.uncrossed(desk.plant), production)


def route_period(desk: Desk, t: int, machines: Ints, flows: Flows, prices: Floats, deadline: Deadline) -> Floats | None:
    """`prices` are those of the pooled plan."""
    hour_prices = prices[: desk.plant.hours.size].reshape(desk.plant.hours.shape)[t]
    return routing.route(desk.network, desk.backend, t, machines, flows, hour_prices, deadline)


def make_whole(desk: Desk, draft: Draft) -> Schedule | None:
    return rounding.make_whole(desk.network, draft)


def repair(desk: Desk, layout: Layout, deadline: Deadline) -> Schedule | None:
    return rounding.repair(desk.network, desk.backend, layout, deadline)


def _neighbourhoods(desk: Desk) -> Neighbourhoods:
    return desk.keep("neighbourhoods", lambda: Neighbourhoods(desk.network, desk.backend))


def solve_neighbourhood(desk: Desk, plan: Schedule, deadline: Deadline) -> Schedule | None:
    return _neighbourhoods(desk).improve(plan, deadline)


def find_cells(desk: Desk, flows: Flows, installed: Ints, deadline: Deadline) -> Layout | None:
    return _neighbourhoods(desk).find_cells(flows, installed, deadline)


def anneal(desk: Desk, draft: Draft, prices: Floats | None, cycle: Cycle, end: Deadline) -> Annealed | None:
    """Reports its plans as they are ready, and returns the first."""
    if not kernels_are_ready():
        return None
    from decomp.search.annealing.annealer import anneal  # Numba takes a while to import

    first = None
    for annealed in anneal(desk.network, draft, prices, cycle, end):
        desk.report(annealed.plan)
        first = first or annealed
    return first
