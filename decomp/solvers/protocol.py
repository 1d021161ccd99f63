"""What the rest of the package may ask of a solver. Every problem is a minimisation."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np
from scipy import sparse

from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.errors import SolverError


class SolverMemoryError(SolverError, MemoryError):
    """A solver was refused memory."""


@dataclass(frozen=True, eq=False)
class Rows:
    """lower <= matrix @ x <= upper. The matrix may have fewer columns than the problem."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost @ x + offset over the rows and lower <= x <= upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Rows
    offset: float = 0.0


class Status(Enum):
    OPTIMAL = "optimal"  # within the gap that was asked for
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"  # by a limit or by the caller, with or without a solution


@dataclass(frozen=True, eq=False)
class Outcome:
    """`bound` is the solver's dual bound. Duals are signed so that the reduced costs are cost - matrix.T @ duals."""

    status: Status
    values: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = None  # of an LP solved to optimality


@dataclass(frozen=True)
class Watch:
    """Calls out of a running MILP. An exception in one ends the solve and reaches the caller of `solve`."""

    solution: Callable[[Floats, float], None] | None = None  # each better solution, with its objective
    bound: Callable[[float], None] | None = None  # the dual bound, whenever it has risen
    should_stop: Callable[[], bool] | None = None
    # Rows that a candidate violates, or None to accept it. They hold for this solve only. Needs `takes_lazy_rows`.
    lazy_rows: Callable[[Floats], Rows | None] | None = None


class Solver(Protocol):
    """One problem, kept in the solver between solves so that an LP restarts from its last basis."""

    takes_lazy_rows: bool

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        """Append continuous columns. The matrix may have fewer rows than the problem."""

    def add_rows(self, rows: Rows) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def set_integer(self, columns: Ints, integer: bool) -> None: ...

    def solve(
        self,
        seconds: float = np.inf,
        *,
        gap: float = 0.0,
        nodes: int | None = None,
        start: Floats | None = None,
        watch: Watch | None = None,
    ) -> Outcome:
        """Solve as an LP if no column is integer. `start` has a value for every column; a bad one is ignored."""

    def ray(self) -> Floats | None:
        """After an infeasible LP: row multipliers, signed like duals, that prove it. None if the solver has none."""
