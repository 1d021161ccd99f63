"""The costs, term by term."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from decomp.files.result import Result
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.wording import decimals_for, money
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.cost_terms import largest_first
from decomp.report.figures.review import Review, as_result


def plot_costs(instance: Instance, result: Result | Plan, *, ax: Axes | None = None) -> Axes:
    """A bar for each cost term, the largest first, as the evaluator prices the plan."""
    review = Review.of(instance, as_result(instance, result))
    terms = largest_first(review.evaluation.costs)
    amounts = [term.amount for term in terms]
    decimals = decimals_for(*amounts)

    ax = canvas.axes(ax, 8, 5)
    bars = ax.barh(range(len(terms)), amounts, color=COLOURS["made"])
    ax.bar_label(bars, [money(amount, decimals) for amount in amounts], padding=3, fontsize="small")
    canvas.label(ax.yaxis, [term.label for term in terms])
    ax.set_ylim(len(terms) - 0.4, -0.6)
    ax.set_xlim(min(0, *amounts), 1.25 * max(amounts) if max(amounts) > 0 else 1)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter("{x:,.12g}")
    canvas.set_title(ax, f"Costs, {money(review.evaluation.objective, decimals)} in all", review)
    return ax
