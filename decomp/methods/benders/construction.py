"""Stages 1 to 4: from nothing to a bound and a first plan."""

from dataclasses import replace

import numpy as np

from decomp.benders.cuts import Point
from decomp.benders.plans import offer_whole
from decomp.benders.subproblem import route_whole_units
from decomp.heuristics.layout import fleet_of
from decomp.methods.benders import tasks
from decomp.methods.benders.first_plan import first_plan
from decomp.methods.benders.state import SearchState
from decomp.network.flows import Draft
from decomp.runtime.activities import Activity
from decomp.tuning import SHARES, has_slow_lp


def relax(activity: Activity, share: float, tolerance: float = 1e-9) -> None:
    with activity.stage("relax"):
        bound = activity.executor.run(tasks.relax, activity.budget(share), tolerance)
    if bound == np.inf:
        activity.coordinator.prove_infeasible()


def construct(activity: Activity, state: SearchState) -> None:
    coordinator, stages, executor = activity.coordinator, activity.settings.stages, activity.executor
    if not stages.relax:
        return
    relax(activity, SHARES.pooled_lp, 1e-3 if has_slow_lp(activity.plant) else 1e-9)
    with activity.stage("fleet"):
        earlier = coordinator.hint if coordinator.best is None else coordinator.best.layout
        if earlier is not None:
            state.offer_pooled(executor.run(tasks.plan_fleet, fleet_of(earlier), coordinator.deadline))
        if coordinator.best is None or state.window == activity.plant.periods:
            # With no way out for what does not fit, a lean fleet is slow to find and often has no plan.
            roomy = None
            if not activity.run.job.has_way_out:
                roomy = executor.run(tasks.roomy_fleet, 0, activity.plant.cells, coordinator.deadline)
            state.offer_pooled(roomy or executor.run(tasks.lean_fleet, coordinator.deadline))
            state.is_roomy = roomy is not None
        if coordinator.keeps_paths:
            coordinator.paths = executor.run(tasks.pooled_paths)
    if coordinator.best is not None:
        return
    with activity.stage("layout"):
        budget = activity.budget(SHARES.other_layout)
        draft = None if state.pooled is None else executor.run(tasks.lay_out, state.pooled, earlier, budget)
    if stages.route:
        with activity.stage("route"):
            first_plan(activity, draft, state.pooled)
    state.has_failed = coordinator.best is None and not stages.improve


def put_into_cells(activity: Activity, pooled: Draft) -> None:
    """A pooled plan of whole units fills its machines better than annealing can. Its flows stay as they are."""
    flows = pooled.flows.uncrossed(activity.plant)
    layout = activity.executor.run(
        tasks.find_cells, flows, pooled.layout.machines[:, :, 0], activity.budget(SHARES.cells_for_flows)
    )
    if layout is not None:
        budget = activity.budget(SHARES.routing_for_flows).within(3.0 * activity.plant.periods)
        calls = [(t, Point.of(layout.machines, flows, t), budget) for t in range(activity.plant.periods)]
        offer_whole(
            activity, replace(pooled, layout=layout, flows=flows), activity.executor.map(route_whole_units, calls)
        )
