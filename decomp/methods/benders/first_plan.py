"""Stage 4: the first plan, with plainer layouts to fall back on."""

from collections.abc import Iterator

import numpy as np

from decomp.benders.plans import ROOMS, plan_on, produce, repair, room_for, route
from decomp.heuristics.annealing.cycle import Cycle, shortest_cycle
from decomp.methods.benders import tasks
from decomp.methods.kernels import Kernels
from decomp.network.flows import Draft
from decomp.plant.schedule import Layout, layout_of
from decomp.relaxation.pooled import PooledPlan
from decomp.relaxation.room import Room
from decomp.runtime.activities import Activity
from decomp.tuning import SHARES

_SPARE_HOURS = 0.03  # in the roomier fleet


def first_plan(activity: Activity, draft: Draft | None, pooled: PooledPlan | None) -> None:
    """`draft` has the pooled plan on its layout. That may fill machines to the last minute, or ignore the balance."""
    plant, coordinator = activity.plant, activity.coordinator
    prices = np.zeros_like(plant.hours) if pooled is None else pooled.hour_prices
    has_setup_hours = plant.setup_time.any()
    may_fit = activity.run.job.has_way_out or has_setup_hours
    if draft is not None and may_fit and route(activity, draft, prices, Room()) < np.inf:
        return
    tight = []
    for layout in _layouts(activity, None if draft is None else draft.layout):
        with activity.tolerating():
            if has_setup_hours and activity.settings.stages.improve and _settle_on(activity, layout, pooled):
                return
            if plan_on(activity, layout, prices, needs_room=True) < np.inf or coordinator.is_over:
                return
        tight.append(layout)
    for layout in tight:
        if coordinator.best is None and not coordinator.is_over and plan_on(activity, layout, prices) == np.inf:
            repair(activity, layout)


def _settle_on(activity: Activity, layout: Layout, pooled: PooledPlan | None) -> bool:
    """An LP splits runs freely, and their set-ups then overload the machines. Annealing counts them, and joins runs."""
    coordinator, run = activity.coordinator, activity.executor.run
    if not Kernels(activity).are_ready() or not (
        draft := run(produce, layout, Room(), 0, activity.budget(SHARES.production))
    ):
        return False
    cycle = Cycle(shortest_cycle(activity.plant), 0, 0, activity.run.job.backend.seed)
    with activity.stage("improve"):
        annealed = run(tasks.anneal, draft, None if pooled is None else pooled.prices, cycle, coordinator.deadline)
        if annealed is not None and coordinator.best is None:
            coordinator.offer_plan(run(tasks.reassign, annealed.plan, activity.budget(SHARES.mending)), "improve")
    return coordinator.best is not None


def _layouts(activity: Activity, first: Layout | None) -> Iterator[Layout]:
    """The first layout; the opening one; more machines; then fewer cells, down to none and all work outsourced."""
    plant, run = activity.plant, activity.executor.run

    def as_it_is_and_refitted(layout: Layout | None) -> Iterator[Layout]:
        if layout is not None:
            yield layout
            with activity.tolerating():  # its shortfalls are so dear that a solver can fail
                yield from filter(
                    None, [run(tasks.refit, layout, room_for(activity, ROOMS[0]), activity.budget(SHARES.other_layout))]
                )

    yield from as_it_is_and_refitted(first)
    if plant.in_cells.any():
        yield layout_of(plant, np.repeat(plant.in_cells[None], plant.periods, axis=0), np.zeros(plant.hours.shape, int))
    used = plant.cells if first is None else int(first.machines.any(axis=1).sum(axis=1).max())
    for cells in dict.fromkeys([plant.cells, max(used - 1, 0), used // 2, min(used, 1), 0]):
        if pooled := run(tasks.roomy_fleet, _SPARE_HOURS, cells, activity.budget(SHARES.other_layout)):
            yield from as_it_is_and_refitted(
                run(tasks.lay_out, pooled, None, activity.budget(SHARES.other_layout)).layout
            )
