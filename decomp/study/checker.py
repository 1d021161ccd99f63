"""Judging a user's own method. Only plans that the evaluator has passed count, and only at its price."""

import inspect
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from decomp.files import Result
from decomp.plant import values
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation, judge
from decomp.plant.extensions import Extension, Resource, Rule, extend, sentence_on
from decomp.plant.fingerprint import fingerprint
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan, plan_of
from decomp.report.versions import package_version
from decomp.runtime.progress import SAME_COST, gap_between
from decomp.study.functions import accepted
from decomp.study.task import Task


class Checker:
    def __init__(self, instance: Instance, task: Task, extensions: Sequence[Extension] = ()) -> None:
        self.instance, self.task, self.extensions = instance, task, extensions
        self.plant, self.bound = extend(Plant.of(instance), instance, extensions), -math.inf
        self.began, self.seconds = time.monotonic(), 0.0
        self.plan: Plan | None = None
        self.evaluation: Evaluation | None = None
        self.history: list[dict[str, Any]] = []
        self.notes: list[str] = []

    def call(self, function: Callable[..., Any], instance: Instance) -> Any:
        def on_plan(plan: Plan | Result, *_: object) -> None:
            self._offer(plan_of(plan, "on_plan"), time.monotonic() - self.began)

        def on_bound(bound: float | None, *_: object) -> None:
            self._claim(bound, time.monotonic() - self.began)

        offered = (
            self.task.keywords | {"on_plan": on_plan} | ({"extensions": self.extensions} if self.extensions else {})
        )
        keywords = accepted(function, offered)
        if "on_bound" in inspect.signature(function).parameters:  # by name only, since `solve` takes no such keyword
            keywords |= accepted(function, {"on_bound": on_bound})
        returned = function(instance, **keywords)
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
        known = len(self.history)
        self._claim(claims.bound, self.seconds)
        bound = self._believed(self.bound, cost)
        if bound is None:
            del self.history[known:]
        for row in self.history:
            row["bound"] = None if bound is None or row["bound"] is None else min(row["bound"], bound)
        stated = [sentence_on(one) for one in self.extensions if isinstance(one, Rule | Resource)]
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
            restrictions=list(dict.fromkeys([*stated, *claims.restrictions])),
            extensions={one.name: {"kind": one.kind} for one in self.extensions if isinstance(one, Rule | Resource)}
            | claims.extensions,
        )

    def _claim(self, bound: float | None, seconds: float) -> None:
        if bound is not None and math.isfinite(bound) and bound > self.bound:
            self.bound = float(bound)
            self._record(seconds)

    def _record(self, seconds: float) -> None:
        cost = None if self.evaluation is None else self.evaluation.objective
        bound = max(self.bound, 0.0) if self.bound > -math.inf else None
        self.history.append({"seconds": seconds, "objective": cost, "bound": bound, "stage": "method"})

    def _offer(self, offered: Plan, seconds: float) -> None:
        try:
            plan = Plan.from_dict(offered.to_dict())  # a copy, which the method cannot change afterwards
            evaluation = judge(self.plant, plan)
            fault = evaluation.violations[0].message if evaluation.violations else None
        except InputError as error:
            fault = error.problems[0]
        if fault is not None:
            self.notes = [f"A plan was not counted, because it breaks a rule. {fault}"]
        elif self.evaluation is None or evaluation.objective < self.evaluation.objective:
            self.plan, self.evaluation = plan, evaluation
            self._record(seconds)

    def _believed(self, bound: float | None, cost: float | None) -> float | None:
        if bound is None or not math.isfinite(bound):
            return None
        if cost is not None and bound > cost * (1 + SAME_COST):
            self.notes.append("The method gave a bound above the cost of its own plan; that bound was discarded.")
            return None
        self.notes.append("The bound is the method's own claim.")
        return max(float(bound if cost is None else min(bound, cost)), 0.0)
