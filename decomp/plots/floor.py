"""The floor of one period."""

from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from decomp.files.result import Result
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plots import canvas
from decomp.report.figures.colours import COLOURS
from decomp.report.figures.floor import CELL_WIDTH, HEAD, LINE, Arrow, CellBox, floors
from decomp.report.figures.review import Review, as_result

_PIXELS_PER_INCH = 90
_LARGEST_FONT = 9.0
_LETTER_WIDTH = 0.56  # of the font size, on average
_SPARE_LETTERS = 13  # beside a name: its count, its arrivals and its load


def plot_floor(instance: Instance, result: Result | Plan, period: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The cells of a period, by default the first, with their machines' load and the heaviest flows."""
    review = Review.of(instance, as_result(instance, result))
    floor = floors(review)[0 if period is None else canvas.position("period", period, review.plant.period_names)]
    longest = max((len(canvas.shown(line.name)) for cell in floor.cells for line in cell.lines), default=0)

    ax = canvas.axes(ax, 6.5 + 0.16 * longest, 1.2 + floor.height / _PIXELS_PER_INCH)
    ax.set(xlim=(0, 100), ylim=(max(floor.height, HEAD) + 2, -2), xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    # Text does not shrink with the axes, so its size is chosen to fit them.
    width, height = (pixels * 72 / ax.figure.dpi for pixels in ax.bbox.size)
    letters = (longest + _SPARE_LETTERS) * _LETTER_WIDTH
    size = min(_LARGEST_FONT, 0.8 * height * LINE / max(floor.height, 1), width * CELL_WIDTH / 100 / letters)
    for cell in floor.cells:
        _draw_cell(ax, cell, size)
    for arrow in floor.arrows:
        _draw_arrow(ax, arrow, size)

    caption = f"Units moved: {floor.between_cells.total():,} between cells, {floor.within_cells:,} within"
    if floor.share_drawn < 1:
        caption += f"; {int(100 * floor.share_drawn)}% are drawn"
    ax.set_xlabel(caption if floor.cells else "No cell is formed", fontsize="small")
    canvas.set_title(ax, f"The floor in {canvas.shown(floor.period)}", review)
    return ax


def _draw_cell(ax: Axes, cell: CellBox, size: float) -> None:
    left, room = cell.x + 1, CELL_WIDTH - 2

    def write(y: float, name: str, load: str, weight: str = "normal") -> None:
        ax.text(left + 0.5, y, name, va="center", size=size, weight=weight, **canvas.as_written())
        ax.text(left + room - 0.5, y, load, va="center", ha="right", size=0.9 * size)

    ax.add_patch(Rectangle((cell.x, cell.y), CELL_WIDTH, cell.height, fc=COLOURS["wash"], ec=COLOURS["muted"], lw=0.6))
    write(cell.y + HEAD / 2, f"Cell {canvas.shown(cell.label)}", cell.use.label, "bold")
    for line in cell.lines:
        filled, colour = min(line.use.share or 0, 1), COLOURS["late" if line.use.is_over else "load"]
        ax.add_patch(Rectangle((left, line.y - LINE / 2 + 1), room * filled, LINE - 2, fc=colour))
        count = "" if line.machines == 1 else f"{line.machines} × "
        write(line.y, count + canvas.shown(line.name) + (f"  +{line.arrived}" if line.arrived else ""), line.use.label)


def _draw_arrow(ax: Axes, arrow: Arrow, size: float) -> None:
    colour = COLOURS["flow" if arrow.crosses_aisle else "muted"]
    curve = Path(arrow.curve, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])
    ax.add_patch(PathPatch(curve, fill=False, ec=colour, lw=0.75 * arrow.width, alpha=0.55))
    ax.plot(*arrow.curve[3], marker=">" if arrow.points_right else "<", color=colour, ms=3 + 0.8 * arrow.width)
    if arrow.label_at is not None:
        box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
        ax.text(*arrow.label_at, f"{arrow.units:,}", ha="center", va="center", size=0.9 * size, color=colour, bbox=box)
