"""The units of a table's columns: from headers, a row of units and the formats of cells."""

from decomp.files.findings import Findings
from decomp.files.tables.schema import Column
from decomp.files.tables.sheet import Measured, Sheet
from decomp.files.tables.units import IN_HOURS, IN_PERIODS, NAMES, PER_HOUR, Unit, is_unit, unit_for
from decomp.files.tables.words import words_of
from decomp.plant.values import quote


class ColumnUnits:
    def __init__(self, sheet: Sheet, findings: Findings) -> None:
        self._sheet, self._findings = sheet, findings
        self.per_hour: dict[int, int] = {}  # by position, where a header or a row of units says so
        self.pieces: dict[int, int | None] = {}  # likewise; see `Unit`
        self._spans: dict[tuple[str, str], tuple[str, str]] = {}
        self._formats: dict[tuple[int, str, str], Unit] = {}

    def take(self, position: int, column: Column, text: str, place: str) -> None:
        try:
            unit = self._read(column, text, place)
            if unit.per_hour:
                self._require_agreement(position, unit.per_hour)
                self.per_hour[position] = unit.per_hour
            if unit.pieces != 1:
                self.pieces[position] = unit.pieces
        except ValueError as cause:
            self._findings.problem(place, str(cause))

    def divisor(self, cell: object, row: int, position: int, column: Column, beside: str | None = None) -> int:
        """What turns this cell's number into hours, given the unit `beside` it. Raises ValueError with the cause."""
        if text := cell.unit if isinstance(cell, Measured) else beside:
            key = (position, column.name, text)
            if key not in self._formats:
                self._formats[key] = self._read(column, text, self._sheet.place(row, position))
            if (unit := self._formats[key]).pieces not in (1, self.pieces.get(position, 1)):
                raise ValueError(f"{quote(text)} is for several units; say that in the header, or as base_quantity")
            if unit.per_hour:
                self._require_agreement(position, unit.per_hour)
                return unit.per_hour
        if position not in self.per_hour and column.name in IN_HOURS:
            for text in self._sheet.shown_units.get(position, ()):
                if any(PER_HOUR.get(word, 1) > 1 for word in words_of(text)):
                    raise ValueError(f"shows no unit, but other cells of its column show {quote(text)}; format it too")
        return self.per_hour.get(position, 1)

    def expect_span(self, span: str, name: str, text: str, place: str) -> None:
        self._spans.setdefault((span, name), (text, place))

    def span_of(self, name: str) -> str | None:
        return next((span for span, column in self._spans if column == name), None)

    def forget_span(self, name: str) -> None:
        self._spans.pop((self.span_of(name) or "", name), None)

    def check_spans(self, actual: str | None) -> None:
        """Hours per week are right for weekly periods alone, and the periods are known only later."""
        for (span, name), (text, place) in self._spans.items():
            if span == actual:
                self._findings.note(place, f"{quote(text)} fits, since the periods are {span}s")
                continue
            periods = f"the periods are {actual}s" if actual else f"nothing shows that a period is a {span}"
            wanted = "in periods" if name in IN_PERIODS else "for one whole period"
            cause = f"{quote(text)} counts by the {span}, but {periods}"
            self._findings.problem(place, f"{cause}; give {name} {wanted}, and leave the {span} out")

    def _read(self, column: Column, text: str, place: str) -> Unit:
        unit = unit_for(column, text)
        if unit.per_hour and unit.per_hour > 1:
            self._findings.note(place, f"{NAMES[unit.per_hour]} were converted to hours")
        if unit.span:
            self.expect_span(unit.span, column.name, text, place)
        elif not is_unit(text) and unit.pieces == 1:
            self._findings.note(place, f"{quote(text)} was ignored. {column.name}: {column.meaning or 'Units.'}")
        return unit

    def _require_agreement(self, position: int, per_hour: int) -> None:
        if (stated := self.per_hour.get(position, per_hour)) != per_hour:
            raise ValueError(f"this says {NAMES[per_hour]}, but the header says {NAMES[stated]}; keep the right one")
