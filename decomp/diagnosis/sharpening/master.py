"""Whole machines for the work of a few long spans of periods, with cuts to make up for what the spans hide."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.diagnosis.elastic import Elastic
from decomp.diagnosis.programs import widened, with_bounds, with_rows, with_whole
from decomp.diagnosis.sharpening.spans import Spans
from decomp.diagnosis.sharpening.stocks import Stocks
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows, Status, Watch


@dataclass(frozen=True, eq=False)
class Choices:
    found: list[Floats]  # the smallest change first
    bound: float  # on the size of any that it could have found
    is_complete: bool


class Master:
    def __init__(self, model: Elastic, backend: Backend) -> None:
        self.model, self.backend = model, backend
        self.cuts: list[Rows] = []
        self.pace = max(1.0, model.plant.periods * model.plant.routes / 12_000)  # how much longer its MILPs may take
        self._one_span = Stocks(model, np.zeros(model.plant.periods, dtype=np.int64)).program

    def choose(self, root: Floats, margin: float, deadline: Deadline, start: Floats | None) -> Choices:
        """With one span, and whole numbers only where they decide the size. Without a margin this is a relaxation."""
        model, reserve = self.model, margin * self.model.room(root)
        program = with_bounds(self._one_span, model.reserved_hours, reserve, reserve)
        if margin and np.isin(model.purchased, model.deciding).any():
            # One span cannot see that a type's first machine holds up others by coming late.
            program.lower[model.owned[root[model.installed] >= 0.5]] = 1
        whole = np.union1d(model.deciding, model.purchased) if model.kind.is_whole else model.deciding
        return self._solve(with_whole(with_rows(program, *self.cuts), whole), deadline, start)

    def share_out(self, spans: Spans, deadline: Deadline) -> Choices:
        """A relaxation with whole machine-periods of each type in a scarce span, and whole purchases till then."""
        model, stocks = self.model, Stocks(self.model, spans.number)
        program = with_rows(stocks.program, *self.cuts)
        program = with_whole(program, np.append(model.purchased[spans.matters], model.cell_count[spans.matters]))
        sums = stocks.machine_periods(spans.members[spans.members @ spans.is_scarce], len(program.cost))
        none = np.zeros(sums.shape[0])
        counted = Rows(sparse.hstack([sums, -sparse.eye_array(len(none))], format="csr"), none, none)
        return self._solve(with_rows(widened(program, none, whole=True), counted), deadline)

    def _solve(self, program: Program, deadline: Deadline, start: Floats | None = None) -> Choices:
        found: list[Floats] = []
        watch = Watch(solution=lambda values, _: found.insert(0, values))
        outcome = self.backend.load(program).solve(deadline.left, start=start, watch=watch)
        bound = 0.0 if outcome.status is Status.INFEASIBLE else outcome.bound * self.model.unit
        return Choices(found, bound, outcome.status is not Status.STOPPED)
