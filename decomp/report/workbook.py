"""The sheets of a plan's workbook that people work from. They are written for the eye, and never read back."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from decomp.files.result import Result
from decomp.files.tables import xlsx_writer
from decomp.files.tables.plan_workbook import LOAD, PARTS, SHOWN_FIGURES, TO_DO, result_pages
from decomp.files.tables.sheet import Page, Shown
from decomp.plant.instance import Instance
from decomp.report.figures import load
from decomp.report.figures.actions import DEPOT, NOWHERE, SUPPLIER, transfers, verb_of
from decomp.report.figures.review import Review, evaluation_of
from decomp.report.figures.supply import BY_PART, Supply
from decomp.report.grouping_sheets import grouping_pages
from decomp.report.scenarios import reviews_of

_HOURS, _UNITS = "#,##0.0", "#,##0"
_SEND_OUT = "Send out"


def workbook_of(instance: Instance, result: Result) -> bytes:
    pages = result_pages(result.to_dict())
    if result.plan is not None and instance.scenarios:
        to_do = _to_do(reviews_of(instance, result, evaluation_of(instance, result))[0])
        to_do.rows = [row for row in to_do.rows if row[1] != _SEND_OUT]  # that depends on the scenario
        pages.insert(1, to_do)
    elif result.plan is not None:
        review = Review.of(instance, result)
        summary, supply = pages[0], Supply.of(review)
        summary.rows = [*summary.rows[:2], *_figures(review, supply), *summary.rows[2:]]
        pages[1:1] = [_to_do(review), _load(review), _parts(review, supply), *grouping_pages(review)]
    return xlsx_writer.workbook_bytes(pages)


def _figures(review: Review, supply: Supply) -> list[list[Any]]:
    plant, purchased, on_time = review.plant, review.schedule.layout.purchased, supply.on_time
    spent = float((np.where(purchased > 0, plant.purchase_cost, 0) * purchased).sum())
    bought = ", ".join(f"{n} × {name}" for name, n in zip(plant.machine_names, purchased.sum(axis=0), strict=True) if n)
    figures = (
        (Shown(int(purchased.sum()), _UNITS), bought[:3000] or None),
        (Shown(spent, "#,##0.00"), "Their whole price, without installing them."),
        (Shown(on_time.used / (on_time.available or 1), "0.00%"), "The share of the demand that is delivered on time."),
    )
    return [[name, *figure] for name, figure in zip(SHOWN_FIGURES, figures, strict=True)]


def _to_do(review: Review) -> Page:
    header = ["period", "action", "count", "machine or part", "from", "to", "remark"]
    rows = [[period, *row] for t, period in enumerate(review.plant.period_names) for row in _actions(review, t)]
    return Page(TO_DO, header, rows, text_columns=[0, 1, 3, 4, 5, 6], frozen_columns=2)


def _actions(review: Review, t: int) -> Iterator[list[Any]]:
    plant, schedule, periods = review.plant, review.schedule, review.plant.period_names

    def named(place: int) -> str:
        return {SUPPLIER: "supplier", DEPOT: "depot", NOWHERE: "nowhere"}.get(
            place
        ) or f"cell {plant.cell_label(place)}"

    for due, m in review.orders_in(t):
        count = int(schedule.layout.purchased[due, m])
        yield ["Order", count, plant.machine_names[m], "supplier", None, f"to arrive for {periods[due]}"]
    moves = [(m, *move) for m in range(plant.machines) for move in transfers(review, t, m)]
    # Room is made before it is filled.
    for m, source, target, count in sorted(moves, key=lambda move: (move[2] >= 0, -min(move[1], 0))):
        wait = plant.delivery_time[m] * (source == SUPPLIER)
        remark = f"ordered in {periods[max(t - wait, 0)]}" if wait else None
        yield [verb_of(source, target), count, plant.machine_names[m], named(source), named(target), remark]
    for o in np.flatnonzero(schedule.outsourced[t]).tolist():
        part, back = plant.part_names[plant.operation_part[o]], (*periods, "none of these periods")
        remark = f"operation {plant.operation_labels[o]}, back in {back[min(t + plant.lead_time[o], plant.periods)]}"
        yield [_SEND_OUT, int(schedule.outsourced[t, o]), part, None, "subcontractor", remark]


def _load(review: Review) -> Page:
    plant, hours = review.plant, load.hours_by_site(review)
    machines = review.schedule.layout.machines
    rows = []
    for t, c, m in np.argwhere(((machines > 0) | (hours["worked"] > 0)).transpose(0, 2, 1)).tolist():
        amounts = [Shown(float(table[t, m, c]), _HOURS) for table in hours.values()]
        regular, worked = hours["regular"][t, m, c], hours["worked"][t, m, c]
        share = Shown(float(worked / regular), "0%") if regular else None
        where = [plant.period_names[t], plant.cell_label(c), plant.machine_names[m]]
        rows.append([*where, int(machines[t, m, c]), *amounts, share])
    header = ["period", "cell", "machine", "count", *(f"{name} hours" for name in hours), "load"]
    hints = {"worked hours": "With set-ups and overtime.", "load": "The worked hours, as a share of the regular ones."}
    return Page(LOAD, header, rows, hints, text_columns=[0, 1, 2], frozen_columns=3)


def _parts(review: Review, supply: Supply) -> Page:
    plant, rows = review.plant, []
    for p, name in enumerate(plant.part_names):
        opening, series = supply.opening(p), supply.series(p)
        rows.append([name, "at the start", *(opening.get(column) for column in BY_PART)])
        rows += [
            [name, label, *(series[column][t] for column in BY_PART)] for t, label in enumerate(plant.period_names)
        ]
    hints = {
        "stock": "The stock before, plus made and bought in, less delivered.",
        "late": "What was late before, plus the demand, less delivered and given up.",
    }
    header = ["part", "period", *(heading.lower() for heading in BY_PART.values())]
    return Page(PARTS, header, rows, hints, text_columns=[0, 1], frozen_columns=2)
