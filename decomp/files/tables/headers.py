"""Finding a table's header row, and what each header and its unit mean."""

import re
import unicodedata
from difflib import get_close_matches
from itertools import islice

from decomp.files.tables.schema import Column, Kind
from decomp.files.tables.sheet import Sheet
from decomp.files.tables.words import fold, words_of
from decomp.plant.values import quote

IN_HOURS = ("time", "hours", "labour_hours")
_ROWS_SEARCHED = 50
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER_HOUR = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 3600),
}
_PLAIN_UNITS = {
    "eur", "usd", "gbp", "chf", "pcs", "pc", "piece", "pieces", "unit", "units", "stk", "stuck", "period", "periods",
    "part", "machine", "machines", "batch", "per", "in",
}  # fmt: skip
_SPANS = {"week", "month", "quarter", "year"}  # a period may be any of them, so they only get a note
_MULTIPLES = re.compile(r"\d\d|k|[kmt](eur|usd|gbp|chf)|tsd|mio|thousands?|millions?")


def column_for(header: object, kind: Kind) -> tuple[Column | None, str]:
    """The column that a header names, and the unit that it states."""
    if not isinstance(header, str):
        return None, ""
    text = unicodedata.normalize("NFKC", header[:200])
    unit, words = " ".join(_BRACKETS.findall(text)), words_of(_BRACKETS.sub(" ", text))
    for end in range(len(words), 0, -1):
        if column := kind.by_header.get("".join(words[:end])):
            if column.name == "time" and _PER_HOUR.get(words[0], 1) > 1:  # "minutes per unit"
                unit = unit or words[0]
            return column, " ".join([unit, *words[end:]]).strip()
        if not is_unit(words[end - 1]) and words[end - 1] not in _SPANS:
            break
    return None, ""


def nearest_column(header: str, kind: Kind) -> Column | None:
    nearest = get_close_matches(fold(header), kind.by_header, n=1, cutoff=0.86)
    return kind.by_header[nearest[0]] if nearest else None


def header_row(sheet: Sheet, kind: Kind) -> tuple[int, set[str]]:
    """The row near the top that names most columns, and their names. 0 if no row names any."""
    best: tuple[int, set[str]] = 0, set()
    best_score = (False, 0, 0, False)
    for number, cells in islice(sheet.rows.items(), _ROWS_SEARCHED):
        named = {column.name for cell in islice(cells.values(), 2000) if (column := column_for(cell, kind)[0])}
        # A title such as "Demand per month" must not win over the longer row below it.
        is_title = fold(str(next(iter(cells.values())))) == fold(kind.name)
        score = (len(cells) > 1 and named >= set(kind.required), len(named), len(cells), not is_title)
        if named and score > best_score:
            best, best_score = (number, named), score
    return best


def is_unit(cell: object) -> bool:
    return isinstance(cell, str) and all(word in _PER_HOUR or word in _PLAIN_UNITS for word in words_of(cell))


def divisor_for(column: Column, unit: str) -> int:
    """What turns a value in this unit into the model's. Raises ValueError for a unit that cannot be converted."""
    words = words_of(unit)
    of_time = [word for word in words if word in _PER_HOUR]
    is_multiple = any(_MULTIPLES.match(word) if word[0].isdigit() else _MULTIPLES.fullmatch(word) for word in words)
    if column.name in IN_HOURS:
        is_rate = bool(of_time) and not set(words[: words.index(of_time[0])]) <= {"in"}  # pieces per hour
        if column.name == "time":
            is_foreign = not is_unit(unit) or "batch" in words
        else:
            is_foreign = not {"pcs", "pieces", "units", "stk"}.isdisjoint(words)
        if is_multiple or is_rate or is_foreign or len(set(map(_PER_HOUR.get, of_time))) > 1:
            raise ValueError(f"the unit {quote(unit)} is not understood; {column.name}: {column.meaning}")
        return _PER_HOUR[of_time[0]] if of_time else 1
    is_per_hour = column.name in ("hourly_cost", "idle_cost") and all(_PER_HOUR[word] == 1 for word in of_time)
    if is_multiple or (of_time and not is_per_hour):
        raise ValueError(f"the unit {quote(unit)} cannot be converted. {column.name}: {column.meaning or 'Units.'}")
    return 1
