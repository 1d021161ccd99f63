"""The labels that follow a plant's last period, in the style of its own."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta

from decomp.files.tables.calendar import month_names_like, month_of
from decomp.files.tables.spacing import span_of

_A_YEAR = {"month": 12, "quarter": 4}


def next_labels(labels: Sequence[str], count: int, used: Sequence[str] = ()) -> list[str]:
    """None is among the labels, nor among those `used` before them. A month's name that comes round gets a number."""
    span, plain, added = span_of(labels), [re.sub(r" \(\d+\)$", "", label) for label in labels], list[str]()
    for _ in range(count):
        plain.append(_after_date(plain, span) or _after(plain[-1], span))
        names = (plain[-1] + f" ({turn})" * (turn > 1) for turn in range(1, 10**6))
        added.append(next(name for name in names if name not in (*used, *labels, *added)))
    return added


def _after_date(labels: list[str], span: str | None) -> str | None:
    try:
        days = [date.fromisoformat(label) for label in labels[-3:] if re.fullmatch(r"\d{4}-\d\d-\d\d", label)]
        last = days[-1]
        if span not in ("month", "quarter", "year"):
            return (last + (last - days[-2] if len(days) > 1 and span != "day" else timedelta(1))).isoformat()
        year, month = divmod(12 * last.year + last.month - 1 + {"month": 1, "quarter": 3, "year": 12}[span], 12)
        end = calendar.monthrange(year, month + 1)[1]
        return date(year, month + 1, end if (last + timedelta(1)).day == 1 else min(last.day, end)).isoformat()
    except (ValueError, IndexError, OverflowError):
        return None


def _after(label: str, span: str | None) -> str:
    """A month's name or the last number goes up by one, and at the end of a year the year does."""
    pieces = re.split(r"([0-9]{1,9}|[^\W\d_]+)", label)
    numbers = [at for at, piece in enumerate(pieces) if piece.isascii() and piece.isdigit()]
    named = next((at for at, piece in enumerate(pieces) if month_of(piece)), None)
    if named is not None:
        month = month_of(pieces[named])
        pieces[named] = month_names_like(pieces[named])[month % 12]
        counter = numbers[-1] if numbers and month == 12 else None
    elif not numbers:
        return label
    else:
        year = next((at for at in numbers if len(pieces[at]) == 4), None) if len(numbers) == 2 else None
        counter = next(at for at in reversed(numbers) if at != year)
        if year is not None and int(pieces[counter]) == _periods_in(int(pieces[year]), span):
            pieces[counter], counter = "1".zfill(len(pieces[counter]) if span != "quarter" else 1), year
    if counter is not None:
        pieces[counter] = str(int(pieces[counter]) + 1).zfill(len(pieces[counter]))
    return "".join(pieces)


def _periods_in(year: int, span: str | None) -> int | None:
    return date(year, 12, 28).isocalendar().week if span == "week" and year else _A_YEAR.get(span or "")
