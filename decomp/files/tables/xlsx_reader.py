"""The filled cells of a workbook's sheets."""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from decomp.files.findings import some
from decomp.files.tables.sheet import Exact, Measured, Percentage, Sheet, Unreadable, letters
from decomp.files.tables.units import is_multiple
from decomp.files.tables.words import trim, unescape, words_of
from decomp.files.tables.xlsx_package import Attributes, Limits, Package, damaged
from decomp.plant.errors import InputError

PLANT_LIMITS = Limits(megabytes=32, unpacked_megabytes=100, tags=10_000_000)
PLAN_LIMITS = Limits(megabytes=64, unpacked_megabytes=250, tags=25_000_000)
MOST_SHEETS = 100
_MOST_MERGED_CELLS = 1_000_000
# The built-in formats of East Asian and Thai editions, which openpyxl does not list, by one that reads the same.
_REGIONAL_FORMATS = {
    "yyyy-mm-dd": (*range(27, 32), 34, 35, 36, *range(50, 59), *range(71, 75), 77, 81),
    "h:mm": (32, 33, 75, 76, 78, 79, 80),
    "0%": (67, 68),
}
# In a number format: words, padding, and a colour, condition or language. The [h] of elapsed time is a code.
_NO_CODE = r'"[^"]*"|[\\_*].|\[(?![hHmMsS]+\])[^\]]*\]'
_UNSAVED = Unreadable("this formula has no saved value; open the workbook in a spreadsheet program and save it")
# LibreOffice may keep the stored zeros unless it is told to calculate.
_RECALCULATE = "recalculate the workbook (Excel: Ctrl+Alt+F9, LibreOffice: Ctrl+Shift+F9) and save it"
_UNCALCULATED = Unreadable(f"this formula was never calculated; {_RECALCULATE}")


@dataclass(frozen=True)
class _Style:
    shows: str = "number"  # or date, duration, percentage
    zeros: int = 0  # the format 000 shows 7 as 007
    is_marked: bool = False
    unit: str = ""


def _main_part(package: Package) -> str:
    main = (
        [name for kind, name in package.related("").values() if kind == "officeDocument"]
        if "_rels/.rels" in package
        else []
    )
    if not main or not main[0].endswith(".xml"):
        raise InputError("this is no .xlsx workbook; save it as one")
    return main[0]


def sheet_names(content: bytes, limits: Limits) -> list[str]:
    package = Package(content, limits)
    return [entry.get("name", "") for _, entry in package.elements(_main_part(package), "sheet")]


def read_workbook(content: bytes, limits: Limits) -> list[Sheet]:
    package = Package(content, limits)
    main = _main_part(package)
    links, entries = package.related(main), package.elements(main, "sheet", "workbookPr", "calcPr")
    parts = dict(links.values())
    listed = [
        (entry, *links.get(entry.get("id", ""), ("worksheet", "a sheet"))) for tag, entry in entries if tag == "sheet"
    ]
    if len(listed) > MOST_SHEETS:
        raise InputError(f"the workbook has more sheets than the limit of {MOST_SHEETS}")
    for _, kind, name in listed:
        if kind == "worksheet":
            package.measure(name)
    strings = _shared_strings(package, parts["sharedStrings"]) if "sharedStrings" in parts else []
    styles = _styles(package, parts["styles"]) if "styles" in parts else {}
    epoch = MAC_EPOCH if any(entry.get("date1904") in ("1", "true") for _, entry in entries) else WINDOWS_EPOCH
    readers = []
    for entry, kind, name in listed:
        if kind == "worksheet":
            title = entry.get("name", "")
            reader = _SheetReader(Sheet(title, f"sheet {title}"), strings, styles, epoch)
            package.parse(name, reader.start, reader.end, reader.text)
            readers.append((reader, entry.get("state", "visible") != "visible"))
    if any(tag == "calcPr" and _awaits_calculation(entry) for tag, entry in entries):
        # Some programs ask for a calculation although they have stored results. Their zeros may be true ones.
        has_results = any(reader.has_results for reader, _ in readers)
        for reader, _ in readers:
            reader.doubt_placeholders(refuse=not has_results)
    return [reader.finished(is_hidden) for reader, is_hidden in readers]


