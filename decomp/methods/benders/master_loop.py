"""Stages 5 and 7 as a proof: the cut loop over the whole master, which takes in the periods that cuts underprice."""

from dataclasses import replace

import numpy as np

from decomp.formulation.model import Detail
from decomp.methods.benders import tasks
from decomp.methods.benders.construction import offer_routed
from decomp.methods.benders.cuts import Cut, Point, violated_groups
from decomp.methods.benders.master import Proposal, cut_tolerance, solve_master
from decomp.methods.benders.subproblem import Answer, cut_period, route_whole_units
from decomp.methods.benders.tally import record_round
from decomp.methods.strands import Steps, Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Flags, Floats
from decomp.solvers.protocol import Status

_WORTHWHILE = 0.3  # the share of the gap that a round of cuts must close, or stage 7 takes over
_MOST_ROUNDS_BEFORE_CLOSING = 50


class MasterLoop:
    def __init__(self, strand: Strand) -> None:
        self.strand, self.coordinator, self.plant = strand, strand.coordinator, strand.plant
        self.stages = strand.settings.stages
        self.detail = np.full(self.plant.periods, Detail.POOLED if strand.settings.pooled_plan else Detail.NONE)
        self.cuts: list[list[Cut]] = []
        self.closing = not self.stages.cut
        self.rounds, self.value = 0, -np.inf
        self.gap = max(0.002, self.coordinator.target_gap / 2)

    def steps(self) -> Steps:
        going_on = True
        while going_on:
            with self.strand.stage("close" if self.closing else "cut"):
                going_on = self._round()
            self.coordinator.count_iteration()
            yield

    def _round(self) -> bool:
        strand, coordinator = self.strand, self.coordinator
        detail = tuple(map(Detail, self.detail))
        final = min(detail) >= Detail.CELLS
        gap = min(self.gap, 0.9 * coordinator.target_gap) if final else self.gap
        deadline = strand.budget(1 if final and len(strand.run.pool.workers) > 1 else 0.5)
        proposal = strand.lane.run(solve_master, detail, self.cuts, coordinator.best, gap, deadline)
        self.cuts += proposal.lazy_cuts
        record_round(coordinator, proposal.lazy_cuts)
        if proposal.status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
            return False
        if proposal.draft is None or proposal.estimates is None:
            return True

        draft, estimates = proposal.draft, proposal.estimates
        answers = self._solve_periods(draft)
        has_cut = self.stages.cut and self._add_cuts(draft, estimates, answers)
        offer_routed(strand, draft, answers)
        self.closing |= self.stages.close and (not has_cut or self._has_stalled(proposal))
        has_tightened = False
        if self.closing:
            has_tightened = self._tighten(draft, estimates, answers)
        elif not self.stages.close and draft.flows.is_whole().all() and not has_cut:
            self._underpriced_by_whole_units(draft, estimates, answers)  # for the plan that it gives
        if has_cut or has_tightened or proposal.status is Status.STOPPED:
            return True
        # The master prices its own solution right, so whatever gap is left lies in its search tree.
        self.gap = 0.0 if gap <= 0.9 * coordinator.target_gap else 0.9 * coordinator.target_gap
        return gap > 0

    def _has_stalled(self, proposal: Proposal) -> bool:
        before, self.value = self.value, proposal.objective
        self.rounds += 1
        if self.coordinator.best is None or self.rounds == 1:
            return self.rounds >= _MOST_ROUNDS_BEFORE_CLOSING
        return self.value - before < _WORTHWHILE * (self.coordinator.cost - before)

    def _solve_periods(self, draft: Draft) -> list[Answer]:
        """The subproblems' LPs; periods that are in the master already have their routing."""
        answers = [Answer(0, draft.production[draft.production[:, 0] == t]) for t in range(self.plant.periods)]
        periods = np.flatnonzero(self.detail < Detail.CELLS).tolist()
        calls = [(t, Point.of(draft.layout.machines, draft.flows, t), True, self.coordinator.deadline) for t in periods]
        for t, answer in zip(periods, self.strand.lane.map(cut_period, calls), strict=True):
            answers[t] = answer
        return answers

    def _add_cuts(self, draft: Draft, estimates: Floats, answers: list[Answer]) -> bool:
        cuts, single = [answer.cut for answer in answers if answer.cut], self.strand.settings.cuts == "single"
        tolerance = max(1e-5, cut_tolerance(estimates))
        groups = violated_groups(cuts, draft.layout.machines, draft.flows, estimates, single, tolerance)
        self.cuts += groups
        record_round(self.coordinator, groups, master_solves=0)
        return bool(groups)

    def _tighten(self, draft: Draft, estimates: Floats, answers: list[Answer]) -> bool:
        """Model more closely each period that the master underprices at its own solution."""
        flows, outside = draft.flows, self.detail < Detail.CELLS
        fractional = ~flows.is_whole()
        quantity = draft.production[:, 3]
        fractional[draft.production[np.abs(quantity - np.rint(quantity)) > 1e-5, 0].astype(int)] = True

        dodged = (flows.collected - flows.uncrossed(self.plant).collected) @ self.plant.inter_cell_cost[self.plant.operation_part]
        costs = np.array([answer.cost for answer in answers]) + dodged
        underpriced = outside & (~flows.is_whole() | (costs > estimates + cut_tolerance(estimates)))
        if outside.any() and not underpriced.any():
            underpriced = self._underpriced_by_whole_units(draft, estimates, answers)
        self.detail[underpriced] = Detail.CELLS
        rounded = ~outside & fractional & (self.detail == Detail.CELLS) & (not underpriced.any())
        if rounded.any():
            # Whole units on this layout often cost so little more that the gap closes without a harder master.
            gap, budget = self.coordinator.target_gap / 4, self.strand.budget(0.05)
            self.coordinator.offer_plan(self.strand.lane.run(tasks.solve_on_layout, draft.layout, None, gap, budget), "close")
            if not self.coordinator.is_over:
                self.detail[rounded] = Detail.EXACT
        self.coordinator.counts["exact_periods"] = int((self.detail >= Detail.CELLS).sum())
        return bool(underpriced.any() or rounded.any())

    def _underpriced_by_whole_units(self, draft: Draft, estimates: Floats, answers: list[Answer]) -> Flags:
        """Solve the integer subproblems, and offer the plan that they add up to."""
        periods, budget = np.flatnonzero(self.detail < Detail.CELLS).tolist(), self.strand.budget(0.1)
        calls = [(t, Point.of(draft.layout.machines, draft.flows, t), 0.0, budget) for t in periods]
        answers, underpriced = answers.copy(), np.zeros(self.plant.periods, dtype=bool)
        for t, answer in zip(periods, self.strand.lane.map(route_whole_units, calls), strict=True):
            answers[t], underpriced[t] = answer, answer.cost > estimates[t] + cut_tolerance(estimates)
        routed = [answer.production for answer in answers if answer.production is not None]
        if len(routed) == len(answers):
            whole = replace(draft, production=np.concatenate(routed)).to_nearest()
            self.coordinator.offer_plan(whole, self.strand.stage_name)
        return underpriced
