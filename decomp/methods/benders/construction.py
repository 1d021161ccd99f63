"""Stages 1 to 4: from nothing to a bound and a first plan."""

from dataclasses import replace

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.cuts import Point
from decomp.methods.benders.size import milp_may_pay, routing_columns
from decomp.methods.benders.subproblem import Answer, route_period
from decomp.methods.strands import Steps, Strand
from decomp.network.flows import Draft
from decomp.search.layout import fleet_of


def construct(strand: Strand, board: Board) -> Steps:
    coordinator, stages, lane = strand.coordinator, strand.settings.stages, strand.lane
    if not stages.relax:
        return
    with strand.stage("relax"):
        bound = lane.run(tasks.relax, strand.budget(0.9))
    if bound == np.inf:
        coordinator.prove_infeasible()
        return
    coordinator.offer_bound(bound, "relax")

    with strand.stage("fleet"):
        if coordinator.best is not None:
            board.offer_pooled(lane.run(tasks.plan_fleet, fleet_of(coordinator.best.layout), coordinator.deadline))
        if coordinator.best is None or board.window == strand.plant.periods:
            board.offer_pooled(lane.run(tasks.first_fleet, coordinator.deadline))
    board.constructed.set()
    if board.pooled is None or coordinator.best is not None:
        return
    with strand.stage("layout"):
        draft = lane.run(tasks.lay_out, board.pooled, None)
    if stages.route:
        with strand.stage("route"):
            periods = range(strand.plant.periods)
            calls = [(t, Point.of(draft.layout.machines, draft.flows, t), coordinator.deadline) for t in periods]
            offer_routed(strand, draft, lane.map(route_period, calls))
    board.has_failed = coordinator.best is None and not stages.improve
    yield


def offer_routed(strand: Strand, draft: Draft, answers: list[Answer]) -> float:
    """Make a plan of the periods' routings. If there is no plan at all after rounding, repair with a MILP."""
    coordinator, cost = strand.coordinator, np.inf
    routed = [answer.production for answer in answers if answer.production is not None]
    if len(routed) == len(answers):
        whole = strand.lane.run(tasks.make_whole, replace(draft, production=np.concatenate(routed)))
        cost = coordinator.offer_plan(whole, strand.stage_name)
    budget = strand.budget(0.1)
    if coordinator.best is None and milp_may_pay(routing_columns(strand.plant), 5 * budget.left):
        repaired = strand.lane.run(tasks.repair, draft.layout, budget)
        cost = coordinator.offer_plan(repaired, strand.stage_name)
    return cost
