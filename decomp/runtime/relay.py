"""What runs on a Dask worker: it keeps a worker process for each slot of a run, and passes messages to and fro.

The process can be killed in mid-solve, which a Dask thread cannot. A slot that nobody asks after is closed, so no work
goes on for a run that was killed.
"""

import pickle
import queue
import threading
import time
from importlib.metadata import version
from typing import Any

from decomp.plant.clock import Clock
from decomp.runtime.context import Job
from decomp.runtime.workers import RunOver, Worker

WAIT = 0.5  # seconds that an exchange waits for a message
_FORGOTTEN_WHEN_BUSY, _FORGOTTEN_WHEN_IDLE = 5.0, 60.0

Message = tuple[str, Any]


class _Slot:
    def __init__(self, name: str) -> None:
        self.name, self.worker = name, Worker(Clock())
        self.job: Job | None = None
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.asked = time.monotonic()

    def work(self, task: Any, arguments: tuple[Any, ...]) -> None:
        assert self.job is not None
        try:
            with self.worker.busy:
                result = self.worker.call(self.job, task, arguments, lambda news: self.messages.put(("news", news)))
            self.messages.put(("result", result))
        except RunOver:
            self.messages.put(("lost", None))
        except Exception as error:  # the run would wait for ever for an answer
            self.messages.put(("error", error))

    def watch(self) -> None:
        while _slots.get(self.name) is self:
            time.sleep(WAIT)
            patience = _FORGOTTEN_WHEN_BUSY if self.worker.busy.locked() else _FORGOTTEN_WHEN_IDLE
            if time.monotonic() - self.asked > patience:
                dismiss(self.name)


_slots: dict[str, _Slot] = {}


def greet(name: str) -> str:
    """Start the slot's process. Returns the version of this package here."""
    _slots[name] = _Slot(name)
    threading.Thread(target=_slots[name].watch, daemon=True).start()
    return version("dcms-decomp")


def exchange(name: str, order: bytes | None, now: float) -> bytes:
    """Start the ordered task, if any, and return the messages that there are. `now` is the run's clock."""
    if order is not None and name not in _slots:
        greet(name)
    if (slot := _slots.get(name)) is None:
        return pickle.dumps([("lost", None)])
    slot.asked = time.monotonic()
    if order is not None:
        job, task, arguments = pickle.loads(order)
        slot.job = job or slot.job
        if slot.job is None:
            return pickle.dumps([("lost", None)])
        slot.worker.clock.ahead = now - slot.asked
        threading.Thread(target=slot.work, args=(task, arguments), daemon=True).start()
    messages: list[Message] = []
    try:
        while True:
            messages.append(slot.messages.get(block=not messages, timeout=WAIT))
    except queue.Empty:
        return pickle.dumps(messages, pickle.HIGHEST_PROTOCOL)


def dismiss(name: str) -> None:
    if (slot := _slots.pop(name, None)) is not None:
        slot.worker.close()
