"""The strand that works on the fleet and the bound."""

from decomp.formulation.model import Shape
from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.free_loop import FreeLoop
from decomp.methods.benders.pooled_milp import PooledSolution, solve_on_plain_fleet, solve_pooled
from decomp.methods.benders.size import is_small, milp_may_pay, routing_columns
from decomp.methods.strands import WAITING, Steps, Strand
from decomp.search.pooled import Fleet
from decomp.solvers.protocol import Status

_SOLVABLE_POOLED_COLUMNS = 1200  # the plain pooled MILP is likely to be solved to the end


def price_batches(strand: Strand) -> float:
    """The rest of stage 1. Returns the share by which counting batches raised the bound."""
    before = strand.coordinator.progress().bound
    if before and strand.settings.stages.relax and strand.plant.has_batches:
        with strand.stage("relax"):
            strand.lane.run(tasks.bound_with_batches, strand.budget(0.03))
        return (strand.coordinator.progress().bound or before) / before - 1
    return 0.0


def improve_fleet(strand: Strand, board: Board) -> Steps:
    """The rest of stage 2. Better fleets go to the board as they are found."""
    lane, overall = strand.lane, strand.budget(0.3)
    if board.is_roomy:
        with strand.stage("fleet"):
            board.offer_pooled(lane.run(tasks.lean_fleet, overall.share(0.5)))
        yield None
    while (before := board.pooled) is not None and not (overall.passed or board.pooling_misleads):
        with strand.stage("fleet"):
            board.offer_pooled(lane.run(tasks.exchange_machines, before, overall.within(max(2, overall.left / 3))))
        yield None
        if board.pooled is before:
            break
    plant, budget = strand.plant, strand.budget(0.1)
    is_of_use = not board.pooling_misleads and not is_small(plant)
    if board.pooled is not None and is_of_use and milp_may_pay(plant.periods * plant.routes, 5 * budget.left):
        with strand.stage("fleet"):
            board.offer_pooled(lane.run(tasks.fleet_milp_over_paths, board.pooled, budget))
            board.offer_pooled(lane.run(tasks.exchange_machines, board.pooled, strand.budget(0.05)))
        yield None


def prove(strand: Strand, board: Board, batch_gain: float, only_if_stuck: bool) -> Steps:
    """Ever tighter relaxations, as far as the time is likely to carry."""
    coordinator, plant, stages = strand.coordinator, strand.plant, strand.settings.stages
    seconds, pooled_columns = coordinator.planned_seconds, plant.periods * plant.routes

    def is_stuck() -> bool:
        """With no plan in sight only a MILP can help, whatever its size."""
        return coordinator.best is None and (board.pooled is None or board.has_failed)

    def is_wanted(columns: int) -> bool:
        return not only_if_stuck and (coordinator.target_gap == 0 or milp_may_pay(columns, seconds))

    # The tree gains most at first, and the pooled MILP only near its end, so the MILP comes between two turns.
    has_tree = stages.fleet and stages.relax and not (only_if_stuck or is_small(plant) or is_stuck())
    if has_tree:
        yield from _branch_on_fleet(strand, 0.08)
    if stages.fleet and (is_stuck() or (is_wanted(pooled_columns) and _pooled_milp_may_add(strand, board))):
        for shape, share in _pooled_shapes(strand, batch_gain, is_stuck()):
            is_solved = False
            with strand.tolerating():
                is_solved = _pooled_milp(strand, board, shape, share)
            yield None
            if is_solved and shape.batches:
                break
    if has_tree:
        yield from _branch_on_fleet(strand, 0.25)

    # The master is the only source of a bound when the pooled LP is switched off.
    is_always_free = is_small(plant) or not stages.relax or not strand.settings.trust_region
    wants_master = is_wanted(0 if is_always_free else 4 * routing_columns(plant))
    while coordinator.best is None and not (wants_master or is_stuck()):
        yield WAITING  # for the first plan
    if (stages.cut or stages.close) and (wants_master or is_stuck()):
        yield from FreeLoop(strand).steps()


def _branch_on_fleet(strand: Strand, share: float) -> Steps:
    """In slices, so that a single worker can take turns."""
    overall, goes_on = strand.budget(share), True
    with strand.tolerating():
        while goes_on and not overall.passed:
            with strand.stage("fleet"):
                goes_on = strand.lane.run(tasks.branch_on_fleet, overall.within(max(2, strand.coordinator.spent / 2)))
            yield None


def _pooled_milp_may_add(strand: Strand, board: Board) -> bool:
    """Beyond a modest size it is weaker than the tree, except where machines are too lightly used for their LP."""
    plant, bound = strand.plant, strand.coordinator.progress().bound
    if board.pooled is None or bound is None or plant.periods * plant.routes <= _SOLVABLE_POOLED_COLUMNS:
        return True
    return board.pooled.cost * strand.run.job.money > 1.015 * bound


def _pooled_shapes(strand: Strand, batch_gain: float, is_stuck: bool) -> list[tuple[Shape, float]]:
    """The pooled MILPs to solve, each with its share of the time that is left then."""
    plant = strand.plant
    plain, batched = Shape.pooled(plant), Shape.pooled(plant, batches=True, whole_units=is_small(plant))
    if not plant.has_batches or strand.coordinator.target_gap == 0 or (is_stuck and not is_small(plant)):
        return [(plain, 0.6)]
    if is_small(plant):
        # Its bound jumps at its end, and the master is harder still. But only the master helps when there is no plan.
        return [(batched, 0.6 if is_stuck else 0.95), (plain, 0.3)]
    if plant.periods * plant.routes <= _SOLVABLE_POOLED_COLUMNS:
        return [(plain, 0.75), (batched, 0.3)]
    return [(batched if batch_gain > 0.005 else plain, 0.75)]


def _pooled_milp(strand: Strand, board: Board, shape: Shape, share: float) -> bool:
    """Whether it was solved to the end."""
    coordinator, budget = strand.coordinator, strand.budget(share if len(strand.run.pool.workers) > 1 else share / 2)
    gap = coordinator.target_gap / (50 if shape.whole_units else 10)
    start: Fleet | PooledSolution | None = None if board.pooled is None or shape.batches else board.pooled.fleet
    with strand.stage("fleet"):
        if shape.whole_units:  # a good start halves the search, and meanwhile another worker makes a plan of it
            with strand.tolerating():
                start = strand.lane.run(solve_on_plain_fleet, shape, gap, budget.share(0.5))
                board.offer_whole_units(start)
        status, solution = strand.lane.run(solve_pooled, shape, start, gap, budget)
        if status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
        elif solution is not None:
            if shape.whole_units:
                board.offer_whole_units(solution)
            board.offer_pooled(strand.lane.run(tasks.plan_fleet, solution.fleet, coordinator.deadline))
    return status is Status.OPTIMAL
