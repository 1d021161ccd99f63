"""What a unit means for a column, wherever it is stated."""

import re
from dataclasses import dataclass

from decomp.files.tables.schema import Column
from decomp.files.tables.words import words_of
from decomp.plant.values import quote

IN_HOURS = ("time", "setup_time", "hours", "overtime_hours", "labour_hours")
IN_PERIODS = ("lead_time", "life", "delivery_time")
PER_HOUR = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunde", "stunden"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 3600),
}
UNIT_HEADERS = {"unit", "units", "uom", "einheit", "zeiteinheit", "mengeneinheit"}
NAMES = {1: "hours", 60: "minutes", 3600: "seconds"}
_PLAIN = {
    "eur", "usd", "gbp", "chf", "pcs", "pc", "piece", "pieces", "unit", "units", "stk", "stuck", "period", "periods",
    "part", "machine", "machines", "batch", "lot", "per", "pro", "in",
}  # fmt: skip
# For each span of time: its words as in "hours per week", and as in "capacity in weeks".
_SPAN_WORDS = {
    "shift": ("shift schicht", "shifts schichten"),
    "day": ("day d daily workday tag", "days workdays tage tagen arbeitstage"),
    "week": ("week w wk weekly woche", "weeks wks wochen"),
    "month": ("month mo mth monthly monat", "months monate monaten"),
    "quarter": ("quarter qtr quarterly quartal", "quarters quartale"),
    "year": ("year y yr yearly annual annum pa jahr", "years yrs jahre jahren"),
}
PER_SPAN = {word: span for span, (words, _) in _SPAN_WORDS.items() for word in words.split()}
SPANS = PER_SPAN | {word: span for span, (_, words) in _SPAN_WORDS.items() for word in words.split()}
_BY_PERIOD = {
    "hours", "labour_hours", "lead_time", "overhead_cost", "holding_cost", "backorder_cost", "forming_cost",
    "forming_budget", "purchase_budget", "inflation", "demand", "every_period", "value",
    "overtime_hours", "shortfall_cost", "life", "delivery_time", "shifts", "days", "max_moves",
}  # fmt: skip
_FOR_MANY = re.compile(r"(?:\bper|\bpro|/) ?(1(?:[,.' ]?0){1,6})\b", re.IGNORECASE)
_FOR_A_LOT = re.compile(r"(?:\bper|\bpro|/) ?(?:lot|batch)\b", re.IGNORECASE)
_MULTIPLE = re.compile(
    r"x?1?(00)0*s?|k|[kmt](eur|usd|gbp|chf)|k(pcs|units)|tsd|tausend|mio|(hundred|thousand|million|dozen)s?"
)


@dataclass(frozen=True)
class Unit:
    per_hour: int | None = None  # None if it names no hours, minutes or seconds
    span: str | None = None  # it holds only if the periods are this long
    pieces: int | None = 1  # that a time is for; None for a lot


def is_unit(cell: object) -> bool:
    """Whether it is made of nothing but hours, minutes, seconds, money and pieces."""
    return isinstance(cell, str) and all(word in PER_HOUR or word in _PLAIN for word in words_of(cell))


def is_multiple(word: str) -> bool:
    return bool(_MULTIPLE.fullmatch(word))


def is_scaled(text: str) -> bool:
    """Whether it counts in thousands or the like: k€, M$, '000."""
    return any(map(is_multiple, words_of(text))) or bool(re.search(r"(?i)\b[mt] ?[€$£]|[€$£] ?m\b", text))


def is_unit_word(word: str) -> bool:
    return word in PER_HOUR or word in _PLAIN or word in SPANS or is_multiple(word)


def unit_for(column: Column, text: str) -> Unit:
    """Raises ValueError for a unit that cannot be converted."""
    pieces: int | None = 1
    if column.name == "time" and (many := _FOR_MANY.search(text)):
        text, pieces = text.replace(many[0], " "), 10 ** many[1].count("0")
    elif column.name in ("time", "setup_time") and (lot := _FOR_A_LOT.search(text)):
        text, pieces = text.replace(lot[0], " "), None if column.name == "time" else 1
    words = words_of(re.sub(r"(?i)\bp\. ?a\b|/ ?a\b", " pa", text))
    of_time = [word for word in words if word in PER_HOUR]
    spans = {SPANS[word] for word in words if word in SPANS}
    is_wrong = is_scaled(text) or any(re.match(r"\d\d", word) for word in words)
    is_wrong |= len(spans) > 1 or (bool(spans) and column.name not in _BY_PERIOD)
    if column.name in IN_HOURS:
        is_rate = bool(of_time) and not set(words[: words.index(of_time[0])]) <= {"in"}  # pieces per hour
        if column.name in ("time", "setup_time"):
            is_foreign = not is_unit(text) or bool(re.search(r"(?i)[€$£]|\b(batch|lot|eur|usd|gbp|chf)\b", text))
        else:
            is_count_of_spans = any(word in SPANS and word not in PER_SPAN for word in words) or words == ("d",)
            is_foreign = is_count_of_spans or not {"pcs", "pieces", "units", "stk"}.isdisjoint(words)
        if is_wrong or is_rate or is_foreign or len(set(map(PER_HOUR.get, of_time))) > 1:
            raise ValueError(f"the unit {quote(text)} is not understood; {column.name}: {column.meaning}")
        return Unit(PER_HOUR[of_time[0]] if of_time else None, min(spans, default=None), pieces)
    is_per_hour = column.name in ("hourly_cost", "idle_cost", "overtime_cost") and all(
        PER_HOUR[word] == 1 for word in of_time
    )
    is_foreign = column.name in IN_PERIODS and not all(map(is_unit_word, words))
    if is_wrong or is_foreign or (of_time and not is_per_hour):
        raise ValueError(f"the unit {quote(text)} cannot be converted. {column.name}: {column.meaning or 'Units.'}")
    return Unit(span=min(spans, default=None))
