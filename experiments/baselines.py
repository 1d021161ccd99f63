"""What an expert would try first on the whole model, as methods for a study."""

import itertools
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import decomp
from decomp.model.assembly import PlantModel, Shape
from decomp.model.named import NamedModel
from decomp.plant.arrays import Flags, Floats, Plant
from decomp.plant.clock import Deadline
from decomp.runtime.context import Context, Job
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Status

_GAP_OF_A_START = 0.1
_FIXING_SHARE, _FIXING_GAP = 0.7, 0.005
_SECONDS_A_NEIGHBOURHOOD = 3.0
_HOUR_STEP = 1e-3


def started_monolith(instance: decomp.Instance, time_limit: float, **options: Any) -> decomp.Result:
    """The monolith, started from our first plan within a tenth of the bound. The time to find that counts."""
    began, roughly = time.monotonic(), dict[str, Any](options, gap=_GAP_OF_A_START)
    first = decomp.solve(instance, time_limit=time_limit / 2, **roughly)
    left = max(time_limit - (time.monotonic() - began), 0.001)
    return decomp.solve(instance, "monolithic", time_limit=left, start=first.plan, **options)


class _Monolith:
    """As `monolithic` gives it to a solver, with each column's period and part, or -1."""

    def __init__(self, instance: decomp.Instance, backend: Backend) -> None:
        self.job = Job(Plant.of(instance), backend, decomp.Settings())
        network = Context(self.job, print).network
        self.model = PlantModel(network, Shape.monolith(network.plant), labelled=True)
        self.program = self.model.program
        names = NamedModel(network, self.program, self.model.labels).columns
        self.period, self.part = (np.array([name.at.get(key, -1) for name in names]) for key in ("period", "part"))
        self.is_in_hours = np.array([name.family in ("worked", "overtime", "total_if") for name in names])
        self.period = np.minimum(self.period, network.plant.periods - 1)

    def plan(self, values: Floats) -> decomp.Plan:
        return decomp.Plan.from_schedule(self.job.plant, self.model.draft(values).to_nearest())


def relax_and_fix(
    instance: decomp.Instance, time_limit: float, seed: int, on_plan: Callable[[decomp.Plan], None], workers: int = 2
) -> None:
    """Whole machines period by period, then whole units likewise. Then fix-and-optimise, by periods and by parts."""
    deadline, backend = Deadline.after(time_limit), Backend(seed=seed, threads=workers)
    monolith = _Monolith(instance, backend)
    program, period, part = monolith.program, monolith.period, monolith.part
    periods, parts = len(instance.periods), len(instance.parts)

    def solve(whole: Flags, fixed: Flags, values: Floats, seconds: float, **options: Any) -> Any:
        lower, upper = (np.where(fixed, np.rint(values), bounds) for bounds in (program.lower, program.upper))
        return backend.load(replace(program, lower=lower, upper=upper, integer=whole)).solve(seconds, **options)

    blocks = [
        program.integer & (period == t) & ((part >= 0) == of_parts) for of_parts in (0, 1) for t in range(periods)
    ]
    fixing, fixed, values = deadline.share(_FIXING_SHARE), np.zeros_like(program.integer), 0 * program.cost
    for done, block in enumerate(blocks):
        found = solve(block, fixed, values, fixing.left * min(1, 2 / (len(blocks) - done)), gap=_FIXING_GAP)
        # A block that leads nowhere is solved again with the one before it, and with all the time that it needs.
        for earlier in reversed(blocks[: done + 1]):
            if found.values is not None or deadline.passed:
                break
            block, fixed = block | earlier, fixed & ~earlier
            found = solve(block, fixed, values, deadline.left, gap=4 * _FIXING_GAP)
        if found.values is None:
            return
        fixed, values, cost = fixed | block, found.values, found.objective
    on_plan(monolith.plan(values))

    random, size = np.random.default_rng(seed), 2.0
    for turn in itertools.count():
        by_parts = periods == 1 or turn % 2
        free = np.isin(part, random.permutation(parts)[: round(size)]) if by_parts else period == turn // 2 % periods
        if by_parts and turn % 4 == 3:
            free |= part < 0
        seconds = min(_SECONDS_A_NEIGHBOURHOOD, deadline.left)
        found = solve(program.integer, program.integer & ~free, values, seconds, gap=1e-5, start=values)
        if found.values is not None and found.objective < cost - 1e-9 * abs(cost):
            on_plan(monolith.plan(values := found.values))
            cost = found.objective
        if deadline.passed or (by_parts and size == parts and free.all() and found.status is Status.OPTIMAL):
            return
        if by_parts:
            size = min(max(size * (1.3 if found.status is Status.OPTIMAL else 0.7), 1), parts)


def cp_sat(instance: decomp.Instance, time_limit: float, seed: int, gap: float, workers: int = 2) -> decomp.Plan | None:
    """With its own neighbourhood search. It brings its own copy of HiGHS, so it needs a process to itself."""
    deadline, monolith = Deadline.after(time_limit), _Monolith(instance, Backend())
    program, rows = monolith.program, monolith.program.rows
    step = np.where(monolith.is_in_hours, _HOUR_STEP, 1)  # it has whole numbers only
    bounds = program.lower / step, program.upper / step
    model = *bounds, program.cost * step, rows.lower, rows.upper, rows.matrix * step
    request = pickle.dumps((model, np.flatnonzero(program.integer), max(deadline.left - 2, 0.1), seed, gap, workers))
    script = Path(__file__).with_name("cp_sat_process.py")
    values = pickle.loads(
        subprocess.run([sys.executable, script], input=request, stdout=subprocess.PIPE, check=True).stdout
    )
    return None if values is None else monolith.plan(values * step)
