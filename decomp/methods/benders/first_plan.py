"""Stage 4: the first plan, with plainer layouts to fall back on."""

from collections.abc import Iterator

import numpy as np

from decomp.benders.plans import ROOMS, plan_on, repair, room_for, route
from decomp.heuristics.layout import layout_of
from decomp.methods.benders import tasks
from decomp.network.flows import Draft
from decomp.plant.schedule import Layout
from decomp.relaxation.pooled import PooledPlan
from decomp.relaxation.room import Room
from decomp.runtime.activities import Activity

_SPARE_HOURS = 0.03  # in the roomier fleet


def first_plan(activity: Activity, draft: Draft | None, pooled: PooledPlan | None) -> None:
    """`draft` has the pooled plan on its layout. That may fill machines to the last minute, or ignore the balance."""
    plant, coordinator = activity.plant, activity.coordinator
    prices = np.zeros_like(plant.hours) if pooled is None else pooled.hour_prices
    has_way_out = activity.run.job.can_outsource_all
    if draft is not None and has_way_out and route(activity, draft, prices, Room()) < np.inf:
        return
    tight = []
    for layout in _layouts(activity, None if draft is None else draft.layout):
        with activity.tolerating():
            if plan_on(activity, layout, prices, needs_room=True) < np.inf or coordinator.is_over:
                return
        tight.append(layout)
    for layout in tight:
        if coordinator.best is None and not coordinator.is_over and plan_on(activity, layout, prices) == np.inf:
            repair(activity, layout)


def _layouts(activity: Activity, first: Layout | None) -> Iterator[Layout]:
    """The first layout; the opening one; more machines; then fewer cells, down to none and all work outsourced."""
    plant, run = activity.plant, activity.executor.run

    def as_it_is_and_refitted(layout: Layout | None) -> Iterator[Layout]:
        if layout is not None:
            yield layout
            with activity.tolerating():  # its shortfalls are so dear that a solver can fail
                yield from filter(None, [run(tasks.refit, layout, room_for(activity, ROOMS[0]), activity.budget(0.2))])

    yield from as_it_is_and_refitted(first)
    if plant.in_cells.any():
        yield layout_of(plant, np.repeat(plant.in_cells[None], plant.periods, axis=0), np.zeros(plant.hours.shape, int))
    used = plant.cells if first is None else int(first.machines.any(axis=1).sum(axis=1).max())
    for cells in dict.fromkeys([plant.cells, max(used - 1, 0), used // 2, min(used, 1), 0]):
        if pooled := run(tasks.roomy_fleet, _SPARE_HOURS, cells, activity.budget(0.2)):
            yield from as_it_is_and_refitted(run(tasks.lay_out, pooled, None).layout)
