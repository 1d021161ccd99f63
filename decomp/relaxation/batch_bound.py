"""A bound that sees batches: the pooled LP's Lagrangian, with each set-up's cost shared out among the demands.

The pooled LP charges a route's set-ups as X / size. But if x of a demand's D units take the route, which needs
n = ceil(D / size) batches with `rest` units in the last, then it has at least n - (D - x) / rest batches (mixed-integer
rounding). Any weighted mean of these lower bounds is one too, and it is linear in each demand's flow. So at the LP's
prices each demand is still a shortest path, and the weights can be tuned by exponentiated subgradient steps.
"""

from dataclasses import dataclass

import numpy as np

from decomp.network.graph import Arc
from decomp.plant.clock import Deadline
from decomp.relaxation.path_lp import Tariff
from decomp.relaxation.pooled import PooledLP

_STEPS = 80
_STEP_SIZE = 2.0


@dataclass(frozen=True, eq=False)
class SharedSetups:
    """The pooled LP with these tariffs, plus `constant`, is a relaxation too."""

    bound: float = -np.inf
    tariffs: list[Tariff] | None = None
    constant: float = 0.0


def share_setups(lp: PooledLP, deadline: Deadline) -> SharedSetups:
    network, plant = lp.network, lp.network.plant
    lp.free_fleet()
    outcome, _ = lp.optimise(deadline)
    if outcome.duals is None or not len(network.sinks):
        return SharedSetups()
    reduced, work = network.cost - outcome.duals @ lp.arc_rows, network.of_kind(Arc.PROCESS)
    route = network.route[work]
    size, setup = plant.batch_size[route], plant.setup_cost[route]

    # Row 0 is the LP's own estimate; row 1 + t is that of the part's demand in period t.
    demand = plant.dues[:, plant.operation_part[plant.route_operation[route]]]
    batches = -(-demand // size)
    rest = demand - (batches - 1) * size
    slope = np.vstack([1 / size, 1 / rest])
    intercept = np.vstack([np.zeros(len(work)), np.where(demand > 0, batches - demand / rest, 0)])
    is_own = np.arange(len(demand))[:, None] == network.period[work]
    score = np.vstack([np.zeros(len(work)), np.where(demand > 0, np.where(is_own, -1.0, -3.0), -np.inf)])
    sinks_by_due = [network.sinks[network.period[network.sinks] == due] for due in range(len(demand))]

    best = SharedSetups()
    for step in range(_STEPS):
        weight = np.exp(score - score.max(axis=0))
        weight *= setup / weight.sum(axis=0)
        price, flow, tariffs = weight * slope, np.zeros(score.shape), []
        constant = float((weight * intercept).sum())
        bound = outcome.objective + constant
        for due, sinks in enumerate(sinks_by_due):
            if not len(sinks):
                continue
            tariffs.append(Tariff(sinks, work, price[0] + price[1 + due] - setup / size))
            tree = lp.pricer.cheapest(tariffs[-1].added_to(reduced))
            sinks = sinks[tree.cost(sinks) < np.inf]
            bound += tree.cost(sinks) @ network.required[sinks]
            flow[1 + due] = (tree.paths(sinks) @ network.required[sinks])[work]
        if bound > best.bound:
            best = SharedSetups(float(bound), tariffs, constant)
        if deadline.passed:
            break
        flow[0] = flow.sum(axis=0)
        estimate = np.maximum(slope * flow + intercept, -3)
        score += _STEP_SIZE / np.sqrt(1 + step / 5) * estimate
    return best
