"""The whole model, handed to the solver."""

import numpy as np

from decomp.formulation.model import PlantModel, Shape
from decomp.methods.desk import Desk
from decomp.methods.strands import Run, Steps, Strand, run_strands
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.solvers.protocol import Status, Watch


def solve_monolith(run: Run) -> None:
    """Its iterations are the nodes of the solver's search tree."""
    run_strands(run, [_steps])


def _steps(strand: Strand) -> Steps:
    coordinator = strand.coordinator
    with strand.stage("monolith"):
        nodes = coordinator.most_iterations
        status = strand.lane.run(_solve, coordinator.best, coordinator.target_gap, nodes, coordinator.deadline)
    if status is Status.INFEASIBLE:
        coordinator.prove_infeasible()
    elif status is Status.STOPPED and nodes and coordinator.deadline.left > 1:
        coordinator.counts["iterations"] = nodes
        coordinator.stop("iterations")
    yield None


def _solve(desk: Desk, start: Schedule | None, gap: float, nodes: int | None, deadline: Deadline) -> Status:
    model = PlantModel(desk.network, Shape.monolith(desk.plant))
    values = None if start is None else model.complete(model.plan_columns(start), desk.backend, deadline.left)

    def report_plan(values: np.ndarray, _: float) -> None:
        desk.report(model.draft(values).to_nearest())

    watch = Watch(solution=report_plan, bound=desk.bounds_from("monolith"))
    return desk.backend.load(model.program).solve(deadline.left, gap=gap, nodes=nodes, start=values, watch=watch).status
