"""The best cost and the bound over the time of a run."""

import math
from dataclasses import dataclass
from typing import Any

from decomp.files.result import Result
from decomp.report.figures.claims import Claims, differs, exceeds, is_figure

Curve = list[tuple[float, float]]

_INSTANTS = 1000  # more could not be told apart in a picture


@dataclass(frozen=True)
class Convergence:
    """Each curve holds the seconds at which it steps, and its value from then on."""

    costs: Curve
    bounds: Curve
    seconds: float

    @classmethod
    def of(cls, result: Result, claims: Claims) -> "Convergence | None":
        """None unless the result has a history that ends at its plan and stays within its bound."""
        costs, bounds = _curve(result.history, "objective"), _curve(result.history, "bound")
        if not claims.believes_run or not (costs or bounds):
            return None
        if costs and (claims.cost is None or differs(costs[-1][1], claims.cost)):
            return None
        if bounds and (claims.bound is None or exceeds(max(bound for _, bound in bounds), claims.bound)):
            return None
        ended = result.seconds if is_figure(result.seconds) else None
        seconds = max(ended or 0, *(moment for moment, _ in costs + bounds), 0.001)
        return cls(_thinned(costs, seconds), _thinned(bounds, seconds), seconds)

    @property
    def duration(self) -> tuple[float, float]:
        """The time to show: a little more than the run, whose last step often comes at its very end."""
        return 0.0, 1.02 * self.seconds

    @property
    def view(self) -> tuple[float, float]:
        """The range worth showing. A first plan or bound can be so far off that it would flatten all the rest."""
        values = [value for _, value in self.costs + self.bounds]
        ends = [curve[-1][1] for curve in (self.costs, self.bounds) if curve]
        reach = max(3 * (max(ends) - min(ends)), 0.05 * max(ends))
        low, high = max(min(values), min(ends) - reach), min(max(values), max(ends) + reach)
        margin = max(0.08 * (high - low), 0.001 * high) or 1.0
        return max(low - margin, 0.0), high + margin

    def outline(self, curve: Curve) -> Curve:
        """The corners of a curve's steps, up to the end of the run."""
        ends = [moment for moment, _ in curve[1:]] + [self.seconds]
        return [(x, value) for (start, value), end in zip(curve, ends, strict=False) for x in (start, end)]


def _curve(history: list[dict[str, Any]], name: str) -> Curve:
    rows = [(row["seconds"], row[name]) for row in history if all(map(is_figure, (row.get("seconds"), row.get(name))))]
    rows.sort(key=lambda row: row[0])
    return [row for place, row in enumerate(rows) if not place or row[1] != rows[place - 1][1]]


def _thinned(curve: Curve, seconds: float) -> Curve:
    """The first step, and the last of each instant."""
    return curve[:1] + list({math.floor(step[0] / seconds * _INSTANTS): step for step in curve[1:]}.values())
