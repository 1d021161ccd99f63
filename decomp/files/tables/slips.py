"""Rows that have slipped to the right, so that their last number landed where nothing is read."""

import re
from itertools import pairwise
from typing import Any

from decomp.files.tables.numbers import is_number
from decomp.files.tables.table import Table
from decomp.files.tables.words import is_note, is_total
from decomp.plant import values


def refuse_slipped_rows(table: Table) -> None:
    if not table.header:
        return
    slipped = _too_wide(table)
    _check_outside(table, slipped)
    _check_landings(table, slipped)


def _too_wide(table: Table) -> set[int]:
    """The rows of a CSV file in which a comma has split a value."""
    widths, slipped = table.sheet.widths, set()
    width = widths.get(table.header, 0)
    is_regular = 2 * sum(widths.get(number) == width for number in table.body) >= len(table.body)
    ends_in_text = _is_for_text(table, width)
    for number, cells in table.body.items() if table.sheet.separator == "," else ():
        if widths.get(number, 0) > width and len(cells) > 1:
            outside = [at for at in cells if at not in table.headers]
            # A comma within the note itself leaves its first half in place.
            is_note_pushed = ends_in_text and (width not in cells or is_number(cells[width]))
            if (is_note_pushed or any(is_number(cells[at]) for at in outside)) if outside else is_regular:
                cause = f"has {widths[number]} fields under {width} headers; put a value with a comma in quotes"
                table.findings.problem(table.sheet.place(number), cause)
                slipped.add(number)
    return slipped


def _check_outside(table: Table, slipped: set[int]) -> None:
    reported: set[int] = set()
    for number, cells in table.body.items():
        for at in () if number in slipped else sorted(cells.keys() - table.headers.keys() - reported):
            place = table.sheet.place(number, at)
            if table.kind.is_wide and at > min(table.headers) and is_number(cells[at]):
                table.findings.problem(place, "this number's column has no header")
                reported.add(at)
            else:
                table.findings.note(place, "skipped, since the column has no header")
                reported.update(() if table.kind.is_wide and _has_numbers(table, at) else (at,))


def _check_landings(table: Table, slipped: set[int]) -> None:
    """A lone number among the notes is refused if a slip can explain it."""
    numeric = {at for name, at in table.columns.items() if table.kind.by_name[name].check}
    numeric |= {at for at in table.others if not _is_for_text(table, at)}
    read = numeric | set(table.columns.values())
    for at in sorted({at + 1 for at in numeric} - read):
        landed = [number for number, cells in table.body.items() if is_number(cells.get(at))]
        is_beside = at not in table.headers and not table.kind.is_wide and 2 * len(landed) <= len(table.body)
        if not (is_beside or _is_for_text(table, at)) or len(landed) == len(table.body) > 2:
            continue
        for number in landed:
            cells = table.body[number]
            is_data = len(read & cells.keys()) > 1 and not any(map(is_total, cells.values()))
            has_gap = any(before < at and before not in cells for before in read)
            is_pushed = at + 1 in cells and at + 1 not in table.headers and not is_beside
            if is_data and number not in slipped and (has_gap or is_pushed or _may_be_split(table, cells, numeric)):
                advice = "Move its values back; if the number is a remark, start the column's header with #"
                cause = "this number stands where nothing is read, so the row seems to have slipped by a column"
                table.findings.problem(table.sheet.place(number, at), f"{cause}. {advice}")


def _has_numbers(table: Table, at: int) -> bool:
    return any(map(is_number, table.cells_in(at)))


def _is_for_text(table: Table, at: int) -> bool:
    header = table.headers.get(at)
    if not isinstance(header, str) or header.startswith("#") or at in table.columns.values():
        return False
    is_numeric = [is_number(cell) for cell in table.cells_in(at) if cell not in ("-", "–", "—")]
    return is_note(header) or 0 < 2 * sum(is_numeric) <= len(is_numeric) or (bool(is_numeric) and not any(is_numeric))


def _may_be_split(table: Table, cells: dict[int, Any], numeric: set[int]) -> bool:
    """Whether two neighbours may be the halves of 1,200 or of 1,5."""
    checks = {at: table.kind.by_name[name].check for name, at in table.columns.items()}
    for left, right in pairwise(cells) if table.sheet.separator == "," else ():
        is_count = checks.get(left, values.whole if table.kind.name == "Demand" else None) in (
            values.whole,
            values.at_least_one,
        )
        pattern = r"\d{1,3},\d{3}" if is_count else r"\D{0,4}[\d.]+,\d+\D{0,4}|\D{0,4}\d{1,3},\d{3}\.\d+"
        if left in numeric and re.fullmatch(pattern, f"{cells[left]},{cells[right]}"):
            return True
    return False
