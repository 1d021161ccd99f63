"""What the cut loop over exchanges asks of a worker: the cost of production on a layout, and its cuts."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.benders.cuts import Cut, Point, value_at
from decomp.methods.benders import tasks
from decomp.methods.desk import Desk
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.search.exchanges import layout_cost
from decomp.search.horizon import HorizonLP
from decomp.search.site_values import SiteValues, site_values


@dataclass(frozen=True, eq=False)
class Centre:
    """A layout with its best production, and what the duals say of it."""

    draft: Draft
    cost: float
    sites: SiteValues
    cuts: list[Cut]  # one for each period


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


def cuts_at(plant: Plant, hour_prices: Floats) -> list[Cut]:
    """The Lagrangian of prices [t, m] on hours: each operation takes its cheapest route, and moves cost nothing."""
    by_route = plant.work_cost + plant.setup_cost / plant.batch_size + hour_prices[:, plant.route_machine] * plant.time
    cheapest = np.zeros((plant.periods, plant.operations))
    has_routes = np.diff(plant.first_route) > 0
    cheapest[:, has_routes] = np.minimum.reduceat(by_route, plant.first_route[:-1][has_routes], axis=1)
    so_far = cheapest.cumsum(axis=1)
    so_far -= (so_far - cheapest)[:, plant.first_operation[plant.operation_part]]
    worth = np.repeat((hour_prices * plant.hours)[:, :, None], plant.cells, axis=2)
    arcs = [{Arc.RELEASE: own - total, Arc.COLLECT: total} for own, total in zip(cheapest, so_far, strict=True)]
    return [
        Cut(name, "optimality", False, 0.0, t, arcs[t], -worth[t], np.zeros(plant.cells))
        for t, name in enumerate(plant.period_names)
    ]


def _cut_through(
    plant: Plant, t: int, point: Point, cost: float, released: Floats, collected: Floats, worth: Floats
) -> Cut:
    arcs = {Arc.RELEASE: released, Arc.COLLECT: collected}
    cut = Cut(plant.period_names[t], "optimality", False, 0.0, t, arcs, -worth, np.zeros(plant.cells))
    return replace(cut, constant=cost - value_at(cut, point))
