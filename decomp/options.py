"""The options of a run, checked."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from decomp.plant import values
from decomp.plant.arguments import Problems

METHODS = ("benders", "rolling", "monolithic")
SOLVERS = ("highs", "gurobi", "scip")
DEFAULT_SECONDS = 60.0
DEFAULT_GAP = 0.001
_DEFAULT_WINDOW = 2
_MOST_WORKERS = 256


@dataclass(frozen=True)
class Options:
    method: str
    solver: str
    time_limit: float
    gap: float
    workers: int
    seed: int
    iterations: int | None
    window: int
    step: int

    @property
    def is_repeatable(self) -> bool:
        """Then the run is paced by the work that it has done, and the time limit can only cut it off."""
        return self.workers == 1 and self.iterations is not None

    @classmethod
    def checked(
        cls, method: Any, solver: Any, time_limit: Any, gap: Any, workers: Any, seed: Any, iterations: Any, window: Any,
        step: Any,
    ) -> "Options":  # fmt: skip
        problems = Problems()

        def check(name: str, value: Any, rule: Callable[[Any], Any], default: Any = None) -> Any:
            return default if value is None else problems.check(name, rule, value, default)

        for name, value, known in (("method", method, METHODS), ("solver", solver, SOLVERS)):
            if value not in known:
                problems.append(f"{name}: {values.unknown(name, str(value), known)}")
        if method in METHODS and method != "rolling" and (window is not None or step is not None):
            problems.append(f"window and step: apply only to the method rolling, not to {method}")
        endless = float("inf")
        usual = DEFAULT_SECONDS if iterations is None else endless
        step = check("step", step, values.at_least_one, 1)
        options = cls(
            method,
            solver,
            endless if time_limit == endless else check("time limit", time_limit, values.positive, usual),
            check("gap", gap, values.share, DEFAULT_GAP),
            check("workers", workers, values.at_least_one, min(usable_cores(), _MOST_WORKERS)),
            check("seed", seed, values.whole, 0),
            check("iterations", iterations, values.at_least_one),
            check("window", window, values.at_least_one, max(step, _DEFAULT_WINDOW)),
            step,
        )
        if options.step > options.window:
            problems.append(f"step: must be at most the window, {options.window}, but is {options.step}")
        if options.workers > _MOST_WORKERS:
            problems.append(f"workers: must be at most {_MOST_WORKERS}, but is {options.workers}")
        problems.refuse()
        return options


def usable_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
