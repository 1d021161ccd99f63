"""Numbers as people write them: 1.234,50 €, $1,234.50, 1 234, 30%."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from decomp.files.tables.sheet import Percentage, Unreadable
from decomp.plant.values import quote

_CURRENCY = (
    r"(?:(?:US|[RCA])?[$€£¥₹₩₽₺¢]|EUR|USD|GBP|CHF|JPY|CNY|RMB|INR|SEK|NOK|DKK|PLN|CZK|CAD|AUD|BRL|kr\.?|zł|Kč|Fr\.)"
)
_AMOUNT = re.compile(rf"([+-]?) ?(?:{_CURRENCY} ?)?([+-]?)(.*?)(?:[.,]-)? ?(?:{_CURRENCY})?", re.IGNORECASE | re.DOTALL)
_SPELLING = {
    mark: re.compile(
        rf"(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d)", re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as Japanese and Chinese keyboards type
_TYPOGRAPHY = str.maketrans("−–—’￥", "---'¥") | _FULL_WIDTH
_LONGEST = 400  # the largest float, written out


class Ambiguous(ValueError):
    def __init__(self, text: str, readings: dict[str, float]) -> None:
        self.readings = readings
        small, large = sorted(readings.values())
        super().__init__(
            f"{quote(text)} may mean {small:g} or {large:g}; write it without a thousands separator, "
            "or add the setting decimal_mark with the value point or comma"
        )


def is_dash(cell: object) -> bool:
    """People put a dash where nothing applies."""
    return cell in ("-", "–", "—")


def is_number(cell: object) -> bool:
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float | timedelta)


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some of these cells can only be read with."""
    spelt = (_readings(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return {mark for readings in spelt if len(readings) == 1 for mark in readings}


def number_in(cell: Any, mark: str | None) -> float | timedelta:
    """`mark` is the decimal mark for a number that can be read both ways. Raises ValueError with the cause."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if isinstance(cell, datetime):
        raise ValueError(f"must be a number, but is the date {cell.date()}; format the cell as a number and retype it")
    if not isinstance(cell, str):
        return cell
    readings = _readings(cell)
    if not readings:
        if duration := _DURATION.fullmatch(cell):
            return timedelta(hours=int(duration[1]), minutes=int(duration[2]), seconds=int(duration[3]))
        advice = "; save the file from a spreadsheet program, which writes a formula's value" * cell.startswith("=")
        raise ValueError(f"must be a number, not the text {quote(cell)}{advice}")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark is None:
        raise Ambiguous(cell, readings)
    return readings[mark]


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that the text is well-formed with."""
    if len(text) > _LONGEST:
        return {}
    text = " ".join(text.translate(_TYPOGRAPHY).split())
    is_negative = (text.startswith("(") and text.endswith(")")) or bool(re.search(r"\d-$", text))
    if is_negative:
        text = text.strip("()").removesuffix("-")
    amount = _AMOUNT.fullmatch(text.removesuffix("%"))
    assert amount is not None  # every group of the pattern may be empty
    sign, digits = amount[1] + amount[2], amount[3]
    if sign == "-" and not digits and text != "-":  # the accounting format's zero: - €
        return {".": 0, ",": 0}
    readings: dict[str, float] = {}
    for mark, spelling in _SPELLING.items():
        if len(sign) < 2 and spelling.fullmatch(digits):
            plain = re.sub(rf"[^\deE+{mark}-]", "", digits).replace(mark, ".")
            value = int(plain) if plain.isdigit() and len(plain) < 20 else float(plain)
            value = -value if is_negative or sign == "-" else value
            readings[mark] = Percentage(value / 100) if text.endswith("%") else value
    return readings
