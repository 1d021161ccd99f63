"""How much of each capacity and budget a plan uses."""

import math
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Floats
from decomp.plant.tolerance import exceeds
from decomp.report.figures.review import Review

_FULL = 0.97  # of a type's hours; the rest may be in scraps that no lot fits
_FELT = 0.005  # the hours that a type lacks, as a share of those that it works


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
    """[t, m, c], with all the overtime that is allowed."""
    return review.plant.most_hours[:, :, None] * review.schedule.layout.machines


def load_by_machine(review: Review) -> list[LoadRow]:
    worked, available = review.tally.hours_worked.sum(axis=2), available_hours(review).sum(axis=2)
    return [_row(name, worked[:, m], available[:, m]) for m, name in enumerate(review.plant.machine_names)]


def load_by_cell(review: Review) -> list[LoadRow]:
    """Only the cells that the plan ever uses."""
    worked, available = review.tally.hours_worked.sum(axis=1), available_hours(review).sum(axis=1)
    in_use = np.flatnonzero((review.tally.formed | (worked > 0)).any(axis=0))
    return [_row(f"Cell {review.plant.cell_label(c)}", worked[:, c], available[:, c]) for c in in_use.tolist()]


def hours_by_site(review: Review) -> dict[str, Floats]:
    """[t, m, c]. Those worked include set-ups and overtime."""
    plant, tally, runs = review.plant, review.tally, review.tally.runs
    setups = np.zeros(tally.hours_worked.shape)
    np.add.at(setups, (runs.period, runs.machine, runs.cell), plant.setup_time[runs.route] * runs.batches)
    regular = plant.hours[:, :, None] * review.schedule.layout.machines
    return {"regular": regular, "worked": tally.hours_worked, "set-up": setups, "overtime": tally.overtime}


def further_hours(review: Review) -> dict[str, dict[str, list[float]]]:
    """Hours of set-ups and of overtime, by type and period. Only those that the plant has."""
    plant, hours = review.plant, hours_by_site(review)
    tables = (
        ("Set-up hours", hours["set-up"], np.bincount(plant.route_machine, plant.setup_time, plant.machines)),
        ("Overtime hours", hours["overtime"], plant.overtime_hours.sum(axis=0)),
    )
    return {
        heading: {plant.machine_names[m]: table[:, m].sum(axis=1).tolist() for m in np.flatnonzero(possible)}
        for heading, table, possible in tables
        if possible.any()
    }


def lacking_hours(review: Review) -> Floats:
    """[m]: overtime, and the hours of what is sent out, late or given up while every type that can do it is full.

    Those of an operation are shared equally among its types.
    """
    plant, tally, operation = review.plant, review.tally, review.plant.route_operation
    is_full = (tally.hours_worked.sum(axis=2) >= _FULL * available_hours(review).sum(axis=2))[:, plant.route_machine]
    has_room = np.zeros((plant.periods, plant.operations))
    np.add.at(has_room.T, operation, ~is_full.T)
    missed = review.schedule.outsourced + (np.maximum(tally.backorders, 0) + tally.lost)[:, plant.operation_part]
    units = (missed * (has_room == 0)).sum(axis=0)[operation] / np.diff(plant.first_route)[operation]
    return np.bincount(plant.route_machine, units * plant.time, plant.machines) + tally.overtime.sum(axis=(0, 2))


def bottlenecks(review: Review) -> dict[str, float]:
    """The types that lack most for the hours that they have, with what they lack. At most a third of all types."""
    lacking, worked = lacking_hours(review), review.tally.hours_worked.sum(axis=(0, 2))
    share = np.where(worked > 0, lacking / np.maximum(worked, 1e-9), 0)
    worst = np.argsort(-share, kind="stable")[: math.ceil(review.plant.machines / 3)]
    return {review.plant.machine_names[m]: float(lacking[m]) for m in worst if share[m] >= _FELT}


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
