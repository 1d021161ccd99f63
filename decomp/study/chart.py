"""What a study's figures share: the size of a printed page, a look for each method, and readable log axes."""

import io
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from decomp.plots.canvas import as_written, told_apart

# Told apart by the colour-blind (Okabe and Ito's palette, then two more), and by dashes and markers in grey print.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000", "#8c6d31", "#7f7f7f")
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)))
_MARKERS = "os^DvP*X"
_WIDTH = 7.0  # inches: two columns of a journal
_NAMES_IN_A_ROW = 80  # letters of a legend
STYLE = {
    "font.size": 8,
    "figure.constrained_layout.wspace": 0.06,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",  # the browser has fonts for names that Matplotlib's lack
    "svg.hashsalt": "decomp",
}

Looks = dict[str, Any]  # by method, the keywords of a line


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    svg: bytes
    pdf: bytes

    @classmethod
    def of(cls, figure: Figure, name: str, title: str, caption: str) -> "Chart":
        svg, pdf = io.BytesIO(), io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
            figure.set_layout_engine("none")  # the layout is done, and takes most of the time
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        return cls(name, title, caption, svg.getvalue(), pdf.getvalue())


def looks_of(labels: Iterable[str]) -> Looks:
    return {
        label: {
            "color": COLOURS[index % len(COLOURS)],
            "linestyle": _DASHES[index % len(_DASHES)],
            "marker": _MARKERS[index % len(_MARKERS)],
        }
        for index, label in enumerate(labels)
    }


def panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    """Below the panels; the figure grows to make room."""
    names = told_apart(list(handles))
    columns = max(
        1, min(len(names), _NAMES_IN_A_ROW // (max(len(line) for name in names for line in name.split("\n")) + 6))
    )
    lines = max(name.count("\n") for name in names) + 1
    figure.set_figheight(figure.get_figheight() + 0.17 * lines * -(-len(names) // columns))
    legend = figure.legend(list(handles.values()), ["name"] * len(names), loc="outside lower center", ncols=columns)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **as_written())


def line_handles(looks: Looks, **changes: Any) -> dict[str, Any]:
    return {label: Line2D([], [], **look | changes) for label, look in looks.items()}


def label_log_axis(axis: Axis, suffix: str = "") -> None:
    """Plain numbers, and more than one of them even within a decade. Call it when the limits are final."""
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 3) if high > 30 * low else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}{suffix}"))
    axis.set_minor_formatter(NullFormatter())


def say_empty(ax: Axes, words: str) -> None:
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", va="center", color="#5a6675")
    ax.set(xticks=[], yticks=[])
    ax.minorticks_off()
