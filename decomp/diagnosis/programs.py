"""Edits of a program, which leave the original as it is, and a quick solve."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows, Watch

_SMALLEST = 1e-8  # solvers drop smaller coefficients, which would make a cut claim too much


def with_bounds(program: Program, columns: Ints, lower: Floats | float, upper: Floats | float) -> Program:
    program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
    program.lower[columns], program.upper[columns] = lower, upper
    return program


def with_rows(program: Program, *more: Rows) -> Program:
    every = [program.rows, *more]
    matrix = sparse.vstack([_padded(rows.matrix, len(rows.lower), len(program.cost)) for rows in every], format="csr")
    lower, upper = np.concatenate([rows.lower for rows in every]), np.concatenate([rows.upper for rows in every])
    return replace(program, rows=Rows(matrix, lower, upper))


def widened(program: Program, cost: Floats, entries: Any) -> Program:
    """With more columns, continuous and at least 0. `entries` are theirs in the rows."""
    count, rows = len(cost), program.rows
    return Program(
        np.append(program.cost, cost),
        np.append(program.lower, np.zeros(count)),
        np.append(program.upper, np.full(count, np.inf)),
        np.append(program.integer, np.full(count, False)),
        replace(rows, matrix=sparse.hstack([rows.matrix, entries], format="csr")),
    )


def _padded(matrix: Any, rows: int, columns: int) -> sparse.csr_array:
    padded = sparse.csr_array(matrix, copy=True)
    padded.resize((rows, columns))
    return padded


def cut_of(offered: Floats, needed: float) -> Rows:
    """The row `offered @ x >= needed` for x >= 0, scaled for a solver, and never stricter."""
    scale = 1e-3 * max(abs(needed), 1e-6 * np.abs(offered).max(initial=0)) or 1.0  # tiny coefficients would blunt it
    offered = np.where(offered > 0, np.maximum(offered / scale, _SMALLEST), offered / scale)
    return Rows(sparse.csr_array(offered[None]), np.array([needed / scale - 1e-7]), np.array([np.inf]))


def good_solution(backend: Backend, program: Program, deadline: Deadline, gap: float = 0.05) -> Floats | None:
    """Proving it the best would take far longer than finding it."""
    found, patience = [], deadline.within(1)
    watch = Watch(lambda _, cost: found.append(cost), should_stop=lambda: len(found) > 1 and patience.passed)
    return backend.load(program).solve(deadline.share(0.5).left, gap=gap, nodes=1, watch=watch).values
