"""What the duals of a routing say of one machine more, or one fewer, at each site."""

from dataclasses import dataclass

import numpy as np

from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints
from decomp.search.horizon import HorizonLP
from decomp.solvers.protocol import Outcome


@dataclass(frozen=True, eq=False)
class SiteValues:
    """Each has the shape of the machines."""

    hour_price: Floats
    gain: Floats  # from one more machine
    loss: Floats  # from one fewer
    worth: Floats  # a machine's price in a cut: the dual where one stands, and else the estimate `gain`


def site_values(lp: HorizonLP, machines: Ints, outcome: Outcome) -> tuple[SiteValues, Floats]:
    """Also the reduced distance of each node. Operations come to a site, or go, in the order of their gain an hour."""
    assert outcome.duals is not None
    network, work, counts, duals = lp.network, lp.work, machines.ravel(), outcome.duals.copy()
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

    tables = np.maximum(price, 0), gain, loss, np.where(counts > 0, price * lp.hours, gain)
    return SiteValues(*(table.reshape(machines.shape) for table in tables)), distance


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
