"""Carrying out one run on this machine, in processes of its own, under a hard time limit and a memory cap."""

import contextlib
import json
import os
import pickle
import signal
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace

from decomp.heuristics.annealing.compiler import kernels_are_ready
from decomp.model import memory
from decomp.plant.errors import SolverError
from decomp.runtime.process import Process
from decomp.runtime.watchdog import watched
from decomp.runtime.workers import RunOver
from decomp.study.environment import environment
from decomp.study.task import Outcome, Task

_TICK = 0.05
_USUAL_MEMORY_SHARE = 0.8
_UNTIMED_SECONDS = 300  # for starting before the clock runs, and for handing over after it has stopped
_KEPT_OUTPUT = 4000


def launch(task: Task, is_wanted: Callable[[], bool] = lambda: True) -> Outcome:
    """Raises RunOver when the run is no longer wanted."""
    with contextlib.suppress(SolverError):  # each run says so in its notes
        while task.may_anneal and not kernels_are_ready():  # so that no run pays for the compiling in time or memory
            time.sleep(_TICK)
            if not is_wanted():
                raise RunOver
    cap_mb = task.memory_limit_mb or _USUAL_MEMORY_SHARE * memory.available_memory() / 2**20
    with tempfile.TemporaryFile() as log:
        with watched("decomp.study.child", pickle.dumps(task), log) as process:
            outcome = _follow(process, task.hard_seconds, cap_mb, is_wanted)
        log.seek(max(0, log.seek(0, os.SEEK_END) - _KEPT_OUTPUT))
        return replace(outcome, output=log.read().decode(errors="replace"), environment=environment())


def _follow(process: Process, hard_seconds: float, cap_mb: float, is_wanted: Callable[[], bool]) -> Outcome:
    phase, since, seconds, peak_mb = "starting", 0.0, 0.0, 0.0
    while is_wanted():
        try:
            now, kind, content = process.receive()
        except EOFError:
            now, kind, content = since + seconds, "exit", process.wait()
        if phase == "started":
            seconds = now - since
        if kind in ("started", "ended"):
            phase, since = kind, now
        if kind == "ended" or (kind == "memory" and phase != "ended"):
            peak_mb = max(peak_mb, round(content, 1))
        limit = hard_seconds if phase == "started" else _UNTIMED_SECONDS

        if peak_mb > cap_mb:
            status, cause = "out_of_memory", f"It took more than the limit of {cap_mb:,.0f} MB."
        elif kind == "result":
            result = json.loads(content)
            return Outcome(result, result["status"], peak_mb)
        elif kind == "failure":
            status, cause = content
        elif kind == "exit":
            status, cause = "crashed", _how_it_ended(content)
        elif now - since > limit:
            status, cause = "killed", f"It had not come back after {limit:g} s."
        else:
            continue
        return Outcome.failed(status, cause, seconds, peak_mb)
    raise RunOver


def _how_it_ended(status: int) -> str:
    with contextlib.suppress(ValueError):
        return f"Its process was ended by {signal.Signals(-status).name}."
    return f"Its process ended with exit status {status} and no result."
