"""The whole model, handed to the solver."""

import numpy as np

from decomp.formulation.model import PlantModel, Shape
from decomp.methods.desk import Desk
from decomp.methods.strands import Run, Steps, Strand, run_strands
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.solvers.protocol import Status, Watch


def solve_monolith(run: Run) -> None:
    run_strands(run, [_steps])


def _steps(strand: Strand) -> Steps:
    coordinator = strand.coordinator
    with strand.stage("monolith"):
        status = strand.lane.run(_solve, coordinator.best, coordinator.target_gap, coordinator.deadline)
    if status is Status.INFEASIBLE:
        coordinator.prove_infeasible()
    yield None


def _solve(desk: Desk, start: Schedule | None, gap: float, deadline: Deadline) -> Status:
    model = PlantModel(desk.network, Shape.monolith(desk.plant))
    values = None if start is None else model.complete(model.plan_columns(start), desk.backend, deadline.left)

    def report_plan(values: np.ndarray, _: float) -> None:
        desk.report(model.draft(values).to_nearest())

    watch = Watch(solution=report_plan, bound=desk.report)
    return desk.backend.load(model.program).solve(deadline.left, gap=gap, start=values, watch=watch).status
