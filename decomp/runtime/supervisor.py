"""The caller's thread during a run: it watches the clock, calls the user's functions, and ends the workers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from decomp.plant.clock import Deadline
from decomp.plant.schedule import Schedule
from decomp.runtime.activities import Run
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

    def work() -> None:
        try:
            method(run)
        except RunOver:
            pass
        except BaseException as error:
            errors.append(error)
        finally:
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

    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
        while coordinator.stop_reason is None:
            coordinator.changed.clear()
            progress = tell()
            if listeners.stop and listeners.stop(progress):
                coordinator.stop("stop_rule")
            elif limit.passed:
                coordinator.stop("time_limit")
            coordinator.changed.wait(min(_TICK, limit.left))
        tell()
    except KeyboardInterrupt:
        coordinator.stop("interrupted")
    finally:
        coordinator.stop("aborted")
    if coordinator.stop_reason == "error":
        thread.join()
    if errors:
        raise errors[0]
