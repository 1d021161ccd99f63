"""Benders' loop: solve the master, solve the periods' subproblems in parallel, and give the master their cuts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from decomp.benders.cuts import Cut, priced_in, violated_groups
from decomp.benders.master import Proposal
from decomp.benders.subproblem import Answer
from decomp.runtime.activities import Activity


class Loop(ABC):
    """What varies is how much of the master is free: all of it, or a trust region."""

    def __init__(self, activity: Activity) -> None:
        self.activity, self.coordinator, self.plant = activity, activity.coordinator, activity.plant
        self.money, self.is_single = activity.run.job.money, activity.settings.cuts == "single"
        self.cuts: list[list[Cut]] = []  # each group is one row of the master
        self.is_exhausted = False

    def round(self) -> None:
        coordinator, began = self.coordinator, self.coordinator.seconds
        coordinator.counts["master_solves"] += 1
        proposal, proposed = self.solve_master(), coordinator.seconds
        self.add_cuts(proposal.lazy_cuts)
        coordinator.counts["subproblem_solves"] += proposal.lazy_solves
        if proposal.draft is None or proposal.estimates is None:
            return
        answers, answered = self.answer(proposal), coordinator.seconds
        draft, cuts = proposal.draft, [answer.cut for answer in answers if answer.cut]
        groups = violated_groups(cuts, draft.layout.machines, draft.flows, proposal.estimates, self.is_single)
        groups = groups if self.activity.settings.stages.cut else []
        self.add_cuts(groups)
        if any(answer.is_solved for answer in answers):
            count = len(groups) + len(proposal.lazy_cuts)
            coordinator.record_round(proposal.objective * self.money, count, proposed - began, answered - proposed)
        self.learn(proposal, answers, bool(groups))

    def add_cuts(self, groups: Sequence[list[Cut]]) -> None:
        for group in filter(None, groups):
            self.cuts.append(group)
            self.coordinator.counts[f"{group[0].kind}_cuts"] += 1
            self.coordinator.cuts.extend([self._for_the_user(cut) for cut in group])

    def _for_the_user(self, cut: Cut) -> Cut:
        """Work saves idle cost, so where that is capped a cut overstates what the floor really costs."""
        is_capped = self.plant.idle_cost * self.money < self.coordinator.plant.idle_cost
        return replace(priced_in(cut, 1 / self.money), valid_everywhere=cut.valid_everywhere and not is_capped)

    def solve_subproblems(self, task: Callable[..., Answer], calls: Sequence[tuple[Any, ...]]) -> list[Answer]:
        answers = self.activity.executor.map(task, calls)
        self.coordinator.counts["subproblem_solves"] += sum(answer.is_solved for answer in answers)
        return answers

    @abstractmethod
    def solve_master(self) -> Proposal: ...

    @abstractmethod
    def answer(self, proposal: Proposal) -> list[Answer]:
        """One for each period."""

    @abstractmethod
    def learn(self, proposal: Proposal, answers: list[Answer], has_new_cuts: bool) -> None:
        """Offer plans, and set up the next round."""
