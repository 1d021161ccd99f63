"""A bound that sees batches: the pooled LP's Lagrangian, with each set-up shared out among the demands.

The pooled LP charges a route's set-ups as X / size. But if x of a demand's D units take the route, which needs
n = ceil(D / size) batches with `rest` units in the last, then it has at least n - (D - x) / rest batches (mixed-integer
rounding). Any weighted mean of these lower bounds is one too, and it is linear in each demand's flow. So at the LP's
prices each demand is still a shortest path, and the weights can be tuned by exponentiated subgradient steps.
"""

import numpy as np

from decomp.plant.clock import Deadline
from decomp.relaxation.path_lp import Tariff
from decomp.relaxation.pooled import PooledLP, SharedSetups

_STEP_SIZE = 2.0
# How often the LP is solved, and the steps at its prices. Hours of set-ups change what an hour is worth.
_FOR_COSTS, _FOR_HOURS = (1, 80), (15, 10)
_WORTHWHILE = 2e-4  # the share by which new prices must raise the bound


def share_setups(lp: PooledLP, deadline: Deadline) -> tuple[float, SharedSetups | None]:
    """A bound, and the sharing that gave it. With that, the pooled LP is a relaxation too."""
    network, sharing, best, shared = lp.network, _Sharing(lp), -np.inf, None
    lp.free_fleet()
    pricings, steps = _FOR_HOURS if network.plant.setup_time.any() else _FOR_COSTS
    for _ in range(pricings):
        lp = lp if shared is None else PooledLP(network, lp.backend, lp.known_paths(), shared)
        bound, setups = sharing.tune(lp, steps, deadline)
        if (gain := bound - best if setups else 0) > 0:
            best, shared = bound, setups
        if deadline.passed or not gain > _WORTHWHILE * abs(best):
            break
    return best, shared


class _Sharing:
    """Row 0 of its tables is the network's own estimate; row 1 + t is that of the part's demand in period t."""

    def __init__(self, lp: PooledLP) -> None:
        network, plant = lp.network, lp.network.plant
        work = network.work
        size, dues = plant.largest_batch[network.route[work]], plant.dues.copy()
        dues[-1] += plant.most_units - dues.sum(axis=0)
        demand = dues[:, plant.operation_part[network.operation[work]]]
        batches = -(-demand // size)
        rest = demand - (batches - 1) * size
        self.slope = np.vstack([1 / size, 1 / rest])
        self.intercept = np.vstack([np.zeros(len(work)), np.where(demand > 0, batches - demand / rest, 0)])
        is_own = np.arange(len(demand))[:, None] == network.period[work]
        self.score = np.vstack([np.zeros(len(work)), np.where(demand > 0, np.where(is_own, -1.0, -3.0), -np.inf)])
        by_due = (network.sinks[network.period[network.sinks] == due] for due in range(len(demand)))
        self.sinks = {due: sinks for due, sinks in enumerate(by_due) if len(sinks)}

    def tune(self, lp: PooledLP, steps: int, deadline: Deadline) -> tuple[float, SharedSetups | None]:
        """At the prices of this LP."""
        network, (outcome, _) = lp.network, lp.optimise(deadline, 1e-9 if lp.setups is None else 1e-4)
        best: tuple[float, SharedSetups | None] = -np.inf, None
        if outcome.duals is None or not self.sinks:
            return best
        reduced, prices = network.cost - outcome.duals @ lp.arc_rows, lp.batch_prices(outcome.duals)
        base = outcome.objective - (0 if lp.setups is None else prices @ lp.setups.fixed)
        for step in range(steps):
            weight = np.exp(self.score - self.score.max(axis=0))
            weight /= weight.sum(axis=0)
            share, fixed = weight * self.slope, (weight * self.intercept).sum(axis=0)
            bound, flow = base + prices @ fixed, np.zeros(weight.shape)
            tariffs = [Tariff(sinks, share[0] + share[1 + due] - self.slope[0]) for due, sinks in self.sinks.items()]
            for due, (tariff, tree) in zip(self.sinks, lp.trees(tariffs, reduced, prices), strict=True):
                sinks = tariff.sinks[tree.cost(tariff.sinks) < np.inf]
                bound += tree.cost(sinks) @ network.required[sinks]
                flow[1 + due] = (tree.paths(sinks) @ network.required[sinks])[network.work]
            if bound > best[0]:
                best = float(bound), SharedSetups(tariffs, fixed)
            if deadline.passed:
                break
            flow[0] = flow.sum(axis=0)
            self.score += _STEP_SIZE / np.sqrt(1 + step / 5) * np.maximum(self.slope * flow + self.intercept, -3)
        return best
