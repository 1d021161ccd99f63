"""Time that is left, on a clock that shows either seconds or the work done."""

import time
from dataclasses import dataclass, field
from typing import Any

LEAST_WORK = 0.005  # seconds that any task counts for


@dataclass
class Clock:
    """A clock that counts work moves only by `spend`, so whatever it paces goes the same way every time."""

    counts_work: bool = False
    ahead: float = 0.0  # of the machine's monotonic clock; or all the work so far, in rough seconds

    def now(self) -> float:
        return self.ahead if self.counts_work else time.monotonic() + self.ahead

    def spend(self, seconds: float) -> None:
        if self.counts_work:
            self.ahead += seconds

    def follow(self, other: "Clock") -> None:
        self.counts_work, self.ahead = other.counts_work, other.ahead


CLOCK = Clock()  # of this process. During a task it is that of the run


@dataclass(frozen=True)
class Deadline:
    at: float = float("inf")
    clock: Clock = field(default_factory=lambda: CLOCK, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """In a worker it is read on the worker's clock."""
        return Deadline, (self.at,)

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(CLOCK.now() + seconds)

    @property
    def left(self) -> float:
        return max(0.0, self.at - self.clock.now())

    @property
    def passed(self) -> bool:
        return self.clock.now() >= self.at

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(self.at, self.clock.now() + seconds), self.clock)

    def share(self, fraction: float) -> "Deadline":
        return self.within(fraction * self.left)
