"""The course of a run."""

from matplotlib.axes import Axes

from decomp.files.result import Result
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.wording import percent
from decomp.plots import canvas
from decomp.report.figures.claims import weigh
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.convergence import Convergence
from decomp.report.figures.review import as_result, evaluation_of


def plot_convergence(instance: Instance, result: Result, *, ax: Axes | None = None) -> Axes:
    """The best cost and the bound over time. Raises InputError unless the result has a history that fits its plan."""
    result = as_result(instance, result)
    claims = weigh(instance, result, None if result.plan is None else evaluation_of(instance, result))
    convergence = Convergence.of(result, claims)
    if convergence is None:
        cause = "does not fit this plan and this plant" if result.history else "this result records none"
        raise InputError(". ".join([f"history: {cause}", *claims.doubts[:1]]))

    ax = canvas.axes(ax, 8, 4)
    bound = "Lower bound of the restricted problem" if result.restrictions else "Lower bound"
    for curve, label, colour in ((convergence.costs, "Best plan", "made"), (convergence.bounds, bound, "stock")):
        if curve:
            ax.plot(*zip(*convergence.outline(curve), strict=True), color=COLOURS[colour], label=label)
    ax.set(xlim=convergence.duration, ylim=convergence.view, xlabel="seconds", ylabel="cost")
    ax.yaxis.set_major_formatter("{x:,.12g}")
    ax.grid(color=COLOURS["rule"])
    ax.legend(frameon=False)
    ax.set_title("Convergence" if claims.gap is None else f"Convergence, to a gap of {percent(claims.gap)}")
    return ax
