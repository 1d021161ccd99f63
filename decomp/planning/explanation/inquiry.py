"""`explain`: sharing the time and the cores among the questions."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

from decomp.api import solve
from decomp.files import Result
from decomp.files.instances import stated_restrictions
from decomp.options import DEFAULT_GAP, DEFAULT_SECONDS, Options
from decomp.planning.explanation.answer import Explanation
from decomp.planning.explanation.cases import Case, answered, case_of, compared, with_shortages
from decomp.planning.explanation.questions import Question, questions_about
from decomp.planning.explanation.uncertainty import explain_scenarios
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError, SolverError, SolverUnavailableError
from decomp.plant.extensions import Extension, Resource, Rule, checked, sentence_on
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan, plan_of
from decomp.plant.restrictions import Restrictions, restrict
from decomp.report.figures.claims import weigh
from decomp.report.figures.review import Review, as_result, evaluation_of
from decomp.runtime.workers import lasting_workers
from decomp.tuning import routing_columns

_CLOSING = 1.5  # seconds to end the last solves and to put the answer together


def explain(
    instance: Instance,
    plan: Plan | Result,
    *,
    time_limit: float = DEFAULT_SECONDS,
    restrictions: Restrictions | None = None,
    extensions: Sequence[Extension] = (),
    solver: str = "highs",
    workers: int | None = None,
    seed: int = 0,
    on_case: Callable[[Case], None] | None = None,
) -> Any:
    """Compare a plan with today's floor, with doing without each of its purchases and moves, and with other demand.

    Each case is solved, one on each core, in a share of `time_limit`. After Ctrl-C those so far are returned.
    The answer is an `Explanation`, or for a plant with scenarios a `ScenarioExplanation`.
    """
    began, result = time.monotonic(), as_result(instance, plan)
    options = Options.checked("benders", solver, time_limit, DEFAULT_GAP, workers, seed, None, None, None)
    if lacking := result.extensions_beyond(extensions := checked(extensions)):
        raise InputError(f"extensions: the plan was made with {', '.join(lacking)}, and the cases need them too")
    evaluation = evaluation_of(instance, result)
    if broken := evaluation.violations:
        raise InputError(f"plan: is not valid for this plant, so there is nothing to explain. {broken[0].message}")
    usual = restrictions or stated_restrictions(instance) or Restrictions()
    sentences, claims = restrict(Plant.of(instance), usual)[1], weigh(instance, result, evaluation)
    sentences += [sentence_on(one) for one in extensions if isinstance(one, Rule | Resource)]
    # A bound under other restrictions than today's says nothing of the cases.
    is_bounded = claims.bound is not None and set(result.restrictions) <= set(sentences)
    if instance.scenarios:
        bound, end = claims.bound if is_bounded else None, began + options.time_limit - _CLOSING
        shared = {"solver": solver, "seed": options.seed, "workers": options.workers, "extensions": extensions}
        return explain_scenarios(instance, result, evaluation, bound, end, restrictions=usual, **shared)
    review = Review.of(instance, result)
    own = case_of("plan", "The plan", {}, review, replace(result, bound=claims.bound if is_bounded else None))
    questions = questions_about(instance, plan_of(result), review, usual)
    if not is_bounded:
        questions.insert(0, Question("plan", own.title, instance, usual))

    inquiry = _Inquiry(questions, own, began + options.time_limit - _CLOSING, options.workers, on_case)
    cases = inquiry.run(solver=solver, seed=options.seed, start=plan_of(result), extensions=extensions)
    if not is_bounded:
        own = case_of("plan", own.title, {}, review, Result(plan=result.plan, bound=cases.pop(questions.pop(0)).bound))
    shares_bound = {question: question.kind != "floor" or not sentences for question in questions}
    found = [compared(cases[question], question, own, shares_bound[question]) for question in questions]
    notes = [f"The plan, and the cases without a purchase or a move, keep to this: {text}" for text in sentences]
    notes += ["It was interrupted."] * inquiry.is_interrupted.is_set()
    return Explanation(instance.name.strip(), list(instance.periods), own, found, notes, time.monotonic() - began)


class _Inquiry:
    def __init__(
        self, questions: list[Question], plan: Case, end: float, cores: int, on_case: Callable[[Case], None] | None
    ) -> None:
        self.plan, self.end, self.cores, self.on_case = plan, end, min(cores, len(questions)), on_case
        self.cases = {question: Case(question.kind, question.title, question.about) for question in questions}
        self.waiting = deque(sorted(questions, key=lambda question: -question.stake))
        # With less, a solve would end before its first plan has settled, and its cost would mislead.
        self.least_seconds = 4 + routing_columns(Plant.of(questions[0].instance)) / 8000
        self.is_interrupted = threading.Event()

    def run(self, **options: Any) -> dict[Question, Case]:
        with lasting_workers(), ThreadPoolExecutor(self.cores) as threads:
            running = [threads.submit(self._work, options) for _ in range(self.cores)]
            try:
                while wait(running, timeout=0.2).not_done:
                    pass
            except KeyboardInterrupt:
                self.is_interrupted.set()
        for work in running:
            work.result()
        return self.cases

    def _work(self, options: dict[str, Any]) -> None:
        def solve_in_share(instance: Instance, **more: Any) -> Result:
            left, turns = self.end - time.monotonic(), 1 + len(self.waiting) // self.cores
            seconds = left if left < 2 * self.least_seconds else max(left / turns, self.least_seconds)
            limits = {"time_limit": max(seconds, 0.01), "stop": lambda _: self.is_interrupted.is_set()}
            return solve(instance, workers=1, diagnose=False, **limits, **options, **more)  # type: ignore[arg-type]

        while self.end - time.monotonic() > self.least_seconds / 2 and not self.is_interrupted.is_set():
            try:
                question = self.waiting.popleft()
            except IndexError:
                return
            try:
                self.cases[question] = case = answered(question, solve_in_share)
                if case.cost is None and not self.is_interrupted.is_set():
                    self.cases[question] = with_shortages(case, question, self.plan, solve_in_share)
            except SolverUnavailableError:
                raise
            except SolverError as error:
                self.cases[question] = replace(self.cases[question], status="unknown", remark=str(error))
            except InputError as error:  # such as a floor that breaks the limits on a cell's size
                cause = error.problems[0].partition(": ")[2].partition("; give")[0]
                self.cases[question] = replace(
                    self.cases[question], status="impossible", remark=f"It cannot be: {cause}."
                )
            if self.on_case:
                self.on_case(self.cases[question])
