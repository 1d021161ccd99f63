"""What the cut loop over exchanges asks of a worker: the cost of production on a layout, and its cuts."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.cuts import Cut, Point, value_at
from decomp.methods.desk import Desk
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.search.exchanges import layout_cost
from decomp.search.horizon import HorizonLP
from decomp.search.routing import FloorLP
from decomp.search.site_values import SiteValues, site_values
from decomp.solvers.protocol import Outcome

_FLOOR_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Centre:
    """A layout with its best production, and what the duals say of it."""

    draft: Draft
    cost: float
    sites: SiteValues
    cuts: list[Cut]  # of the periods that were solved anew


@dataclass(frozen=True, eq=False)
class Floor:
    """One period's best routing of given quantities."""

    cost: float
    production: Floats
    sites: SiteValues
    cut: Cut


def try_layout(desk: Desk, layout: Layout, to_beat: float, deadline: Deadline) -> tuple[float, Centre | None]:
    """The cost of the whole plan: roughly if it is not below `to_beat`, and infinite if the demand is not met."""
    formed, own = layout.machines.sum(axis=1) > 0, layout_cost(desk.plant, layout)
    lp = desk.keep(
        "horizon",
        lambda: HorizonLP(desk.network, desk.backend, formed, tasks.pooled_lp(desk).penalty),
        formed.tobytes(),
    )
    outcome, bound = lp.produce(layout.machines, deadline, to_beat - own)
    if lp.falls_short(outcome):
        return np.inf, None
    if own + outcome.objective >= to_beat:
        return own + (outcome.objective + bound) / 2, None
    sites, distance = site_values(lp, layout.machines, outcome)
    cuts = _by_period(lp, layout, lp.flow(outcome), distance, sites.worth)
    return own + outcome.objective, Centre(lp.draft(layout, outcome), own + outcome.objective, sites, cuts)


def _by_period(lp: HorizonLP, layout: Layout, flow: Floats, distance: Floats, worth: Floats) -> list[Cut]:
    """The same duals as one cut for each period: a unit is worth its distance where it enters or leaves the floor."""
    network, plant = lp.network, lp.network.plant
    distance = np.where(distance < np.inf, distance, 0)
    released = network.totals(-distance[network.tail], Arc.RELEASE)
    collected = network.totals(distance[network.head], Arc.COLLECT)
    on_floor, flows = network.kind < Arc.RELEASE, Flows.on(network, flow)
    costs = np.bincount(network.period[on_floor], (network.cost * flow)[on_floor], plant.periods)
    return [
        _cut_through(plant, t, Point.of(layout.machines, flows, t), costs[t], released[t], collected[t], worth[t])
        for t in range(plant.periods)
    ]


def floor_cost(desk: Desk, t: int, machines: Ints, flows: Flows, prices: Floats, deadline: Deadline) -> float:
    """Infinite if the quantities do not fit. `prices` [m] of an hour only suggest the first paths."""
    lp, outcome = _routed(desk, t, machines, flows, prices, deadline)
    return np.inf if lp.falls_short(outcome) else outcome.objective


def solve_floor(desk: Desk, t: int, machines: Ints, flows: Flows, prices: Floats, deadline: Deadline) -> Floor | None:
    lp, outcome = _routed(desk, t, machines, flows, prices, deadline)
    if outcome.duals is None or lp.falls_short(outcome):
        return None
    floor, plant, (sites, _) = lp.network, desk.plant, site_values(lp, machines, outcome)
    gates = np.flatnonzero(floor.required)
    prices = np.zeros((2, plant.operations))
    np.add.at(prices, (1 * (floor.kind[gates] == Arc.DEMAND), floor.operation[gates]), outcome.duals[-len(gates) :])
    point = Point(machines, {Arc.RELEASE: flows.released[t], Arc.COLLECT: flows.collected[t]})
    cut = _cut_through(plant, t, point, outcome.objective, prices[0], prices[1], sites.worth)
    return Floor(outcome.objective, lp.production(outcome), sites, cut)


def _routed(
    desk: Desk, t: int, machines: Ints, flows: Flows, prices: Floats, deadline: Deadline
) -> tuple[FloorLP, Outcome]:
    formed = np.broadcast_to(machines.any(axis=0), machines.shape)
    version = flows.released[t].tobytes(), flows.collected[t].tobytes(), formed.tobytes()
    lp = desk.keep(f"floor {t}", lambda: FloorLP(desk.network, desk.backend, t, formed, flows, prices), version)
    return lp, lp.route(machines, deadline, _FLOOR_TOLERANCE, insist=False)[0]


def _cut_through(
    plant: Plant, t: int, point: Point, cost: float, released: Floats, collected: Floats, worth: Floats
) -> Cut:
    arcs = {Arc.RELEASE: released, Arc.COLLECT: collected}
    cut = Cut(plant.period_names[t], "optimality", False, 0.0, t, arcs, -worth, np.zeros(plant.cells))
    return replace(cut, constant=cost - value_at(cut, point))
