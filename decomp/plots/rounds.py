"""The course of the loop."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from decomp.files.result import Result
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plots import canvas
from decomp.report.figures.claims import is_figure, weigh
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.review import as_result, evaluation_of


def plot_rounds(instance: Instance, result: Result, *, ax: Axes | None = None) -> Axes:
    """The best cost and the bound after each round, with the master's value. Raises InputError without rounds."""
    result = as_result(instance, result)
    claims = weigh(instance, result, None if result.plan is None else evaluation_of(instance, result))
    if not result.rounds or not claims.believes_run:
        cause = "do not fit this plan and this plant" if result.rounds else "this result records none"
        raise InputError(". ".join([f"rounds: {cause}", *claims.doubts[:1]]))

    def series(name: str) -> list[float]:
        return [row[name] if is_figure(row.get(name)) else np.nan for row in result.rounds]

    ax, numbers = canvas.axes(ax, 8, 4), range(1, len(result.rounds) + 1)
    bound = "Lower bound of the restricted problem" if result.restrictions else "Lower bound"
    marker = "o" if len(numbers) <= 40 else ""
    for name, label, colour in (("objective", "Best plan", "made"), ("bound", bound, "stock")):
        ax.step(numbers, series(name), where="post", color=COLOURS[colour], marker=marker, markersize=3, label=label)
    ax.plot(numbers, series("estimate"), "x", color="#5a6675", markersize=4, label="The master's value")
    ax.set(xlabel="round", ylabel="cost", title="The loop, round by round")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter("{x:,.12g}")
    ax.grid(color=COLOURS["rule"])
    ax.legend(frameon=False)
    return ax
