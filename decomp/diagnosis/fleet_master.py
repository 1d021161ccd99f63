"""Whole fleets for the LP over paths, and a bound that counts whole machines, from the cuts of that LP's duals."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.elastic_paths import ElasticLP
from decomp.diagnosis.programs import cut_of, good_solution, widened, with_bounds, with_rows
from decomp.plant.arrays import Flags, Floats
from decomp.plant.clock import Deadline
from decomp.solvers.protocol import Outcome, Rows, Status

_LOYALTY = 0.3  # what it costs to take an hour from the work as it is shared out, relative to the hour's price


class FleetMaster:
    """Its columns are the model's own. A cut says that they offer enough for the cheapest paths at some prices."""

    def __init__(self, lp: ElasticLP, root: Outcome) -> None:
        model = lp.model
        self.lp, self.own, self.shared = lp, model.own, np.flatnonzero(model.has_flows)
        price = lp.row_prices(root)[self.shared]
        self.price = np.maximum(price, price[price > 0].mean() if (price > 0).any() else 0.01 / model.unit_hours)
        self.cuts: list[Rows] = []
        self.add_cut(lp.most_telling)
        self.add_cut(lp.most_telling, only=model.is_excess)  # free of the preferences, where the one limit explains all

    def add_cut(self, outcome: Outcome, only: Flags | bool = True) -> None:
        """At the prices of these rows."""
        if outcome.duals is not None:
            prices = self.lp.row_prices(outcome) * only
            needed = self.lp.least_use(prices, outcome) - prices[self.shared] @ self.own.rows.upper[self.shared]
            self.cuts.append(cut_of(-prices @ self.own.rows.matrix, float(needed)))

    def bound(self, deadline: Deadline) -> float:
        """On the size of the change."""
        model, rows = self.lp.model, self.own.rows
        without_flows = replace(rows, upper=np.where(model.has_flows, np.inf, rows.upper))
        program = with_rows(replace(self.own, cost=model.size, rows=without_flows), *self.cuts)
        outcome = self.lp.backend.load(program).solve(deadline.left, gap=1e-8)
        return 0.0 if outcome.status is Status.INFEASIBLE else max(outcome.bound, 0.0) * model.unit

    def propose(self, like: Outcome, margin: float, deadline: Deadline) -> Floats | None:
        """A fleet that satisfies the cuts, and nearly does for the work as it is shared out in `like`."""
        lp, model, own, count = self.lp, self.lp.model, self.own, len(self.shared)
        assert like.values is not None
        cost, reserve = own.cost.copy(), model.reserve_for(like.values[model.installed], margin)
        cost[model.installed] = -1e-4  # a spare machine lets the work be shared anew
        program = replace(own, cost=cost, rows=replace(own.rows, upper=lp.room_beside(like)))
        bent = sparse.csr_array((-np.ones(count), (self.shared, np.arange(count))), (len(own.rows.upper), count))
        price = _LOYALTY * self.price
        # A few hours on a type that is not there weigh little, but the LP has found no way round them.
        is_stranded = (like.values[model.missing] > 1e-6) & (like.values[model.installed].ravel() < 0.5)
        price[np.isin(self.shared, model.first_limit + np.flatnonzero(is_stranded))] *= 1000
        program = with_rows(
            widened(with_bounds(program, model.reserve, reserve, reserve), price, entries=bent), *self.cuts
        )
        values = good_solution(lp.backend, program, deadline, gap=0.01)
        return None if values is None else np.rint(values[model.fleet])
