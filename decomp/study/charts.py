"""The figures of a study."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from decomp.plots.canvas import as_written, told_apart
from decomp.runtime.progress import gap_between
from decomp.study import measures, scaling
from decomp.study.chart import (
    COLOURS,
    Chart,
    Looks,
    add_legend,
    label_log_axis,
    line_handles,
    panels,
    say_empty,
)
from decomp.study.runs import Record, slug
from decomp.study.table import Table

_SMALLEST_GAP = 1e-5  # where a log axis shows a gap of 0
_LETTERS_ACROSS = 22  # digits that fit side by side under one panel of the growth figure


def convergence(name: str, records: list[Record], looks: Looks) -> Chart:
    """Of the runs on one plant."""
    figure, (costs, gaps) = panels(2, 2.6)
    for record in records:
        look = looks[record.run.label]
        times = [seconds for seconds, _, _ in record.history] + [record.seconds]
        steps = record.history + record.history[-1:]
        shares = [gap_between(cost, bound) for _, cost, bound in steps]
        for ax, values, style in (
            (costs, [cost for _, cost, _ in steps], {}),
            (costs, [bound for _, _, bound in steps], {"linewidth": 0.7, "markerfacecolor": "white"}),
            (gaps, [None if share is None else 100 * max(share, _SMALLEST_GAP) for share in shares], {}),
        ):
            if known := [(max(t, 1e-3), value) for t, value in zip(times, values, strict=False) if value is not None]:
                ax.step(*zip(*known, strict=True), where="post", markevery=[-1], **look | style)
    first = max(min((record.history[0][0] for record in records if record.history), default=0), 1e-3)
    last = max(first, *(record.seconds for record in records))
    for ax, title, lacking in ((costs, "cost and bound", "no plan or bound"), (gaps, "proven gap", "no proven gap")):
        ax.set(xlabel="time, s", ylabel=title)
        if not ax.lines:
            say_empty(ax, lacking)
            continue
        ax.set(xscale="log", xlim=(first / 1.2, last * 1.2))
        label_log_axis(ax.xaxis)
    if costs.lines:
        _zoom(costs, records)
        costs.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    if gaps.lines:
        gaps.set(ylim=(gaps.dataLim.y0 / 1.3, gaps.dataLim.y1 * 1.3), yscale="log")
        label_log_axis(gaps.yaxis, "%")
    add_legend(figure, line_handles(looks))
    caption = (
        "One line a seed, with a marker where the run ended. Bounds are thin, with hollow markers. The left panel is "
        "cut to where the runs end; on the right, a gap of 0 is drawn at 0.001%."
    )
    return Chart.of(figure, name, records[0].run.plant.name, caption)


def _zoom(ax: Axes, records: list[Record]) -> None:
    """First plans can cost several times the last, and would flatten all that is of interest."""
    costs = [record.objective for record in records if record.objective is not None]
    if not costs or not (best := min(costs)):
        return
    ends = [end for record in records for end in (record.objective, record.bound) if end and abs(end / best - 1) < 0.15]
    margin = max(0.6 * (max(ends) - min(ends)), 0.004 * best)
    ax.set_ylim(min(ends) - margin, max(ends) + 2 * margin)


def profiles(records: list[Record], looks: Looks) -> Chart:
    goals = {
        "to the proven gap": measures.proof_seconds,
        f"to within {measures.NEAR_BEST:.0%} of the best plan": measures.Best(records).near_best_seconds,
    }
    figure, axes = panels(len(goals), 2.6)
    for ax, (title, seconds) in zip(axes, goals.items(), strict=True):
        ratios = measures.performance_ratios(records, seconds)
        reached = {label: [ratio for ratio in own if ratio < math.inf] for label, own in ratios.items()}
        ax.set(title=title, xlabel="time as a multiple of the quickest method's", ylabel="share of the runs")
        if not any(reached.values()):
            say_empty(ax, "no run got there")
            continue
        end = 1.5 * max(max(own, default=1) for own in reached.values())
        for label, own in reached.items():
            shares = [count / len(ratios[label]) for count in (*range(len(own) + 1), len(own))]
            start = own.count(1)  # the curve begins at the share of runs in which the method is the quickest
            ax.step([1, *own[start:], end], shares[start:], where="post", markevery=[-1], clip_on=False, **looks[label])
        ax.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        label_log_axis(ax.xaxis)
    add_legend(figure, line_handles(looks))
    caption = (
        "The share of plants and seeds on which a method takes at most so many times as long as the quickest. Higher "
        "is better. A curve stays below 100% by the share of its runs that never got there."
    )
    return Chart.of(figure, "profiles", "Performance profiles", caption)


def growth(name: str, series: scaling.Series, looks: Looks) -> Chart:
    figure, axes = panels(len(scaling.MEASURES), 2.7)
    sizes = sorted(set(map(series.size, series.records)))
    for ax, (title, measure) in zip(axes, scaling.MEASURES.items(), strict=True):
        ax.set(xscale="log", yscale="log", ylabel=title, autoscale_on=False)
        for label, points in series.points(measure).items():
            _draw_points(ax, points, looks[label], is_time=title.endswith(", s"))
        if not ax.lines:
            ax.set(xscale="linear", yscale="linear")
            say_empty(ax, "no run got there")
            continue
        ax.set(ylim=(ax.dataLim.y0 / 1.3, ax.dataLim.y1 * 1.3), xlim=(sizes[0] / 1.2, sizes[-1] * 1.2))
        label_log_axis(ax.xaxis)
        ax.set_xticks(_spaced(sizes, *ax.get_xlim()))
        ax.xaxis.set_minor_locator(NullLocator())
        if fits := len(ax.get_legend_handles_labels()[0]):
            ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(fits, 2), fontsize=7, handlelength=1.8)
        label_log_axis(ax.yaxis)
    axes[len(axes) // 2].set_xlabel(series.axis)  # once, since it can be wider than a panel
    add_legend(figure, line_handles(looks))
    caption = (
        "Markers are medians over the seeds, bars their range, and lines the fitted power laws with their exponents k. "
        "A hollow marker stands at the time limit where half the runs or more never got there, and is not fitted."
    )
    title = f"Growth with {series.axis}" + (f" ({series.held})" if series.held else "")
    return Chart.of(figure, name, title, caption)


def _spaced(sizes: list[int], low: float, high: float) -> list[int]:
    """The sizes whose labels have room on a log axis. Both ends come first."""

    def is_clear(size: int, other: int) -> bool:
        distance = _LETTERS_ACROSS * abs(math.log(size / other)) / math.log(high / low)
        return distance >= len(f"{size:,}{other:,}") / 2 + 1

    kept = sizes[-1:]
    for size in sizes[:-1]:
        if all(is_clear(size, other) for other in kept):
            kept.append(size)
    return sorted(kept)


def _draw_points(ax: Axes, points: list[scaling.Point], look: Any, is_time: bool) -> None:
    dots = look | {"linestyle": "none"}
    for point in points:
        if point.median is not None:
            ax.plot([point.size] * len(point.range), point.range, color=look["color"], linewidth=0.7)
            ax.plot(point.size, point.median, **dots)
        elif is_time:
            limit = max(record.run.time_limit for record in point.records)
            ax.plot(point.size, limit, markerfacecolor="none", markersize=5.5, **dots)
    if fit := scaling.fit(points):
        ends = [fit.sizes[0], fit.sizes[-1]]
        heights = [fit.factor * size**fit.exponent for size in ends]
        ax.plot(ends, heights, label=f"k = {fit.exponent:z.2f}", **look | {"marker": "", "linewidth": 1})


def stages(table: Table) -> Chart:
    figure, (ax,) = panels(1, 0.8 + 0.26 * len(table.rows))
    rows, starts, handles = range(len(table.rows)), [0.0] * len(table.rows), {}
    for index, column in enumerate(table.columns[1:]):
        seconds = [row[index + 1] or 0 for row in table.rows]
        colour, hatch = COLOURS[index % len(COLOURS)], "//" * (index // len(COLOURS))
        handles[column.title] = ax.barh(
            rows, seconds, 0.7, starts, color=colour, hatch=hatch, edgecolor="white", lw=0.4
        )
        starts = [start + width for start, width in zip(starts, seconds, strict=True)]
    ax.set_yticks(rows, told_apart([str(row[0]) for row in table.rows]), **as_written())
    ax.set(xlabel="mean seconds a run", xlim=(0, 1.03 * max(starts) or 1))
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    add_legend(figure, handles)
    return Chart.of(figure, "stages", "Time by stage", "")


def file_names(prefix: str, titles: list[str]) -> list[str]:
    """Different titles can have the same plain letters, or differ only in case; those get a number."""
    names = [f"{prefix}-{slug(title).lower()}" for title in titles]
    return [name if names.count(name) == 1 else f"{name}_{number}" for number, name in enumerate(names, 1)]
