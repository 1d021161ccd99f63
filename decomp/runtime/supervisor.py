"""The caller's thread during a run: it watches the clock, calls the user's functions, and ends the workers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.runtime.activities import Run
from decomp.runtime.in_process import InProcessPool
from decomp.runtime.progress import Progress
from decomp.runtime.workers import RunOver

_TICK = 0.1


@dataclass(frozen=True)
class Listeners:
    stop: Callable[[Progress], bool] | None = None
    on_plan: Callable[[Schedule, Progress], None] | None = None
    on_progress: Callable[[Progress], None] | None = None


def supervise(run: Run, method: Callable[[Run], None], listeners: Listeners, limit: Deadline) -> None:
    """Returns with the coordinator stopped. The method may still be waiting for a worker, which the caller kills."""
    coordinator, errors = run.coordinator, []

    def work(only: type[BaseException] = BaseException) -> None:
        try:
            method(run)
        except RunOver:
            pass
        except only as error:
            errors.append(error)
        coordinator.stop("time_limit" if limit.left < 1 else "exhausted")

    def tell() -> Progress:
        while coordinator.new_plans:
            found = coordinator.new_plans.popleft()
            if listeners.on_plan:
                listeners.on_plan(*found)
        progress = coordinator.progress()
        if listeners.on_progress:
            listeners.on_progress(progress)
        return progress

    def look() -> None:
        coordinator.changed.clear()
        progress = tell()
        if listeners.stop and listeners.stop(progress):
            coordinator.stop("stop_rule")
        elif limit.passed:
            coordinator.stop("time_limit")

    def between_steps() -> None:
        if coordinator.stop_reason is None:
            look()
        if coordinator.stop_reason is not None:
            raise RunOver

    thread = threading.Thread(target=work, daemon=True)
    try:
        if isinstance(run.pool, InProcessPool):
            run.pool.between_steps = between_steps
            work(only=Exception)
        else:
            thread.start()
        while coordinator.stop_reason is None:
            look()
            coordinator.changed.wait(min(_TICK, limit.left))
        tell()
    except KeyboardInterrupt:
        coordinator.stop("interrupted")
    finally:
        coordinator.stop("aborted")
    if coordinator.stop_reason == "error" and thread.is_alive():
        thread.join()
    if errors:
        raise errors[0]
