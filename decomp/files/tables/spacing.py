"""What labels say about the length of periods, and about periods that are left out between them."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from decomp.files.tables.calendar import is_month, readings_of
from decomp.files.tables.units import SPANS
from decomp.files.tables.words import words_of

Key = tuple[int, ...]
_A_YEAR = {"month": (12,), "quarter": (4,), "week": (52, 53), None: (2, 4, 12, 13, 52, 53)}
_PREFIXES = {"q": "quarter", "kw": "week", "cw": "week", "fy": "year"}


def gap_in(labels: Sequence[str]) -> tuple[str, str] | None:
    """Two neighbours between which a period seems to be missing."""
    span, gaps = _named_span(labels[0]) if labels else None, []
    for keys in _rising_readings(labels):
        if len(keys[0]) >= 3:
            fits = max((fits for _, fits in _steps_of_dates(keys)), key=sum)
        else:
            fits = [_follows(earlier, later, span) for earlier, later in pairwise(keys)]
        if all(fits):
            return None
        gaps.append(fits.index(False))
    return (labels[max(gaps)], labels[max(gaps) + 1]) if gaps else None


def span_of(labels: Sequence[str], header: str = "") -> str | None:
    """Whether the periods are days, weeks, months, quarters or years. `header` stands over the labels."""
    found = set()
    for keys in _rising_readings(labels):
        if len(keys[0]) >= 3:
            found |= {span for span, fits in _steps_of_dates(keys) if fits and all(fits)}
    if found:
        return min(found) if len(found) == 1 else None
    named = {_named_span(label) for label in labels}
    if len(named) != 1 or gap_in(labels):
        return None
    return named.pop() or next((SPANS[word] for word in words_of(header) if word in SPANS), None)


def _rising_readings(labels: Sequence[str]) -> list[list[Key]]:
    readings = [[reading[label] for label in labels] for reading in readings_of(list(labels))]
    return [keys for keys in readings if keys == sorted(keys)] or readings


def _named_span(label: str) -> str | None:
    words = [word.strip("0123456789") for word in words_of(label)]
    if any(map(is_month, words)):
        return "month" if len(words) < 3 else None
    if named := [span for word in words if (span := _PREFIXES.get(word) or SPANS.get(word))]:
        return named[0]
    return {(4,): "year", (4, 2): "month", (2, 4): "month"}.get(() if any(words) else tuple(map(len, words_of(label))))


def _follows(earlier: Key, later: Key, span: str | None) -> bool:
    if later == (*earlier[:-1], earlier[-1] + 1):
        return True
    if span is None and len(earlier) == 1:  # a bare 4 before a 1 is no sign of quarters
        return earlier[0] in (12, 52, 53) and later == (1,)
    ends_year = earlier[-1] in _A_YEAR.get(span, ()) or (span == "month" and earlier[-1] >= 52)  # 2026-52 is a week
    return ends_year and later == (*(year + 1 for year in earlier[:-1]), 1)


def _steps_of_dates(keys: list[Key]) -> list[tuple[str, list[bool]]]:
    """For each length that a period may have, which neighbours are that far apart."""
    try:
        pairs = list(pairwise(date(*key[:3]) for key in keys))
    except (ValueError, OverflowError):
        return [("", [False] * (len(keys) - 1))]
    days = [(later - earlier).days for earlier, later in pairs]
    # Two dates alone are a quarter apart just as well with two months missing.
    spans = {"week": (7, 7), "month": (26, 35), "year": (360, 371)}
    spans |= {"fortnight": (14, 14), "quarter": (87, 95)} if len(days) > 1 else {}
    weekend = [earlier.weekday() >= 4 and later.weekday() == 0 for earlier, later in pairs]
    daily = [step == 1 or (step <= 3 and skips) for step, skips in zip(days, weekend, strict=True)]
    return [("day", daily), *((span, [low <= step <= high for step in days]) for span, (low, high) in spans.items())]
