"""Stage 4: from a layout to a plan in whole units, and plainer layouts to fall back on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from decomp.benders.cuts import Point
from decomp.methods.benders import tasks
from decomp.methods.benders.size import milp_may_pay, routing_columns
from decomp.methods.strands import Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats
from decomp.plant.schedule import Layout
from decomp.search.layout import layout_of
from decomp.search.pooled import PooledPlan
from decomp.search.room import Room

_ROOMS = (1, 6)  # in units, in the order in which they are tried
_ROOM_PRICE = 10  # in what a finished unit costs on average
_SPARE_HOURS = 0.03  # in the roomier fleet


def first_plan(strand: Strand, draft: Draft | None, pooled: PooledPlan | None) -> None:
    """`draft` has the pooled plan on its layout. That may fill machines to the last minute, or ignore the balance."""
    plant, coordinator = strand.plant, strand.coordinator
    prices = np.zeros_like(plant.hours) if pooled is None else pooled.hour_prices
    has_way_out = strand.run.job.can_outsource_all
    if draft is not None and has_way_out and route(strand, draft, prices, Room()) < np.inf:
        return
    tight = []
    for layout in _layouts(strand, None if draft is None else draft.layout):
        if plan_on(strand, layout, prices, needs_room=True) < np.inf or coordinator.is_over:
            return
        tight.append(layout)
    for layout in tight:
        if coordinator.best is None and not coordinator.is_over and plan_on(strand, layout, prices) == np.inf:
            repair(strand, layout)


def plan_on(strand: Strand, layout: Layout, prices: Floats, needs_room: bool = False) -> float:
    """Plan production anew on this layout, with ever more room for rounding. Returns the cost, or infinity."""
    for units in _ROOMS if needs_room else _ROOMS[:1]:
        room = room_for(strand, units)
        if (draft := strand.lane.run(tasks.produce, layout, room, 0.5 * needs_room, strand.budget(0.3))) is None:
            break
        if (cost := route(strand, draft, prices, room)) < np.inf:
            return cost
    return np.inf


def room_for(strand: Strand, units: float) -> Room:
    return Room(units, _ROOM_PRICE * strand.run.job.scale.per_piece)


def route(strand: Strand, draft: Draft, prices: Floats, room: Room) -> float:
    """`prices` [t, m] are those of the hours. Returns the plan's cost, or infinity."""
    machines, deadline = draft.layout.machines, strand.coordinator.deadline
    periods = np.flatnonzero(machines[:, :, 1:].any(axis=(1, 2)))  # in one cell the pooled plan is the routing
    calls = [(t, Point.of(machines, draft.flows, t), prices[t], room, deadline) for t in periods.tolist()]
    pooled = draft.production[~np.isin(draft.production[:, 0], periods)]
    routings = [pooled, *strand.lane.map(tasks.route_period, calls)]
    return offer_routed(strand, draft, routings, has_room=room.units > 0)


def offer_routed(strand: Strand, draft: Draft, routings: list[Floats | None], has_room: bool = False) -> float:
    """Round the periods' routings to a plan. Returns its cost, or infinity."""
    routed = [rows for rows in routings if rows is not None]
    if len(routed) < len(routings):
        return np.inf
    whole = strand.lane.run(
        tasks.make_whole, replace(draft, production=np.concatenate(routed)), has_room, strand.budget(0.15)
    )
    return strand.coordinator.offer_plan(whole, strand.stage_name)


def repair(strand: Strand, layout: Layout) -> float:
    """By a MILP, if there is no plan at all. Returns the cost, or infinity."""
    budget = strand.budget(0.1)
    if strand.coordinator.best is not None or not milp_may_pay(routing_columns(strand.plant), 5 * budget.left):
        return np.inf
    return strand.coordinator.offer_plan(strand.lane.run(tasks.repair, layout, budget), strand.stage_name)


def _layouts(strand: Strand, first: Layout | None) -> Iterator[Layout]:
    """The first layout; the opening one; more machines; then fewer cells, down to none and all work outsourced."""
    plant, run = strand.plant, strand.lane.run

    def as_it_is_and_refitted(layout: Layout | None) -> Iterator[Layout]:
        if layout is not None:
            yield layout
            if refitted := run(tasks.refit, layout, room_for(strand, _ROOMS[0]), strand.budget(0.2)):
                yield refitted

    yield from as_it_is_and_refitted(first)
    if plant.in_cells.any():
        yield layout_of(plant, np.repeat(plant.in_cells[None], plant.periods, axis=0), np.zeros(plant.hours.shape, int))
    used = plant.cells if first is None else int(first.machines.any(axis=1).sum(axis=1).max())
    for cells in dict.fromkeys([plant.cells, max(used - 1, 0), used // 2, min(used, 1), 0]):
        if pooled := run(tasks.roomy_fleet, _SPARE_HOURS, cells, strand.budget(0.2)):
            yield from as_it_is_and_refitted(run(tasks.lay_out, pooled, None).layout)
