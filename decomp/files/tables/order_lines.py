"""Demand as orders with a due date, each of which falls into one of the periods."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import date, timedelta

from decomp.files.tables.calendar import readings_of
from decomp.files.tables.draft import Draft
from decomp.files.tables.spacing import gap_in, span_of
from decomp.files.tables.table import Row, Table
from decomp.files.tables.words import fold, words_of
from decomp.plant.values import quote

_LABELS: dict[str, Callable[[date], str]] = {
    "day": date.isoformat,
    "week": lambda day: "{}-W{:02}".format(*day.isocalendar()),
    "month": lambda day: f"{day.year}-{day.month:02}",
    "quarter": lambda day: f"Q{(day.month + 2) // 3} {day.year}",
}
_OF_DATES = {"due", "date", "datum", "termin", "liefertermin"}
_OF_ORDERS = {"order", "auftrag"}
_DAYS = {"day": 1, "week": 7, "fortnight": 14}


def lists_orders(table: Table) -> bool:
    """Then a part may have several rows for one period."""
    return any(not _OF_ORDERS.isdisjoint(words_of(str(header))) for header in table.headers.values())


def periods_of_dates(draft: Draft, table: Table, rows: list[Row]) -> dict[str, str | None] | None:
    """The period of each due date, or None after the last. None in all if the labels are periods themselves.

    Where no periods are listed, it defines them.
    """
    entries = [(row.get("part"), label) for row in rows if (label := row.get("period")) is not None]
    labels, names = list(dict.fromkeys(label for _, label in entries)), draft.period_names
    readings = [dates for reading in readings_of(labels) if (dates := _dates(reading))]
    if not readings or (names and all(map(names.match, labels))):
        return None
    place, dates = table.sheet.place(table.header, table.columns["period"]), readings[0]
    is_stated = lists_orders(table) or "period_length" in draft.settings
    is_dated = not _OF_DATES.isdisjoint(words_of(str(table.headers[table.columns["period"]])))
    is_regular = len(set(entries)) == len(entries) and not gap_in(sorted(labels, key=dates.__getitem__))
    if not (is_stated or (is_dated and (names or not is_regular))):
        return None
    if any(other != dates for other in readings):
        draft.findings.problem(place, "these dates may start with the day or the month; write them like 2027-03-04")
    if not names:
        _define_periods(draft, min(dates.values()), max(dates.values()), place)
    if (position := _position_among(list(names), draft.settings.get("period_length"))) is None:
        cause = "the orders have dates, but the labels of the periods do not say which dates they cover"
        draft.findings.problem(place, f"{cause}; label them like 2027-03, 2027-W09 or Q1 2027, or by their first day")
        return dict.fromkeys(labels)
    periods, found = list(names), {label: position(day) for label, day in dates.items()}
    if min(found.values()) < 0:
        draft.findings.note(place, f"orders that were due before {quote(periods[0])} count in that period")
    if max(found.values()) >= len(periods):
        draft.findings.warn(place, f"orders that are due after {quote(periods[-1])} were left out")
    return {label: periods[max(t, 0)] if t < len(periods) else None for label, t in found.items()}


def _dates(reading: dict[str, tuple[int, ...]]) -> dict[str, date]:
    try:
        return {label: date(*key[:3]) for label, key in reading.items()}
    except (TypeError, ValueError, OverflowError):
        return {}


def _define_periods(draft: Draft, first: date, last: date, place: str) -> None:
    span = draft.settings.get("period_length", "month")
    for offset in range((last - first).days + 1):
        if (label := _LABELS[span](first + timedelta(offset))) not in draft.period_names.places:
            draft.period_names.define(label, place)
    other = "" if "period_length" in draft.settings else "; for other periods, add the setting period_length"
    periods = list(draft.period_names)
    draft.findings.note(place, f"the orders were summed into {span}s, from {periods[0]} to {periods[-1]}{other}")


def _position_among(periods: list[str], span: str | None) -> Callable[[date], int] | None:
    """Below 0 before the first period, and their number after the last."""
    readings, span = readings_of(periods), span_of(periods) or span
    keys = [readings[0][label] for label in periods] if len(readings) == 1 else []
    if not keys or gap_in(periods):
        return None
    if span in _DAYS and (starts := list(_dates(readings[0]).values())):
        return lambda day: bisect_right([*starts, starts[-1] + timedelta(_DAYS[span])], day) - 1
    if span not in ("week", "month", "quarter") or fold(periods[0]).isalpha() or len(keys[0]) < 2:
        return None

    def key_of(day: date) -> tuple[int, ...]:
        return (
            day.isocalendar()[:2]
            if span == "week"
            else (day.year, (day.month - 1) // (1 + 2 * (span == "quarter")) + 1)
        )

    covered = [key_of(date(*key[:3])) if len(key) > 2 else key for key in keys]
    return lambda day: len(covered) if key_of(day) > covered[-1] else bisect_right(covered, key_of(day)) - 1
