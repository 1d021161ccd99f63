"""Benders' loop: solve the master, solve the periods' subproblems in parallel, and give the master their cuts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from decomp.benders.cuts import Cut, priced_in, violated_groups
from decomp.benders.master import Proposal
from decomp.benders.own_cuts import OwnCuts, PeriodAnswer, Shown
from decomp.benders.subproblem import Answer
from decomp.plant.extensions import CutGenerator
from decomp.runtime.activities import Activity


class Loop(ABC):
    """What varies is how much of the master is free: all of it, or a trust region."""

    in_trust_region: bool

    def __init__(self, activity: Activity) -> None:
        self.activity, self.coordinator, self.plant = activity, activity.coordinator, activity.plant
        self.money, self.is_single = activity.run.job.money, activity.settings.cuts == "single"
        self.cuts: list[list[Cut]] = []  # each group is one row of the master
        self.is_exhausted = False
        hosts = [host for host in activity.run.hosts if isinstance(host.extension, CutGenerator)]
        for host in hosts:
            host.kept = host.kept or OwnCuts(host)
        self.generators: list[OwnCuts] = [host.kept for host in hosts]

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
        groups = (groups if self.activity.settings.stages.cut else []) + self._own_cuts(proposal, answers)
        self.add_cuts(groups)
        if any(answer.is_solved for answer in answers):
            count = len(groups) + len(proposal.lazy_cuts)
            coordinator.record_round(proposal.objective * self.money, count, proposed - began, answered - proposed)
        self.learn(proposal, answers, bool(groups))

    def _own_cuts(self, proposal: Proposal, answers: list[Answer]) -> list[list[Cut]]:
        """For the periods that have a subproblem."""
        draft, estimates, money = proposal.draft, proposal.estimates, self.money
        assert draft is not None and estimates is not None
        told = {
            period: PeriodAnswer(answer.cost * money, answer.cut and self._for_the_user(answer.cut))
            for period, answer in zip(self.plant.period_names, answers, strict=True)
            if answer.is_solved and self.generators
        }
        shown, groups = (
            Shown(len(self.coordinator.rounds) + 1, self.in_trust_region, draft, estimates * money, told),
            [],
        )
        for generator in self.generators if told else ():
            cuts = [priced_in(cut, money) for cut in generator.cuts_for(shown) if cut.period in told]
            groups += (violated := violated_groups(cuts, draft.layout.machines, draft.flows, estimates, single=False))
            generator.host.counts["cuts"] += len(violated)
        return groups

    def contributors(self) -> list[OwnCuts]:
        """The generators whose cuts the master has."""
        sources = {group[0].source for group in self.cuts} if self.generators else set()
        return [generator for generator in self.generators if generator.name in sources]

    def drop_withdrawn(self) -> bool:
        """Whether the master had cuts that are no longer believed."""
        withdrawn = {generator.name for generator in self.contributors() if generator.is_withdrawn}
        self.cuts = [group for group in self.cuts if group[0].source not in withdrawn]
        return bool(withdrawn)

    def add_cuts(self, groups: Sequence[list[Cut]]) -> None:
        for found in filter(None, groups):
            self.cuts.append(group := [replace(cut, round=len(self.coordinator.rounds) + 1) for cut in found])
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
