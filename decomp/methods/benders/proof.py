"""The activity that works on the fleet and the bound."""

from functools import partial

from decomp.benders.free_loop import FreeLoop
from decomp.methods.benders import tasks
from decomp.methods.benders.construction import relax
from decomp.methods.benders.pooled_milp import PooledSolution, solve_on_plain_fleet, solve_pooled
from decomp.methods.benders.state import SearchState
from decomp.methods.monolithic import solve_whole_model
from decomp.methods.trial import Trial
from decomp.model.assembly import Shape
from decomp.plant.clock import Deadline
from decomp.relaxation.pooled import Fleet
from decomp.runtime.activities import WAITING, Activity, Run, Steps
from decomp.solvers.protocol import Status
from decomp.tuning import SHARES, THRESHOLDS, has_slow_lp, is_small, milp_may_pay, monolith_columns, routing_columns

_ON_TRIAL = 5  # a MILP that is stopped unless it pays may be so many times larger than one that is not
_GOOD_START = 0.15  # a gap; a dearer plan prunes nothing, and leads the solver's own heuristics astray


def settle_fleet(activity: Activity, state: SearchState, bounds: bool) -> Steps:
    """What stages 1 and 2 left undone for the sake of the first plan, and with `bounds` the fleet tree's first turn."""
    stages = activity.settings.stages
    with activity.tolerating():
        if bounds and stages.relax:
            if has_slow_lp(activity.plant):
                relax(activity, SHARES.pooled_lp)
            state.batch_gain = price_batches(activity)
        if stages.fleet:
            yield from _improve_fleet(activity, state)
    state.fleet_is_settled = True
    if bounds and _has_tree(activity, state):
        yield from _branch_on_fleet(activity, SHARES.first_branching)


def price_batches(activity: Activity) -> float:
    """Returns the share by which counting batches raised the bound."""
    before = activity.coordinator.progress().bound
    if before and activity.settings.stages.relax and activity.plant.has_batches:
        share = SHARES.batch_hours if activity.plant.setup_time.any() else SHARES.batch_costs
        with activity.stage("relax"):
            activity.executor.run(tasks.bound_with_batches, activity.budget(share))
        return (activity.coordinator.progress().bound or before) / before - 1
    return 0.0


def _improve_fleet(activity: Activity, state: SearchState) -> Steps:
    """Better fleets are shared as they are found."""
    executor, overall = activity.executor, activity.budget(SHARES.fleet_search)
    if state.is_roomy:
        with activity.stage("fleet"):
            state.offer_pooled(executor.run(tasks.lean_fleet, overall.share(0.5)))
        yield None
    while (before := state.pooled) is not None and not (overall.passed or state.pooling_misleads):
        with activity.stage("fleet"):
            state.offer_pooled(executor.run(tasks.exchange_machines, before, overall.within(max(2, overall.left / 3))))
        yield None
        if state.pooled is before:
            break
    plant, budget = activity.plant, activity.budget(SHARES.fleet_milp)
    is_of_use = not state.pooling_misleads and not is_small(plant)
    if state.pooled is not None and is_of_use and milp_may_pay(plant.periods * plant.routes, 5 * budget.left):
        with activity.stage("fleet"):
            state.offer_pooled(executor.run(tasks.fleet_milp_over_paths, state.pooled, budget))
            state.offer_pooled(
                executor.run(tasks.exchange_machines, state.pooled, activity.budget(SHARES.fleet_after_milp))
            )
        yield None


def prove(activity: Activity, state: SearchState, only_if_stuck: bool) -> Steps:
    """Ever tighter relaxations, as far as the time is likely to carry."""
    coordinator, plant, stages = activity.coordinator, activity.plant, activity.settings.stages
    is_stuck = partial(_is_stuck, activity, state)

    def is_wanted(columns: int) -> bool:
        return not only_if_stuck and (coordinator.target_gap == 0 or milp_may_pay(columns, coordinator.planned_seconds))

    # The tree gains most at first, and a MILP only near its end, so the MILP comes between two turns.
    wants_pooled = is_wanted(plant.periods * plant.routes) and _pooled_milp_may_add(activity, state)
    if not only_if_stuck and whole_model_goes_first(activity.run):
        if not state.has_tried_whole_model:
            yield from solve_on_trial(activity, state)
    elif stages.fleet and (wants_pooled or is_stuck()):
        for shape, share in _pooled_shapes(activity, state.batch_gain, is_stuck()):
            is_solved = False
            with activity.tolerating():
                is_solved = _pooled_milp(activity, state, shape, share)
            yield None
            if is_solved and shape.batches:
                break
    if not only_if_stuck and _has_tree(activity, state):
        yield from _branch_on_fleet(activity, SHARES.last_branching)

    # The master is the only source of a bound when the pooled LP is switched off.
    is_always_free = is_small(plant) or not stages.relax or not activity.settings.trust_region
    wants_master = is_wanted(0 if is_always_free else 4 * routing_columns(plant))
    while coordinator.best is None and not (wants_master or is_stuck()):
        yield WAITING  # for the first plan
    if (stages.cut or stages.close) and (wants_master or is_stuck()):
        yield from FreeLoop(activity).steps()
    elif not (only_if_stuck or state.has_tried_whole_model) and _whole_model_may_pay(activity.run):
        yield from solve_on_trial(activity, state)


