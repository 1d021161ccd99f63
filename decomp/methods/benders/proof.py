"""The strand that works on the fleet and the bound."""

from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.master_loop import MasterLoop
from decomp.methods.benders.size import is_small, milp_may_pay, routing_columns
from decomp.methods.strands import Steps, Strand
from decomp.solvers.protocol import Status


def improve_fleet(strand: Strand, board: Board) -> Steps:
    """The rest of stage 2. Better fleets go to the board as they are found."""
    lane, overall = strand.lane, strand.budget(0.3)
    while (before := board.pooled) is not None and not overall.passed:
        with strand.stage("fleet"):
            board.offer_pooled(lane.run(tasks.exchange_machines, before, overall.within(max(2, overall.left / 3))))
        yield
        if board.pooled is before:
            break
    plant, budget = strand.plant, strand.budget(0.05)
    if board.pooled is not None and not is_small(plant) and milp_may_pay(plant.periods * plant.routes, 20 * budget.left):
        with strand.stage("fleet"):
            board.offer_pooled(lane.run(tasks.fleet_milp_over_paths, board.pooled, budget))
            board.offer_pooled(lane.run(tasks.exchange_machines, board.pooled, strand.budget(0.05)))
        yield


def prove(strand: Strand, board: Board) -> Steps:
    coordinator, plant, stages = strand.coordinator, strand.plant, strand.settings.stages
    has_master = stages.cut or stages.close
    budget = strand.budget(0.6)
    is_stuck = board.pooled is None and coordinator.best is None  # then only a proof or a master can help
    if stages.fleet and not (is_small(plant) and has_master) and (is_stuck or milp_may_pay(plant.periods * plant.routes, 2 * budget.left)):
        with strand.stage("fleet"):
            start = None if board.pooled is None else board.pooled.fleet
            status, fleet = strand.lane.run(tasks.pooled_milp, start, max(1e-4, coordinator.target_gap / 4), budget)
            if status is Status.INFEASIBLE:
                coordinator.prove_infeasible()
                return
            if fleet is not None:
                board.offer_pooled(strand.lane.run(tasks.plan_fleet, fleet, coordinator.deadline))
        yield
    if has_master and (coordinator.best is None or milp_may_pay(routing_columns(plant), coordinator.deadline.left)):
        yield from MasterLoop(strand).steps()
