"""What all back ends do alike: tidy the edits, answer degenerate problems, and retry a failed solve."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import CLOCK
from decomp.plant.errors import SolverError, SolverUnavailableError
from decomp.solvers.protocol import Outcome, Program, Rows, Status, Watch
from decomp.solvers.relay import Relay

INTEGRALITY_TOLERANCE = 1e-7  # the usual 1e-6 lets a whole unit through a big-M row with M in the millions
_FEASIBILITY_TOLERANCE = 1e-7
# HiGHS drops smaller coefficients and refuses larger ones. The other solvers are given the same problem.
_SMALLEST, _LARGEST = 1e-9, 1e15
# Rough seconds for each entry of the matrix, for a clock that counts work.
_LP_WORK, _ROOT_WORK, _NODE_WORK = 3e-7, 1e-4, 2e-6


@dataclass(frozen=True, eq=False)
class Request:
    """One call of `solve`."""

    deadline: float
    gap: float
    nodes: int | None
    start: Floats | None
    relay: Relay
    is_retry: bool = False  # the first attempt failed, so nothing of it may be reused

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())


class BaseSolver(ABC):
    """A back end sets up its empty model, calls this constructor, and implements the abstract methods.

    Those get no empty edits, no crossed bounds, sorted indices without repeats, and matrices of full size.
    """

    takes_lazy_rows = False

    def __init__(self, program: Program) -> None:
        self._offset = float(program.offset)
        self._cost, self._lower, self._upper = np.empty(0), np.empty(0), np.empty(0)
        self._integer = np.empty(0, dtype=bool)
        self._row_lower, self._row_upper = np.empty(0), np.empty(0)
        self._row_is_empty = np.empty(0, dtype=bool)
        self._lp_was_infeasible = False
        self._nonzeros = 1000  # what any solve costs
        # New columns and costs leave an optimal basis feasible, which is where primal simplex starts.
        self._basis_is_feasible = False
        self.add_columns(program.cost, program.lower, program.upper, sparse.csc_array((0, len(program.cost))))
        self.add_rows(program.rows)
        self.set_integer(np.flatnonzero(program.integer), True)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        if len(cost) == 0:
            return
        matrix = tidy(sparse.csc_array(matrix, dtype=float, copy=True), (len(self._row_lower), len(cost)))
        cost, lower, upper = (_numbers(values, len(cost)) for values in (cost, lower, upper))
        self._add_columns(cost, np.minimum(lower, upper), upper, matrix)
        self._cost = np.append(self._cost, cost)
        self._lower = np.append(self._lower, lower)
        self._upper = np.append(self._upper, upper)
        self._integer = np.append(self._integer, np.zeros(len(cost), dtype=bool))
        self._row_is_empty[matrix.indices] = False
        self._nonzeros += matrix.nnz
        self._lp_was_infeasible = False

    def add_rows(self, rows: Rows) -> None:
        count = len(rows.lower)
        if count == 0:
            return
        matrix = tidy(sparse.csr_array(rows.matrix, dtype=float, copy=True), (count, len(self._cost)))
        lower, upper = _numbers(rows.lower, count), _numbers(rows.upper, count)
        self._add_rows(Rows(matrix, np.minimum(lower, upper), upper))
        self._nonzeros += matrix.nnz
        self._row_lower = np.append(self._row_lower, lower)
        self._row_upper = np.append(self._row_upper, upper)
        self._row_is_empty = np.append(self._row_is_empty, np.diff(matrix.indptr) == 0)
        self._lp_was_infeasible = self._basis_is_feasible = False

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        changed = _assign(columns, (self._lower, lower), (self._upper, upper))
        if len(changed):
            self._set_bounds(changed, np.minimum(self._lower[changed], self._upper[changed]), self._upper[changed])
            self._lp_was_infeasible = self._basis_is_feasible = False

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        changed = _assign(columns, (self._cost, cost))
        if len(changed):
            self._set_costs(changed, self._cost[changed])
            self._lp_was_infeasible = False

    def set_integer(self, columns: Ints, integer: bool) -> None:
        self._integer[np.asarray(columns, dtype=np.int64)] = integer

    def solve(
        self,
        seconds: float = np.inf,
        *,
        gap: float = 0.0,
        nodes: int | None = None,
        start: Floats | None = None,
        watch: Watch | None = None,
    ) -> Outcome:
        relay = Relay(watch or Watch())
        if relay.watch.lazy_rows and not self.takes_lazy_rows:
            raise SolverError(f"{type(self).__name__} takes no lazy rows.")
        self._lp_was_infeasible = False
        if seconds <= 0:
            return Outcome(Status.STOPPED)
        if CLOCK.counts_work and seconds < np.inf:  # a time limit would end the search at another place each time
            nodes, seconds = int(min(nodes or np.inf, seconds / (_NODE_WORK * self._nonzeros), 1e9)), np.inf
        nodes = None if nodes is None else max(1, nodes)  # the root is always solved
        request = Request(time.monotonic() + seconds, gap, nodes, self._whole_start(start), relay)
        outcome = self._obvious_outcome() or self._solve_or_retry(request)
        tree = _NODE_WORK * (nodes or 0) * (outcome.status is Status.STOPPED)
        CLOCK.spend(self._nonzeros * (_ROOT_WORK + tree if self._integer.any() else _LP_WORK))
        if not self._integer.any():
            self._lp_was_infeasible = outcome.status is Status.INFEASIBLE
            self._basis_is_feasible = outcome.status is Status.OPTIMAL
        # A solver that finishes in presolve, or accepts the start, may never have called back.
        if outcome.values is not None:
            relay.solution(outcome.values, outcome.objective)
        relay.bound(outcome.bound)
        relay.reraise()
        return outcome

    def ray(self) -> Floats | None:
        if not self._lp_was_infeasible or self._bounds_cross():
            return None
        if len(violated := self._violated_empty_rows()):
            ray = np.zeros(len(self._row_lower))
            ray[violated[0]] = 1.0 if self._row_lower[violated[0]] > 0 else -1.0
            return ray
        found = self._ray()
        if found is None:
            return None
        # Rounding noise on a side that a row does not have would make the proof's right-hand side infinite.
        found[np.isinf(np.where(found > 0, self._row_lower, self._row_upper))] = 0.0
        return found if found.any() else None

    def _solve_or_retry(self, request: Request) -> Outcome:
        try:
            return self._solve(request)
        except SolverUnavailableError:
            raise
        except SolverError:
            request.relay.reraise()
            self._basis_is_feasible = False
            return self._solve(replace(request, is_retry=True))

    def _obvious_outcome(self) -> Outcome | None:
        """Solvers disagree on these problems, or get them wrong."""
        if self._bounds_cross() or len(self._violated_empty_rows()):
            return Outcome(Status.INFEASIBLE)
        if len(self._cost) == 0:
            return Outcome(Status.OPTIMAL, np.empty(0), self._offset, self._offset, np.zeros(len(self._row_lower)))
        return None

    def _bounds_cross(self) -> bool:
        sides = (self._lower, self._upper), (self._row_lower, self._row_upper)
        return any((lower > upper + _FEASIBILITY_TOLERANCE).any() for lower, upper in sides)

    def _violated_empty_rows(self) -> Ints:
        excludes_zero = (self._row_lower > _FEASIBILITY_TOLERANCE) | (self._row_upper < -_FEASIBILITY_TOLERANCE)
        return np.flatnonzero(self._row_is_empty & excludes_zero)

    def _cannot_be_unbounded(self) -> bool:
        """If so, "infeasible or unbounded" means infeasible."""
        return not (np.isinf(self._lower[self._cost > 0]).any() or np.isinf(self._upper[self._cost < 0]).any())

    def _whole_start(self, start: Floats | None) -> Floats | None:
        """HiGHS completes a fractional start by a search whose bounds do not hold for the real problem."""
        if start is None or len(start) != len(self._cost) or not np.isfinite(start).all():
            return None
        whole = np.where(self._integer, np.round(start), start)
        is_outside = (whole < self._lower - _FEASIBILITY_TOLERANCE) | (whole > self._upper + _FEASIBILITY_TOLERANCE)
        return None if (is_outside & self._integer).any() else whole

    @abstractmethod
    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None: ...

    @abstractmethod
    def _add_rows(self, rows: Rows) -> None: ...

    @abstractmethod
    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def _set_costs(self, columns: Ints, cost: Floats) -> None: ...

    @abstractmethod
    def _solve(self, request: Request) -> Outcome:
        """Raises SolverError when the solver fails."""

    @abstractmethod
    def _ray(self) -> Floats | None: ...


def tidy(matrix: Any, shape: tuple[int, int]) -> Any:
    """Pad a compressed matrix to `shape`, add up its repeated entries and drop the negligible ones, in place."""
    if matrix.shape[0] > shape[0] or matrix.shape[1] > shape[1]:
        raise SolverError(f"A matrix of shape {matrix.shape} does not fit into {shape}.")
    if matrix.shape != shape:
        matrix.resize(shape)
    matrix.sum_duplicates()
    size = np.abs(matrix.data)
    if not (size < _LARGEST).all():
        raise SolverError(f"A coefficient of {size.max():g} is more than a solver can work with.")
    matrix.data[size <= _SMALLEST] = 0.0
    matrix.eliminate_zeros()
    return matrix


def _numbers(values: Floats, count: int) -> Floats:
    numbers = np.full(count, values, dtype=float)
    if np.isnan(numbers).any():
        raise SolverError("A cost or a bound is not a number.")
    return numbers


def _assign(columns: Ints, *edits: tuple[Floats, Floats]) -> Ints:
    """Write each (target, values) at `columns`, and return the columns that really changed, in order."""
    columns = np.asarray(columns, dtype=np.int64)
    checked = [(target, _numbers(values, len(columns))) for target, values in edits]
    differs = np.zeros(len(columns), dtype=bool)
    for target, values in checked:
        differs |= target[columns] != values
        target[columns] = values
    return np.unique(columns[differs])
