"""A table of a study, and its form as CSV."""

import csv
import io
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from decomp.plant.wording import money
from decomp.report.text import literal

NOTHING = "–"
MARKS = {"refuted": "†", "restricted": "‡"}
_MEANINGS = {
    "refuted": "A checked plan of another run refutes a bound or a proof here, which therefore counts as none.",
    "restricted": "A run here solved a restricted problem; its bound or proof counts as none for the whole.",
}
_MARKED = ("method", "winner", "status", "bound", "gap")


@dataclass(frozen=True)
class Spread:
    """A figure, with its lowest and highest value over the seeds."""

    middle: float
    low: float
    high: float
    missing: int = 0  # seeds that have no value

    @classmethod
    def median_of(cls, values: Iterable[float | None]) -> "Spread | None":
        """Of the seeds that have a value; the others are counted. For a measure that has a worst case, use that."""
        everything = list(values)
        found = sorted(value for value in everything if value is not None)
        if not found:
            return None
        missing = len(everything) - len(found)
        return cls(statistics.median(found), found[0], found[-1], missing)


@dataclass(frozen=True)
class Column:
    key: str  # in CSV
    title: str
    style: str = ""  # how to format a number, or "money"; none for text

    def text(self, cell: Any) -> str:
        return " ".join(filter(None, self.texts(cell)))

    def texts(self, cell: Any) -> tuple[str, str]:
        """The figure, and its spread if there is one."""
        if not isinstance(cell, Spread):
            return self._plain(cell), ""
        low, high = self._plain(cell.low), self._plain(cell.high)
        remarks = [f"{low} to {high}"] * (low != high) + [f"none in {cell.missing}"] * bool(cell.missing)
        return self._plain(cell.middle), f"({'; '.join(remarks)})" if remarks else ""

    def _plain(self, cell: Any) -> str:
        if cell is None:
            return NOTHING
        if self.style == "money":
            return money(cell, 0 if abs(cell) >= 10_000 else None)
        return format(cell, self.style) if self.style else literal(str(cell)).plain


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    caption: str
    columns: list[Column]
    rows: list[list[Any]]
    caveats: list[set[str]] = field(default_factory=list)  # by row, those of the runs behind it

    def caveats_in(self, row: int) -> list[str]:
        return sorted(self.caveats[row] - {""}) if self.caveats else []

    @property
    def legend(self) -> list[str]:
        return [
            f"{MARKS[caveat]} {_MEANINGS[caveat]}" for caveat in MARKS if any(caveat in row for row in self.caveats)
        ]

    def cell_texts(self, row: int, index: int) -> tuple[str, str]:
        """The figure with its marks, and its spread."""
        column, cell = self.columns[index], self.rows[row][index]
        figure, spread = column.texts(cell)
        marked = [column.key for column in self.columns if column.key in _MARKED] or [self.columns[0].key]
        is_marked = column.key in marked and (cell is not None or len(marked) == 1)
        return figure + is_marked * "".join(MARKS[caveat] for caveat in self.caveats_in(row)), spread

    def only(self, keys: str, **changes: str) -> "Table":
        """With just the columns whose keys are among these words."""
        kept = [index for index, column in enumerate(self.columns) if column.key in keys.split()]
        return self.picked(kept, **changes)

    def picked(self, kept: list[int], **changes: Any) -> "Table":
        columns, rows = [self.columns[index] for index in kept], [[row[index] for index in kept] for row in self.rows]
        return replace(self, columns=columns, rows=rows, **changes)

    def texts(self) -> list[list[str]]:
        return [[column.text(cell) for column, cell in zip(self.columns, row, strict=True)] for row in self.rows]

    def csv(self) -> str:
        """Unrounded. A spread takes three columns."""
        spread = [any(isinstance(row[index], Spread) for row in self.rows) for index in range(len(self.columns))]
        header: list[list[Any]] = [[c.key, f"{c.key}_low", f"{c.key}_high"] for c in self.columns]
        cells = [[[x.middle, x.low, x.high] if isinstance(x, Spread) else [x] * 3 for x in row] for row in self.rows]
        lines = [
            [value for three, is_spread in zip(row, spread, strict=True) for value in three[: 3 if is_spread else 1]]
            for row in [header, *cells]
        ]
        last = ["caveat", *(" ".join(self.caveats_in(row)) for row in range(len(self.rows)))]
        return csv_text([*line, caveat] if self.legend else line for line, caveat in zip(lines, last, strict=True))


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """A name that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
