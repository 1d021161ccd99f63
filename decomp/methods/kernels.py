"""An activity's view of the annealing's kernels, which its worker's machine may still be compiling."""

import math

from decomp.heuristics.annealing.compiler import kernels_are_ready
from decomp.plant.errors import SolverError
from decomp.runtime.activities import Activity
from decomp.runtime.context import Context
from decomp.runtime.workers import WorkerDiedError

STILL_COMPILING = (
    "The annealing was still being compiled for part or all of this run, so the plan may be dearer than usual. "
    "Compiling goes on in the background and is needed once; `decomp compile` does it ahead of time."
)
NO_ANNEALING = "This run had no annealing, so the plan may be dearer than usual."
_BETWEEN_QUESTIONS = 0.5  # seconds


class Kernels:
    """Anneal only when `are_ready()`. While they `are_awaited`, an activity with nothing else to do should not end."""

    def __init__(self, activity: Activity) -> None:
        self.activity, self.coordinator = activity, activity.coordinator
        self.are_awaited = self._are_ready = False
        self._next_question = -math.inf

    def are_ready(self) -> bool:
        """Cheap to ask. Only a repeatable run waits for them, and any other that lacks them gets a note."""
        if self.coordinator.spent >= self._next_question:
            try:
                self._are_ready = self._ask()
            except WorkerDiedError:
                raise
            except SolverError as error:
                self.coordinator.note(f"{NO_ANNEALING} {error}")
                self._are_ready, self.are_awaited, self._next_question = False, False, math.inf
            else:  # even a yes may not last: on a cluster the activity can move to another machine
                self.are_awaited, self._next_question = not self._are_ready, self.coordinator.spent + _BETWEEN_QUESTIONS
        return self._are_ready

    def _ask(self) -> bool:
        coordinator, executor = self.coordinator, self.activity.executor
        if not coordinator.deadline.clock.counts_work:
            if not (are_ready := executor.run(_are_ready, False)):
                coordinator.note(STILL_COMPILING)
            return are_ready
        if not self._are_ready:
            coordinator.note(STILL_COMPILING)  # it stays only if the run is cut off while it waits
            try:
                executor.run(_are_ready, True)
            except SolverError:
                coordinator.notes.remove(STILL_COMPILING)
                raise
            coordinator.notes.remove(STILL_COMPILING)
        return True


def _are_ready(_: Context, wait: bool) -> bool:
    return kernels_are_ready(wait)
