"""Judging a user's own method. Only plans that the evaluator has passed count, and only at its price."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from decomp.files import Result
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation, evaluate
from decomp.plant.fingerprint import fingerprint
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan, plan_of
from decomp.report.versions import package_version
from decomp.runtime.progress import SAME_COST, gap_between
from decomp.study.functions import accepted
from decomp.study.task import Task


class Checker:
    def __init__(self, instance: Instance, task: Task) -> None:
        self.instance, self.task = instance, task
        self.began, self.seconds = time.monotonic(), 0.0
        self.plan: Plan | None = None
        self.evaluation: Evaluation | None = None
        self.history: list[dict[str, Any]] = []
        self.notes: list[str] = []

    def call(self, function: Callable[..., Any], instance: Instance) -> Any:
        def on_plan(plan: Plan | Result, *_: object) -> None:
            self._offer(plan_of(plan, "on_plan"), time.monotonic() - self.began)

        returned = function(instance, **accepted(function, self.task.keywords | {"on_plan": on_plan}))
        self.seconds = time.monotonic() - self.began
        return returned

    def result(self, returned: Any) -> Result:
        if returned is not None and not isinstance(returned, Plan | Result):
            raise TypeError(f"a method must return a Plan, a Result or None, not {type(returned).__name__}")
        claims = returned if isinstance(returned, Result) else Result(plan=returned)
        Result.from_dict(replace(claims, plan=None).to_dict())  # the study must be able to read what it stores
        stages = {name: values.number(spent) for name, spent in claims.statistics.get("stage_seconds", {}).items()}
        if claims.plan is not None:
            self._offer(claims.plan, self.seconds)
        if claims.status == "infeasible":
            self.notes.append("The method called the plant infeasible, which cannot be checked.")
        cost = None if self.evaluation is None else self.evaluation.objective
        bound = self._believed(claims.bound, cost)
        if bound is not None:
            self.history.append({"seconds": self.seconds, "objective": cost, "bound": bound, "stage": "method"})
        gap = gap_between(cost, bound)
        is_proven = gap is not None and gap <= self.task.keywords["gap"]
        return Result(
            status="unknown" if cost is None else "optimal" if is_proven else "feasible",
            objective=cost,
            bound=bound,
            gap=gap,
            costs=None if self.evaluation is None else self.evaluation.costs,
            plan=self.plan,
            method=self.task.method,
            solver=self.task.keywords.get("solver"),
            seconds=self.seconds,
            stop_reason=claims.stop_reason or "returned",
            history=self.history,
            statistics=claims.statistics | {"stage_seconds": stages},
            notes=[*self.notes, *claims.notes],
            fingerprint=fingerprint(self.instance),
            seed=self.task.keywords.get("seed"),
            settings=claims.settings,
            version=package_version(),
            rounds=claims.rounds,
            bound_source=None if bound is None else claims.bound_source,
        )

    def _offer(self, offered: Plan, seconds: float) -> None:
        try:
            plan = Plan.from_dict(offered.to_dict())  # a copy, which the method cannot change afterwards
            evaluation = evaluate(self.instance, plan)
            fault = evaluation.violations[0].message if evaluation.violations else None
        except InputError as error:
            fault = error.problems[0]
        if fault is not None:
            self.notes = [f"A plan was not counted, because it breaks a rule. {fault}"]
        elif self.evaluation is None or evaluation.objective < self.evaluation.objective:
            self.plan, self.evaluation = plan, evaluation
            row = {"seconds": seconds, "objective": evaluation.objective, "bound": None, "stage": "method"}
            self.history.append(row)

    def _believed(self, bound: float | None, cost: float | None) -> float | None:
        if bound is None or not math.isfinite(bound):
            return None
        if cost is not None and bound > cost * (1 + SAME_COST):
            self.notes.append("The method gave a bound above the cost of its own plan; that bound was discarded.")
            return None
        self.notes.append("The bound is the method's own claim.")
        return max(float(bound if cost is None else min(bound, cost)), 0.0)