def _awaits_calculation(settings: Attributes) -> bool:
    """Whether the workbook itself says that its formulas' saved values cannot be relied on."""
    is_unfinished = any(settings.get(name) in ("0", "false") for name in ("calcOnSave", "calcCompleted"))
    return is_unfinished or settings.get("fullCalcOnLoad") in ("1", "true")


class _Text:
    """Gathers the text of a cell from its runs, without the phonetic hints of Japanese."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._is_open = self._is_phonetic = False

    def start(self, tag: str, attributes: Attributes) -> None:
        self._is_phonetic |= tag == "rPh"
        self._is_open = tag in ("t", "v") and not self._is_phonetic

    def end(self, tag: str) -> None:
        self._is_open = False
        self._is_phonetic &= tag != "rPh"

    def text(self, piece: str) -> None:
        if self._is_open:
            self._pieces.append(piece)

    def take(self) -> str:
        text, self._pieces = "".join(self._pieces), []
        return text


class _SheetReader(_Text):
    def __init__(self, sheet: Sheet, strings: list[str], styles: dict[str, _Style], epoch: datetime) -> None:
        super().__init__()
        self._sheet, self._strings, self._styles, self._epoch = sheet, strings, styles, epoch
        self._row = self._column = 0
        self._cell: Attributes = {}
        self._is_formula = self._has_value = False
        self._hidden: set[int] = set()
        self._merged: list[str] = []
        self._placeholders: list[tuple[int, int]] = []  # formulas that hold what a writer stores for want of a result
        self.has_results = False  # whether any formula holds something else

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, self._is_formula, self._has_value = attributes, False, False
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self._hidden.add(self._row)
        elif tag == "f":
            self._is_formula = self._sheet.has_formulas = True
        elif tag == "mergeCell":
            self._merged.append(attributes["ref"])
        else:
            self._has_value |= tag == "v"
            super().start(tag, attributes)

    def end(self, tag: str) -> None:
        if tag != "c":
            super().end(tag)
            return
        self._row, self._column = _position(self._cell["r"]) if "r" in self._cell else (self._row, self._column + 1)
        if self._row < 1:
            raise ValueError("a cell outside any row")
        text = self.take()
        if (value := self._value(text)) is not None:
            self._sheet.rows.setdefault(self._row, {})[self._column] = value
        if self._is_formula and value is not _UNSAVED:
            if text.strip() in ("", "0", "0.0"):
                self._placeholders.append((self._row, self._column))
            else:
                self.has_results = True

    def doubt_placeholders(self, refuse: bool) -> None:
        if refuse:
            for row, column in self._placeholders:
                self._sheet.rows.setdefault(row, {})[column] = _UNCALCULATED
        elif self._placeholders:
            cells = some([f"{letters(column)}{row}" for row, column in self._placeholders])
            doubt = f"the formulas in {cells} were read as 0 or empty, but may never have been calculated"
            self._sheet.remarks.append(f"{doubt}; to be sure, {_RECALCULATE}")

    def finished(self, is_hidden: bool) -> Sheet:
        sheet = self._sheet
        self._fill_merged_rows()
        sheet.rows = {number: dict(sorted(cells.items())) for number, cells in sorted(sheet.rows.items())}
        if is_hidden or not self._hidden.isdisjoint(sheet.rows):
            sheet.remarks.append("hidden rows were read like the others")
        return sheet

    def _value(self, text: str) -> Any:
        kind, style = self._cell.get("t", "n"), self._styles.get(self._cell.get("s", "0"), _PLAIN)
        if not text:
            return _UNSAVED if self._is_formula and not (kind == "str" and self._has_value) else None
        if kind in ("s", "str", "inlineStr"):
            return _string(self._strings[abs(int(text))] if kind == "s" else text, style.is_marked)
        if kind == "b":
            return text.strip() in ("1", "true")
        if kind == "e":
            return Unreadable(f"holds the error {text[:20]}")
        try:
            return datetime.fromisoformat(text).replace(tzinfo=None) if kind == "d" else self._number(text, style)
        except (ValueError, OverflowError):
            return Unreadable(f"holds {text[:30]!r}, which is no valid {'date' if kind == 'd' else style.shows}")

    def _number(self, text: str, style: _Style) -> Any:
        value = int(text) if text.isdigit() and len(text) < 20 else float(text)
        if not math.isfinite(value):
            raise ValueError(text)
        if style.shows == "number" and style.unit:
            measured = Measured(value)
            measured.unit = style.unit
            self._sheet.shown_units.setdefault(self._column, set()).add(style.unit)
            return measured
        if style.shows == "number":
            return str(value).zfill(style.zeros) if style.zeros and isinstance(value, int) else value
        if style.shows == "percentage":
            return Percentage(value)
        if style.shows == "duration" or 0 <= value < 1:
            return timedelta(days=value)
        return from_excel(value, self._epoch)

    def _fill_merged_rows(self) -> None:
        """A cell that is merged over several rows speaks for each of them."""
        rows, numbers, filled = self._sheet.rows, sorted(self._sheet.rows), 0
        for span in self._merged:
            try:
                (top, column), (bottom, _) = map(_position, span.split(":"))
            except ValueError:
                continue
            if (value := rows.get(top, {}).get(column)) is not None:
                below = numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]
                if (filled := filled + len(below)) > _MOST_MERGED_CELLS:
                    raise damaged("its merged cells overlap")
                for number in below:
                    rows[number].setdefault(column, value)


_PLAIN = _Style()


@lru_cache(maxsize=4096)
def _string(text: str, is_marked: bool) -> str | None:
    return Exact(unescape(text)) if is_marked and text else trim(unescape(text)) or None


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), column_index_from_string(letters)


def _shared_strings(package: Package, name: str) -> list[str]:
    strings, gathered = [], _Text()

    def end(tag: str) -> None:
        gathered.end(tag)
        if tag == "si":
            strings.append(gathered.take())

    package.measure(name)
    package.parse(name, gathered.start, end, gathered.text)
    return strings


def _styles(package: Package, name: str) -> dict[str, _Style]:
    """By the number that cells refer to them with."""
    formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    formats |= {str(number): code for code, numbers in _REGIONAL_FORMATS.items() for number in numbers}
    styles: dict[str, _Style] = {}
    section = ""
    for tag, entry in package.elements(name, "numFmt", "xf", "cellXfs", "cellStyleXfs", "dxfs"):
        if tag == "numFmt" and section != "dxfs":
            formats[entry.get("numFmtId", "")] = entry.get("formatCode", "")[:255]
        elif tag == "xf" and section == "cellXfs":
            code = formats.get(entry.get("numFmtId", "0"), "")
            styles[str(len(styles))] = _style(code, entry.get("quotePrefix") in ("1", "true"))
        elif tag not in ("numFmt", "xf"):
            section = tag
    return styles


@lru_cache(maxsize=1024)
def _style(code: str, is_marked: bool) -> _Style:
    bare = re.sub(_NO_CODE, "", _sections(code)[0]).lower()
    if is_date_format(bare):  # given the whole format, it takes 0 "pcs; net" for a date and [H] for none
        is_duration = not re.search("[dy]", bare) and re.search(r"[hs]|\[m", bare)
        return _Style("duration" if is_duration else "date", is_marked=is_marked)
    zeros = len(code) * (set(code) == {"0"} and code != "0")
    return _Style("percentage" if "%" in bare else "number", zeros, is_marked, _unit_in(code, bare))


def _sections(code: str) -> list[str]:
    return re.findall(f"(?:^|;)((?:{_NO_CODE}|[^;])*)", code)


def _unit_in(code: str, bare: str) -> str:
    """The words that a format shows beside a positive number."""
    sections = _sections(code)[: 2 if re.search(r"\[[<>=]", code) else 1]
    pieces = re.findall(
        r'[_*].|"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|([ /€$£]|(?<![a-z])[kK])', " ".join(sections)
    )
    unit = " ".join("".join(map("".join, pieces)).split())
    if re.search(r"[0#],+(?![0#?,])", bare):  # the format itself divides by thousands, so the value is in full
        unit = " ".join(word for word in words_of(unit) if word not in ("m", "t") and not is_multiple(word))
    return unit if words_of(unit) else ""
