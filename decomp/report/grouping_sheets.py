"""The sheets of a plan's workbook on part families and on the traffic between cells."""

from typing import Any

import numpy as np

from decomp.files.tables.plan_workbook import FAMILIES, FROM_TO, MAP
from decomp.files.tables.sheet import Page, Shown, Sketch
from decomp.report.figures.families import Families
from decomp.report.figures.review import Review
from decomp.report.figures.traffic import ESTIMATE, before_and_after, from_to, places

_MOST_COLUMNS = 16_000  # that a sheet can have, about


def grouping_pages(review: Review) -> list[Page]:
    return [_families(review), _from_to(review), *([_map(review)] if review.plant.distances.any() else [])]


def _families(review: Review) -> Page:
    """The matrices of all periods share their columns."""
    plant, rows = review.plant, list[list[Any]]()
    each = [Families.of(review, t) for t in range(plant.periods)]
    sites = np.unique(np.concatenate([families.cells * plant.machines + families.machines for families in each]))
    for families in (families for families in each if families.efficacy is not None):
        exceptional = families.exceptional
        rows.append([families.period, "all parts", None, int(exceptional.sum()), Shown(families.efficacy or 0, "0.0%")])
        marks = np.full((len(families.parts), len(sites)), None)
        columns = np.searchsorted(sites, families.cells * plant.machines + families.machines)
        marks[:, columns] = np.array([None, "■", "x"])[1 * families.visits + exceptional]
        for p, cell, count, row in zip(families.parts, families.family, exceptional.sum(axis=1), marks, strict=True):
            rows.append(
                [families.period, plant.part_names[p], plant.cell_label(cell), int(count), None, *row[:_MOST_COLUMNS]]
            )
    names = [
        f"{plant.cell_label(c)}: {plant.machine_names[m]}"
        for c, m in zip(*divmod(sites, plant.machines or 1), strict=True)
    ]
    header = ["period", "part", "cell", "exceptional", "efficacy", *names[:_MOST_COLUMNS]]
    hints = {
        "cell": "The part's family: the cell in which it visits most machine types. Each such visit is a ■.",
        "exceptional": "Its visits to other cells, each an x.",
        "efficacy": "The visits within the families' blocks, over all visits and the blocks' empty places.",
    }
    return Page(FAMILIES, header, rows, hints, text_columns=[0, 1, 2], frozen_columns=3, upright_from=5)


def _from_to(review: Review) -> Page:
    plant, units = review.plant, from_to(review.plant, review.trips)
    labels = [plant.cell_label(c) for c in range(plant.cells)]
    rows = [
        [period, labels[c], *(count or None for count in table[c].tolist())]
        for period, table in zip(("all periods", *plant.period_names), (units.sum(axis=0), *units), strict=True)
        for c in np.flatnonzero(table.any(axis=1))
    ]
    return Page(FROM_TO, ["period", "units from", *(f"to {label}" for label in labels)], rows, {}, [0, 1], 2)


def _map(review: Review) -> Page:
    plant, maps, points = review.plant, before_and_after(review), places(review.plant)
    rows: list[list[Any]] = []
    sketches, top = [], (1 + points[:, 1].max()) / 2

    def row(when: str, one: int, other: int, *entries: Any) -> int:
        (x, y), (other_x, other_y) = points[[one, other]].round(3).tolist()
        ends = (Shown(float(place), "0.00") for place in (x, other_x, top - y, top - other_y))
        rows.append([when, plant.cell_label(one), plant.cell_label(other) if one != other else None, *entries, *ends])
        return len(rows) - 1

    for traffic in maps:
        when, held = traffic.title, traffic.machines.sum(axis=0).tolist()
        cells = {row(when, c, c, None, None, held[c]): plant.cell_label(c) for c in range(plant.cells)}
        ways = {
            row(when, c, d, units, float(plant.distances[c, d]), None): width
            for c, d, units, width in reversed(traffic.ways(maps))
        }
        sketches.append(Sketch(f"Traffic in {when}", ways, cells))
    header = ["period", "cell", "and cell", "units", "distance", "machines", "x", "other x", "y", "other y"]
    hints = {"period": f"On the opening floor means: {ESTIMATE}", "units": "In both directions together."}
    return Page(MAP, header, rows, hints, [0, 1, 2], sketches=sketches)
