"""The whole model, handed to the solver."""

from decomp.methods.trial import Trial, cost_to_beat, watch_on_trial
from decomp.model.assembly import PlantModel, Shape
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.runtime.activities import Activity, Run, Steps, run_activities
from decomp.runtime.context import Context
from decomp.solvers.protocol import Status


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
    trial: Trial | None = None,
) -> Status:
    model = PlantModel(context.network, Shape.monolith(context.plant))
    values = None if start is None else model.complete(model.plan_columns(start), context.backend, deadline.left)

    def report(solution: Floats) -> None:
        context.report(model.draft(solution).to_nearest())

    watch = watch_on_trial(context, "monolith", trial, deadline, cost_to_beat(model.program, values, gap), report)
    solver = context.backend.load(model.program)
    return solver.solve(deadline.left, gap=gap, nodes=nodes, start=values, watch=watch).status
