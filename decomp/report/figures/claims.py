"""Which of a result's statements may be repeated, now that its plan has been checked against the plant.

A proof cannot be checked without solving again. It is repeated only for the plant that the result was computed for, and
while nothing speaks against it: the plan is valid, costs what the result says, and costs no less than the bound, and
the stated gap and history bear the bound out.
"""

import math
from dataclasses import dataclass, field

from decomp.files.result import Result
from decomp.plant.evaluator import Evaluation
from decomp.plant.fingerprint import fingerprint
from decomp.plant.instance import Instance
from decomp.plant.wording import decimals_for, money, percent
from decomp.runtime.progress import SAME_COST, gap_between

_SAME_GAP = 1e-4  # other tools round it
_LARGEST = 1e100  # leaves room for arithmetic on the axes of a chart
_LEFT_OUT = "The bound and the course of the run are left out."


@dataclass(frozen=True)
class Claims:
    verdict: str  # valid, invalid, infeasible or no_plan
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    believes_run: bool = False  # whether the result's bound and history can be about this plan and this plant
    doubts: list[str] = field(default_factory=list)


def weigh(instance: Instance, result: Result, evaluation: Evaluation | None) -> Claims:
    doubt = doubt_about_plant(instance, result)
    if evaluation is None:
        return Claims("no_plan", doubts=[doubt]) if doubt else _without_plan(result)
    cost, bound = evaluation.objective, result.bound
    verdict = "valid" if evaluation.feasible else "invalid"
    doubts = ([doubt] if doubt else []) + _contradictions(result, evaluation)
    if doubts or not evaluation.feasible:
        return Claims(verdict, cost, doubts=doubts + ([_LEFT_OUT] if bound is not None or result.history else []))
    if bound is None:
        return Claims(verdict, cost, believes_run=True)
    bound = min(max(bound, 0.0), cost)
    gap = gap_between(cost, bound)
    if result.gap is not None and gap is not None and result.gap < gap - _SAME_GAP:
        doubts = [f"The result states a gap of {percent(result.gap)}, but its cost and bound give {percent(gap)}."]
    return Claims(verdict, cost, bound, gap, believes_run=True, doubts=doubts)


def doubt_about_plant(instance: Instance, result: Result) -> str | None:
    """None if the result is known to be this plant's, or names no plant and claims no proof, as a bare plan does."""
    if result.fingerprint is not None:
        if result.fingerprint == fingerprint(instance):
            return None
        cause = "The result was computed for another plant, or for this one with other data"
    elif result.status in ("optimal", "infeasible") or result.bound is not None or result.history:
        cause = "The result does not record which plant it was computed for"
    else:
        return None
    return f"{cause}, so its status, bound and gap may not hold here. Solve again to find out."


def exceeds(amount: float, cost: float) -> bool:
    return amount > cost + _allowance(cost)


def differs(amount: float, cost: float) -> bool:
    return abs(amount - cost) > _allowance(cost)


def is_figure(value: object) -> bool:
    """A file's history is read unchecked, and may hold anything."""
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < _LARGEST


def _allowance(cost: float) -> float:
    return SAME_COST * abs(cost) + 1e-9


def _without_plan(result: Result) -> Claims:
    if result.status == "infeasible":
        return Claims("infeasible", believes_run=True)
    if result.status != "unknown" or result.objective is not None:
        return Claims("no_plan", doubts=["The result speaks of a plan but holds none, so its figures are left out."])
    return Claims("no_plan", bound=result.bound, believes_run=True)


def _contradictions(result: Result, evaluation: Evaluation) -> list[str]:
    cost, found = evaluation.objective, []
    changed = "The plan or the plant has changed since the run."
    misstated = [
        term
        for term, amount in (result.costs or {}).items()
        if not math.isclose(amount, evaluation.costs.get(term, amount), rel_tol=0, abs_tol=_allowance(cost))
    ]
    if result.objective is not None and differs(result.objective, cost):
        decimals = decimals_for(result.objective, cost, result.objective - cost)
        stated, priced = money(result.objective, decimals), money(cost, decimals)
        found.append(f"The result states a cost of {stated}, but its plan costs {priced} in this plant. {changed}")
    elif misstated:
        found.append(f"The result states other amounts for {', '.join(misstated)} than its plan costs. {changed}")
    if evaluation.feasible and result.status == "infeasible":
        found.append("The result calls the plant infeasible, but its plan obeys every rule.")
    if result.bound is not None and result.objective is None:
        found.append("The result states a bound but no cost, so nothing shows that the bound is for this plant.")
    elif result.bound is not None and evaluation.feasible and exceeds(result.bound, cost):
        found.append("The result states a lower bound above the cost of its own plan, which cannot be true.")
    elif not found and evaluation.feasible and _overstates_bound(result, cost):
        found.append("The result states a higher bound than its own gap or history shows.")
    return found


def _overstates_bound(result: Result, cost: float) -> bool:
    if result.bound is None:
        return False
    recorded = [row["bound"] for row in result.history if is_figure(row.get("bound"))]
    by_gap = cost * (1 - (result.gap or 0.0) + _SAME_GAP)
    return exceeds(result.bound, min(by_gap, max(recorded, default=cost)))
