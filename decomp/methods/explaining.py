"""The diagnosis of a plant that is proven to have no plan. Its solves run in a worker, which the caller kills."""

import contextlib
import threading
from typing import Any

from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.remedies import remedies
from decomp.methods.desk import Desk, Job
from decomp.methods.workers import Lane, Pool, RunOver
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError

_GRACE = 2.0  # seconds that a solver may overrun the search's time by, if the run has them
_UNEXPLAINED = "No plain shortage of hours or labour, and no surplus of stock, explains it; several limits interact."


def explain(pool: Pool, job: Job, deadline: Deadline) -> dict[str, Any]:
    """Returns by the deadline, or at Ctrl-C, with what has been found."""
    causes: list[str] = []
    found: list[Any] = []  # of each remedy, the cause that it points to and the relaxation
    is_done = threading.Event()

    def search(budget: Deadline) -> None:
        try:
            with contextlib.suppress(SolverError, RunOver):
                Lane(pool, 0, job, found.append).run(_report_remedies, job.plant, budget)
        finally:
            is_done.set()

    with contextlib.suppress(KeyboardInterrupt):
        causes = plain_causes(job.plant)
        if not deadline.passed:
            budget = deadline.within(_seconds_for(job.plant))
            threading.Thread(target=search, args=(budget,), daemon=True).start()
            end = deadline.within(budget.left + _GRACE)
            while not end.passed and not is_done.wait(min(0.1, end.left)):
                pass
    remedies = list(found)
    causes = causes or [cause for cause, _ in remedies] or [_UNEXPLAINED]
    return {"causes": causes, "relaxations": [relaxation for _, relaxation in remedies]}


def _seconds_for(plant: Plant) -> float:
    return min(120.0, 10 + plant.periods * plant.routes / 400)


def _report_remedies(desk: Desk, plant: Plant, deadline: Deadline) -> None:
    for remedy in remedies(plant, desk.backend, deadline):
        news: Any = remedy.cause, remedy.to_dict()
        desk.report(news)
