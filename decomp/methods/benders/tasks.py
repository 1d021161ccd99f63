"""The search steps, as tasks for a worker."""

from contextlib import suppress

import numpy as np

from decomp.benders.cuts import Point
from decomp.benders.path_master import PathMaster
from decomp.benders.path_subproblem import PathSubproblem
from decomp.diagnosis.pooled import proves_no_plan
from decomp.formulation.layout import LayoutModel
from decomp.methods.desk import Desk
from decomp.network.flows import Draft, Flows, production_rows
from decomp.network.graph import Arc
from decomp.network.pricing import Paths
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.schedule import Layout, Schedule
from decomp.search import fleet as fleets
from decomp.search import layout as layouts
from decomp.search import reassignment, rounding
from decomp.search.annealing.compiler import kernels_are_ready
from decomp.search.annealing.cycle import Annealed, Cycle
from decomp.search.batch_bound import SharedSetups, share_setups
from decomp.search.fleet_rounding import round_fleet
from decomp.search.fleet_search import FleetSearch
from decomp.search.fleet_tree import FleetTree
from decomp.search.neighbourhoods import Neighbourhoods
from decomp.search.pooled import Fleet, PooledLP, PooledPlan
from decomp.search.room import Room

_ROUTING_TOLERANCE = 1e-3
_LARGE_FLOOR = 25_000  # arcs; there the last rounds take seconds, and annealing would undo their gain
_BETWEEN_BOUNDS = 0.3  # seconds; the history need not have a row for each node


def pooled_lp(desk: Desk) -> PooledLP:
    return desk.keep("pooled LP", lambda: PooledLP(desk.network, desk.backend, desk.job.paths))


def pooled_paths(desk: Desk) -> Paths:
    return pooled_lp(desk).known_paths()


def prepare(desk: Desk) -> None:
    """Have the network and its paths at hand before they are needed."""
    pooled_lp(desk).relax(Deadline())


def relax(desk: Desk, deadline: Deadline) -> float:
    """The pooled LP's bound, which is also reported; infinite if that LP is proven to have no solution."""
    lp = pooled_lp(desk)
    lp.free_fleet()
    outcome, bound = lp.relax(deadline)
    if outcome.values is not None and lp.falls_short(outcome):
        with suppress(SolverError):  # the bound holds without that proof
            if proves_no_plan(desk.network, desk.backend, deadline):
                return np.inf
    desk.bounds_from("pooled LP", is_from_lps=True)(bound)
    return bound


def _shared_setups(desk: Desk, deadline: Deadline) -> SharedSetups:
    lp = pooled_lp(desk)
    return desk.keep("set-ups", lambda: share_setups(lp, deadline) if desk.plant.has_batches else SharedSetups())


def bound_with_batches(desk: Desk, deadline: Deadline) -> None:
    desk.bounds_from("pooled LP with shared set-ups", is_from_lps=True)(_shared_setups(desk, deadline).bound)


def branch_on_fleet(desk: Desk, deadline: Deadline) -> bool:
    """Whether the tree has more to give."""
    setups = _shared_setups(desk, deadline.share(0.3))
    tree = desk.keep(
        "fleet tree",
        lambda: FleetTree(PooledLP(desk.network, desk.backend, pooled_lp(desk).known_paths(), setups.tariffs)),
    )
    report, reported = desk.bounds_from("fleet tree", is_from_lps=True), Deadline.after(0)
    for bound in tree.bounds(deadline):
        if reported.passed:
            report(bound + setups.constant)
            reported = Deadline.after(_BETWEEN_BOUNDS)
    report(tree.open[0].bound + setups.constant)
    return deadline.passed


def lean_fleet(desk: Desk, deadline: Deadline) -> PooledPlan | None:
    lp, demands = pooled_lp(desk), len(desk.network.sinks)
    found = [round_fleet(lp, _blocks(desk), deadline)]
    for cells_first in (False, True):
        if not any(found) or demands < 300:
            found.append(fleets.dive(lp, deadline, cells_first))
    best = min(filter(None, found), key=lambda pooled: pooled.cost, default=None)
    best = best or roomy_fleet(desk, 0, desk.plant.cells, deadline)
    return best or fleets.solve_over_paths(lp, desk.backend, None, deadline.share(0.3).within(60))


def roomy_fleet(desk: Desk, spare: float, cells: int, deadline: Deadline) -> PooledPlan | None:
    """Rounding all periods up at once fails only where budgets or places are short."""
    found = (round_fleet(pooled_lp(desk), blocks, deadline, spare, cells) for blocks in sorted({1, _blocks(desk)}))
    return next(filter(None, found), None)


def _blocks(desk: Desk) -> int:
    return 12 if len(desk.network.sinks) < 150 * desk.plant.periods else 1  # many parts even things out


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


def route_period(desk: Desk, t: int, point: Point, prices: Floats, room: Room, deadline: Deadline) -> Floats | None:
    """Rows of a `Draft`. `prices` [m] are those of the hours in the pooled plan."""
    if point.flows[Arc.RELEASE].max(initial=0) <= 1e-9:
        return np.empty((0, 4))
    lp = PathSubproblem(desk.network, desk.backend, t, point.machines > 0, prices)
    outcome = lp.route(point, room, _ROUTING_TOLERANCE * (10 if lp.network.arcs > _LARGE_FLOOR else 1), deadline)
    return None if lp.falls_short(outcome) else lp.production(outcome)


def path_master(desk: Desk, centre: Layout, sites: Flags) -> PathMaster:
    return PathMaster(pooled_lp(desk), desk.keep("layout model", lambda: LayoutModel(desk.plant)), centre, sites)


def produce(desk: Desk, layout: Layout, room: Room, share: float, deadline: Deadline) -> Draft | None:
    """The best pooled production that these cells can take, if it leaves at least this share of the room."""
    master = path_master(desk, layout, layout.machines > 0)
    outcome = master.produce(room, deadline)
    return (
        None if outcome is None or not master.has_room(outcome, share) else master.draft(outcome).uncrossed(desk.plant)
    )


def refit(desk: Desk, layout: Layout, room: Room, deadline: Deadline) -> Layout | None:
    anywhere = np.broadcast_to(layout.machines.any(axis=1, keepdims=True), layout.machines.shape)
    return path_master(desk, layout, anywhere).refit(room, deadline)


def make_whole(desk: Desk, draft: Draft, has_room: bool, deadline: Deadline) -> Schedule | None:
    return rounding.make_whole(desk.network, desk.backend, draft, desk.job.scale.forbidding, has_room, deadline)


def reassign(desk: Desk, plan: Schedule, deadline: Deadline) -> Schedule | None:
    return reassignment.reassign(desk.plant, desk.backend, plan, deadline)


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
