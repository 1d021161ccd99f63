"""The judge of every plan: what it costs and which rules it breaks. It uses no solver and no formulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import starmap

import numpy as np

from decomp.plant.arrays import Plant
from decomp.plant.extensions import Extension, extend
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import HoldsPlan, Plan, plan_of
from decomp.plant.pricing import price, price_by_period
from decomp.plant.rules import Violation, broken_rules
from decomp.plant.scenarios import Scenarios
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally


@dataclass(frozen=True)
class Evaluation:
    costs: dict[str, float]
    violations: list[Violation]
    scenario_costs: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def objective(self) -> float:
        return math.fsum(self.costs.values())

    @property
    def feasible(self) -> bool:
        return not self.violations


def period_costs(plant: Plant, schedule: Schedule) -> dict[str, dict[str, float]]:
    """By period, the terms that are not 0."""
    each = [
        price_by_period(future, own, Tally.of(future, own))
        for future, own in zip(plant.futures, schedule.scenarios or [schedule], strict=True)
    ]
    chances = plant.scenarios.probability if plant.scenarios else np.ones(1)
    terms = {term: (chances @ np.array([costs[term] for costs in each])).tolist() for term in each[0]}
    return {
        period: {term: costs[t] for term, costs in terms.items() if costs[t]}
        for t, period in enumerate(plant.period_names)
    }


def assess(plant: Plant, schedule: Schedule) -> Evaluation:
    """Price and check a plan that is given as arrays."""
    if plant.scenarios:
        return _over_scenarios(
            plant.scenarios, list(starmap(assess, zip(plant.futures, schedule.scenarios, strict=True)))
        )
    tally = Tally.of(plant, schedule)
    return Evaluation(price(plant, schedule, tally), broken_rules(plant, schedule, tally))


def _over_scenarios(scenarios: Scenarios, each: list[Evaluation]) -> Evaluation:
    """What is broken in every scenario is listed once."""
    costs = {term: float(scenarios.probability @ [one.costs[term] for one in each]) for term in each[0].costs}
    totals = np.array([one.objective for one in each])
    costs["risk"] = max(0.0, scenarios.risk_weight * float((scenarios.tail(totals) - scenarios.probability) @ totals))
    common = set.intersection(*(set(one.violations) for one in each))
    violations = [found for found in each[0].violations if found in common]
    for name, one in zip(scenarios.names, each, strict=True):
        own = (found for found in one.violations if found not in common)
        violations += [Violation(found.rule, f"In scenario {name}, i{found.message[1:]}") for found in own]
    return Evaluation(costs, violations, dict(zip(scenarios.names, totals.tolist(), strict=True)))


def evaluate(instance: Instance, plan: Plan | HoldsPlan, *, extensions: Sequence[Extension] = ()) -> Evaluation:
    """Price a plan, or a result's, and list every rule that it breaks, those among the `extensions` too.

    Raises InputError if a row names something that the instance does not have, or a quantity is not a whole number
    of at least 0. A row in a cell beyond the last, or on a machine type that cannot do the operation, is a broken
    rule; the rest of the plan is judged without it.
    """
    return judge(extend(Plant.of(require_instance(instance)), instance, extensions), plan_of(plan))


def judge(plant: Plant, plan: Plan) -> Evaluation:
    schedule, left_out = index_rows(plant, plan.tables())
    evaluation = assess(plant, schedule)
    return replace(evaluation, violations=left_out + evaluation.violations)
