"""The routes of one part."""

from collections import Counter

from matplotlib.axes import Axes

from decomp.files.result import Result
from decomp.plant.arrays import Plant
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.handovers import Station, handovers
from decomp.report.figures.review import Review, as_result
from decomp.report.figures.routes import Routes


def plot_routes(
    instance: Instance, result: Result | Plan, part: str, period: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Where each operation of a part is done, in one period or in all, and the units handed on between them."""
    review = Review.of(instance, as_result(instance, result))
    plant = review.plant
    p = canvas.position("part", part, plant.part_names)
    t = None if period is None else canvas.position("period", period, plant.period_names)
    steps = Routes(review).of(p, t)
    places = sorted({station for step in steps for station, _ in step.stops}, key=lambda at: (at is None, at))
    row = {station: line for line, station in enumerate(places)}
    most = max((units for step in steps for _, units in step.stops), default=1)

    ax = canvas.axes(ax, 9, 2.2 + 0.3 * len(places))
    for (step, source, target), units in _links(review, p, t).items():
        colour = COLOURS["muted" if source.cell == target.cell else "flow"]
        ax.plot([step, step + 1], [row[source], row[target]], color=colour, alpha=0.55, lw=0.6 + 6 * units / most)
    for number, _, _, stops in steps:
        for station, units in stops:
            colour = COLOURS["bought_in" if station is None else "load"]
            box = {"boxstyle": "round", "facecolor": colour, "edgecolor": "none"}
            ax.text(number - 1, row[station], f"{units:,}", ha="center", va="center", fontsize="small", bbox=box)

    operations = instance.parts[plant.part_names[p]].operations
    labels = (canvas.shown(plant.operation_labels[o]) for o in plant.operations_of(p))
    names = [f"{label} {canvas.shown(o.name or '', 24)}".strip() for label, o in zip(labels, operations, strict=True)]
    slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if any(o.name for o in operations) else {}
    canvas.label(ax.xaxis, names, **slant)
    canvas.label(ax.yaxis, [_place_name(station, plant) for station in places])
    ax.set(xlim=(-0.5, len(operations) - 0.5), ylim=(max(len(places), 1) - 0.4, -0.6))
    ax.set_xlabel("operation\nLines are units handed on within a period; orange ones change cell.")
    ax.grid(axis="y", color=COLOURS["wash"])
    when = "all periods" if t is None else canvas.shown(plant.period_names[t])
    canvas.set_title(ax, f"Routes of {canvas.shown(plant.part_names[p])} in {when}, in units", review)
    return ax


def _links(review: Review, part: int, period: int | None) -> Counter[tuple[int, Station, Station]]:
    """Units by the place in the part of the operation that they have finished, their source and their target."""
    operations = review.plant.operations_of(part)
    links: Counter[tuple[int, Station, Station]] = Counter()
    for t, o, source, target, units in handovers(review):
        if o in operations and period in (None, t):
            links[operations.index(o), source, target] += units
    return links


def _place_name(station: Station | None, plant: Plant) -> str:
    if station is None:
        return "subcontractor"
    return f"{canvas.shown(plant.machine_names[station.machine])}, cell {canvas.shown(plant.cell_label(station.cell))}"
