"""The load of machine types or cells."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from decomp.files.result import Result
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.load import Use, load_by_cell, load_by_machine
from decomp.report.figures.review import Review, as_result

_ROWS = {"machine": load_by_machine, "cell": load_by_cell}
_MOST_LABELLED_PERIODS = 16


def plot_load(instance: Instance, result: Result | Plan, by: str = "machine", *, ax: Axes | None = None) -> Axes:
    """The share of its hours that each machine type, or with `by="cell"` each cell, works in each period."""
    if by not in _ROWS:
        raise InputError(f"by: {values.unknown('choice', str(by), tuple(_ROWS))}")
    review = Review.of(instance, as_result(instance, result))
    rows, periods = _ROWS[by](review), review.plant.period_names

    ax = canvas.axes(ax, 9, 1.8 + 0.28 * len(rows))
    canvas.set_title(ax, f"Load by {by}, as a share of the available hours", review)
    if rows:
        shades = np.array([[_shade(use) for use in row.periods] for row in rows])
        colours = colormaps["Blues"].with_extremes(over=COLOURS["late"], bad="white")
        image = ax.imshow(shades, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
        if len(periods) > _MOST_LABELLED_PERIODS:
            ax.figure.colorbar(image, ax=ax, format="{x:.0%}")
        else:
            for (line, t), shade in np.ndenumerate(shades):
                ink = "white" if shade > 0.6 else COLOURS["ink"]
                ax.text(t, line, rows[line].periods[t].label, ha="center", va="center", color=ink, fontsize="small")
    canvas.label(ax.yaxis, [canvas.shown(row.name) for row in rows])
    canvas.label_periods(ax, periods)
    return ax


def _shade(use: Use) -> float:
    """Above 1 only where the limit is broken, and not by a rounding error."""
    if use.share is None:
        return np.nan
    return 2.0 if use.is_over else min(use.share, 1.0)
