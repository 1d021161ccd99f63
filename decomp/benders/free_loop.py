"""The loop with the whole master free, which gives bounds. Stage 7 takes in the periods that cuts underprice."""

import numpy as np

from decomp.benders.cuts import Point, cut_tolerance, priced_in
from decomp.benders.loop import Loop
from decomp.benders.master import Proposal, solve_master
from decomp.benders.plans import offer_routed, offer_whole, repair
from decomp.benders.subproblem import Answer, cut_period, route_whole_units
from decomp.model.assembly import Detail
from decomp.network.flows import Draft
from decomp.plant.arrays import Flags, Floats
from decomp.plant.clock import Deadline
from decomp.runtime.activities import Activity, Steps
from decomp.solvers.protocol import Status
from decomp.tuning import SHARES

_WORTHWHILE = 0.3  # the share of the gap that a round of cuts must close, or stage 7 takes over
_MOST_ROUNDS_WITHOUT_A_PLAN = 10
_LOOSE_GAP = 0.005


class FreeLoop(Loop):
    in_trust_region = False

    def __init__(self, activity: Activity) -> None:
        super().__init__(activity)
        self.stages = activity.settings.stages
        self.outside = np.ones(self.plant.periods, dtype=bool)  # the periods that the master only estimates
        self.cuts = [[priced_in(cut, self.money)] for cut in self.coordinator.earlier_cuts if self.stages.cut]
        self.closing = not self.stages.cut
        self.rounds, self.value = 0, -np.inf
        self.gap = _LOOSE_GAP
        self.owes_a_turn = self.stages.improve and len(activity.run.pool.workers) == 1  # to annealing

    def steps(self) -> Steps:
        while self.drop_withdrawn() or not self.is_exhausted:
            self.is_exhausted = False
            with self.activity.stage("close" if self.closing else "cut"):
                self.round()
            self.coordinator.count_iteration()
            yield None

    @property
    def _needed_gap(self) -> float:
        return 0.9 * self.coordinator.target_gap

    @property
    def _master_gap(self) -> float:
        """While the master is known to underprice, solving it to the end would be wasted."""
        return max(self._needed_gap, self.gap) if self.outside.any() else min(self._needed_gap, self.gap)

    def _master_budget(self) -> Deadline:
        """With all periods in it the master is the last, and has the time that is left."""
        activity, coordinator = self.activity, self.coordinator
        if self.outside.any() or coordinator.most_iterations is not None:  # a last one might never end
            return activity.budget(SHARES.free_master)
        if self.owes_a_turn and coordinator.best is not None:
            self.owes_a_turn = False
            return activity.budget(SHARES.last_master_at_first)
        return coordinator.deadline

    def solve_master(self) -> Proposal:
        activity, coordinator = self.activity, self.coordinator
        estimated = Detail.POOLED if activity.settings.pooled_plan else Detail.NONE
        detail = tuple(estimated if outside else Detail.EXACT for outside in self.outside)
        deadline = self._master_budget()
        coordinator.counts["free_master_solves"] += 1
        trusted = self.contributors() if self.outside.any() else []  # a period in full needs no cut
        source = f"master with the cuts of {' and '.join(one.name for one in trusted)}" if trusted else "master"
        for generator in trusted:
            generator.enter(source)
        best, gap = coordinator.best, self._master_gap
        proposal = activity.executor.run(solve_master, detail, self.cuts, best, gap, deadline, source)
        if proposal.status is Status.INFEASIBLE and trusted:
            for generator in trusted:
                generator.withdraw("left the master without a solution, which is no proof that there is no plan")
        elif proposal.status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
            self.is_exhausted = True
        return proposal

    def answer(self, proposal: Proposal) -> list[Answer]:
        """Periods that are in the master already have their routing."""
        draft = proposal.draft
        assert draft is not None
        answers = [
            Answer(0, draft.production[draft.production[:, 0] == t], None, False) for t in range(self.plant.periods)
        ]
        periods = np.flatnonzero(self.outside).tolist()
        calls = [(t, Point.of(draft.layout.machines, draft.flows, t), self.coordinator.deadline) for t in periods]
        for t, answer in zip(periods, self.solve_subproblems(cut_period, calls), strict=True):
            answers[t] = answer
        return answers

    def learn(self, proposal: Proposal, answers: list[Answer], has_new_cuts: bool) -> None:
        draft, estimates, gap = proposal.draft, proposal.estimates, self._master_gap
        assert draft is not None and estimates is not None
        offer_routed(self.activity, draft, [answer.production for answer in answers])
        repair(self.activity, draft.layout)
        self.closing |= self.stages.close and (not has_new_cuts or self._has_stalled(proposal))
        if self.closing or not has_new_cuts:
            underpriced = self._underpriced(draft, estimates, answers)
            if self.closing and underpriced.any():
                self._take_in(underpriced)
                return
        if has_new_cuts or proposal.status is Status.STOPPED:
            return
        if gap > self._needed_gap:  # the master prices its own solution right, so the gap lies in its search tree
            self.gap = self._needed_gap
        elif self.stages.close and self.outside.any():  # or else within the tolerance of the estimates
            self._take_in(self.outside.copy())
        else:
            self.gap, self.is_exhausted = 0.0, gap == 0 or bool(self.outside.any())

    def _take_in(self, periods: Flags) -> None:
        self.outside &= ~periods
        self.coordinator.counts["exact_periods"] = int((~self.outside).sum())

    def _has_stalled(self, proposal: Proposal) -> bool:
        before, self.value = self.value, proposal.objective
        self.rounds += 1
        if self.coordinator.best is None or self.rounds == 1:
            return self.rounds >= _MOST_ROUNDS_WITHOUT_A_PLAN
        return self.value - before < _WORTHWHILE * (self.coordinator.cost / self.money - before)

    def _underpriced(self, draft: Draft, estimates: Floats, answers: list[Answer]) -> Flags:
        """The periods that cannot be carried out at the master's estimate: their LP costs more, their flows are
        fractional or dodge a move, or their integer subproblem costs more."""
        plant, flows = self.plant, draft.flows
        dodged = (flows.collected - flows.uncrossed(plant).collected) @ plant.dearest_move[plant.operation_part]
        allowed = estimates + cut_tolerance(estimates) - dodged
        is_whole, answers = flows.is_whole(), answers.copy()
        doubtful = self.outside & is_whole & ([answer.cost for answer in answers] <= allowed)
        periods = np.flatnonzero(self.outside if is_whole.all() else doubtful).tolist()
        budget = self.activity.budget(SHARES.whole_milp)
        calls = [(t, Point.of(draft.layout.machines, flows, t), budget) for t in periods]
        for t, answer in zip(periods, self.solve_subproblems(route_whole_units, calls), strict=True):
            answers[t] = answer
        if is_whole.all():
            offer_whole(self.activity, draft, answers)
        return self.outside & (~is_whole | ([answer.cost for answer in answers] > allowed))
