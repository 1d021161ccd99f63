"""How time and memory grow with size: the series of plants in a study, and the power laws that fit them."""

import math
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from decomp.plant.wording import counted
from decomp.study.measures import by_method, first_plan_seconds, grouped, proof_seconds, with_a_plan_to_find
from decomp.study.runs import Record
from decomp.study.task import FAILURES

Measure = Callable[[Record], float | None]

WORDS = {"parts": "parts", "machines": "machine types", "cells": "cells", "periods": "periods"}
_WORDS = WORDS | {"scenarios": "scenarios"}


def _peak_mb(record: Record) -> float | None:
    return None if record.status in FAILURES else record.peak_mb


MEASURES: dict[str, Measure] = {
    "time to the first plan, s": first_plan_seconds,
    "time to the proven gap, s": proof_seconds,
    "peak memory, MB": _peak_mb,
}


@dataclass(frozen=True)
class Point:
    """The runs of one method at one size. If half or more never got there, the median is unknown."""

    size: int
    median: float | None
    range: list[float]  # the lowest and the highest, if there is a median
    records: list[Record]


@dataclass(frozen=True)
class Fit:
    """value = factor × size ^ exponent"""

    exponent: float
    factor: float
    r_squared: float | None  # two points always fit
    sizes: list[int]


@dataclass(frozen=True)
class Series:
    """Plants that differ in one dimension."""

    dimension: str
    held: str  # the others, in words
    records: list[Record]

    @property
    def axis(self) -> str:
        return _WORDS.get(self.dimension, " × ".join(WORDS.values()))

    def size(self, record: Record) -> int:
        return record.run.plant.extent.get(self.dimension) or max(1, math.prod(record.run.plant.size.values()))

    def points(self, measure: Measure) -> dict[str, list[Point]]:
        records = with_a_plan_to_find(self.records) if measure is first_plan_seconds else self.records
        return {
            label: [_point(size, runs, measure) for size, runs in sorted(grouped(own, self.size).items())]
            for label, own in by_method(records).items()
        }


def series_of(records: list[Record]) -> list[Series]:
    """If no two plants differ in just one dimension, their product is taken as the size."""
    found = []
    for dimension in _WORDS:
        sized = [record for record in records if record.run.plant.extent.get(dimension)]
        for held, runs in grouped(sized, partial(_held, varied=dimension)).items():
            found.append(Series(dimension, held, runs))
    for candidates in (found, [Series("size", "", records)]):
        if varying := [series for series in candidates if len(set(map(series.size, series.records))) > 1]:
            return varying
    return []


def _held(record: Record, varied: str) -> str:
    plant = record.run.plant
    words = [counted(count, _WORDS[name].removesuffix("s")) for name, count in plant.extent.items() if name != varied]
    return ", ".join(words + ([f"regime {plant.regime}"] if plant.regime not in ("", "base") else []))


def median_or_infinity(values: Iterable[float | None]) -> float:
    """A run without a value counts as worse than all others."""
    return statistics.median(math.inf if value is None else value for value in values)


def _point(size: int, records: list[Record], measure: Measure) -> Point:
    values = [None if (value := measure(record)) is None else max(value, 1e-3) for record in records]
    if (median := median_or_infinity(values)) == math.inf:
        return Point(size, None, [], records)
    return Point(size, median, [min(filter(None, values)), max(filter(None, values))], records)


def fit(points: list[Point]) -> Fit | None:
    """Least squares on log axes, through the medians that are known."""
    known = {point.size: point.median for point in points if point.median is not None}
    if len(known) < 2:
        return None
    x, y = [math.log(size) for size in known], [math.log(median) for median in known.values()]
    slope, intercept = statistics.linear_regression(x, y)
    r_squared = statistics.correlation(x, y) ** 2 if len(x) > 2 and len(set(y)) > 1 else None
    return Fit(slope, math.exp(intercept), r_squared, list(known))
