"""From a layout, or a solution of the loop, to a plan in whole units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decomp.benders.cuts import Point
from decomp.benders.master import path_master
from decomp.benders.path_subproblem import PathSubproblem
from decomp.benders.subproblem import Answer
from decomp.heuristics import rounding
from decomp.heuristics.dealing import deal_to_cells
from decomp.network.flows import Draft
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.relaxation.room import Room
from decomp.runtime.activities import Activity
from decomp.runtime.context import Context
from decomp.tuning import SHARES, THRESHOLDS, has_slow_routing, milp_may_pay, routing_columns

ROOMS = (1, 6)  # in units, in the order in which they are tried
ROOM_PRICE = 10  # in what a finished unit costs on average
_ROUTING_TOLERANCE = 1e-3


def plan_on(activity: Activity, layout: Layout, prices: Floats, needs_room: bool = False) -> float:
    """Plan production anew on this layout, with ever more room for rounding. Returns the cost, or infinity."""
    for units in ROOMS if needs_room else ROOMS[:1]:
        room = room_for(activity, units)
        if (
            draft := activity.executor.run(produce, layout, room, 0.5 * needs_room, activity.budget(SHARES.production))
        ) is None:
            break
        if (cost := route(activity, draft, prices, room)) < np.inf:
            return cost
    return np.inf


def room_for(activity: Activity, units: float) -> Room:
    return Room(units, ROOM_PRICE * activity.run.job.scale.per_piece)


def route(activity: Activity, draft: Draft, prices: Floats, room: Room) -> float:
    """`prices` [t, m] are those of the hours. Returns the plan's cost, or infinity."""
    machines, deadline = draft.layout.machines, activity.coordinator.deadline
    periods = np.flatnonzero(machines[:, :, 1:].any(axis=(1, 2)))  # in one cell the pooled plan is the routing
    pooled = draft.production[~np.isin(draft.production[:, 0], periods)]
    if has_slow_routing(activity.plant):
        work = [(t, machines[t], draft.production[draft.production[:, 0] == t]) for t in periods.tolist()]
        dealt = [pooled, *activity.executor.map(_deal_period, work)]
        if (cost := offer_routed(activity, draft, dealt, has_room=room.units > 0)) < np.inf:
            return cost
    calls = [(t, Point.of(machines, draft.flows, t), prices[t], room, deadline) for t in periods.tolist()]
    routings = [pooled, *activity.executor.map(route_period, calls)]
    return offer_routed(activity, draft, routings, has_room=room.units > 0)


def offer_routed(activity: Activity, draft: Draft, routings: Sequence[Floats | None], has_room: bool = False) -> float:
    """Round the periods' routings to a plan. Returns its cost, or infinity."""
    routed = [rows for rows in routings if rows is not None]
    if len(routed) < len(routings):
        return np.inf
    whole = activity.executor.run(
        make_whole, replace(draft, production=np.concatenate(routed)), has_room, activity.budget(SHARES.rounding)
    )
    return activity.coordinator.offer_plan(whole, activity.stage_name)


def repair(activity: Activity, layout: Layout) -> float:
    """By a MILP, if there is no plan at all. Returns the cost, or infinity."""
    budget = activity.budget(SHARES.whole_milp)
    if activity.coordinator.best is not None or not milp_may_pay(routing_columns(activity.plant), 5 * budget.left):
        return np.inf
    return activity.coordinator.offer_plan(activity.executor.run(_repair, layout, budget), activity.stage_name)


def offer_whole(activity: Activity, draft: Draft, answers: list[Answer]) -> None:
    """Make a plan of routings in whole units, if every period has one."""
    routed = [answer.production for answer in answers if answer.production is not None]
    if len(routed) == len(answers):
        activity.coordinator.offer_plan(
            replace(draft, production=np.concatenate(routed)).to_nearest(), activity.stage_name
        )


def produce(context: Context, layout: Layout, room: Room, share: float, deadline: Deadline) -> Draft | None:
    """The best pooled production that these cells can take, if it leaves at least this share of the room."""
    master = path_master(context, layout, layout.machines > 0)
    outcome = master.produce(room, deadline)
    if outcome is None or not master.has_room(outcome, share):
        return None
    return master.draft(outcome).uncrossed(context.plant)


def route_period(
    context: Context, t: int, point: Point, prices: Floats, room: Room, deadline: Deadline
) -> Floats | None:
    """Rows of a `Draft`. `prices` [m] are those of the hours in the pooled plan."""
    if point.flows[Arc.RELEASE].max(initial=0) <= 1e-9:
        return np.empty((0, 4))
    lp = PathSubproblem(context.estimated, context.backend, t, point.machines > 0, prices)
    tolerance = _ROUTING_TOLERANCE * (10 if lp.network.arcs > THRESHOLDS.large_floor_arcs else 1)
    outcome = lp.route(point, room, tolerance, deadline)
    return None if lp.falls_short(outcome) else lp.production(outcome)


def _deal_period(context: Context, t: int, machines: Ints, production: Floats) -> Floats:
    made = np.bincount(production[:, 1].astype(np.int64), production[:, 3], context.plant.routes).astype(float)
    return deal_to_cells(context.plant, t, machines, made)


def make_whole(context: Context, draft: Draft, has_room: bool, deadline: Deadline) -> Schedule | None:
    return rounding.make_whole(
        context.network, context.backend, draft, context.job.scale.forbidding, has_room, deadline
    )


def _repair(context: Context, layout: Layout, deadline: Deadline) -> Schedule | None:
    return rounding.repair(context.network, context.backend, layout, deadline)
