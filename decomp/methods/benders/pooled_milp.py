"""The pooled MILP over all arcs, as tasks for a worker."""

from dataclasses import dataclass

import numpy as np

from decomp.methods.trial import Trial, cost_to_beat, watch_on_trial
from decomp.model.assembly import PlantModel, Shape
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import layout_of
from decomp.relaxation.pooled import Fleet
from decomp.runtime.context import Context
from decomp.solvers.protocol import Outcome, Status

_PLAIN_NODES = 200


@dataclass(frozen=True, eq=False)
class PooledSolution:
    cost: float
    fleet: Fleet
    draft: Draft
    values: Floats  # of every column, to start the same MILP from


def solve_pooled(
    context: Context,
    shape: Shape,
    start: Fleet | PooledSolution | None,
    gap: float,
    deadline: Deadline,
    trial: Trial | None = None,
) -> tuple[Status, PooledSolution | None]:
    """It is a relaxation, so its dual bound is reported."""
    model = PlantModel(context.network, shape)
    values = start.values if isinstance(start, PooledSolution) else None
    if isinstance(start, Fleet):
        layout = layout_of(context.plant, start.installed[:, :, None], start.purchased)
        values = model.complete(model.layout_columns(layout), context.backend, 0.2 * deadline.left)
    solver = context.backend.load(model.program)
    watch = watch_on_trial(context, "pooled MILP", trial, deadline, cost_to_beat(model.program, values, gap))
    outcome = solver.solve(deadline.left, gap=gap, start=values, watch=watch)
    return outcome.status, _solution(model, outcome)


def solve_on_plain_fleet(context: Context, shape: Shape, gap: float, deadline: Deadline) -> PooledSolution | None:
    """On the fleet that is best without batches, and only at the root. That is no relaxation, so it bounds nothing."""
    plain = PlantModel(context.network, Shape.pooled(context.plant))
    values = context.backend.load(plain.program).solve(deadline.left / 2, gap=gap, nodes=_PLAIN_NODES).values
    if values is None:
        return None
    model = PlantModel(context.network, shape)
    solver = context.backend.load(model.program)
    columns, fixed = model.layout_columns(plain.layout(values))
    solver.set_bounds(columns, fixed, fixed)
    return _solution(model, solver.solve(deadline.left, gap=gap, nodes=1))


def _solution(model: PlantModel, outcome: Outcome) -> PooledSolution | None:
    if outcome.values is None:
        return None
    draft = model.draft(outcome.values)
    cell_count = np.rint(outcome.values[model.cell_count]).astype(np.int64)
    fleet = Fleet(cell_count, draft.layout.machines[:, :, 0], draft.layout.purchased)
    return PooledSolution(outcome.objective, fleet, draft, outcome.values)
