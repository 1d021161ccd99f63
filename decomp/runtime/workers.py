"""Worker processes, which can be killed at any moment, and the pool of them."""

import contextlib
import logging
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from decomp.plant.clock import CLOCK, Clock
from decomp.plant.errors import SolverError
from decomp.runtime.context import Context, Job, News, Printed
from decomp.runtime.process import Process

P = ParamSpec("P")
T = TypeVar("T")

_SOLVER_LOG = logging.getLogger("decomp.solver")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_TO_RELEASE = 0.5  # the most that a worker gets to give back a licence; a killed one may leave it taken
_SECONDS_TO_FINISH = 0.2  # a task that has proven the gap is about to return, and its process is worth keeping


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


class _Reserve:
    """Processes that have ended a run without a task in hand, kept for the next run while anyone wants that."""

    def __init__(self) -> None:
        self._idle: list[Process] = []
        self._users, self._lock = 0, threading.Lock()

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """The solves within this share processes, which saves most of them a second of starting."""
        with self._lock:
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                while self._idle and not self._users:
                    self._idle.pop().end()

    def take(self) -> Process | None:
        with self._lock:
            return self._idle.pop() if self._idle else None

    def keeps(self, process: Process, is_idle: threading.Event) -> bool:
        if not self._users or not is_idle.wait(_SECONDS_TO_FINISH):
            return False
        with self._lock:
            if self._users:
                self._idle.append(process)
            return bool(self._users)


_RESERVE = _Reserve()
lasting_workers = _RESERVE.opened


class Worker:
    def __init__(self, clock: Clock) -> None:
        self.clock, self.busy = clock, threading.Lock()
        self._starting, self._is_idle = threading.Lock(), threading.Event()
        self._closed = self._may_hold_licence = self._is_handed_on = False
        self._kill_at = 0.0
        self._start()

    def _start(self) -> None:
        self._job: Job | None = None
        self._is_idle.set()
        # Ctrl-C is the parent's to handle.
        self._process = _RESERVE.take() or Process(
            "decomp.runtime.worker", env=os.environ | _ONE_THREAD, start_new_session=True
        )

    def call(self, job: Job, task: Callable[..., T], arguments: tuple[Any, ...], on_news: Callable[[News], None]) -> T:
        """The caller holds `busy`."""
        with self._starting:
            if self._closed:
                raise RunOver
            if self._process.poll() is not None:
                self._process.end()
                self._start()
            self._may_hold_licence |= job.backend.takes_licence
            self._is_idle.clear()
        self._process.send((None if job is self._job else job, task, arguments, self.clock))
        self._job = job
        while True:
            try:
                kind, content, clock = self._process.receive()
            except EOFError:
                if self._closed:
                    raise RunOver from None
                raise WorkerDiedError(f"A worker process died with exit status {self._process.end()}.") from None
            self.clock.spend(clock.ahead - self.clock.ahead)
            if kind != "news":
                self._is_idle.set()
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
                threading.Thread(target=self._process.hang_up, daemon=True).start()

    def close(self) -> None:
        self.hang_up()
        if self._job is not None and self._job.backend.logs:
            self._is_idle.wait(_SECONDS_TO_FINISH)  # for the solver's last lines
        if self._is_handed_on or (not self._may_hold_licence and _RESERVE.keeps(self._process, self._is_idle)):
            self._is_handed_on = True
            return
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(max(0.0, self._kill_at - time.monotonic()))
        finally:
            self._process.end()


class Pool:
    def __init__(self, size: int, clock: Clock = CLOCK) -> None:
        self._processes = [Worker(clock) for _ in range(size)]
        self.adopt(self._processes)

    def adopt(self, workers: Sequence[Slot]) -> None:
        self.workers = workers
        self.threads = ThreadPoolExecutor(len(workers), "decomp-map")

    def another(self, clock: Clock) -> Slot:
        """A worker on this machine, beside the pool's own. Whoever asks for it closes it."""
        return Worker(clock)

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
        self.pool, self.job, self._on_news = pool, job, on_news
        self.home = pool.workers[index % len(pool.workers)]

    def on_news(self, news: News | Printed) -> None:
        if isinstance(news, Printed):
            _SOLVER_LOG.info("%s", news.line)
        else:
            self._on_news(news)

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
