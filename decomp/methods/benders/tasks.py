"""The search steps, as tasks for a worker."""

from contextlib import suppress

import numpy as np

from decomp.benders.master import path_master
from decomp.diagnosis.pooled import proves_no_plan
from decomp.heuristics import fleet_dive as fleets
from decomp.heuristics import layout as layouts
from decomp.heuristics import reassignment
from decomp.heuristics.annealing.compiler import kernels_are_ready
from decomp.heuristics.annealing.cycle import Annealed, Cycle
from decomp.heuristics.fleet_rounding import round_fleet
from decomp.heuristics.fleet_search import FleetSearch
from decomp.heuristics.neighbourhoods import Neighbourhoods
from decomp.heuristics.obeying import obeying
from decomp.network.flows import Draft, Flows, production_rows
from decomp.network.pricing import Paths
from decomp.network.resources import Prices
from decomp.plant.arrays import Ints
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.schedule import Layout, Schedule
from decomp.relaxation.batch_bound import share_setups
from decomp.relaxation.fleet_tree import FleetTree
from decomp.relaxation.pooled import Fleet, PooledLP, PooledPlan, SharedSetups, bounding_lp, pooled_lp
from decomp.relaxation.room import Room
from decomp.runtime.context import Context
from decomp.tuning import THRESHOLDS

_BETWEEN_BOUNDS = 0.3  # seconds; the history need not have a row for each node


def pooled_paths(context: Context) -> Paths:
    return pooled_lp(context).known_paths()


def prepare(context: Context) -> None:
    """Have the network and its paths at hand before they are needed."""
    pooled_lp(context).meet_demand(Deadline())


def relax(context: Context, deadline: Deadline, tolerance: float = 1e-9) -> float:
    """The pooled LP's bound, which is also reported; infinite if that LP is proven to have no solution."""
    lp = bounding_lp(context)
    lp.free_fleet()
    outcome, bound = lp.meet_demand(deadline, tolerance)
    if outcome.values is not None and lp.falls_short(outcome):
        with suppress(SolverError):  # the bound holds without that proof
            if proves_no_plan(context.network, context.backend, deadline):
                return np.inf
    context.bounds_from("pooled LP", is_from_lps=True)(bound)
    return bound


def _shared_setups(context: Context, deadline: Deadline) -> tuple[float, SharedSetups | None]:
    lp = bounding_lp(context)
    return context.keep("set-ups", lambda: share_setups(lp, deadline) if context.plant.has_batches else (-np.inf, None))


def bound_with_batches(context: Context, deadline: Deadline) -> None:
    context.bounds_from("pooled LP with shared set-ups", is_from_lps=True)(_shared_setups(context, deadline)[0])


def branch_on_fleet(context: Context, deadline: Deadline) -> bool:
    """Whether the tree has more to give."""
    _, setups = _shared_setups(context, deadline.share(0.3))
    tree = context.keep(
        "fleet tree",
        lambda: FleetTree(PooledLP(context.network, context.backend, bounding_lp(context).known_paths(), setups)),
    )
    report, reported = context.bounds_from("fleet tree", is_from_lps=True), Deadline.after(0)
    for bound in tree.bounds(deadline):
        if reported.passed:
            report(bound)
            reported = Deadline.after(_BETWEEN_BOUNDS)
    report(tree.open[0].bound)
    return deadline.passed


def lean_fleet(context: Context, deadline: Deadline) -> PooledPlan | None:
    lp, demands = pooled_lp(context), len(context.network.sinks)
    found = [round_fleet(lp, _blocks(context), deadline)]
    for cells_first in (False, True):
        if not any(found) or demands < THRESHOLDS.dive_demands:
            found.append(fleets.dive(lp, deadline, cells_first))
    best = min(filter(None, found), key=lambda pooled: pooled.cost, default=None)
    best = best or roomy_fleet(context, 0, context.plant.cells, deadline)
    return best or fleets.solve_over_paths(lp, context.backend, None, deadline.share(0.3).within(60))


def roomy_fleet(context: Context, spare: float, cells: int, deadline: Deadline) -> PooledPlan | None:
    """Rounding all periods up at once fails only where budgets or places are short."""
    found = (
        round_fleet(pooled_lp(context), blocks, deadline, spare, cells) for blocks in sorted({1, _blocks(context)})
    )
    return next(filter(None, found), None)


def _blocks(context: Context) -> int:
    return 12 if len(context.network.sinks) < THRESHOLDS.even_demands_a_period * context.plant.periods else 1


def plan_fleet(context: Context, fleet: Fleet, deadline: Deadline) -> PooledPlan | None:
    return pooled_lp(context).plan_with(fleet, deadline)


def exchange_machines(context: Context, pooled: PooledPlan, deadline: Deadline) -> PooledPlan:
    return context.keep("fleet search", lambda: FleetSearch(pooled_lp(context))).improve(pooled, deadline)


def fleet_milp_over_paths(context: Context, pooled: PooledPlan, deadline: Deadline) -> PooledPlan | None:
    return fleets.solve_over_paths(pooled_lp(context), context.backend, pooled, deadline)


def lay_out(
    context: Context, pooled: PooledPlan, like: Layout | None, deadline: Deadline, seed: int | None = None
) -> Draft:
    """The pooled production on a layout of its fleet, with a `seed` a random one. Its cells are not chosen yet."""
    if seed is not None or (like is None and not context.settings.stages.layout):
        layout = layouts.shuffle(context.plant, pooled.fleet, context.backend.seed if seed is None else seed)
    else:
        layout = layouts.cluster(context.plant, pooled, None if like is None else like.machines)
    layout = obeying(context.plant, context.backend, layout, deadline)
    production = np.concatenate([production_rows(t, made[:, None]) for t, made in enumerate(pooled.made)])
    return Draft(layout, pooled.flows.uncrossed(context.plant), production)


def refit(context: Context, layout: Layout, room: Room, deadline: Deadline) -> Layout | None:
    anywhere = np.broadcast_to(layout.machines.any(axis=1, keepdims=True), layout.machines.shape)
    return path_master(context, layout, anywhere).refit(room, deadline)


def reassign(context: Context, plan: Schedule, deadline: Deadline) -> Schedule | None:
    return reassignment.reassign(context.plant, context.backend, plan, deadline)


def _neighbourhoods(context: Context) -> Neighbourhoods:
    return context.keep("neighbourhoods", lambda: Neighbourhoods(context.network, context.backend))


def solve_neighbourhood(context: Context, plan: Schedule, deadline: Deadline) -> Schedule | None:
    return _neighbourhoods(context).improve(plan, deadline)


def find_cells(context: Context, flows: Flows, installed: Ints, deadline: Deadline) -> Layout | None:
    return _neighbourhoods(context).find_cells(flows, installed, deadline)


def anneal(context: Context, draft: Draft, prices: Prices | None, cycle: Cycle, end: Deadline) -> Annealed | None:
    """Reports its plans as they are ready, and returns the first."""
    if not kernels_are_ready():
        return None
    from decomp.heuristics.annealing.annealer import anneal  # Numba takes a while to import

    first = None
    for annealed in anneal(context.network, draft, prices, cycle, end):
        context.report(annealed.plan)
        first = first or annealed
    return first
