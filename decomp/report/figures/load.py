"""How much of each capacity and budget a plan uses."""

import math
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Floats
from decomp.plant.tolerance import exceeds
from decomp.report.figures.review import Review


class Use(NamedTuple):
    used: float
    available: float

    @property
    def share(self) -> float | None:
        """None where there is nothing to use, and infinite where it is used all the same."""
        if self.available > 0:
            return self.used / self.available
        return math.inf if self.is_over else None

    @property
    def is_over(self) -> bool:
        return bool(exceeds(self.used, self.available))

    @property
    def label(self) -> str:
        share = self.share
        if share is None:
            return "–"
        if self.is_over and not 1.01 <= share < 10:
            return ">100%"
        return "<1%" if 0 < share < 0.01 else f"{share:.0%}"


class LoadRow(NamedTuple):
    name: str
    periods: list[Use]

    @property
    def overall(self) -> Use:
        return Use(sum(use.used for use in self.periods), sum(use.available for use in self.periods))


def available_hours(review: Review) -> Floats:
    """[t, m, c]"""
    return review.plant.hours[:, :, None] * review.schedule.layout.machines


def load_by_machine(review: Review) -> list[LoadRow]:
    worked, available = review.tally.hours_worked.sum(axis=2), available_hours(review).sum(axis=2)
    return [_row(name, worked[:, m], available[:, m]) for m, name in enumerate(review.plant.machine_names)]


def load_by_cell(review: Review) -> list[LoadRow]:
    """Only the cells that the plan ever uses."""
    worked, available = review.tally.hours_worked.sum(axis=1), available_hours(review).sum(axis=1)
    in_use = np.flatnonzero((review.tally.formed | (worked > 0)).any(axis=0))
    return [_row(f"Cell {c + 1}", worked[:, c], available[:, c]) for c in in_use]


def load_of_limits(review: Review) -> list[LoadRow]:
    """Only the limits that the plant has."""
    plant, tally = review.plant, review.tally
    volume = np.maximum(tally.stock[:-1], 0) @ plant.volume[plant.operation_part]
    prices = np.where(np.isfinite(plant.purchase_cost), plant.purchase_cost, 0.0)
    limits = (
        ("Labour hours", tally.labour, plant.labour_hours),
        ("Warehouse, at the start", volume, np.full(plant.periods, plant.warehouse_capacity)),
        ("Purchase budget", (prices * review.schedule.layout.purchased).sum(axis=1), plant.purchase_budget),
        ("Forming budget", tally.formed.sum(axis=1) * plant.forming_cost, plant.forming_budget),
    )
    return [_row(name, used, limit) for name, used, limit in limits if np.isfinite(limit).any()]


def _row(name: str, used: Floats, available: Floats) -> LoadRow:
    return LoadRow(name, list(map(Use, used.tolist(), available.tolist())))
