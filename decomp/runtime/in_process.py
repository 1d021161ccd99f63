"""Tasks that run in the caller's own thread, where a debugger or a profiler sees them. Nothing can cut them short."""

import pickle
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from decomp.plant.clock import CLOCK, LEAST_WORK, Clock
from decomp.runtime.context import Context, Job, News
from decomp.runtime.workers import Pool, Slot

T = TypeVar("T")


class InProcessPool(Pool):
    def __init__(self, clock: Clock) -> None:
        self.between_steps: Callable[[], None] = lambda: None  # raises `RunOver` to end the run
        self.adopt([self.another(clock)])

    def another(self, clock: Clock) -> Slot:
        return _Here(self, clock)

    def close(self) -> None:
        pass


class _Here:
    def __init__(self, pool: InProcessPool, clock: Clock) -> None:
        self.pool, self.clock, self.busy = pool, clock, threading.Lock()
        self._context: Context | None = None
        self._on_news: Callable[[News], None] = lambda _: None

    def call(self, job: Job, task: Callable[..., T], arguments: tuple[Any, ...], on_news: Callable[[News], None]) -> T:
        self.pool.between_steps()
        if self._context is None or self._context.job is not job:
            self._context = Context(job, self._report)
        self._on_news, usual = on_news, replace(CLOCK)
        CLOCK.follow(self.clock)
        CLOCK.spend(LEAST_WORK)
        try:
            return _sent(task(self._context, *_sent(arguments)))
        finally:
            self.clock.follow(CLOCK)
            CLOCK.follow(usual)

    def _report(self, news: News) -> None:
        self.clock.follow(CLOCK)
        self._on_news(_sent(news))
        self.pool.between_steps()

    def close(self) -> None:
        pass


def _sent(message: T) -> T:
    """A copy, as a worker process would get it."""
    return pickle.loads(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
