"""A title or a skipped column that says minutes or thousands would change numbers that are read without it."""

import re
from collections.abc import Iterator
from functools import lru_cache

from decomp.files.tables.table import Table
from decomp.files.tables.units import (
    IN_HOURS,
    NAMES,
    PER_HOUR,
    SPANS,
    UNIT_HEADERS,
    is_multiple,
    is_scaled,
    is_unit_word,
    unit_for,
)
from decomp.files.tables.words import words_of
from decomp.plant.values import quote

_IN_A_SENTENCE = re.compile(
    r"\b(?:minutes|minuten|seconds|sekunden|thousands?|millions?|tausend|tsd|mio|[kmt](?:eur|usd|gbp|chf)|1?000s)\b"
    r"|(?:\bin |[(\[]|: ?)(?:mins?|secs?|s|sek|days|shifts|weeks|tagen)\b(?! ?/ ?max)|\b(?:mins?|secs?)(?= ?/ ?p| per)"
    r"|(?:\bin |\bx ?|× ?|[(\['’€$£])1?[,.' ]?000\b|\b[kmt] ?[€$£]|[€$£] ?[km]\b|(?:\bin |[(\[])k\b|\bk ?(?:pcs|units)"
    r"|(?:\bper |\bpro |/ ?)(?:shift|day|week|month|quarter|year|schicht|tag|woche|monat|jahr)\b"
    r"|\b(?:daily|weekly|monthly|yearly|annual)(?= hours| capacity)",
    re.IGNORECASE,
)
_UNUSED = "but nothing is converted from here"
_OPT_OUT = "If it is not about the numbers, put # before"


def refuse_stray_units(table: Table) -> None:
    sheet, used = table.sheet, {*table.columns.values(), *table.others}
    lines = [(sheet.title, sheet.name)]
    for number, cells in sheet.rows.items():
        if number < table.header or (number > table.header and used.isdisjoint(cells)):
            lines += [(sheet.place(number, at), cell) for at, cell in cells.items() if isinstance(cell, str)]
    for place, text in lines:
        for said in () if text.startswith("#") else _IN_A_SENTENCE.findall(text[:1000]):
            if cause := _conflict(table, said.strip("([:/ "), place):
                table.findings.problem(place, f"{cause}. {_OPT_OUT} it")
    for place, text in _unit_cells(table):
        if cause := _conflict(table, text, place):
            table.findings.problem(place, f"{cause}. {_OPT_OUT} the column's header")


def says_multiple(text: str) -> bool:
    return any(is_scaled(said) for said in _IN_A_SENTENCE.findall(text[:1000]))


def _unit_cells(table: Table) -> Iterator[tuple[str, str]]:
    """The first cell with each unit, in every column that is not read."""
    headers = {at: str(cell) for at, cell in table.headers.items()}
    passed = {*table.columns.values(), *(at for at, header in headers.items() if header.startswith("#"))}
    of_units = {at for at, header in headers.items() if not UNIT_HEADERS.isdisjoint(words_of(header))}
    seen = set()
    for number, cells in table.body.items():
        for at, cell in cells.items():
            if at in passed or (at not in of_units and (not isinstance(cell, str) or cell.isdigit())):
                continue
            text = f"{cell:g}" if isinstance(cell, float) else str(cell)
            is_stated = _is_unit(text) if at not in of_units else _is_unit_entry(text, headers[at])
            if is_stated and (at, text) not in seen:
                seen.add((at, text))
                yield table.sheet.place(number, at), text


def _is_unit_entry(text: str, header: str) -> bool:
    """Under "Unit weight" or "Business unit" a 100 or a D is no unit."""
    is_sure = set(words_of(header)) <= {*UNIT_HEADERS, "of", "measure", "time", "qty", "quantity", "price", "cost"}
    is_amount = len(words_of(header)) > 1 and not re.search(r"[^\W\d]", text)
    return (is_sure and not is_amount) or _is_unit(text)


@lru_cache(maxsize=4096)
def _is_unit(text: str) -> bool:
    """Without a header to say so, an S may be a size and "weekly" a remark."""
    words = words_of(text)
    is_telling = any(len(word) > 2 and word.isalpha() and (word in PER_HOUR or is_multiple(word)) for word in words)
    return is_telling and all(map(is_unit_word, words))


def _conflict(table: Table, text: str, place: str) -> str | None:
    if is_scaled(text):
        return f"says {quote(text)}, {_UNUSED}; write the numbers out in full"
    words, is_settings = words_of(text), table.kind.name == "Settings"
    timed = [name for name in table.columns if name in IN_HOURS and not table.has_own_unit(name)]
    timed = timed or ["labour_hours"] * is_settings
    per_hour = next((PER_HOUR[word] for word in words if word in PER_HOUR), None)
    for name in timed if per_hour else ():
        at = table.columns.get(name, table.columns.get("value", 0))
        shown = {PER_HOUR.get(word) for unit in table.sheet.shown_units.get(at, ()) for word in words_of(unit)}
        if per_hour and per_hour != table.units.per_hour.get(at, 1) and per_hour not in shown:
            example = f"{name} ({NAMES[per_hour]})"
            return f"says {quote(text)}, {_UNUSED}; state one unit for the column in its header, as in '{example}'"
    if not any(word in SPANS for word in words):
        return None
    if table.kind.is_wide:  # its numbers stand under their periods
        is_rate = len(words) > 1 and words[0] not in ("per", "pro", "in")
        timed = ["demand"] if is_rate and table.kind.name == "Demand" else []
    for name in ["lead_time"] if "lead_time" in table.columns else timed:
        try:
            if name in table.kind.by_name:
                unit_for(table.kind.by_name[name], text)
        except ValueError as cause:
            return str(cause).removesuffix(".")
        table.units.expect_span(next(SPANS[word] for word in words if word in SPANS), name, text, place)
    return None
