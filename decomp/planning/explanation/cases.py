"""Answering one question by solving for it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decomp.files import Result
from decomp.planning.explanation.questions import Question
from decomp.plant.arrays import Ints, Plant
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.pricing import price_by_period
from decomp.plant.schedule import Schedule
from decomp.report.figures.review import Review
from decomp.runtime.progress import SAME_COST, gap_between

Solve = Callable[..., Result]
_SHORTAGE_PRICE = 300  # in what a unit costs on average: far above any way to make it, but not yet forbidding


@dataclass(frozen=True)
class Case:
    """`status` is that of a result, `not_run` for lack of time, or `impossible` if the question does not apply."""

    kind: str
    title: str
    about: dict[str, Any]
    status: str = "not_run"
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    difference: float | None = None  # its cost less the plan's
    is_within_gaps: bool | None = None  # whether that is smaller than the two gaps together
    cash: list[float] = field(default_factory=list)  # by period, with the whole price of what is bought
    purchases: float = 0.0  # those whole prices, in all
    late: list[dict[str, Any]] = field(default_factory=list)  # period, part, quantity: owed as the period ends
    lost: list[dict[str, Any]] = field(default_factory=list)  # likewise: given up at its price
    short: list[dict[str, Any]] = field(default_factory=list)  # without a plan: period, part, quantity and what
    remark: str = ""
    result: Result | None = field(default=None, repr=False, compare=False)  # behind the figures; not written


def case_of(kind: str, title: str, about: dict[str, Any], review: Review, result: Result) -> Case:
    """The figures of a plan, from the evaluator."""
    plant, cost = review.plant, review.evaluation.objective
    spent = np.where(plant.purchase_cost < np.inf, plant.purchase_cost, 0) * review.schedule.layout.purchased
    by_period = sum(price_by_period(plant, review.schedule, review.tally).values())
    cash = by_period + (spent * (1 - plant.life_used)).sum(axis=1)
    bound = None if result.bound is None else min(result.bound, cost)
    late, lost = (_rows(plant, units) for units in (review.tally.backorders, review.tally.lost))
    return Case(
        kind, title, about, "optimal" if result.status == "optimal" else "feasible", cost, bound,
        gap_between(cost, bound), cash=cash.tolist(), purchases=float(spent.sum()), late=late, lost=lost, result=result,
    )  # fmt: skip


def answered(question: Question, solve: Solve) -> Case:
    result = solve(question.instance, restrictions=question.restrictions)
    if result.plan is None:
        return Case(question.kind, question.title, question.about, result.status, result=result)
    return case_of(question.kind, question.title, question.about, Review.of(question.instance, result), result)


def compared(case: Case, question: Question, plan: Case, shares_bound: bool) -> Case:
    if case.cost is None or plan.cost is None:
        return case
    bounds = [case.bound, plan.bound if shares_bound and question.only_restricts else None]
    bound = max((bound for bound in bounds if bound is not None and bound <= case.cost), default=None)
    difference, gaps = case.cost - plan.cost, case.cost - (bound or 0) + plan.cost - (plan.bound or 0)
    is_within = abs(difference) < gaps and gaps > SAME_COST * plan.cost
    return replace(
        case, bound=bound, gap=gap_between(case.cost, bound), difference=difference, is_within_gaps=is_within
    )


def with_shortages(case: Case, question: Question, plan: Case, solve: Solve) -> Case:
    """From a checked plan of the same case in which every rule on demand and stock may be broken, at a high price."""
    plant, data = Plant.of(question.instance), question.instance.to_dict()
    data["keep_surplus"] = True
    price = _SHORTAGE_PRICE * max(plan.cost or 0, 1) / max(int(plant.dues.sum()), 1)
    data.pop("products", None)
    for p, part in enumerate(data["parts"].values()):
        demand = plant.demand[:, p].tolist()
        demand[-1] += int(plant.closing_stock[p])
        part |= {"demand": demand, "closing_stock": 0}
        part |= {name: part.get(name, price) for name in ("lost_sale_cost", "shortfall_cost")}
    yielding = Instance.from_dict(data)
    result = solve(yielding, restrictions=question.restrictions)
    if result.plan is None:
        is_settled = result.status == "infeasible"
        cause = "Not even giving up demand gives a plan." if is_settled else "Time ran out before a cause was found."
        return replace(case, remark=cause)
    review = Review.of(yielding, result)
    tally, bound = review.tally, case.result.bound if case.result else None
    keeping = Result(
        "feasible", bound=bound, plan=Plan.from_schedule(plant, _with_closing_stock(plant, review.schedule))
    )
    if (kept := Review.of(question.instance, keeping)).evaluation.feasible:  # it was time that lacked, and no unit
        keeping = replace(keeping, objective=kept.evaluation.objective, costs=kept.evaluation.costs)
        return case_of(question.kind, question.title, question.about, kept, keeping)
    left_over = np.zeros_like(plant.demand)
    np.add.at(left_over[-1], plant.operation_part, np.maximum(tally.stock[-1] - plant.most_surplus, 0))
    tables = {
        "not delivered": tally.lost * np.isinf(plant.lost_sale_cost),
        "below the safety stock": tally.shortfall * np.isinf(plant.shortfall_cost),
        "left over": left_over,
    }
    tables["not delivered"][-1] += np.maximum(tally.lost[-1] - plant.demand[-1], 0) * (plant.lost_sale_cost < np.inf)
    short = [row | {"what": what} for what, units in tables.items() for row in _rows(plant, units)]
    remark = "" if short else f"The nearest plan breaks a rule. {kept.evaluation.violations[0].message}"
    return replace(case, short=short, remark=remark, result=result)


def _with_closing_stock(plant: Plant, schedule: Schedule) -> Schedule:
    """Of a plan that delivers the closing stock in the last period, the plan that keeps it."""
    net = schedule.stored - schedule.retrieved
    net[-1, plant.is_last] += plant.closing_stock
    return replace(schedule, stored=np.maximum(net, 0), retrieved=np.maximum(-net, 0))


def _rows(plant: Plant, units: Ints) -> list[dict[str, Any]]:
    return [
        {"period": plant.period_names[t], "part": plant.part_names[p], "quantity": int(units[t, p])}
        for t, p in np.argwhere(units > 0).tolist()
    ]
