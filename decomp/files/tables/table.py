"""A sheet as a table: the rows of data under a header, with every value checked in its cell."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, cached_property
from typing import Any

from decomp.files.findings import Findings
from decomp.files.tables import headers
from decomp.files.tables.column_units import ColumnUnits
from decomp.files.tables.numbers import Ambiguous, is_dash, is_number, number_in
from decomp.files.tables.schema import COLUMNS, ELSEWHERE, IGNORE, UNIT_COLUMNS, Column, Kind
from decomp.files.tables.sheet import Exact, Mapped, Measured, Percentage, Sheet, Unreadable
from decomp.files.tables.units import IN_HOURS, PER_HOUR, UNIT_HEADERS, is_unit
from decomp.files.tables.words import fold, is_identifier, is_note, is_total, name_in, words_of
from decomp.plant import values

_SKIP = "Put # before a header to have its column skipped"
_MAY_BE_PERCENTAGES = ("balance", "probability", "demand_factor", "risk_weight", "risk_level")


class Table:
    def __init__(self, sheet: Sheet, kind: Kind, header: int, findings: Findings) -> None:
        self.sheet, self.kind, self.header, self.findings = sheet, kind, header, findings
        self.columns: dict[str, int] = {}
        self.others: dict[int, str] = {}  # the headers of a wide table that may be periods
        self.decimal_mark: str | None = None
        self.units = ColumnUnits(sheet, findings)
        self.headers = sheet.rows.get(header, {})
        self.body = {number: cells for number, cells in sheet.rows.items() if number > header}
        if len(sheet.rows) > len(self.body) + 1:
            findings.note(sheet.place(header), "this is the header; the rows above it were skipped")
        self._is_in_percent = cache(self._is_in_percent)  # type: ignore[method-assign]
        self._read_headers()
        self._read_units_row()

    def rows(self, names: Collection[str] = ()) -> Iterator["Row"]:
        """Without totals, comments and repeated headers. `names` are real names, even if they look like those."""
        used = {*self.columns.values(), *self.others}
        for number, cells in self.body.items():
            if reason := self._reason_to_skip(number, cells, used, names):
                self.findings.note(self.sheet.place(number), f"skipped as {reason}")
            else:
                yield Row(self, number, cells)

    def cells_in(self, position: int) -> Iterator[Any]:
        return (cells[position] for cells in self.body.values() if position in cells)

    def number_cells(self) -> Iterator[Any]:
        positions = {at for name, at in self.columns.items() if self.kind.by_name[name].check} | set(self.others)
        return (cell for cells in self.body.values() for at, cell in cells.items() if at in positions)

    def skip_column(self, position: int, header: str) -> None:
        """One of numbers may have been meant to count, so it gets a warning."""
        place, text = self.sheet.place(self.header, position), f"the column {values.quote(header)} was skipped"
        is_numeric = [is_number(cell) for cell in self.cells_in(position) if not is_dash(cell)]
        if 2 * sum(is_numeric) <= len(is_numeric) or is_note(header) or is_total(header) or is_identifier(header):
            self.findings.note(place, text)
        else:
            advice = (
                f"{map_advice(self.sheet, header, IGNORE)}, with one of our columns in place of {IGNORE} to read it"
            )
            self.findings.warn(place, f"{text}, but its numbers may change the answer. {advice}")

    def has_own_unit(self, name: str) -> bool:
        """Whether a unit that is stated for the whole table is not about this column."""
        is_stated = name in ("setup_time", "overtime_hours") and self.columns[name] in self.units.per_hour
        return is_stated or self._unit_column(name) is not None

    def _unit_column(self, name: str) -> int | None:
        """A lone one serves the set-up time too, unless that has a unit in its header."""
        if name not in UNIT_COLUMNS or self.kind.by_name.get(UNIT_COLUMNS[name].name) is None:
            return None
        shared = None if self.columns.get(name) in self.units.per_hour else self.columns.get("time_unit")
        return self.columns.get(UNIT_COLUMNS[name].name, shared)

    def _unit_beside(self, row: int, position: int, column: Column) -> str | None:
        at, header = self._unit_column(column.name), str(self.headers.get(position, ""))
        unit = None if at is None else self.body[row].get(at)
        if unit is not None and not is_dash(unit):
            return name_in(unit)
        if column.name in UNIT_COLUMNS and position not in self.units.per_hour:
            if at is not None and at in self._with_short_units:
                raise ValueError(f"has no unit in {self.sheet.place(row, at)}, but other rows have one")
            is_plain = fold(header) == fold(column.name) or not PER_HOUR.keys().isdisjoint(words_of(header))
            if at is None and not is_plain and position not in self.sheet.shown_units:
                said = f"{values.quote(header)} states no unit, so hours were assumed; else write '{header} (min)'"
                self.findings.note(self.sheet.place(self.header, position), said)
        return None

    def _is_in_percent(self, position: int, column: Column) -> bool:
        """Plain numbers may be 85 or 0.85. Scrap is small, so its limit is lower, most of all under a percent sign."""
        amounts = [number_in(cell, self.decimal_mark or ".") for cell in self.cells_in(position) if is_number(cell)]
        largest = max((amount for amount in amounts if type(amount) in (int, float)), default=0)
        limit = 2 if column.name != "scrap" else 0.2 if "%" in str(self.headers.get(position)) else 0.99
        if is_in_percent := largest > limit:  # type: ignore[operator]
            self.findings.note(self.sheet.place(self.header, position), "these numbers were read as percentages")
        return is_in_percent

    def number(self, cell: Any, row: int, position: int, column: Column) -> Any:
        """Raises ValueError with the cause."""
        assert column.check is not None
        if column.words and (word := fold(name_in(cell))) in dict(column.words):
            return dict(column.words)[word]
        try:
            value = number_in(cell, self.decimal_mark)
        except Ambiguous as doubt:
            value = self._settled(cell, doubt, column)
        if isinstance(value, timedelta):
            if column.name not in IN_HOURS:
                raise ValueError("must be a number, but is a time of day; format the cell as a number")
            return column.check(value / timedelta(hours=1))
        if column.is_share:
            is_scaled = not isinstance(value, Percentage) and self._is_in_percent(position, column)
            return column.check(value / 100 if is_scaled else float(value) if isinstance(value, float) else value)
        if (
            isinstance(value, Percentage)
            and column.name not in _MAY_BE_PERCENTAGES
            and (column.name != "inflation" or value < 0.5)
        ):
            hint = "; 5% a period is 1.05" if column.name == "inflation" else ""
            raise ValueError(f"must be a plain number, not a percentage{hint}")
        divisor = self.units.divisor(cell, row, position, column, self._unit_beside(row, position, column))
        if isinstance(value, Measured):
            value = int(value) if value.is_integer() else float(value)
        if column.name in ("demand", "every_period") and isinstance(value, float) and not value.is_integer():
            return values.number(value, values.LARGEST_WHOLE)  # a forecast; the series is rounded as a whole
        return column.check(value if divisor == 1 else column.check(value) / divisor)

    def _settled(self, cell: str, doubt: Ambiguous, column: Column) -> float:
        """A program that puts commas between fields writes decimal points, and 1,234 pieces are no fraction."""
        mark, name = (",", "comma") if "," in cell else (".", "point")
        if self.sheet.separator == "," and mark == ".":
            return doubt.readings["."]
        is_count = column.check in (values.whole, values.at_least_one)
        if not (self.sheet.separator == "," and column.name != "time") and not (is_count and mark in self._fractions):
            raise doubt
        self.findings.note("", f"{self.sheet.title}: a {name} before three digits was read as thousands")
        return max(doubt.readings.values(), key=abs)

    @cached_property
    def _with_short_units(self) -> set[int]:
        """The columns of units that have minutes or seconds."""
        positions = [self.columns[column.name] for column in UNIT_COLUMNS.values() if column.name in self.columns]
        words = ((at, word) for at in positions for cell in self.cells_in(at) for word in words_of(str(cell)))
        return {at for at, word in words if PER_HOUR.get(word, 1) > 1}

    @cached_property
    def _fractions(self) -> set[str]:
        """The marks that would make a fraction of some count, if they were decimal marks."""
        counts = (values.whole, values.at_least_one)
        positions = [at for name, at in self.columns.items() if self.kind.by_name[name].check in counts]
        cells = (cell for at in (*positions, *self.others) for cell in self.cells_in(at) if isinstance(cell, str))
        return {found[1] for cell in cells if (found := re.search(r"([.,])(?!000)\d{3}\b", cell))}

    def _read_headers(self) -> None:
        named = {at: headers.column_for(cell, self.kind) for at, cell in self.headers.items()}
        for at in sorted(named, key=lambda at: _vagueness(self.headers[at])):
            column, unit = named[at]
            if column is not None:
                self._take_column(at, column, unit)
        for at, cell in self.headers.items():
            if named[at][0] is None:
                self._take_unknown(at, cell)

    def _take_column(self, at: int, column: Column, unit: str) -> None:
        place, header = self.sheet.place(self.header, at), self.headers[at]
        filled = [is_number(cell) for cell in self.cells_in(at) if not is_dash(cell)] if column.name == "area" else []
        if filled and not any(filled) and not isinstance(header, Mapped):  # a part of the works, such as Hall 2
            self.skip_column(at, header)
            return
        first = self.columns.setdefault(column.name, at)
        if first == at:
            if unit and column.check:
                self.units.take(at, column, unit, place)
            return
        numbered = [position for position in (first, at) if all(map(is_number, self.cells_in(position)))]
        if column.name == "operation" and len(numbered) == 1 and "name" in self.kind.by_name:
            self.columns["operation"] = numbered[0]
            self.columns.setdefault("name", first + at - numbered[0])
        elif column.name == "machine" and "owned" in self.kind.by_name and (counts := self._counts_among(first, at)):
            self.columns["machine"] = first + at - counts
            self._take_column(counts, self.kind.by_name["owned"], "")
        elif column.is_optional or (isinstance(self.headers[first], Mapped) and not isinstance(header, Mapped)):
            self.skip_column(at, header)
        elif (
            column.name in ("part", "machine", *self.kind.required[:1])
            and header.casefold() != self.headers[first].casefold()
        ):
            self.findings.note(place, f"skipped; the {column.name} is taken from {values.quote(self.headers[first])}")
        else:
            self.findings.problem(place, f"{column.name} is in {self.sheet.place(self.header, first)} too; keep one")

    def _counts_among(self, *positions: int) -> int | None:
        """Beside the work centre, a column "Machines" of numbers says how many it has."""
        plural = (at for at in positions if words_of(self.headers[at])[-1] in ("machines", "maschinen"))
        return next((at for at in plural if all(is_number(cell) or is_dash(cell) for cell in self.cells_in(at))), None)

    def _holds_units_of_time(self, at: int, header: str) -> bool:
        units = [cell for cell in self.cells_in(at) if not is_dash(cell)]
        is_wanted = "time_unit" in self.kind.by_name.keys() - self.columns.keys()
        is_timed = (is_unit(unit) and not PER_HOUR.keys().isdisjoint(words_of(unit)) for unit in units)
        return is_wanted and not UNIT_HEADERS.isdisjoint(words_of(header)) and bool(units) and all(is_timed)

    def _take_unknown(self, at: int, cell: Any) -> None:
        place = self.sheet.place(self.header, at)
        if isinstance(cell, Unreadable):
            self.findings.problem(place, cell.cause)
            return
        header = name_in(cell)
        if is_note(header) or is_total(header):
            if not (self.kind.name == "Settings" and header == "meaning"):  # the template's own
                self.skip_column(at, header)
        elif self._holds_units_of_time(at, header):
            self.columns["time_unit"] = at
        elif self.kind.is_wide:
            self.others[at] = header
        elif (advice := self._advice_on(header)) and any(not is_dash(cell) for cell in self.cells_in(at)):
            self.findings.problem(place, f"{values.quote(header)} is not read in {self.kind.name}: {advice}. {_SKIP}")
        elif (near := headers.nearest_column(header, self.kind)) and near.name not in self.columns:
            self.findings.problem(place, f"unknown column {values.quote(header)}; did you mean '{near.name}'? {_SKIP}")
        else:
            self.skip_column(at, header)

    def _advice_on(self, header: str) -> str | None:
        """For a column that belongs to another table."""
        column = headers.column_for(header, ELSEWHERE[self.kind.name])[0] if self.kind.name in ELSEWHERE else None
        return column.meaning if column else None

    def _read_units_row(self) -> None:
        number, cells = next(iter(self.body.items()), (0, {}))
        keys = self._keys_in(cells)
        is_named = any(isinstance(key, Exact) or not is_dash(key) for key in keys)
        if cells and not is_named and all(isinstance(cell, str) and not is_number(cell) for cell in cells.values()):
            del self.body[number]
            self.findings.note(self.sheet.place(number), "read as a row of units")
            columns = {at: self.kind.by_name[name] for name, at in self.columns.items()}
            if amount := self.kind.by_name.get("demand") or self.kind.by_name.get("value"):
                columns |= dict.fromkeys(self.others, amount)
            for at, column in columns.items():
                if at in cells and not is_dash(cells[at]):
                    self.units.take(at, column, cells[at], self.sheet.place(number, at))

    def _keys_in(self, cells: dict[int, Any]) -> list[Any]:
        named = ((self.kind.by_name[name], at) for name, at in self.columns.items() if at in cells)
        return [cells[at] for column, at in named if not column.check and not column.is_optional]

    def _reason_to_skip(self, number: int, cells: dict[int, Any], used: set[int], names: Collection[str]) -> str:
        if used.isdisjoint(cells):
            return "a remark"
        first = next(iter(cells.values()))
        keys = self._keys_in(cells)
        plain = [key for key in keys if type(key) is str and key not in names]
        if len(cells) == 1 and type(first) is str and first.startswith("# "):
            return "a comment"
        if plain and len(cells) > 1 and cells == self.headers:
            return "a repeated header"
        if not keys:
            return "a totals row" if is_total(first) or self._holds_sums(number, cells) else ""
        # In a long table a subtotal names its part or its period; elsewhere a second name makes it a row of data.
        names_in_row = sum(not is_number(key) for key in keys)
        return "a totals row" if any(map(is_total, plain)) and names_in_row <= 1 + self.kind.is_wide else ""

    def _holds_sums(self, number: int, cells: dict[int, Any]) -> bool:
        if number != next(reversed(self.body)):
            return False
        try:
            columns = [[number_in(cell, self.decimal_mark) for cell in self.cells_in(at)] for at in cells]
            return all(math.isclose(math.fsum(column[:-1]), column[-1]) for column in columns)  # type: ignore[arg-type]
        except (ValueError, TypeError, OverflowError):
            return False


def map_advice(sheet: Sheet, header: str, means: str) -> str:
    return f"Add to a table {COLUMNS.name} ({', '.join(COLUMNS.by_name)}) the row: {sheet.name}, {header}, {means}"


def _vagueness(header: object) -> int:
    """Where "Part no", "Part name" and "Name" stand side by side, the first is the key."""
    word = fold(str(header))
    return (
        -1
        if isinstance(header, Mapped)
        else 2
        if word in ("name", "id", "type", "label")
        else word.endswith(("name", "label"))
    )


@dataclass(slots=True)
class Row:
    """A value that is wrong is reported and comes back as None, like an empty one."""

    table: Table
    number: int
    cells: dict[int, Any]

    def place(self, name: str | None = None) -> str:
        return self.table.sheet.place(self.number, self.table.columns.get(name or ""))

    def complain(self, name: str | None, cause: str) -> None:
        self.table.findings.problem(self.place(name), cause)

    def has(self, name: str) -> bool:
        cell = self.cells.get(self.table.columns.get(name, 0))
        is_blank = is_dash(cell) and not isinstance(cell, Exact)
        return cell is not None and not is_blank

    def get(self, name: str) -> Any:
        return self.at(self.table.columns[name], self.table.kind.by_name[name]) if self.has(name) else None

    def require(self, name: str) -> Any:
        if not self.has(name):
            self.complain(name, f"{name} is required, but missing")
        return self.get(name)

    def record(self, columns: Collection[Column]) -> dict[str, Any]:
        return {column.name: value for column in columns if (value := self.get(column.name)) is not None}

    def at(self, position: int, column: Column) -> Any:
        cell = self.cells.get(position)
        if cell is None or (column.check and is_dash(cell)):
            return None
        try:
            return self.table.number(cell, self.number, position, column) if column.check else name_in(cell)
        except ValueError as cause:
            self.table.findings.problem(f"{self.table.sheet.place(self.number, position)} ({column.name})", str(cause))
            return None
