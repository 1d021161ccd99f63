"""Whole fleets for the elastic LP, and a bound that counts whole machines, from the cuts of that LP's duals."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.elastic import ElasticLP
from decomp.diagnosis.rounding import good_solution
from decomp.plant.arrays import Flags, Floats
from decomp.plant.clock import Deadline
from decomp.solvers.protocol import Outcome, Program, Rows, Status

_LOYALTY = 0.3  # what it costs to take an hour from the work as it is shared out, relative to the hour's price
_SMALLEST = 1e-8  # solvers drop smaller coefficients, which would make a cut claim too much


class FleetMaster:
    """Its columns are the LP's own. A cut says that they offer enough for the cheapest paths at some prices."""

    def __init__(self, lp: ElasticLP, root: Outcome) -> None:
        self.lp, self.own, self.shared = lp, lp.own, np.flatnonzero(lp.has_flows)
        price = lp.row_prices(root)[self.shared]
        self.price = np.maximum(price, price[price > 0].mean() if (price > 0).any() else 0.01 / lp.unit_hours)
        self.cuts = Rows(sparse.csr_array((0, len(lp.own.cost))), np.empty(0), np.empty(0))
        self.add_cut(lp.most_telling)
        self.add_cut(lp.most_telling, only=lp.is_excess)  # free of the preferences, where the one limit explains all

    def add_cut(self, outcome: Outcome, only: Flags | bool = True) -> None:
        """At the prices of these rows."""
        if outcome.duals is None:
            return
        prices = self.lp.row_prices(outcome) * only
        needed = self.lp.least_use(prices, outcome) - prices[self.shared] @ self.own.rows.upper[self.shared]
        offered = -prices @ self.own.rows.matrix
        if scale := 1e-3 * max(abs(needed), 1e-6 * np.abs(offered).max(initial=0)):  # tiny coefficients blunt it
            offered = np.where(offered > 0, np.maximum(offered / scale, _SMALLEST), offered / scale)
            cut = Rows(sparse.csr_array(offered[None]), np.array([needed / scale - 1e-7]), np.array([np.inf]))
            self.cuts = _stacked(self.cuts, cut)

    def bound(self, deadline: Deadline) -> float:
        """On the size of the change."""
        rows = self.own.rows
        upper = rows.upper.copy()
        upper[self.shared] = np.inf
        program = replace(self.own, cost=self.lp.size, rows=_stacked(replace(rows, upper=upper), self.cuts))
        outcome = self.lp.backend.load(program).solve(deadline.left, gap=1e-8)
        return 0.0 if outcome.status is Status.INFEASIBLE else max(outcome.bound, 0.0) * self.lp.unit

    def propose(self, like: Outcome, margin: float, deadline: Deadline) -> Floats | None:
        """A fleet that satisfies the cuts, and nearly does for the work as it is shared out in `like`."""
        lp, own, count = self.lp, self.own, len(self.shared)
        lower, upper = own.lower.copy(), own.upper.copy()
        assert like.values is not None
        lower[lp.reserve] = upper[lp.reserve] = lp.reserve_for(like.values[lp.installed], margin)
        cost = own.cost.copy()
        cost[lp.installed] = -1e-4  # a spare machine lets the work be shared anew
        bent = sparse.csr_array((-np.ones(count), (self.shared, np.arange(count))), (len(own.rows.upper), count))
        rows = Rows(sparse.hstack([own.rows.matrix, bent], format="csr"), own.rows.lower, lp.room_beside(like))
        price = _LOYALTY * self.price
        # A few hours on a type that is not there weigh little, but the LP has found no way round them.
        is_stranded = (like.values[lp.missing] > 1e-6) & (like.values[lp.installed].ravel() < 0.5)
        price[np.isin(self.shared, lp.first_limit + np.flatnonzero(is_stranded))] *= 1000
        program = Program(
            np.append(cost, price),
            np.append(lower, np.zeros(count)),
            np.append(upper, np.full(count, np.inf)),
            np.append(own.integer, np.zeros(count, dtype=bool)),
            _stacked(rows, self.cuts),
        )
        values = good_solution(lp, program, deadline, gap=0.01)
        return None if values is None else np.rint(values[lp.fleet])


def _stacked(first: Rows, second: Rows) -> Rows:
    padded = second.matrix.copy()
    padded.resize((len(second.lower), first.matrix.shape[1]))
    matrix = sparse.vstack([first.matrix, padded], format="csr")
    return Rows(matrix, np.append(first.lower, second.lower), np.append(first.upper, second.upper))
