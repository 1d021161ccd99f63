"""What the plots share: their axes, their titles, and names drawn as they are written."""

import math
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.wording import counted
from decomp.report.figures.review import Review
from decomp.report.text import literal

_LONGEST_NAME = 40
_MOST_PERIOD_LABELS = 26
# Matplotlib's own font has no Chinese, Japanese or Korean.
_FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "Hiragino Sans",
    "Arial Unicode MS",
)


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or those of a new figure of that many inches."""
    if ax is None:
        from matplotlib import pyplot  # it picks a back end, which a caller with axes may not want

        ax = pyplot.subplots(figsize=(width, min(height, 60)), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def as_written() -> dict[str, Any]:
    """Properties for text that holds a user's name, so that `$x$` is not taken for a formula."""
    return {"parse_math": False, "usetex": False, "fontfamily": [*rcParams["font.family"], *_installed_fallbacks()]}


def shown(name: str, longest: int = _LONGEST_NAME) -> str:
    text = literal(name).plain
    return text if len(text) <= longest else text[: longest - 1] + "…"


def told_apart(names: Sequence[str], longest: int = _LONGEST_NAME) -> list[str]:
    """Names that would be cut to the same letters are wrapped instead."""
    cut = [shown(name, longest) for name in names]
    whole = ["\n".join(textwrap.wrap(literal(name).plain, longest)) for name in names]
    return [short if cut.count(short) == 1 else long for short, long in zip(cut, whole, strict=True)]


def set_title(ax: Axes, title: str, review: Review) -> None:
    if violations := review.evaluation.violations:
        title += f"\nThe plan is not valid: {counted(len(violations), 'violation')} of the rules"
    ax.set_title(title, **as_written())


def label(axis: Axis, names: Sequence[str], **properties: Any) -> None:
    """One tick for each name, at 0, 1, 2 and so on."""
    axis.set_ticks(range(len(names)), names, **as_written(), **properties)


def label_periods(ax: Axes, periods: Sequence[str]) -> None:
    every = math.ceil(len(periods) / _MOST_PERIOD_LABELS)
    names = [shown(period) for period in periods[::every]]
    is_crowded = len(names) * max(map(len, names)) > 50
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(range(0, len(periods), every), names, **as_written(), **slant)


def position(kind: str, name: object, names: tuple[str, ...]) -> int:
    if str(name) not in names:
        raise InputError(f"{kind}: {values.unknown(kind, str(name), names)}")
    return names.index(str(name))


@cache
def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [family for family in _FALLBACK_FONTS if family in installed]
