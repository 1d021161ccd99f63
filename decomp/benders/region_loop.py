"""The loop within a trust region: the cells of a plan stay, and no type comes to a cell where it did not stand.

LP rounds settle the flows between the periods with the machines held. Then the master may change counts and purchases.
"""

import itertools
import uuid
from dataclasses import dataclass, replace

import numpy as np

from decomp.benders.cuts import Point
from decomp.benders.loop import Loop
from decomp.benders.master import Proposal, Region, solve_in_region
from decomp.benders.plans import offer_routed, plan_on, room_for, route
from decomp.benders.subproblem import Answer, cut_in_region
from decomp.network.flows import Draft, Flows
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.runtime.activities import Activity
from decomp.tuning import SHARES

_STEP = 0.4  # of the way from the best point to the master's, where the subproblems are asked
_CLOSE = 1e-4  # as a share of the cost: the master promises too little to go on
_FEWEST_ROUNDS, _MOST_ROUNDS = 6, 12  # in one turn; on one layout
_MOST_FAILURES = 4  # layouts in a row that the master liked and the subproblems did not


@dataclass(frozen=True, eq=False)
class _Solution:
    """A point of the master, with what it costs."""

    draft: Draft
    off_floor: float
    floors: float = np.inf

    @property
    def cost(self) -> float:
        return self.off_floor + self.floors


class RegionLoop(Loop):
    in_trust_region = True

    def __init__(self, activity: Activity, start: Draft, prices: Floats) -> None:
        """`prices` [t, m] are what the hours are worth in the pooled plan."""
        super().__init__(activity)
        self.prices, self.has_way_out = prices, activity.run.job.has_way_out
        # A trace of room keeps the master's tolerances from making a period infeasible.
        self.region = Region(uuid.uuid4().hex, start, room_for(activity, 0.01 if self.has_way_out else 1))
        self.held: Layout | None = start.layout  # None while the master may move machines
        self.best: _Solution | None = None
        self.inner: _Solution | None = None  # the best on the layout that is held
        self.offered: _Solution | None = None
        self.rounds = self.failures = 0

    def run(self, enough: Deadline, end: Deadline) -> None:
        """The first few rounds only find the cuts' bearings, so they may go on past `enough`."""
        for done in itertools.count():
            self.is_exhausted |= self.drop_withdrawn()  # the worker's master still has them
            if self.is_exhausted or self.coordinator.is_over or (end if done < _FEWEST_ROUNDS else enough).passed:
                return
            self.round()
            if self.coordinator.most_iterations is not None:
                self.offer_plan()  # the run may end with this iteration
            self.coordinator.count_iteration()

    def solve_master(self) -> Proposal:
        budget = self.activity.budget(SHARES.region_milp if self.held is None else SHARES.region_lp)
        best = None if self.best is None else self.best.draft.layout
        proposal = self.activity.executor.run(solve_in_region, self.region, self.cuts, self.held, best, budget)
        self.is_exhausted = proposal.draft is None or (self.held is None and not self._promises(proposal))
        return replace(proposal, draft=None) if self.is_exhausted else proposal

    def _promises(self, proposal: Proposal) -> bool:
        return self.best is None or proposal.objective < self.best.cost - _CLOSE * abs(self.best.cost)

    def answer(self, proposal: Proposal) -> list[Answer]:
        assert proposal.draft is not None and proposal.estimates is not None
        self.query = _Solution(proposal.draft, proposal.objective - proposal.estimates.sum())
        if self.inner is not None and self.activity.settings.cut_strength == "pareto":
            self.query = _between(self.inner, self.query)
        draft, sites, deadline = self.query.draft, self.region.sites, self.coordinator.deadline
        calls = [
            (t, sites[t], Point.of(draft.layout.machines, draft.flows, t), self.prices[t], deadline)
            for t in range(self.plant.periods)
        ]
        return self.solve_subproblems(cut_in_region, calls)

    def learn(self, proposal: Proposal, answers: list[Answer], has_new_cuts: bool) -> None:
        query, routed = self.query, [answer.production for answer in answers if answer.production is not None]
        if len(routed) < len(answers):
            self.is_exhausted = True
            return
        found = _Solution(
            replace(query.draft, production=np.concatenate(routed)), query.off_floor, sum(a.cost for a in answers)
        )
        self.held, self.rounds = found.draft.layout, self.rounds + 1
        if self.inner is None or found.cost < self.inner.cost:
            self.inner = found
        if self.best is None or found.cost < self.best.cost:
            self.best, self.failures = found, -1
        if not self._promises(proposal) or self.rounds == _MOST_ROUNDS:
            self.held, self.inner, self.rounds, self.failures = None, None, 0, self.failures + 1
            self.is_exhausted = self.failures == _MOST_FAILURES

    def offer_plan(self) -> Draft | None:
        """Round the best solution, if it is new. Returns it as it was."""
        if self.best is None or self.best is self.offered:
            return None
        self.offered, draft = self.best, self.best.draft.uncrossed(self.plant)
        if not self.has_way_out:
            route(self.activity, draft, self.prices, self.region.room)
        elif (
            offer_routed(self.activity, draft, [draft.production]) == np.inf
            and not self.activity.settings.stages.improve
        ):
            plan_on(self.activity, draft.layout, self.prices)
        return draft


def _between(inner: _Solution, outer: _Solution) -> _Solution:
    """Cuts from nearer the best point are deeper where it matters (in-out: Ben-Ameur and Neto 2007)."""
    tables = zip(inner.draft.flows.tables, outer.draft.flows.tables, strict=True)
    flows = Flows(*(near + _STEP * (far - near) for near, far in tables))
    return _Solution(replace(outer.draft, flows=flows), inner.off_floor + _STEP * (outer.off_floor - inner.off_floor))
