"""The traffic between cells, as a from-to chart and on a map."""

import numpy as np
from matplotlib.axes import Axes

from decomp.files.result import Result
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.wording import counted
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.review import Review, as_result
from decomp.report.figures.traffic import from_to, places, traffic_in

_MOST_LABELLED = 20  # cells of a chart, and ways of a map


def plot_from_to(
    instance: Instance, result: Result | Plan, period: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The units that go from cell to cell, in one period or in all."""
    review = Review.of(instance, as_result(instance, result))
    plant, units = review.plant, from_to(review.plant, review.trips)
    shown = units.sum(axis=0) if period is None else units[canvas.position("period", period, plant.period_names)]
    side = 3 + 0.55 * min(plant.cells, _MOST_LABELLED)
    ax = canvas.axes(ax, side + 1, side)
    ax.imshow(shown if plant.cells else [[0]], cmap="Oranges", vmin=0, vmax=1.5 * shown.max(initial=1), aspect="auto")
    for c, d in np.argwhere(shown) if plant.cells <= _MOST_LABELLED else ():
        ax.text(d, c, f"{shown[c, d]:,}", ha="center", va="center", size=8)
    names = canvas.told_apart([plant.cell_label(c) for c in range(plant.cells)])
    canvas.label(ax.xaxis, names, rotation=90 * any(len(name) > 7 for name in names))
    canvas.label(ax.yaxis, names)
    ax.set(xlabel="to cell", ylabel="from cell")
    when = "all periods" if period is None else canvas.shown(str(period))
    canvas.set_title(ax, f"Units from cell to cell in {when}", review)
    return ax


def plot_map(
    instance: Instance,
    result: Result | Plan,
    period: str | None = None,
    *,
    before: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The traffic of a period, by default the last. `before` shows the same work on the opening floor."""
    review = Review.of(instance, as_result(instance, result))
    plant, points = review.plant, places(review.plant)
    if before and plant.starts_empty:
        raise InputError("before: this plant starts with no machine in any cell")
    t = plant.periods - 1 if period is None else canvas.position("period", period, plant.period_names)
    both = [traffic_in(review, t, on_opening_floor) for on_opening_floor in (False, not plant.starts_empty)]
    traffic, depth = both[before], points[:, 1].max(initial=0)
    ax = canvas.axes(ax, 7, 2.5 + 5 * depth)
    ways, label = traffic.ways(both), {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none"}
    for way in ways:
        ax.plot(*points[[way.one, way.other]].T, color=COLOURS["flow"], lw=0.75 * way.width, alpha=0.55)
    for way in ways[-_MOST_LABELLED // 2 :]:
        x, y = 0.6 * points[way.one] + 0.4 * points[way.other]
        ax.text(x, y, f"{way.units:,}", ha="center", va="center", size=8, color=COLOURS["flow"], bbox=label)
    box = {"boxstyle": "round", "fc": COLOURS["wash"], "ec": COLOURS["muted"]}
    for c, (x, y) in enumerate(points):
        text = f"{canvas.shown(plant.cell_label(c), 20)}\n{counted(traffic.machines[:, c].sum(), 'machine')}"
        ax.text(x, y, text, ha="center", va="center", size=8, bbox=box, **canvas.as_written())
    ax.set(xlim=(-0.12, 1.12), ylim=(depth + 0.1, -0.1), xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)
    ax.set_xlabel(traffic.summary, fontsize="small")
    canvas.set_title(ax, f"Traffic in {canvas.shown(traffic.title, 70)}", review)
    return ax
