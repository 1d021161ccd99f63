"""Improving a fleet by choosing the machines of a few types at a time afresh."""

import numpy as np

from decomp.diagnosis.programs import with_bounds
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Status

_FEWEST_TYPES, _PATIENCE = 6, 6


def improved(backend: Backend, program: Program, start: Floats, by_type: Ints, deadline: Deadline) -> Outcome:
    """`by_type` [any, m] are whole columns. The start may break a row. The outcome has no bound."""
    best, random, seconds = Outcome(Status.STOPPED), np.random.default_rng(len(program.rows.lower)), deadline.left / 6
    free, in_vain = _FEWEST_TYPES, 0
    while in_vain < _PATIENCE and not deadline.passed:
        kept = by_type[:, random.permutation(by_type.shape[1])[free:]]
        solver = backend.load(with_bounds(program, kept, np.rint(start[kept]), np.rint(start[kept])))
        outcome = solver.solve(deadline.within(seconds).left, gap=1e-5, start=start)
        in_vain = 0 if outcome.objective < best.objective * (1 - 1e-5) else in_vain + 1
        if outcome.values is not None and outcome.objective < best.objective:
            best, start = Outcome(Status.STOPPED, outcome.values, outcome.objective), outcome.values
        if outcome.status is Status.STOPPED:
            free = max(_FEWEST_TYPES, free - 2)
        elif not kept.size:
            break
        elif in_vain:
            free += 2
    return best
