"""What the cut loop over exchanges asks of a worker: the cost of all periods' production on a layout, and its cut."""

from dataclasses import dataclass, replace

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.cuts import Cut, Point, value_at
from decomp.methods.desk import Desk
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.search.exchanges import layout_cost
from decomp.search.horizon import HorizonLP
from decomp.solvers.protocol import Outcome


@dataclass(frozen=True, eq=False)
class Centre:
    """A layout with its best production, and what the duals say of each site [t, m, c]."""

    draft: Draft
    cost: float
    hour_prices: Floats
    gain: Floats  # from one more machine
    loss: Floats  # from one fewer
    cuts: list[Cut]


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
    return own + outcome.objective, _centre(lp, layout, outcome, own + outcome.objective)


def _centre(lp: HorizonLP, layout: Layout, outcome: Outcome, cost: float) -> Centre:
    """Operations are drawn to a site, or driven from it, in the order of what they gain by the hour."""
    assert outcome.duals is not None
    network, work, counts, duals = lp.network, lp.work, layout.machines.ravel(), outcome.duals.copy()
    duals[: len(counts)] *= counts > 0
    price, reduced = -duals[: len(counts)], network.cost - duals @ lp.arc_rows
    shut = lp.with_closures(reduced)
    distance, flow = lp.pricer.cheapest(shut).distance, lp.flow(outcome)
    detour = distance[network.tail] + reduced + lp.pricer.onward(shut)[network.head]

    step, hours = network.period * network.plant.operations + network.operation, network.hours[work]
    elsewhere = np.bincount(step[work], flow[work])[step[work]] - flow[work]
    rate = np.maximum(price[lp.site] - detour[work] / hours, 0)
    gain = -_cheapest_hours(lp.site, -rate, elsewhere * hours, lp.hours)

    ways = np.append(work[counts[lp.site] > 0], network.of_kind(Arc.OUTSOURCE))
    second_best = np.full(network.arcs, np.abs(network.cost).max())
    second_best[ways] = np.minimum(_least_of_the_others(step[ways], detour[ways]), second_best[ways])
    displaced = np.bincount(lp.site, flow[work] * hours, len(counts)) - (counts - 1) * lp.hours
    loss = price * lp.hours + _cheapest_hours(lp.site, second_best[work] / hours, flow[work] * hours, displaced)

    worth = np.where(counts > 0, price * lp.hours, gain).reshape(lp.shape)
    price, gain, loss = (table.reshape(lp.shape) for table in (np.maximum(price, 0), gain, loss))
    return Centre(lp.draft(layout, outcome), cost, price, gain, loss, _by_period(lp, layout, flow, distance, worth))


def _cheapest_hours(site: Ints, rate: Floats, hours: Floats, wanted: Floats) -> Floats:
    """[site]: what its `wanted` hours cost, bought from its offers of `hours` at `rate`."""
    order = np.lexsort((rate, site))
    site, rate, hours = site[order], rate[order], hours[order]
    before = np.cumsum(hours) - hours
    before -= before[np.searchsorted(site, site)]
    return np.bincount(site, rate * np.clip(wanted[site] - before, 0, hours), len(wanted)).astype(float)


def _least_of_the_others(group: Ints, values: Floats) -> Floats:
    order = np.lexsort((values, group))
    group, values = np.append(group[order], -1), np.append(values[order], np.inf)
    first = np.searchsorted(group[:-1], group[:-1])
    other = first + (first == np.arange(len(first)))
    least = np.empty(len(order))
    least[order] = np.where(group[other] == group[:-1], values[other], np.inf)
    return least


def _by_period(lp: HorizonLP, layout: Layout, flow: Floats, distance: Floats, worth: Floats) -> list[Cut]:
    """The same duals as one cut for each period: a unit is worth its distance where it enters or leaves the floor."""
    network, plant = lp.network, lp.network.plant
    distance = np.where(distance < np.inf, distance, 0)
    released = network.totals(-distance[network.tail], Arc.RELEASE)
    collected = network.totals(distance[network.head], Arc.COLLECT)
    on_floor, flows = network.kind < Arc.RELEASE, Flows.on(network, flow)
    costs = np.bincount(network.period[on_floor], (network.cost * flow)[on_floor], plant.periods)
    cuts = []
    for t, period in enumerate(plant.period_names):
        arcs = {Arc.RELEASE: released[t], Arc.COLLECT: collected[t]}
        cut = Cut(period, "optimality", False, 0.0, t, arcs, -worth[t], np.zeros(plant.cells))
        cuts.append(replace(cut, constant=costs[t] - value_at(cut, Point.of(layout.machines, flows, t))))
    return cuts
