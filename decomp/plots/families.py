"""The part-machine matrix of one period, in blocks."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from decomp.files.result import Result
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.wording import counted
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.families import Families
from decomp.report.figures.review import Review, as_result


def plot_families(
    instance: Instance, result: Result | Plan, period: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Of a period, by default the first. A cross is an exceptional element: work outside the part's own cell."""
    review = Review.of(instance, as_result(instance, result))
    plant = review.plant
    families = Families.of(review, 0 if period is None else canvas.position("period", period, plant.period_names))
    rows, columns = families.visits.shape
    ax = canvas.axes(ax, min(4 + 0.19 * columns, 60), 3 + 0.19 * rows)
    for cell, down, across in families.blocks:
        corner = across.start - 0.5, down.start - 0.5
        ax.add_patch(Rectangle(corner, len(across), len(down), fc=COLOURS["load"], ec=COLOURS["muted"], lw=0.6))
        name = canvas.shown(plant.cell_label(cell), max(3, 2 * len(across)))
        ax.text(corner[0] + len(across) / 2, -0.7, name, ha="center", size=8, weight="bold", **canvas.as_written())
    for is_exceptional, marker, colour in ((False, "s", "made"), (True, "x", "late")):
        marks = families.marks(is_exceptional)
        ax.scatter([x for _, x in marks], [y for y, _ in marks], s=28, c=COLOURS[colour], marker=marker)
    ax.set(xlim=(-0.5, max(columns, 1) - 0.5), ylim=(max(rows, 1) - 0.5, -1.7))
    machines, parts = canvas.told_apart(plant.machine_names), canvas.told_apart(plant.part_names)
    canvas.label(ax.xaxis, [machines[m] for m in families.machines], rotation=90, size=8)
    canvas.label(ax.yaxis, [parts[p] for p in families.parts], size=8)
    title = f"Part families in {canvas.shown(families.period)}\n"
    if families.efficacy is not None:
        title += f"{counted(families.exceptional.sum(), 'exceptional element')}, efficacy {families.efficacy:.1%}"
    canvas.set_title(ax, title.strip(), review)
    return ax
