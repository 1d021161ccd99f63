"""A study's table as LaTeX that fits the width of a page. The float and the caption are the author's."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from decomp.study.table import Table

# The columns that a suite may choose from. Those of `stages` depend on the runs.
CHOICES = {
    name: keys and tuple(keys.split())
    for name, keys in {
        "summary": "method runs proven no_plan failed proof_seconds first_plan_seconds primal_integral gap "
        "primal_gap peak_mb",
        "winners": "instance parts machines cells periods winner reason",
        "gaps": "instance method status objective bound gap primal_gap",
        "times": "instance method primal_integral first_plan_seconds seconds peak_mb",
        "rounds": "instance method rounds cuts master_seconds subproblem_seconds",
        "exponents": "size held method measure exponent r_squared sizes_fitted sizes_run",
        "stages": None,
        "every-run": "instance method seed status objective bound gap primal_integral first_plan_seconds "
        "seconds peak_mb result",
    }.items()
}  # fmt: skip
_NAMING = ("instance", "method", "seed", "size", "held", "measure")  # these say what a row is about
_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after the \\ of the row above, these would be its arguments
    | {"–": "--", "×": r"$\times$", "²": r"\textsuperscript{2}", "†": r"\dag{}", "‡": r"\ddag{}"}
)
# Points that a letter takes at most in Computer Modern at 8 pt. Any other is taken to be as wide as the widest.
_WIDTHS = {
    letter: width
    for letters, width in {
        "ijl.,:;'![]": 2.4, " -()fI": 3.1, "rst": 3.4, "cez†‡": 3.8, "0123456789ago/–²": 4.3, "bdhknpquvxyJS": 4.8,
        "wBCEFLPRTZ": 6.3, "m%_×ADGHKNOQUVXY": 7.1,
    }.items()
    for letter in letters
}  # fmt: skip
_WIDEST_LETTER, _PADDING = 9.0, 3.0
_NARROWEST, _WIDEST = 52.0, 120.0  # to which a column of text is wrapped
_MOST_LINES = 50  # of one tabular, since a page cannot break within it


@dataclass(frozen=True)
class LatexOptions:
    width: float = 345.0  # points: the text of an `article`
    columns: dict[str, list[str]] = field(default_factory=dict)  # by table


def tabulars(table: Table, options: LatexOptions) -> str:
    """Text is wrapped. What is still too wide or too long becomes several tabulars, each with the naming columns."""
    keys = [column.key for column in table.columns]
    chosen = [key for key in options.columns.get(table.name, ()) if key in keys] or [
        key for key in keys if key != "result"
    ]
    table = table.picked([keys.index(key) for key in chosen])
    naming = [index for index, key in enumerate(chosen) if key in _NAMING]
    panels = [naming.copy()]
    for index in (index for index in range(len(chosen)) if index not in naming):
        if panels[-1] != naming and _Panel(table, [*panels[-1], index], _NARROWEST).width > options.width:
            panels.append(naming.copy())
        panels[-1].append(index)
    parts = [part for columns in panels for part in _widest(table, sorted(columns), options.width).tabulars()]
    return "\n".join(
        [
            f"% {table.title}. {table.caption}",
            r"% Needs \usepackage{booktabs} and \usepackage[T1]{fontenc}.",
            rf"{{\fontsize{{8}}{{10}}\selectfont\setlength{{\tabcolsep}}{{{_PADDING:g}pt}}%",
            "\n\\par\\medskip\n".join(parts),
            *(rf"\par\noindent {_escaped(sentence)}" for sentence in table.legend),
            "\\par}\n",
        ]
    )


def _widest(table: Table, columns: list[int], width: float) -> "_Panel":
    """With the least wrapping that fits."""
    for wrap in range(int(_WIDEST), 20, -4):
        if (panel := _Panel(table, columns, wrap)).width <= width:
            break
    return panel


class _Panel:
    def __init__(self, table: Table, columns: list[int], wrap: float) -> None:
        self.is_number = [bool(table.columns[index].style) for index in columns]
        texts = [[table.cell_texts(row, index) for index in columns] for row in range(len(table.rows))]
        widths = [
            max([0, *(_width(row[at][0]) for row in texts)]) if is_number else wrap
            for at, is_number in enumerate(self.is_number)
        ]
        titles = [table.columns[index].title for index in columns]
        widths = [
            max(width, *map(_width, title.split())) if is_number else width
            for width, title, is_number in zip(widths, titles, self.is_number, strict=True)
        ]
        self.header = [
            [(line, False) for line in _wrapped(title, width)] for title, width in zip(titles, widths, strict=True)
        ]
        self.rows = [
            [
                [(line, False) for line in _wrapped(figure, width)] + [(line, True) for line in _spread(spread, width)]
                for (figure, spread), width in zip(row, widths, strict=True)
            ]
            for row in texts
        ]
        by_column = zip(self.header, *self.rows, strict=True)
        self.width = sum(max([0, *(_width(*line) for cell in cells for line in cell)]) for cells in by_column)
        self.width += 2 * _PADDING * (len(columns) - 1)

    def tabulars(self) -> Iterator[str]:
        tallest = max(map(len, self.header))
        header = _lines([[("", False)] * (tallest - len(cell)) + cell for cell in self.header])
        bodies: list[list[str]] = [[]]
        for lines in map(_lines, self.rows):
            if bodies[-1] and len(bodies[-1]) + len(lines) + tallest > _MOST_LINES:
                bodies.append([])
            bodies[-1] += lines
        alignment = "".join("r" if is_number else "l" for is_number in self.is_number)
        for body in bodies:
            opening = rf"\noindent\begin{{tabular}}{{@{{}}{alignment}@{{}}}}"
            yield "\n".join([opening, r"\toprule", *header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"])


def _lines(cells: list[list[tuple[str, bool]]]) -> list[str]:
    def text(cell: list[tuple[str, bool]], line: int) -> str:
        words, is_small = cell[line] if line < len(cell) else ("", False)
        return rf"{{\fontsize{{7}}{{10}}\selectfont {_escaped(words)}}}" if is_small else _escaped(words)

    return [" & ".join(text(cell, line) for cell in cells) + r" \\" for line in range(max(map(len, cells)))]


def _width(text: str, is_small: bool = False) -> float:
    return sum(_WIDTHS.get(letter, _WIDEST_LETTER) for letter in text) * (0.95 if is_small else 1)


def _spread(text: str, width: float) -> Iterable[str]:
    """A range is broken after its `to`, and never within a number."""
    return filter(None, [text] if _width(text, True) <= width else re.split(r"(?<=to) |(?<=;) ", text))


def _wrapped(text: str, width: float) -> list[str]:
    if _width(text) <= width:
        return [text]
    for letters in range(min(len(text), int(width / 2)), 1, -1):
        lines = textwrap.wrap(text, letters)
        if max(map(_width, lines), default=0) <= width:
            return lines
    return list(text)


def _escaped(text: str) -> str:
    return text.replace("--", "-\0-").translate(_ESCAPES).replace("\0", "{}")
