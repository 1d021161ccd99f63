"""A sheet or a CSV file as it was found, and as it is to be written."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


class Exact(str):
    """Text that is marked with an apostrophe: it is a name, spaces and all, and never a keyword such as Total."""


class Mapped(str):
    """A header that the table Columns has put in place of the user's own."""


class Percentage(float):
    """A number that its cell shows with a percent sign."""


class Measured(float):
    """A number that its cell's format shows with a unit, as 0 "min" does."""

    unit: str


@dataclass(frozen=True)
class Unreadable:
    """A cell that is a mistake only if its value is needed."""

    cause: str


@dataclass
class Sheet:
    name: str  # of the sheet, or of the file without its ending
    title: str  # for messages
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)  # filled cells only; both count from 1
    separator: str | None = None  # of a CSV file
    widths: dict[int, int] = field(default_factory=dict)  # fields in each row of a CSV file, empty ones included
    remarks: list[str] = field(default_factory=list)  # to be told if the sheet is used
    shown_units: dict[int, set[str]] = field(default_factory=dict)  # of the Measured cells in each column
    has_formulas: bool = False
    origins: dict[int, tuple[int, dict[int, int]]] = field(default_factory=dict)  # of rows and cells that were moved

    def place(self, row: int, column: int | None = None) -> str:
        if row in self.origins:
            row, columns = self.origins[row]
            column = column and columns.get(column, column)
        return f"{self.title}, row {row}" if column is None else f"{self.title}, cell {letters(column)}{row}"


@dataclass(frozen=True)
class Sketch:
    """A chart of lines whose ends stand in the last four columns of their rows: both x, then both y."""

    title: str
    lines: dict[int, float]  # the width of each, by row
    points: dict[int, str]  # the label at the start of each


@dataclass
class Page:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    hints: dict[str, str] = field(default_factory=dict)  # by header
    text_columns: Sequence[int] = ()  # counted from 0; a 007 that is typed there stays 007
    frozen_columns: int = 1
    upright_from: int | None = None  # from this column on, the headers are turned and the columns narrow
    sketches: Sequence[Sketch] = ()


@dataclass(frozen=True)
class Shown:
    """A number with the format that a workbook shows it in."""

    value: float
    format: str


def letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (letters(before) if before else "") + chr(ord("A") + last)
