"""Supply against demand."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from decomp.files.result import Result
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.review import Review, as_result
from decomp.report.figures.supply import BESIDE, LABELS, SOURCES, Supply, tallest_bar


def plot_supply(instance: Instance, result: Result | Plan, part: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The units that are made, outsourced, stocked and late against the demand, of one part or of all."""
    review = Review.of(instance, as_result(instance, result))
    plant = review.plant
    units = Supply.of(review).series(None if part is None else canvas.position("part", part, plant.part_names))
    x, stacked = np.arange(plant.periods), np.zeros(plant.periods)

    ax = canvas.axes(ax, 9, 4.5)
    for name in SOURCES:
        ax.bar(x - 0.18, units[name], 0.4, bottom=stacked, color=COLOURS[name], label=LABELS[name])
        stacked = stacked + units[name]
    for place, name in enumerate(BESIDE):
        ax.bar(x + 0.09 + 0.12 * place, units[name], 0.1, color=COLOURS[name], label=LABELS[name])
    if any(units["lost"]):  # it fills the gap between what is delivered and the demand
        ax.bar(x - 0.18, units["lost"], 0.4, stacked, fill=False, ec=COLOURS["late"], hatch="///", label=LABELS["lost"])
    ax.hlines(units["demand"], x - 0.42, x + 0.42, color=COLOURS["ink"], linewidth=2, label=LABELS["demand"])

    ax.set_ylim(0, 1.4 * tallest_bar(units))  # leaves room for the legend
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylabel("units")
    ax.grid(axis="y", color=COLOURS["rule"])
    ax.legend(loc="upper left", ncols=2, fontsize="small", frameon=False)
    canvas.label_periods(ax, plant.period_names)
    canvas.set_title(ax, f"Supply and demand of {'all parts' if part is None else canvas.shown(str(part))}", review)
    return ax
