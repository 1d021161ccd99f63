"""Stages 1 to 4: from nothing to a bound and a first plan."""

from dataclasses import replace

import numpy as np

from decomp.benders.cuts import Point
from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.first_plan import first_plan
from decomp.methods.benders.subproblem import Answer, route_whole_units
from decomp.methods.strands import Strand
from decomp.network.flows import Draft
from decomp.search.layout import fleet_of


def relax(strand: Strand, share: float) -> None:
    with strand.stage("relax"):
        bound = strand.lane.run(tasks.relax, strand.budget(share))
    if bound == np.inf:
        strand.coordinator.prove_infeasible()


def construct(strand: Strand, board: Board) -> None:
    coordinator, stages, lane = strand.coordinator, strand.settings.stages, strand.lane
    if not stages.relax:
        return
    relax(strand, 0.9)
    with strand.stage("fleet"):
        earlier = coordinator.hint if coordinator.best is None else coordinator.best.layout
        if earlier is not None:
            board.offer_pooled(lane.run(tasks.plan_fleet, fleet_of(earlier), coordinator.deadline))
        if coordinator.best is None or board.window == strand.plant.periods:
            # With no way out for what does not fit, a lean fleet is slow to find and often has no plan.
            roomy = None
            if not strand.run.job.can_outsource_all:
                roomy = lane.run(tasks.roomy_fleet, 0, strand.plant.cells, coordinator.deadline)
            board.offer_pooled(roomy or lane.run(tasks.lean_fleet, coordinator.deadline))
            board.is_roomy = roomy is not None
        if coordinator.keeps_paths:
            coordinator.paths = lane.run(tasks.pooled_paths)
    if coordinator.best is not None:
        return
    with strand.stage("layout"):
        draft = None if board.pooled is None else lane.run(tasks.lay_out, board.pooled, earlier)
    if stages.route:
        with strand.stage("route"):
            first_plan(strand, draft, board.pooled)
    board.has_failed = coordinator.best is None and not stages.improve


def offer_whole(strand: Strand, draft: Draft, answers: list[Answer]) -> None:
    """Make a plan of routings in whole units, if every period has one."""
    routed = [answer.production for answer in answers if answer.production is not None]
    if len(routed) == len(answers):
        strand.coordinator.offer_plan(replace(draft, production=np.concatenate(routed)).to_nearest(), strand.stage_name)


def put_into_cells(strand: Strand, pooled: Draft) -> None:
    """A pooled plan of whole units fills its machines better than annealing can. Its flows stay as they are."""
    flows = pooled.flows.uncrossed(strand.plant)
    layout = strand.lane.run(tasks.find_cells, flows, pooled.layout.machines[:, :, 0], strand.budget(0.3))
    if layout is not None:
        budget = strand.budget(0.8).within(3.0 * strand.plant.periods)
        calls = [(t, Point.of(layout.machines, flows, t), budget) for t in range(strand.plant.periods)]
        offer_whole(strand, replace(pooled, layout=layout, flows=flows), strand.lane.map(route_whole_units, calls))
