"""Passing a solver's callbacks on to a Watch."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from decomp.plant.arrays import Floats
from decomp.solvers.protocol import Watch


class Relay:
    """Reports only progress, and holds an exception until the solver has returned, since solvers swallow them."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch
        self._objective = np.inf
        self._bound = -np.inf
        self._stopping = False
        self._error: BaseException | None = None

    @contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._error = self._error or error
            self._stopping = True

    def solution(self, values: Floats, objective: float) -> None:
        if self.watch.solution and objective < self._objective and not self.failed:
            self._objective = objective
            with self.guard():
                self.watch.solution(values, objective)

    def bound(self, bound: float) -> None:
        # An infinite bound is a claim of infeasibility, which only the outcome may make.
        if self.watch.bound and self._bound < bound < np.inf and not self.failed:
            self._bound = bound
            with self.guard():
                self.watch.bound(float(bound))

    def should_stop(self) -> bool:
        if self.watch.should_stop and not self._stopping:
            with self.guard():
                self._stopping = bool(self.watch.should_stop())
        return self._stopping

    @property
    def failed(self) -> bool:
        return self._error is not None

    def reraise(self) -> None:
        if self._error is not None:
            raise self._error
