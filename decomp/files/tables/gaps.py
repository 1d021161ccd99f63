"""Periods that the labels show to be left out, as in Jan, Feb, Apr."""

from datetime import date
from itertools import pairwise

import numpy as np

from decomp.files.tables.calendar import is_month, readings_of
from decomp.files.tables.words import words_of
from decomp.plant.wording import listed

Key = tuple[int, ...]  # a number; a year and a number; or a year, a month and a day

_WORKING_WEEKS = ("1111100", "1111110", "1111001", "1111111")  # from Monday
_DAYS_A_MONTH = 365.25 / 12


def period_gaps(labels: list[str]) -> list[str]:
    """A warning, if there is a gap however the labels are read."""
    readings = [_gaps(labels, list(reading.values())) for reading in readings_of(labels)]
    gaps = min((gaps for gaps in readings if gaps is not None), key=len, default=[])
    if not gaps:
        return []
    where = listed(f"between {labels[t]} and {labels[t + 1]}" for t in gaps)
    return [f"periods: something seems to be missing {where}. The plan has no hours, demand or costs for that time."]


def _gaps(labels: list[str], keys: list[Key]) -> list[int] | None:
    """The periods after which the step is a multiple of the shortest. None if the keys do not rise."""
    cycles = _periods_a_year(labels[0], keys)
    possible = [_steps(earlier, later, cycles) for earlier, later in pairwise(keys)]
    if not possible or not all(possible):
        return None
    if set.intersection(*possible):
        return []
    steps = [min(each) for each in possible]
    if len(keys[0]) == 3 and min(map(max, possible)) >= 28:  # days
        steps = [round(max(each) / _DAYS_A_MONTH) for each in possible]
    shortest = min(steps)
    return [t for t, step in enumerate(steps) if step > shortest and step % shortest == 0]


def _periods_a_year(label: str, keys: list[Key]) -> tuple[int, ...]:
    words = [word.strip("0123456789") for word in words_of(label)]
    if any(map(is_month, words)):
        return (12,)
    if {"q", "qtr", "quarter", "quartal"}.intersection(words):
        return (4,)
    return (13,) if max(key[-1] for key in keys) == 13 else (2, 4, 12, 52, 53)


def _steps(earlier: Key, later: Key, cycles: tuple[int, ...]) -> set[int]:
    """How far apart the two can be, by any calendar."""
    ahead = later[-1] - earlier[-1]
    cycles = tuple(cycle for cycle in cycles if cycle >= max(earlier[-1], later[-1]))
    if len(earlier) == 1:  # without a year, the count may start again
        steps = {ahead} if ahead > 0 else {ahead + cycle for cycle in cycles if ahead + cycle <= cycle / 2}
    elif len(earlier) == 2:
        steps = {ahead + cycle * (later[0] - earlier[0]) for cycle in cycles}
    else:
        try:
            steps = {int(np.busday_count(date(*earlier), date(*later), week)) for week in _WORKING_WEEKS}
        except (TypeError, ValueError):  # numbers that are no date
            return set()
    return {step for step in steps if step > 0}
