"""Benders' loop with the scenarios as subproblems: on the pooled fleet at any size, and on whole layouts for proofs."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from decomp.benders.cuts import cut_tolerance
from decomp.benders.scenario_master import FirstStage, ScenarioCut, bound_by_fleet, propose_fleet, propose_layout
from decomp.benders.scenario_subproblems import ScenarioAnswer, for_each, plan_exactly, price_fleet, price_layout
from decomp.network.estimates import has_estimates
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.relaxation.pooled import Fleet
from decomp.runtime.activities import Activity
from decomp.solvers.protocol import Status
from decomp.tuning import SHARES, THRESHOLDS, is_small

_CLOSE = 5e-5  # as a share of the cost: the master promises too little to go on
_FIRST_RADIUS, _LEAST_RADIUS = 0.5, 0.03  # of the trust region, in machines
_MOST_WHOLE_ROUNDS, _ROUNDS_BEFORE_CLOSING = 8, 2
_HURRIED_NODES = 500  # a scenario that needs more is taken in, and the master would only prove its optimum again


def over_scenarios(activity: Activity, task: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    """In the order of the calls. A scenario always travels with the same others, and so tends to the same worker."""
    size = -(-len(activity.plant.scenarios or ()) // THRESHOLDS.scenario_groups)
    batches: dict[int, list[tuple[Any, ...]]] = {}
    for call in calls:
        batches.setdefault(call[0] // size, []).append(call)
    answers = activity.executor.map(for_each, [(number, task, batch) for number, batch in batches.items()])
    return [answer for some in answers for answer in some]


class _ScenarioLoop:
    def __init__(self, activity: Activity, cuts: Sequence[ScenarioCut] = ()) -> None:
        assert activity.plant.scenarios is not None
        self.activity, self.coordinator, self.scenarios = activity, activity.coordinator, activity.plant.scenarios
        self.name, self.cuts, count = uuid.uuid4().hex, list(cuts), len(self.scenarios)
        groups = 1 if activity.settings.cuts == "single" else THRESHOLDS.scenario_groups
        # The dearest scenarios can be told only by their own cuts.
        self.groups = np.array_split(np.arange(count), count if self.scenarios.risk_weight else min(count, groups))
        self.outside = np.ones(count, dtype=bool)  # the scenarios that the master only estimates

    def solve_master(self, task: Callable[..., FirstStage], *arguments: Any) -> FirstStage:
        self.began = self.coordinator.seconds
        self.coordinator.counts["master_solves"] += 1
        proposal = self.activity.executor.run(task, self.name, self.cuts, *arguments)
        self.proposed = self.coordinator.seconds
        return proposal

    def answers(self, task: Callable[..., ScenarioAnswer], *arguments: Any) -> dict[int, ScenarioAnswer]:
        outside = np.flatnonzero(self.outside).tolist()
        self.coordinator.counts["subproblem_solves"] += len(outside)
        return dict(zip(outside, over_scenarios(self.activity, task, [(s, *arguments) for s in outside]), strict=True))

    def violated(self, answers: dict[int, ScenarioAnswer], proposal: FirstStage | None) -> list[ScenarioCut]:
        """One for each group, by its probabilities, and those that say that a scenario cannot be served."""
        own = {s: answer.cut for s, answer in answers.items() if answer.cut is not None}
        cuts = [cut for cut in own.values() if not cut.shares]
        for group in self.groups:
            if all(s in own and own[s].shares for s in group):
                chances = self.scenarios.probability[group]
                cuts.append(_mixed([own[s] for s in group], chances / chances.sum()))
        if proposal is None:
            return cuts
        least = max(1e-5, cut_tolerance(proposal.estimates))
        return [cut for cut in cuts if cut.excess(proposal.point, proposal.estimates) > least]

    def add(self, cuts: list[ScenarioCut]) -> None:
        self.cuts += cuts
        self.coordinator.counts.update("optimality_cuts" if cut.shares else "feasibility_cuts" for cut in cuts)

    def end_round(self, proposal: FirstStage, cuts: list[ScenarioCut]) -> None:
        self.add(cuts)
        times = self.proposed - self.began, self.coordinator.seconds - self.proposed
        self.coordinator.record_round(proposal.objective * self.activity.run.job.money, len(cuts), *times)
        self.coordinator.count_iteration()


def _mixed(cuts: list[ScenarioCut], shares: Floats) -> ScenarioCut:
    prices = {name: np.tensordot(shares, [cut.prices[name] for cut in cuts], 1) for name in cuts[0].prices}
    by_scenario = {s: float(share) for cut, share in zip(cuts, shares, strict=True) for s in cut.shares}
    constant = float(shares @ [cut.constant for cut in cuts])
    return ScenarioCut(by_scenario, constant, prices, all(cut.valid_everywhere for cut in cuts))


class FleetLoop(_ScenarioLoop):
    """The master is the fleet, and a subproblem a scenario's pooled LP. With `for_bound`, no set-up is estimated."""

    def __init__(self, activity: Activity, for_bound: bool) -> None:
        super().__init__(activity)
        self.for_bound = for_bound or not has_estimates(activity.plant)
        self.centre: Floats | None = None

    def begin(self) -> None:
        """Each scenario chooses its own fleet. Those cuts alone bound the cost by that of perfect information."""
        answers = self.answers(price_fleet, None, self.for_bound, self.coordinator.deadline)
        if any(answer.has_no_plan for answer in answers.values()):
            self.coordinator.prove_infeasible()
        self.add(self.violated(answers, None))
        fleets = [answer.installed for answer in answers.values() if answer.installed is not None]
        self.centre = self.scenarios.mean(np.array(fleets)) if len(fleets) == len(answers) else None
        self.bound(False, self.coordinator.deadline)

    def bound(self, whole: bool, deadline: Deadline) -> None:
        if self.for_bound and not self.coordinator.is_over:
            self.coordinator.counts.update(master_solves=1, free_master_solves=1)
            self.activity.executor.run(bound_by_fleet, self.name, self.cuts, whole, deadline)

    def settle(self, deadline: Deadline) -> None:
        """Rounds with fractions of machines, in a box around the best so far."""
        best, radius = np.inf, _FIRST_RADIUS
        while self.centre is not None and not (deadline.passed or self.coordinator.is_over):
            box = (self.centre - radius, self.centre + radius) if self.activity.settings.trust_region else None
            proposal = self.solve_master(propose_fleet, box, False, self.coordinator.deadline)
            if not proposal.point or proposal.objective > best - _CLOSE * best:
                return
            if (cost := self._price(proposal)) < best:
                self.centre, best = proposal.point["installed"], cost
            elif cost == np.inf:
                return
            else:
                radius = max(0.7 * radius, _LEAST_RADIUS)
            self.bound(False, self.coordinator.deadline)

    def whole_fleet(self, deadline: Deadline) -> Fleet | None:
        """Rounds with whole machines, near the best fractional ones if there are any there."""
        best, fleet, centre = np.inf, None, self.centre
        box = None if centre is None else (np.floor(centre - 0.3), np.ceil(centre + 0.3))
        for _ in range(_MOST_WHOLE_ROUNDS):
            proposal = self.solve_master(
                propose_fleet, box, True, deadline.share(0.4) if fleet else self.activity.budget(SHARES.scenario_fleet)
            )
            if not proposal.point and box is not None and fleet is None:
                box = None
                continue
            if not proposal.point or proposal.objective > best - _CLOSE * best:
                break
            if (cost := self._price(proposal)) < best:
                best, fleet = cost, proposal.fleet
            if deadline.passed or self.coordinator.is_over:
                break
        return fleet

    def _price(self, proposal: FirstStage) -> float:
        answers = self.answers(price_fleet, proposal.point["installed"], self.for_bound, self.coordinator.deadline)
        self.end_round(proposal, self.violated(answers, proposal))
        costs = np.array([answer.cost for answer in answers.values()])
        return proposal.own_cost + float(self.scenarios.weights(costs) @ costs) if np.isfinite(costs).all() else np.inf


