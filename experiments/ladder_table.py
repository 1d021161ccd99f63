"""The ladder's measurements as a Markdown table: the median over seeds, and the range where there are several."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

_COLD_BASELINES = ("monolith-highs", "monolith-scip")


@dataclass(frozen=True)
class Yardstick:
    seconds: float
    cost: float
    bound: float
    best_bound: float

    @property
    def first_plan_cost(self) -> float:
        """Outsourcing everything is a plan too, but only one within 5% of the yardstick counts as the first."""
        return 1.05 * self.cost


@dataclass(frozen=True)
class Measurement:
    plant: str
    run: str
    seed: int
    cost: float | None
    bound: float | None
    gap: float | None
    peak_mb: float
    plans: list[tuple[float, float]]  # (seconds, cost)

    def seconds_to(self, cost: float) -> float | None:
        return next((seconds for seconds, found in self.plans if found <= cost), None)


def table(measurements: list[Measurement], yardsticks: dict[str, Yardstick]) -> str:
    groups: dict[tuple[str, str], list[Measurement]] = defaultdict(list)
    for row in measurements:
        groups[row.plant, row.run].append(row)
    lines = []
    for (plant, run), rows in groups.items():
        yardstick = yardsticks[plant]
        line = {
            "plant": plant,
            "run": run,
            "cost": _spread((row.cost for row in rows), ",.0f"),
            "bound": _spread((row.bound for row in rows), ",.0f"),
            "gap": _spread((row.gap for row in rows), ".2%"),
            "cost / yardstick": _spread((row.cost and row.cost / yardstick.cost for row in rows), ".4f"),
            "bound / best known": _spread((row.bound and row.bound / yardstick.best_bound for row in rows), ".4f"),
            "first plan, s": _spread((row.seconds_to(yardstick.first_plan_cost) for row in rows), ".1f"),
            "peak MB": _spread((row.peak_mb for row in rows), ",.0f"),
        }
        if baselines := [row for name in _COLD_BASELINES for row in groups.get((plant, name), [])]:
            target = min([yardstick.first_plan_cost, *(row.cost for row in baselines if row.cost is not None)])
            line["to the monolith's cost, s"] = _spread((row.seconds_to(target) for row in rows), ".1f")
        lines.append(line)
    cells = [list(lines[0]), ["---"] * len(lines[0]), *(list(line.values()) for line in lines)]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def _spread(values: Iterable[float | None], style: str) -> str:
    everything = list(values)
    found = [value for value in everything if value is not None]
    if not found:
        return "none"
    low, middle, high = (format(pick(found), style) for pick in (min, statistics.median, max))
    missing = f", none in {len(everything) - len(found)}" if len(found) < len(everything) else ""
    return middle + (f" ({low} to {high})" if low != high else "") + missing
