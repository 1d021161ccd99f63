"""The diagnosis of a plant that is proven to have no plan. Its solves run in a worker, which the caller kills."""

import contextlib
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.kinds import CURE_ALLS, DEMAND
from decomp.diagnosis.remedies import RemedySearch, has_plan
from decomp.diagnosis.remedy import COMBINATION
from decomp.diagnosis.restrictions import Relaxation, blame, helpful, try_relaxations
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.runtime.context import Context, Job
from decomp.runtime.workers import Executor, Pool, RunOver

_GRACE = 2.0  # seconds that are kept back for a solver to overrun its time and for its plan to be checked
_WITHOUT_A_LIMIT = 300.0  # seconds, in a run that has no time limit
_UNEXPLAINED = "The cause was not found. It is no plain shortage of hours or labour, and no plain surplus of stock."
_ENDINGS = {
    "exhausted": "tried every kind of change that it knows",
    "time_limit": "ran out of time; a longer time limit may find more",
    "interrupted": "was interrupted",
    "solver_failed": "is incomplete, because the solver failed",
}


def explain(
    pool: Pool,
    job: Job,
    deadline: Deadline,
    relaxations: Sequence[Relaxation] = (),
    tick: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    """Returns by the deadline, or at Ctrl-C, with what has been found. `relaxations` are those of the restrictions."""
    if job.plant.scenarios:
        return _explain_scenarios(pool, job, deadline, tick)
    causes: list[str] = []
    found: list[Any] = []  # of each remedy, the cause that it points to and the relaxation; later ones are better
    tried: list[Any] = []  # of each relaxation in turn, whether it gives a plan
    ending = {"stop_reason": "time_limit"}  # unless the search says otherwise before then
    is_done = threading.Event()

    def search(budget: Deadline) -> None:
        try:
            if relaxations and not tried:
                with contextlib.suppress(SolverError, RunOver):
                    Executor(pool, 0, job, tried.append).run(_report_relaxations, relaxations, budget.share(0.5))
            ending.update(Executor(pool, 0, job, found.append).run(_report_remedies, job.plant, budget))
        except RunOver:
            pass
        except SolverError as error:
            ending.update(stop_reason="solver_failed", error=str(error))
        finally:
            is_done.set()

    try:
        if relaxations and (causes := plain_causes(relaxations[0].plant)):
            tried.append(False)
        causes = causes or plain_causes(job.plant)
        end = deadline if math.isfinite(deadline.left) else deadline.within(_WITHOUT_A_LIMIT)
        if not end.passed:
            budget = end.within(max(end.left - _GRACE, 0.8 * end.left))
            threading.Thread(target=search, args=(budget,), daemon=True).start()
            tick()
            while not end.passed and not is_done.wait(min(0.1, end.left)):
                tick()
        ended = dict(ending)
    except KeyboardInterrupt:
        ended = {"stop_reason": "interrupted"}
    remedies, verdicts = _best_of(list(found)), list(tried)
    helping = helpful(relaxations, verdicts)
    if helping:
        causes = [blame(relaxations, verdicts), *causes]
    else:
        causes = causes or _causes_behind(remedies) or [_UNEXPLAINED, _told(ended)]
        causes += [blame(relaxations, verdicts)] if relaxations else []
    offers = [relaxation.to_dict() for relaxation in helping] + [offer for _, offer in remedies]
    return {"causes": causes, "relaxations": offers, **ended}


def _explain_scenarios(pool: Pool, job: Job, deadline: Deadline, tick: Callable[[], None]) -> dict[str, Any]:
    """By the first scenario that has no plan even alone. A change that helps it is not checked for the others."""
    assert job.plant.scenarios is not None
    names, causes, verdicts = job.plant.scenarios.names, plain_causes(job.plant), list[Any]()
    end, stop_reason = deadline.within(_WITHOUT_A_LIMIT), "exhausted"

    def search() -> None:
        with contextlib.suppress(SolverError, RunOver):
            Executor(pool, 0, job, verdicts.append).run(_report_scenarios, end.share(0.5))

    try:
        (thread := threading.Thread(target=(lambda: None) if causes else search, daemon=True)).start()
        while thread.is_alive() and not end.passed:
            thread.join(0.1)
            tick()
    except KeyboardInterrupt:
        return {"causes": [_told({"stop_reason": "interrupted"})], "relaxations": [], "stop_reason": "interrupted"}
    if False in verdicts:
        s = verdicts.index(False)
        own = explain(pool, replace(job, plant=job.plant.in_scenario(s)), deadline, (), tick)
        causes = [f"In scenario {names[s]}: {cause}" for cause in own["causes"]]
        causes += [
            f"Scenario {names[s]} alone would have a plan with this. {one['text']}" for one in own["relaxations"]
        ]
        stop_reason = own["stop_reason"]
    elif verdicts == [True] * len(names):
        causes = ["Each scenario has a plan on its own, but no one floor and fleet serves them all."]
    elif not causes:
        stop_reason, causes = "time_limit", ["No scenario was found that has no plan on its own."]
    return {"causes": causes, "relaxations": [], "stop_reason": stop_reason}


def _report_scenarios(context: Context, deadline: Deadline) -> None:
    """Whether each has a plan alone, up to the first that has none."""
    for s, plant in enumerate(context.job.plant.futures):
        share = min(1, 3 / (len(context.plant.scenarios or ()) - s))
        verdict: Any = has_plan(plant, context.backend, deadline.share(share))
        context.report(verdict)
        if verdict is False:
            return


def notes_on(diagnosis: dict[str, Any]) -> list[str]:
    """That the search is incomplete, if it is and the causes do not say so."""
    note = _told(diagnosis)
    return [] if diagnosis["stop_reason"] == "exhausted" or note in diagnosis["causes"] else [note]


def _told(ending: dict[str, Any]) -> str:
    error = f": {ending['error'].rstrip('.')}" if "error" in ending else ""
    return f"The search for causes and for changes that give a plan {_ENDINGS[ending['stop_reason']]}{error}."


def _best_of(found: list[Any]) -> list[Any]:
    """The last of each kind. The last resorts are dropped if a later round found one kind to be enough."""
    latest = {relaxation["kind"]: (cause, relaxation) for cause, relaxation in found}
    singles = [remedy for kind, remedy in latest.items() if kind not in (COMBINATION, DEMAND.name)]
    return singles or list(latest.values())


def _causes_behind(remedies: list[Any]) -> list[str]:
    """That a cure-all helps says nothing of the cause, unless nothing else does."""
    telling = [cause for cause, relaxation in remedies if relaxation["kind"] not in CURE_ALLS]
    return telling or [cause for cause, _ in remedies[:1]]


def _report_relaxations(context: Context, relaxations: Sequence[Relaxation], deadline: Deadline) -> None:
    verdict: Any
    for verdict in try_relaxations(relaxations, context.backend, deadline):
        context.report(verdict)


def _report_remedies(context: Context, plant: Plant, deadline: Deadline) -> dict[str, str]:
    """Returns why the search ended."""
    search = RemedySearch(plant, context.backend)
    for remedy in search.remedies(deadline):
        news: Any = remedy.cause, remedy.to_dict()
        context.report(news)
    if search.failure:
        return {"stop_reason": "solver_failed", "error": search.failure}
    return {"stop_reason": "exhausted" if search.is_finished else "time_limit"}