def _is_stuck(activity: Activity, state: SearchState) -> bool:
    """With no plan in sight only a MILP can help, whatever its size."""
    return activity.coordinator.best is None and (state.pooled is None or state.has_failed)


def _has_tree(activity: Activity, state: SearchState) -> bool:
    stages = activity.settings.stages
    return stages.fleet and stages.relax and not (is_small(activity.plant) or _is_stuck(activity, state))


def _whole_model_may_pay(run: Run) -> bool:
    """A proof to the end goes by the loop."""
    stages, coordinator = run.job.settings.stages, run.coordinator
    is_wanted = stages.fleet and stages.close and coordinator.target_gap > 0
    return is_wanted and milp_may_pay(monolith_columns(run.job.plant) // _ON_TRIAL, coordinator.planned_seconds)


def whole_model_goes_first(run: Run) -> bool:
    """In one cell, pooling leaves nothing out and cuts have little to add."""
    return run.job.plant.cells == 1 and _whole_model_may_pay(run)


def _trial(activity: Activity) -> Trial | None:
    """With no plan, a MILP is the last hope and has all its time."""
    now = activity.coordinator.progress()
    return None if now.objective is None else Trial(now.bound or 0.0, activity.budget(SHARES.trial))


def _milp_budget(activity: Activity, share: float) -> Deadline:
    """A single worker cannot anneal meanwhile."""
    return activity.budget(share if len(activity.run.pool.workers) > 1 else share / 2)


def solve_on_trial(activity: Activity, state: SearchState) -> Steps:
    """The whole model. It keeps the worker if it soon has a better bound or a better plan."""
    coordinator, trial, gap = activity.coordinator, _trial(activity), activity.coordinator.progress().gap
    if activity.plant.cells == 1:
        start = coordinator.best if gap is not None and gap < _GOOD_START else None
        budget = activity.budget(SHARES.whole_model_alone if len(activity.run.pool.workers) == 1 else 1)
    else:  # its own plans are then far behind annealing's, however wide the gap
        start, budget = coordinator.best, _milp_budget(activity, 1)
    state.has_tried_whole_model = True
    with activity.tolerating(), activity.stage("close"):
        status = activity.executor.run(solve_whole_model, start, coordinator.target_gap, None, budget, trial)
        if status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
    yield None


def _branch_on_fleet(activity: Activity, share: float) -> Steps:
    """In slices, so that a single worker can take turns."""
    overall, goes_on = activity.budget(share), True
    with activity.tolerating():
        while goes_on and not overall.passed:
            with activity.stage("fleet"):
                goes_on = activity.executor.run(
                    tasks.branch_on_fleet, overall.within(max(2, activity.coordinator.spent / 2))
                )
            yield None


def _pooled_milp_may_add(activity: Activity, state: SearchState) -> bool:
    """Beyond a modest size it is weaker than the tree, except where machines are too lightly used for their LP."""
    plant, bound = activity.plant, activity.coordinator.progress().bound
    if state.pooled is None or bound is None or plant.periods * plant.routes <= THRESHOLDS.solvable_pooled_columns:
        return True
    if plant.setup_time.any():  # the pooled plan's cost is then an estimate, and the MILP's root alone takes too long
        return False
    return state.pooled.cost * activity.run.job.money > 1.015 * bound


def _pooled_shapes(activity: Activity, batch_gain: float, is_stuck: bool) -> list[tuple[Shape, float]]:
    """The pooled MILPs to solve, each with its share of the time that is left then."""
    plant = activity.plant
    plain, batched = Shape.pooled(plant), Shape.pooled(plant, batches=True, whole_units=is_small(plant))
    if not plant.has_batches or activity.coordinator.target_gap == 0 or (is_stuck and not is_small(plant)):
        return [(plain, 0.6)]
    if is_small(plant):
        # Its bound jumps at its end, and the master is harder still. But only the master helps when there is no plan.
        return [(batched, 0.6 if is_stuck else 0.95), (plain, 0.3)]
    if plant.periods * plant.routes <= THRESHOLDS.solvable_pooled_columns:
        return [(plain, 0.75), (batched, 0.3)]
    return [(batched if batch_gain > 0.005 else plain, 0.75)]


def _pooled_milp(activity: Activity, state: SearchState, shape: Shape, share: float) -> bool:
    """Whether it was solved to the end."""
    coordinator, budget = activity.coordinator, _milp_budget(activity, share)
    trial = None if is_small(activity.plant) or coordinator.target_gap == 0 else _trial(activity)
    gap = coordinator.target_gap / (50 if shape.whole_units else 10)
    start: Fleet | PooledSolution | None = None if state.pooled is None or shape.batches else state.pooled.fleet
    with activity.stage("fleet"):
        if shape.whole_units:  # a good start halves the search, and meanwhile another worker makes a plan of it
            with activity.tolerating():
                start = activity.executor.run(solve_on_plain_fleet, shape, gap, budget.share(0.5))
                state.offer_whole_units(start)
        status, solution = activity.executor.run(solve_pooled, shape, start, gap, budget, trial)
        if status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
        elif solution is not None:
            if shape.whole_units:
                state.offer_whole_units(solution)
            state.offer_pooled(activity.executor.run(tasks.plan_fleet, solution.fleet, coordinator.deadline))
    return status is Status.OPTIMAL
