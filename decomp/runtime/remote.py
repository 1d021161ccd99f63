"""A pool whose workers sit on a Dask cluster. They get the plant with their first task, and need no shared files."""

import contextlib
import pickle
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from importlib.metadata import version
from typing import Any, TypeVar

from decomp.plant.clock import CLOCK, Deadline
from decomp.plant.errors import InputError
from decomp.runtime import relay
from decomp.runtime.cluster import connect, require_decomp, threads_by_worker
from decomp.runtime.context import Job, News
from decomp.runtime.workers import Pool, RunOver, Worker

T = TypeVar("T")

_SILENCE = 15.0  # seconds without an answer, after which a Dask worker counts as lost
_WAIT_FOR_WORKERS = 5.0


class _Lost(Exception):
    """The Dask worker is gone, or does not answer."""


class ClusterPool(Pool):
    def __init__(self, address: str, most: int | None, deadline: Deadline, note: Callable[[str], None]) -> None:
        self.client, self.note = connect(address, deadline.left + 1), note
        self.is_closed, self._lost = False, set[str]()
        self.slots: list[_Slot] = []
        try:
            self._take_slots(address, most, deadline)
        except BaseException:
            self.close()
            raise
        self.adopt(self.slots)

    def _take_slots(self, address: str, most: int | None, deadline: Deadline) -> None:
        """One for each thread of the cluster, spread over as many machines as there are."""
        patience = deadline.within(_WAIT_FOR_WORKERS)
        while not (threads := self.threads_by_worker()) and not patience.passed:
            time.sleep(0.2)
        if not threads:
            raise InputError(f"scheduler: {address} has no workers; start one with: dask worker {address}")
        places = sorted((turn, place) for place, count in threads.items() for turn in range(count))
        self.slots = [_Slot(self, place) for _, place in places[:most]]
        try:
            greetings = [self.submit(slot.place, relay.greet, slot.name) for slot in self.slots]
        except _Lost as lost:
            raise InputError(f"scheduler: {address} has stopped answering: {lost.__cause__}") from None
        patience, ours = deadline.within(_SILENCE), version("dcms-decomp")
        for slot, greeting in zip(self.slots, greetings, strict=True):
            try:
                theirs = self.answer(slot.place, greeting, patience)
            except _Lost:
                require_decomp(greeting, slot.place)
                continue  # the slot moves when it gets its first task
            if theirs != ours:
                raise InputError(f"scheduler: the worker {slot.place} has decomp {theirs}, but this is {ours}")

    def threads_by_worker(self) -> dict[str, int]:
        return threads_by_worker(self.client, 2 * relay.WAIT + 2) or {}

    def submit(self, place: str | None, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return self.client.submit(function, *arguments, workers=[place], pure=False, priority=1000)
        except Exception as error:
            raise _Lost from error

    def answer(self, place: str | None, future: Any, patience: Deadline) -> Any:
        """A task that is bound to a dead worker would wait for ever, so its worker is watched too."""
        done = threading.Event()
        try:
            future.add_done_callback(lambda _: done.set())
            while not done.wait(3 * relay.WAIT):
                if self.is_closed:
                    raise RunOver
                if patience.passed or place not in self.threads_by_worker():
                    raise TimeoutError
            return future.result(timeout=_SILENCE)  # a short timeout would cancel a long download
        except RunOver:
            raise
        except Exception as error:
            raise _Lost from error

    def place_after(self, lost: str) -> str | None:
        """The Dask worker with the fewest slots for each thread, or None if none is left."""
        self._lost.add(lost)
        taken = Counter(slot.place for slot in self.slots)
        threads = {place: count for place, count in self.threads_by_worker().items() if place not in self._lost}
        if self.is_closed:
            raise RunOver
        going_on = "another" if threads else "this machine"
        self.note(f"The cluster's worker {lost} was lost, and its work went on on {going_on}.")
        return min(threads, key=lambda place: taken[place] / threads[place], default=None)

    def close(self) -> None:
        def leave() -> None:
            with contextlib.suppress(Exception):
                for future in [self.submit(slot.place, relay.dismiss, slot.name) for slot in self.slots if slot.place]:
                    future.result(timeout=2 * relay.WAIT)
            with contextlib.suppress(Exception):
                self.client.close(timeout=1)

        self.is_closed = True
        for slot in self.slots:
            slot.close()
        leaving = threading.Thread(target=leave, daemon=True)  # a silent cluster must not hold up the result
        leaving.start()
        leaving.join(1.5)


class _Slot:
    def __init__(self, pool: ClusterPool, place: str) -> None:
        self.pool, self.name, self.busy = pool, uuid.uuid4().hex, threading.Lock()
        self.place: str | None = place
        self._job: Job | None = None
        self._local: Worker | None = None
        self._starting = threading.Lock()

    def call(self, job: Job, task: Callable[..., T], arguments: tuple[Any, ...], on_news: Callable[[News], None]) -> T:
        """A task whose Dask worker is lost starts again on another, or here if there is none."""
        while self.place is not None:
            try:
                for _ in range(2):  # a slot that was idle for long has forgotten the job
                    kind, content = self._order(job, task, arguments, on_news)
                    if kind == "result":
                        return content
                    if kind == "error":
                        raise content
                    self._job = None
            except _Lost:
                pass
            self.place, self.name, self._job = self.pool.place_after(self.place), uuid.uuid4().hex, None
        with self._starting:
            if self.pool.is_closed:
                raise RunOver
            self._local = self._local or Worker(CLOCK)
        return self._local.call(job, task, arguments, on_news)

    def _order(self, job: Job, task: Any, arguments: tuple[Any, ...], on_news: Callable[[News], None]) -> relay.Message:
        order: bytes | None = pickle.dumps(
            (None if job is self._job else job, task, arguments), pickle.HIGHEST_PROTOCOL
        )
        self._job = job
        while not self.pool.is_closed:
            future, order = self.pool.submit(self.place, relay.exchange, self.name, order, CLOCK.now()), None
            for kind, content in pickle.loads(self.pool.answer(self.place, future, Deadline.after(_SILENCE))):
                if kind != "news":
                    return kind, content
                on_news(content)
        raise RunOver

    def close(self) -> None:
        with self._starting:
            if self._local is not None:
                self._local.close()