class LayoutLoop(_ScenarioLoop):
    """The master is the whole first stage, and a subproblem a scenario's own model.

    Where its LP has no more to say, the scenario is solved in whole units. If it is still underpriced, it gets an
    integer cut where those are valid, and is otherwise taken into the master.
    """

    def __init__(self, activity: Activity, cuts: Sequence[ScenarioCut]) -> None:
        super().__init__(activity, [cut for cut in cuts if cut.valid_everywhere])
        plant = activity.plant
        self.is_tiny = is_small(plant, plant.periods * len(self.scenarios))
        self.takes_integer_cuts = not self.is_tiny and bool(
            (np.minimum(plant.max_owned, plant.max_machines) <= 1).all()
        )
        self.is_exhausted, self.rounds = False, 0

    def round(self, deadline: Deadline) -> None:
        coordinator, stages, gap = self.coordinator, self.activity.settings.stages, 0.5 * self.coordinator.target_gap
        taken_in = tuple(np.flatnonzero(~self.outside).tolist())
        coordinator.counts["free_master_solves"] += 1
        proposal = self.solve_master(
            propose_layout, taken_in, gap, deadline.share(0.5) if self.outside.any() else deadline
        )
        if proposal.status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
        if proposal.layout is None or not self.outside.any():
            self.is_exhausted = True
            return
        self.rounds += 1
        cuts = self.violated(self.answers(price_layout, proposal.layout, deadline), proposal) if stages.cut else []
        is_hurried = stages.close and self.is_tiny and self.rounds >= _ROUNDS_BEFORE_CLOSING
        if cuts and not is_hurried and (coordinator.best is not None or not all(cut.shares for cut in cuts)):
            self.end_round(proposal, cuts)
            return
        seconds = deadline.left * SHARES.whole_milp * len(self.activity.run.pool.workers) / self.outside.sum()
        nodes = _HURRIED_NODES if is_hurried else None
        answers = self.answers(plan_exactly, proposal.layout, gap / 2, max(3 * seconds, 0.5), deadline, nodes)
        plans = proposal.taken_in | {s: answer.plan for s, answer in answers.items() if answer.plan is not None}
        if len(plans) == len(self.outside):
            coordinator.offer_plan(Schedule.of_scenarios([plans[s] for s in sorted(plans)]), self.activity.stage_name)
        integer = self.violated(answers, proposal) if stages.close else []
        if self.takes_integer_cuts and (cuts or integer):
            cuts += integer
        elif stages.close and (is_hurried or not cuts):
            self._take_in(answers, proposal)
        else:
            self.is_exhausted = not cuts
        self.end_round(proposal, cuts)

    def _take_in(self, answers: dict[int, ScenarioAnswer], proposal: FirstStage) -> None:
        """The groups whose underpricing hides most of the objective, or all of them if none hides any."""
        groups, costs = [group for group in self.groups if self.outside[group].all()], proposal.estimates.copy()
        costs[list(answers)] = [answer.cost for answer in answers.values()]
        # Under risk a cheap scenario may not count at all, but one without a plan always does.
        hidden = np.where(costs < np.inf, self.scenarios.weights(costs), 1) * (costs - proposal.estimates)
        errors, least = np.array([hidden[group].sum() for group in groups]), cut_tolerance(proposal.estimates)
        enough = least if self.is_tiny else max(least, np.sort(errors)[len(errors) // 2])
        wanted = (errors >= enough) | (errors.max() < least)
        for group in (group for group, is_wanted in zip(groups, wanted, strict=True) if is_wanted):
            self.outside[group] = False
        self.coordinator.counts["exact_scenarios"] = int((~self.outside).sum())
