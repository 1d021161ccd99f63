"""The whole model, handed to the solver."""

import numpy as np

from decomp.model.assembly import PlantModel, Shape
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.runtime.activities import Activity, Run, Steps, run_activities
from decomp.runtime.context import Context
from decomp.solvers.protocol import Status, Watch


def solve_monolith(run: Run) -> None:
    """Its iterations are the nodes of the solver's search tree."""
    run_activities(run, [_steps])


def _steps(activity: Activity) -> Steps:
    coordinator = activity.coordinator
    with activity.stage("monolith"):
        nodes = coordinator.most_iterations
        status = activity.executor.run(
            solve_whole_model, coordinator.best, coordinator.target_gap, nodes, coordinator.deadline
        )
    if status is Status.INFEASIBLE:
        coordinator.prove_infeasible()
    elif status is Status.STOPPED and nodes and coordinator.deadline.left > 1:
        coordinator.counts["iterations"] = nodes
        coordinator.stop("iterations")
    yield None


def solve_whole_model(
    context: Context,
    start: Schedule | None,
    gap: float,
    nodes: int | None,
    deadline: Deadline,
    trial: tuple[float, Deadline] | None = None,
) -> Status:
    """On `trial`, it stops unless by that time it has beaten that bound, or the start."""
    model = PlantModel(context.network, Shape.monolith(context.plant))
    values = None if start is None else model.complete(model.plan_columns(start), context.backend, deadline.left)
    to_beat = -np.inf if values is None else float(model.program.cost @ values) + model.program.offset
    report, has_paid = context.bounds_from("monolith"), False

    def on_plan(values: np.ndarray, cost: float) -> None:
        nonlocal has_paid
        context.report(model.draft(values).to_nearest())
        has_paid |= cost + gap * abs(cost) < to_beat

    def on_bound(bound: float) -> None:
        nonlocal has_paid
        report(bound)
        has_paid |= trial is not None and context.job.scale.bound(bound) > trial[0]

    watch = Watch(on_plan, on_bound, should_stop=trial and (lambda: not has_paid and trial[1].passed))
    solver = context.backend.load(model.program)
    return solver.solve(deadline.left, gap=gap, nodes=nodes, start=values, watch=watch).status
