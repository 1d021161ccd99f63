"""Worker processes, which can be killed at any moment.

They are started as fresh interpreters that import only this package, never the caller's script. So a script needs no
`__main__` guard, and a notebook works too.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any, Concatenate, ParamSpec, Protocol, TypeVar

from decomp.plant.clock import CLOCK, Clock
from decomp.plant.errors import SolverError
from decomp.runtime.context import Context, Job, News

P = ParamSpec("P")
T = TypeVar("T")

_START = "import sys; sys.path[:] = sys.argv[1:]; from decomp.runtime.worker import main; main()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_TO_RELEASE = 0.5  # the most that a worker gets to give back a licence; a killed one may leave it taken


class RunOver(Exception):
    """Raised in whoever waits for a worker when the run has ended."""


class WorkerDiedError(SolverError):
    """The task is lost. The next one gets a new process."""


class Slot(Protocol):
    """Where tasks run one after another: a process here, or one on a cluster."""

    busy: threading.Lock

    def call(
        self, job: Job, task: Callable[..., T], arguments: tuple[Any, ...], on_news: Callable[[News], None]
    ) -> T: ...

    def close(self) -> None: ...


class Worker:
    def __init__(self, clock: Clock) -> None:
        self.clock, self.busy = clock, threading.Lock()
        self._starting = threading.Lock()
        self._closed = self._may_hold_licence = False
        self._kill_at = 0.0
        self._start()

    def _start(self) -> None:
        self._job: Job | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )

    def call(self, job: Job, task: Callable[..., T], arguments: tuple[Any, ...], on_news: Callable[[News], None]) -> T:
        """The caller holds `busy`."""
        with self._starting:
            if self._closed:
                raise RunOver
            if self._process.poll() is not None:
                self._end()
                self._start()
            self._may_hold_licence |= job.backend.takes_licence
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        message = pickle.dumps(
            (None if job is self._job else job, task, arguments, self.clock), pickle.HIGHEST_PROTOCOL
        )
        self._job = job
        while True:
            try:
                if message:
                    process.stdin.write(message)
                    process.stdin.flush()
                    message = b""
                kind, content, clock = pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                if self._closed:
                    raise RunOver from None
                process.kill()
                raise WorkerDiedError(f"A worker process died with exit status {process.wait()}.") from None
            self.clock.spend(clock.ahead - self.clock.ahead)
            if kind == "result":
                return content
            if kind == "error":
                raise content
            on_news(content)

    def hang_up(self) -> None:
        """Take no more tasks. A process with a licence is told so, and then ends by itself."""
        with self._starting:
            was_open, self._closed = not self._closed, True
            if was_open and self._may_hold_licence:
                self._kill_at = time.monotonic() + _SECONDS_TO_RELEASE
                # Closing waits for a task that is being sent.
                threading.Thread(target=_close, args=(self._process.stdin,), daemon=True).start()

    def close(self) -> None:
        self.hang_up()
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(max(0.0, self._kill_at - time.monotonic()))
        finally:
            self._end()

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        _close(self._process.stdin)
        _close(self._process.stdout)


def _close(pipe: IO[bytes] | None) -> None:
    assert pipe is not None
    with contextlib.suppress(OSError):
        pipe.close()


class Pool:
    def __init__(self, size: int, clock: Clock = CLOCK) -> None:
        self._processes = [Worker(clock) for _ in range(size)]
        self.adopt(self._processes)

    def adopt(self, workers: Sequence[Slot]) -> None:
        self.workers = workers
        self.threads = ThreadPoolExecutor(len(workers), "decomp-map")

    def close(self) -> None:
        for worker in self._processes:  # first all, so that they end side by side
            worker.hang_up()
        for worker in self._processes:
            worker.close()

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self.threads.shutdown(wait=False)


class Executor:
    """One line of work's access to the pool. It has a home worker, so that its models stay warm."""

    def __init__(self, pool: Pool, index: int, job: Job, on_news: Callable[[News], None]) -> None:
        self.pool, self.job, self.on_news = pool, job, on_news
        self.home = pool.workers[index % len(pool.workers)]

    def run(self, task: Callable[Concatenate[Context, P], T], *arguments: P.args, **_: P.kwargs) -> T:
        with self.home.busy:
            return self.home.call(self.job, task, arguments, self.on_news)

    def map(self, task: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
        """Spread over the home worker and all idle ones. A call's first argument is its period, which tends to go to
        the same worker each time."""
        results: dict[int, T] = {}
        waiting, choosing = list(range(len(calls))), threading.Lock()
        workers = self.pool.workers

        def work(worker: Slot) -> None:
            slot = workers.index(worker)
            try:
                while True:
                    with choosing:
                        if not waiting:
                            return
                        index = min(waiting, key=lambda i: calls[i][0] % len(workers) != slot)
                        waiting.remove(index)
                    try:
                        results[index] = worker.call(self.job, task, calls[index], self.on_news)
                    except WorkerDiedError:  # the other calls are of no use without this one
                        results[index] = worker.call(self.job, task, calls[index], self.on_news)
            finally:
                worker.busy.release()

        self.home.busy.acquire()
        helpers = [other for other in workers if len(calls) > 1 and other.busy.acquire(blocking=False)]
        try:
            futures = [self.pool.threads.submit(work, helper) for helper in helpers]
        except RuntimeError:  # the pool has been shut down
            raise RunOver from None
        work(self.home)
        for future in futures:
            future.result()
        return [results[index] for index in range(len(calls))]
