"""What the sections on part families and on traffic are given to show."""

from typing import Any

import numpy as np

from decomp.plant.wording import amount, machines_listed
from decomp.report.figures.families import Families
from decomp.report.figures.review import Review
from decomp.report.figures.traffic import ESTIMATE, before_and_after, from_to, places

_MOST_ROWS = 4000  # of all matrices together; beyond, only the first is drawn
_LETTER, _LONGEST_NAME = 6.2, 30  # in pixels; in letters
_MAP_SIDE = 400


def families_on_page(review: Review) -> dict[str, Any]:
    plant = review.plant
    each = [Families.of(review, t) for t in range(plant.periods)]
    busy = [families for families in each if families.visits.any()]
    left, top = (
        _LETTER * min(max(map(len, names), default=0), _LONGEST_NAME) + 8
        for names in (plant.part_names, plant.machine_names)
    )
    return {
        "each": busy,
        "drawn": busy if sum(len(families.parts) for families in busy) <= _MOST_ROWS else busy[:1],
        "part_names": plant.part_names,
        "longest": _LONGEST_NAME,
        "left": round(left),
        "top": round(top) + 16,
    }


def traffic_on_page(review: Review) -> dict[str, Any]:
    plant, units = review.plant, from_to(review.plant, review.trips).sum(axis=0)
    maps = before_and_after(review) if plant.distances.any() else []
    points = _MAP_SIDE * places(plant) if maps else np.empty((0, 2))

    def contents(machines: np.ndarray, c: int) -> str:
        room = f"; area {amount(plant.area @ machines)} of {amount(plant.cell_area[c])}"
        return (machines_listed(plant, machines, plant.machines) or "empty") + room * bool(plant.cell_area[c] < np.inf)

    return {
        "cells": np.flatnonzero(units.any(axis=0) | units.any(axis=1)).tolist(),
        "units": units.tolist(),
        "most": int(units.max(initial=1)),
        "distances": plant.distances.tolist() if maps else None,
        "points": points.tolist(),
        "size": points.max(axis=0, initial=0).tolist(),
        "maps": [
            {
                "title": traffic.title,
                "caption": f"{traffic.summary}. {ESTIMATE * traffic.is_estimate}",
                "ways": traffic.ways(maps),
                "counts": traffic.machines.sum(axis=0).tolist(),
                "contents": [contents(machines, c) for c, machines in enumerate(traffic.machines.T)],
            }
            for traffic in maps
        ],
    }
