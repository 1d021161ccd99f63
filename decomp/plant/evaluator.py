"""The judge of every plan: what it costs and which rules it breaks. It uses no solver and no formulation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from decomp.plant.arrays import Plant
from decomp.plant.extensions import Extension, extend
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import HoldsPlan, Plan, plan_of
from decomp.plant.pricing import price, price_by_period
from decomp.plant.rules import Violation, broken_rules
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally


@dataclass(frozen=True)
class Evaluation:
    costs: dict[str, float]
    violations: list[Violation]

    @property
    def objective(self) -> float:
        return math.fsum(self.costs.values())

    @property
    def feasible(self) -> bool:
        return not self.violations


def period_costs(plant: Plant, schedule: Schedule) -> dict[str, dict[str, float]]:
    """By period, the terms that are not 0."""
    terms = {
        term: costs.tolist() for term, costs in price_by_period(plant, schedule, Tally.of(plant, schedule)).items()
    }
    return {
        period: {term: costs[t] for term, costs in terms.items() if costs[t]}
        for t, period in enumerate(plant.period_names)
    }


def assess(plant: Plant, schedule: Schedule) -> Evaluation:
    """Price and check a plan that is given as arrays."""
    tally = Tally.of(plant, schedule)
    return Evaluation(price(plant, schedule, tally), broken_rules(plant, schedule, tally))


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
    return Evaluation(evaluation.costs, left_out + evaluation.violations)
