"""The diagnosis of a plant that is proven to have no plan. Its solves run in a worker, which the caller kills."""

import contextlib
import threading
from collections.abc import Callable, Sequence
from typing import Any

from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.kinds import CURE_ALLS
from decomp.diagnosis.lifting import Lifting, blame, helpful, try_lifting
from decomp.diagnosis.remedies import remedies
from decomp.methods.desk import Desk, Job
from decomp.methods.workers import Lane, Pool, RunOver
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError

_GRACE = 2.0  # seconds that a solver may overrun the search's time by, if the run has them
_UNEXPLAINED = "No plain shortage of hours or labour, and no surplus of stock, explains it; several limits interact."


def explain(
    pool: Pool, job: Job, deadline: Deadline, liftings: Sequence[Lifting] = (), tick: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """Returns by the deadline, or at Ctrl-C, with what has been found. `liftings` are those of the restrictions."""
    causes: list[str] = []
    found: list[Any] = []  # of each remedy, the cause that it points to and the relaxation; later ones are better
    tried: list[Any] = []  # of each lifting in turn, whether it gives a plan
    is_done = threading.Event()

    def search(budget: Deadline) -> None:
        try:
            if liftings and not tried:
                with contextlib.suppress(SolverError, RunOver):
                    Lane(pool, 0, job, tried.append).run(_report_liftings, liftings, budget.share(0.5))
            with contextlib.suppress(SolverError, RunOver):
                Lane(pool, 0, job, found.append).run(_report_remedies, job.plant, budget)
        finally:
            is_done.set()

    with contextlib.suppress(KeyboardInterrupt):
        if liftings and (causes := plain_causes(liftings[0].plant)):
            tried.append(False)
        causes = causes or plain_causes(job.plant)
        if not deadline.passed:
            budget = deadline.within(_seconds_for(job.plant))
            threading.Thread(target=search, args=(budget,), daemon=True).start()
            end = deadline.within(budget.left + _GRACE)
            while not end.passed and not is_done.wait(min(0.1, end.left)):
                tick()
    latest = {relaxation["kind"]: (cause, relaxation) for cause, relaxation in list(found)}
    remedies, verdicts = list(latest.values()), list(tried)
    helping = helpful(liftings, verdicts)
    if helping:
        causes = [blame(liftings, verdicts), *causes]
    else:
        causes = causes or _causes_behind(remedies) or [_UNEXPLAINED]
        causes += [blame(liftings, verdicts)] if liftings else []
    relaxations = [lifting.to_dict() for lifting in helping] + [relaxation for _, relaxation in remedies]
    return {"causes": causes, "relaxations": relaxations}


def _causes_behind(remedies: list[Any]) -> list[str]:
    """That a cure-all helps says nothing of the cause, unless nothing else does."""
    telling = [cause for cause, relaxation in remedies if relaxation["kind"] not in CURE_ALLS]
    return telling or [cause for cause, _ in remedies[:1]]


def _seconds_for(plant: Plant) -> float:
    return min(300.0, 10 + plant.periods * plant.routes / 75)


def _report_liftings(desk: Desk, liftings: Sequence[Lifting], deadline: Deadline) -> None:
    verdict: Any
    for verdict in try_lifting(liftings, desk.backend, deadline):
        desk.report(verdict)


def _report_remedies(desk: Desk, plant: Plant, deadline: Deadline) -> None:
    for remedy in remedies(plant, desk.backend, deadline):
        news: Any = remedy.cause, remedy.to_dict()
        desk.report(news)
