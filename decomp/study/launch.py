"""Carrying out one order on this machine, in processes of its own, under a hard time limit and a memory cap."""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import psutil

from decomp.heuristics.annealing.compiler import kernels_are_ready
from decomp.model import memory
from decomp.plant.errors import SolverError
from decomp.study.environment import environment
from decomp.study.order import Answer, Order

_TICK = 0.05
_USUAL_MEMORY_SHARE = 0.8
_UNTIMED_SECONDS = 300  # for starting before the clock runs, and for handing over after it has stopped
_KEPT_OUTPUT = 4000


class Abandoned(Exception):
    """Nobody waits for the run any more."""


def launch(order: Order, is_wanted: Callable[[], bool] = lambda: True) -> Answer:
    if order.may_anneal:
        _wait_for_kernels(is_wanted)
    cap = order.memory_limit_mb or _USUAL_MEMORY_SHARE * memory.available_memory() / 2**20
    with tempfile.TemporaryFile() as log:
        with _started(order, log) as watchdog:
            watch = _Watch(watchdog, order.hard_seconds, cap)
            while not watch.is_over():
                if not is_wanted():
                    raise Abandoned
        log.seek(max(0, log.seek(0, os.SEEK_END) - _KEPT_OUTPUT))
        output = log.read().decode(errors="replace")
    measures: dict[str, Any] = {"peak_mb": round(watch.peak_mb, 1), "output": output, "environment": environment()}
    if watch.result is not None and watch.failure is None:
        return Answer(watch.result, watch.result["status"], **measures)
    status, cause = watch.failure or ("crashed", _how_it_ended(watchdog.returncode))
    return Answer.failed(status, cause, watch.seconds, **measures)


def _wait_for_kernels(is_wanted: Callable[[], bool]) -> None:
    """So that no run pays for the compiling in time or memory."""
    with contextlib.suppress(SolverError):  # each run says so in its notes
        while not kernels_are_ready():
            time.sleep(_TICK)
            if not is_wanted():
                raise Abandoned


@contextlib.contextmanager
def _started(order: Order, log: IO[bytes]) -> Iterator["subprocess.Popen[bytes]"]:
    program = Path(__file__).with_name("watchdog.py")
    paths = [str(program.parents[2]), *map(str, sys.path)]
    watchdog = subprocess.Popen(
        [sys.executable, "-P", str(program), *paths],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        start_new_session=True,  # Ctrl-C is the study's to handle
    )
    assert watchdog.stdin is not None
    try:
        with contextlib.suppress(OSError):
            message = pickle.dumps(order)
            watchdog.stdin.write(b"%d\n" % len(message) + message)
            watchdog.stdin.flush()
        yield watchdog
    finally:
        with contextlib.suppress(OSError):
            watchdog.stdin.close()
        if watchdog.wait() < 0 and sys.platform != "win32":  # someone killed the watchdog, so its work is left to us
            with contextlib.suppress(OSError):
                os.killpg(watchdog.pid, signal.SIGKILL)


class _Watch:
    def __init__(self, watchdog: "subprocess.Popen[bytes]", hard_seconds: float, cap_mb: float) -> None:
        self.result: dict[str, Any] | None = None
        self.failure: tuple[str, str] | None = None
        self.peak_mb = self.seconds = 0.0
        self._watchdog, self._hard_seconds, self._cap_mb = watchdog, hard_seconds, cap_mb
        self._phase, self._since = "starting", time.monotonic()
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._watchdog.stdout is not None
        with self._watchdog.stdout as stream:
            for line in stream:
                self._lines.put(line)
        self._lines.put(b"")

    def is_over(self) -> bool:
        """Waits a moment for news."""
        try:
            line = self._lines.get(timeout=_TICK)
        except queue.Empty:
            line = None
        spent = time.monotonic() - self._since
        if self._phase == "started":
            self.seconds = spent
        if self._phase != "ended":
            self.peak_mb = max(self.peak_mb, self._resident_mb())
        if line is not None and line.endswith(b"\n"):
            self._hear(*json.loads(line))
        elif line is not None or (self._watchdog.poll() or 0) < 0:
            return True
        elif spent > (limit := self._hard_seconds if self._phase == "started" else _UNTIMED_SECONDS):
            self.failure = "killed", f"It had not come back after {limit:g} s."
        if self.peak_mb > self._cap_mb:
            self.failure = "out_of_memory", f"It took more than the limit of {self._cap_mb:,.0f} MB."
        return self.result is not None or self.failure is not None

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "result":
            self.result = content
        elif kind == "failure":
            self.failure = tuple(content)
        else:
            self._phase, self._since = kind, time.monotonic()
            self.peak_mb = max(self.peak_mb, content or 0)

    def _resident_mb(self) -> float:
        total = 0
        with contextlib.suppress(psutil.Error):
            for process in psutil.Process(self._watchdog.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    total += process.memory_info().rss
        return total / 2**20


def _how_it_ended(status: int) -> str:
    with contextlib.suppress(ValueError):
        return f"Its process was ended by {signal.Signals(-status if status < 0 else status - 128).name}."
    return f"Its process ended with exit status {status} and no result."
