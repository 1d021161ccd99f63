"""Stages 5 and 7 as a proof: the cut loop over the whole master, which takes in the periods that cuts underprice."""

import numpy as np

from decomp.benders.cuts import Point, cut_tolerance, priced_in, violated_groups
from decomp.formulation.model import Detail
from decomp.methods.benders.construction import offer_whole
from decomp.methods.benders.first_plan import offer_routed, repair
from decomp.methods.benders.master import Proposal, solve_master
from decomp.methods.benders.subproblem import Answer, cut_period, route_whole_units
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Steps, Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Flags, Floats
from decomp.solvers.protocol import Status

_WORTHWHILE = 0.3  # the share of the gap that a round of cuts must close, or stage 7 takes over
_MOST_ROUNDS_WITHOUT_A_PLAN = 10
_LOOSE_GAP = 0.005


class MasterLoop:
    def __init__(self, strand: Strand) -> None:
        self.strand, self.coordinator, self.plant = strand, strand.coordinator, strand.plant
        self.stages = strand.settings.stages
        self.outside = np.ones(self.plant.periods, dtype=bool)  # the periods that the master only estimates
        self.money = strand.run.job.money
        self.cuts = [[priced_in(cut, self.money)] for cut in self.coordinator.earlier_cuts if self.stages.cut]
        self.closing = not self.stages.cut
        self.rounds, self.value = 0, -np.inf
        self.gap = _LOOSE_GAP

    def steps(self) -> Steps:
        going_on = True
        while going_on:
            with self.strand.stage("close" if self.closing else "cut"):
                going_on = self._round()
            self.coordinator.count_iteration()
            yield None

    def _round(self) -> bool:
        """False when no further round can help."""
        strand, coordinator = self.strand, self.coordinator
        # While the master is known to underprice, solving it to the end would be wasted.
        needed = 0.9 * coordinator.target_gap
        gap = max(needed, self.gap) if self.outside.any() else min(needed, self.gap)
        proposal = self._solve_master(gap)
        if proposal.status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
            return False
        if proposal.draft is None or proposal.estimates is None:
            return True

        draft, estimates = proposal.draft, proposal.estimates
        answers = self._solve_periods(draft)
        has_changed = self.stages.cut and self._add_cuts(draft, estimates, answers)
        offer_routed(strand, draft, [answer.production for answer in answers])
        repair(strand, draft.layout)
        self.closing |= self.stages.close and (not has_changed or self._has_stalled(proposal))
        if self.closing or not has_changed:
            underpriced = self._underpriced(draft, estimates, answers)
            if self.closing and underpriced.any():
                self._take_in(underpriced)
                has_changed = True
        if has_changed or proposal.status is Status.STOPPED:
            return True
        if gap > needed:  # the master prices its own solution right, so the gap that is left lies in its search tree
            self.gap = needed
        elif self.stages.close and self.outside.any():  # or else within the tolerance of the estimates
            self._take_in(self.outside.copy())
        else:
            self.gap = 0.0
            return gap > 0 and not self.outside.any()
        return True

    def _take_in(self, periods: Flags) -> None:
        self.outside &= ~periods
        self.coordinator.counts["exact_periods"] = int((~self.outside).sum())

    def _solve_master(self, gap: float) -> Proposal:
        strand = self.strand
        estimated = Detail.POOLED if strand.settings.pooled_plan else Detail.NONE
        detail = tuple(estimated if outside else Detail.EXACT for outside in self.outside)
        is_last = not self.outside.any() and self.coordinator.most_iterations is None  # a last one might never end
        deadline = self.coordinator.deadline if is_last else strand.budget(0.5)
        self.coordinator.counts["master_solves"] += 1
        proposal = strand.lane.run(solve_master, detail, self.cuts, self.coordinator.best, gap, deadline)
        self.cuts += proposal.lazy_cuts
        record_cuts(self.strand, proposal.lazy_cuts)
        return proposal

    def _has_stalled(self, proposal: Proposal) -> bool:
        before, self.value = self.value, proposal.objective
        self.rounds += 1
        if self.coordinator.best is None or self.rounds == 1:
            return self.rounds >= _MOST_ROUNDS_WITHOUT_A_PLAN
        return self.value - before < _WORTHWHILE * (self.coordinator.cost / self.money - before)

    def _solve_periods(self, draft: Draft) -> list[Answer]:
        """The subproblems' LPs; periods that are in the master already have their routing."""
        answers = [Answer(0, draft.production[draft.production[:, 0] == t]) for t in range(self.plant.periods)]
        periods = np.flatnonzero(self.outside).tolist()
        calls = [(t, Point.of(draft.layout.machines, draft.flows, t), True, self.coordinator.deadline) for t in periods]
        for t, answer in zip(periods, self.strand.lane.map(cut_period, calls), strict=True):
            answers[t] = answer
        return answers

    def _add_cuts(self, draft: Draft, estimates: Floats, answers: list[Answer]) -> bool:
        cuts, single = [answer.cut for answer in answers if answer.cut], self.strand.settings.cuts == "single"
        groups = violated_groups(cuts, draft.layout.machines, draft.flows, estimates, single)
        self.cuts += groups
        record_cuts(self.strand, groups)
        return bool(groups)

    def _underpriced(self, draft: Draft, estimates: Floats, answers: list[Answer]) -> Flags:
        """The periods that cannot be carried out at the master's estimate: their LP costs more, their flows are
        fractional or dodge a move, or their integer subproblem costs more."""
        plant, flows = self.plant, draft.flows
        dodged = (flows.collected - flows.uncrossed(plant).collected) @ plant.inter_cell_cost[plant.operation_part]
        allowed = estimates + cut_tolerance(estimates) - dodged
        is_whole, answers = flows.is_whole(), answers.copy()
        doubtful = self.outside & is_whole & ([answer.cost for answer in answers] <= allowed)
        periods = np.flatnonzero(self.outside if is_whole.all() else doubtful).tolist()
        budget = self.strand.budget(0.1)
        calls = [(t, Point.of(draft.layout.machines, flows, t), budget) for t in periods]
        for t, answer in zip(periods, self.strand.lane.map(route_whole_units, calls), strict=True):
            answers[t] = answer
        if is_whole.all():
            offer_whole(self.strand, draft, answers)
        return self.outside & (~is_whole | ([answer.cost for answer in answers] > allowed))
