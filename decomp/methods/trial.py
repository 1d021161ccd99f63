"""A MILP on trial: its measured progress decides whether it keeps its worker."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

from decomp.plant.arrays import Floats
from decomp.plant.clock import CLOCK, Deadline
from decomp.runtime.context import Context
from decomp.solvers.protocol import Program, Watch

_HEARING = 0.25  # of a trial; before it the first cuts make any forecast wild


@dataclass(frozen=True)
class Trial:
    """By `end` the MILP must have beaten the run's `bound`, or its own start."""

    bound: float
    end: Deadline


class Judge:
    """Follows one solve. A MILP that has paid once may go on, since its bound often jumps at the very end."""

    def __init__(self, trial: Trial, deadline: Deadline) -> None:
        self.trial, self.has_paid = trial, False
        self._began, self._hearing, self._whole = CLOCK.now(), trial.end.share(_HEARING), deadline.left
        self._bounds = [(0.0, -math.inf)]  # each with the seconds after which it came

    def hear(self, bound: float) -> None:
        self._bounds.append((CLOCK.now() - self._began, bound))
        self.has_paid |= bound > self.trial.bound

    def should_stop(self) -> bool:
        if self.has_paid or not self._hearing.passed:
            return False
        return self.trial.end.passed or self._forecast() < self.trial.bound

    def _forecast(self) -> float:
        """The bound at the deadline, if each doubling of the time adds as much as the last."""
        seconds = CLOCK.now() - self._began
        now, before = self._bounds[-1][1], self._bounds[bisect_right(self._bounds, (seconds / 2, math.inf)) - 1][1]
        if before == -math.inf or not 0 < seconds < self._whole < math.inf:
            return math.inf
        return now + (now - before) * math.log2(self._whole / seconds)


def cost_to_beat(program: Program, start: Floats | None, gap: float) -> float:
    """What a solution must cost less than to count as better than the start. With no start, none does."""
    if start is None:
        return -math.inf
    cost = float(program.cost @ start) + program.offset
    return cost - max(gap, 1e-9) * abs(cost)


def watch_on_trial(
    context: Context,
    source: str,
    trial: Trial | None,
    deadline: Deadline,
    to_beat: float,
    on_solution: Callable[[Floats], None] | None = None,
) -> Watch:
    """It reports the bounds of a relaxation. With no `trial` it never stops the solve."""
    report, judge = context.bounds_from(source), trial and Judge(trial, deadline)

    def solution(values: Floats, cost: float) -> None:
        if on_solution:
            on_solution(values)
        if judge:
            judge.has_paid |= cost < to_beat

    def bound(value: float) -> None:
        report(value)
        if judge:
            judge.hear(context.job.scale.bound(value))

    return Watch(solution, bound, judge.should_stop if judge else None)
