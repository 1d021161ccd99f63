"""Spreading runs over a Dask cluster, one at a time on each worker so that none has to share its cores."""

import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from decomp.plant.errors import InputError
from decomp.runtime.cluster import require_decomp, threads_by_worker
from decomp.study.launch import launch
from decomp.study.runs import Run
from decomp.study.task import Outcome, Task

WAIT_FOR_WORKERS = 30  # seconds
_ANSWER_SECONDS = 15
_TRIES = 3  # a run may be what kills its workers
_TICK = 0.2


def spread(
    client: Any, runs: list[Run], on_start: Callable[[Run], None], tell: Callable[[str], None]
) -> Iterator[tuple[Run, Outcome]]:
    """Each run's outcome exactly once, in any order. Dask's own retries are not used: a pinned task can hang."""
    waiting, losses = deque(runs), Counter[Run]()
    busy: dict[str, tuple[Run, Any]] = {}
    alone_since = None
    while waiting or busy:
        if (workers := threads_by_worker(client, _ANSWER_SECONDS)) is None:
            raise InputError("scheduler: it no longer answers; the finished runs are kept, so run again to resume")
        for worker, (run, future) in list(busy.items()):
            if worker in workers and not future.done():
                continue
            del busy[worker]
            outcome = _outcome(future, worker) if worker in workers else None
            future.release()
            losses[run] += outcome is None
            if outcome is not None:
                yield run, outcome
            elif losses[run] == _TRIES:
                yield run, Outcome.failed("crashed", f"It lost its worker {_TRIES} times.", 0.0)
            else:
                tell(f"A worker was lost; {run.title} will be run again.")
                waiting.appendleft(run)
        for worker in workers:
            if waiting and worker not in busy:
                on_start(run := waiting.popleft())
                key = f"decomp-run-{uuid.uuid4().hex}"
                busy[worker] = run, client.submit(_carry_out, run.task(), key, key=key, workers=[worker])
        if workers or not waiting:
            alone_since = None
        elif alone_since is None:
            alone_since = time.monotonic()
            tell(f"The scheduler has no workers. Waiting {WAIT_FOR_WORKERS} s for one.")
        elif time.monotonic() - alone_since > WAIT_FOR_WORKERS:
            raise InputError("scheduler: it has no workers; start some with `dask worker`, and run again to resume")
        time.sleep(_TICK)


def _outcome(future: Any, worker: str) -> Outcome | None:
    require_decomp(future, worker)  # a run's own failures are outcomes
    with suppress(Exception):
        return future.result(timeout=_ANSWER_SECONDS)
    return None


def _carry_out(task: Task, key: str) -> Outcome:
    """Runs on a worker. When the study ends or dies, the scheduler cancels its tasks, and the run is stopped."""
    from distributed import get_worker

    tasks = get_worker().state.tasks
    return launch(task, lambda: getattr(tasks.get(key), "state", None) in ("executing", "long-running"))
