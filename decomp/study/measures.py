"""The measures that methods are compared by. A run that failed or found no plan gets the worst value of each."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from decomp.runtime.progress import SAME_COST, gap_between
from decomp.study.runs import REFUTED, Record
from decomp.study.table import Spread

K = TypeVar("K", bound=Hashable)
Measure = Callable[[Record], float]

TIME_SHIFT, GAP_SHIFT = 1.0, 0.01
NEAR_BEST = 0.01


def grouped(records: Iterable[Record], key: Callable[[Record], K]) -> dict[K, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def by_method(records: Iterable[Record]) -> dict[str, list[Record]]:
    return grouped(records, lambda record: record.run.label)


def by_plant(records: Iterable[Record]) -> dict[str, list[Record]]:
    return grouped(records, lambda record: record.run.plant.name)


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    return shift * math.expm1(math.fsum(math.log1p(value / shift) for value in values) / len(values))


def mean_over_seeds(records: list[Record], measure: Measure, shift: float) -> Spread | None:
    """The mean of all runs, and the lowest and the highest mean of one seed's runs."""
    if not records:
        return None
    seeds = grouped(records, lambda record: record.run.seed).values()
    means = [shifted_geometric_mean([measure(record) for record in runs], shift) for runs in [records, *seeds]]
    return Spread(means[0], min(means[1:]), max(means[1:]))


def proof_seconds(record: Record) -> float | None:
    return record.seconds if record.is_proven else None


def first_plan_seconds(record: Record) -> float | None:
    return record.first_plan_seconds


def or_limit(seconds: Callable[[Record], float | None]) -> Measure:
    return lambda record: record.run.time_limit if (taken := seconds(record)) is None else taken


def with_a_plan_to_find(records: list[Record]) -> list[Record]:
    """Without the plants that are proven to have none. No method has a time to the first plan there, good or bad."""
    proven = {record.run.plant.name for record in records if record.status == "infeasible" and not record.caveat}
    proven -= {record.run.plant.name for record in records if record.objective is not None}
    return [record for record in records if record.run.plant.name not in proven]


def charged_gap(record: Record) -> float:
    """A bound that does not hold for the study's problem counts as none."""
    if record.caveat:
        return 1.0
    return 0.0 if record.status == "infeasible" else 1.0 if record.gap is None else min(record.gap, 1.0)


def primal_gap(cost: float | None, best: float | None) -> float:
    """Between 0 and 1, which it is without a plan."""
    gap = gap_between(cost, best)
    return 1.0 if gap is None else gap


class Best:
    """The cheapest plan that any run found for each plant, and the measures that refer to it."""

    def __init__(self, records: list[Record]) -> None:
        self.costs = {
            plant: min((record.objective for record in runs if record.objective is not None), default=None)
            for plant, runs in by_plant(records).items()
        }

    def cost(self, record: Record) -> float | None:
        return self.costs[record.run.plant.name]

    def primal_gap(self, record: Record) -> float:
        return (
            0.0
            if record.status == "infeasible" and not record.caveat
            else primal_gap(record.objective, self.cost(record))
        )

    def primal_integral(self, record: Record) -> float:
        """The primal gap summed from the start to the time limit, in seconds."""
        limit = record.run.time_limit
        if record.status == "infeasible" and not record.caveat:
            return min(record.seconds, limit)
        steps = [(0.0, None), *((min(seconds, limit), cost) for seconds, cost, _ in record.history)]
        ends = [seconds for seconds, _ in steps[1:]] + [limit]
        return math.fsum(
            (end - start) * primal_gap(cost, self.cost(record)) for (start, cost), end in zip(steps, ends, strict=True)
        )

    def near_best_seconds(self, record: Record) -> float | None:
        best = self.cost(record)
        return proof_seconds(record) if best is None else record.seconds_to((1 + NEAR_BEST) * best)

    def refutes(self, record: Record) -> bool:
        """Whether another run's checked plan shows this run's claim to be false."""
        if (best := self.cost(record)) is None:
            return False
        return record.status == "infeasible" or (record.bound or 0) > best * (1 + SAME_COST) + 1e-9


def with_caveats(records: list[Record]) -> list[Record]:
    """A claim about a restricted problem cannot be refuted by a plan for the whole."""
    best = Best(records)
    return [
        replace(record, caveat=REFUTED) if not record.caveat and best.refutes(record) else record for record in records
    ]


def performance_ratios(records: list[Record], seconds: Callable[[Record], float | None]) -> dict[str, list[float]]:
    """Each method's times as multiples of the quickest on that plant and seed; infinite if it never got there."""
    ratios: dict[str, list[float]] = {label: [] for label in by_method(records)}
    for rivals in grouped(records, lambda record: (record.run.plant.name, record.run.seed)).values():
        times = [math.inf if (taken := seconds(record)) is None else max(taken, 1e-3) for record in rivals]
        for record, taken in zip(rivals, times, strict=True):
            ratios[record.run.label].append(taken / min(times) if taken < math.inf else taken)
    return {label: sorted(found) for label, found in ratios.items()}
