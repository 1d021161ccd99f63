"""Lines of work that run side by side and share one coordinator."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError, SolverUnavailableError
from decomp.runtime.context import Job, OutOfScale
from decomp.runtime.coordinator import Coordinator
from decomp.runtime.hosting import Host
from decomp.runtime.workers import Executor, Pool, RunOver

# An activity yields between its steps, which is where another can have the worker, and yields WAITING if it has none.
Steps = Iterator[str | None]
WAITING = "waiting"

_MOST_FAILURES = 3
_LONGEST_SILENCE = 300.0  # seconds that a run with a far deadline plans for at first


@dataclass(frozen=True, eq=False)
class Run:
    pool: Pool
    job: Job
    coordinator: Coordinator
    failures: list[SolverError]
    hosts: Sequence[Host] = ()  # of the user's cut generators and heuristics


class Activity:
    def __init__(self, run: Run, index: int) -> None:
        self.run, self.index = run, index
        self.coordinator, self.plant, self.settings = run.coordinator, run.job.solver_plant, run.job.settings
        self.stage_name = "start"
        self.executor = Executor(run.pool, index, run.job, lambda news: self.coordinator.hear(news, self.stage_name))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        if self.coordinator.is_over:
            raise RunOver
        outer, self.stage_name = self.stage_name, name
        with self.coordinator.stage(name):
            yield
        self.stage_name = outer

    @contextmanager
    def tolerating(self) -> Iterator[None]:
        """For work that the activity can do without: a solver's error or a dead worker ends only that."""
        try:
            yield
        except SolverError as error:
            self.report_failure(error)

    def report_failure(self, error: SolverError) -> None:
        if isinstance(error, OutOfScale):
            self.coordinator.expect_cost(*error.args)
            return
        self.run.failures.append(error)
        if not self.coordinator.is_over:
            self.coordinator.note(f"A step of the stage {self.stage_name} was cut short. {error}")

    def budget(self, share: float) -> Deadline:
        """A share of the time that is left, but never so much that a long run would stay silent for hours."""
        coordinator = self.coordinator
        near = max(min(_LONGEST_SILENCE, coordinator.planned_seconds), 4 * coordinator.spent)
        return coordinator.deadline.within(share * min(coordinator.deadline.left, near))


def run_activities(run: Run, activities: Sequence[Callable[[Activity], Steps]]) -> None:
    """Each on a worker of its own if there are enough. Otherwise the one that has had the least time goes next."""
    clock = run.coordinator.deadline.clock
    lines = [_persevering(Activity(run, index), steps) for index, steps in enumerate(activities)]
    if len(run.pool.workers) < len(lines) or len(lines) == 1:
        used = dict.fromkeys(lines, 0.0)
        while used and not run.coordinator.is_over:
            line, began = min(used, key=used.__getitem__), clock.now()
            state = next(line, "ended")
            if state == "ended":
                del used[line]
            elif state == WAITING:
                time.sleep(0.001)
                used[line] = max(used.values()) + 1e-6
            else:
                used[line] += clock.now() - began
        return

    errors: list[BaseException] = []

    def follow(line: Steps) -> None:
        try:
            for state in line:
                if state == WAITING:
                    time.sleep(0.02)
        except BaseException as error:
            errors.append(error)
            run.coordinator.stop("error")

    threads = [threading.Thread(target=follow, args=(line,), daemon=True) for line in lines]
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive() and not errors:
            thread.join(0.05)
    if errors:
        raise errors[0]


def _persevering(activity: Activity, steps: Callable[[Activity], Steps]) -> Steps:
    """After a solver's error or a dead worker, the activity starts again from the best plan and bound."""
    for _ in range(_MOST_FAILURES):
        try:
            for state in steps(activity):
                if activity.coordinator.is_over:
                    return
                yield state
            return
        except RunOver:
            return
        except SolverError as error:
            activity.report_failure(error)
            if isinstance(error, SolverUnavailableError):
                return
