"""Text and figures for a terminal. Names come from users' files, so they are never taken for markup or commands."""

import math
import unicodedata

from rich.console import Console
from rich.text import Text

# These would move the cursor, end the line or reverse the direction of writing.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def open_console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def literal(text: str, style: str = "") -> Text:
    if not text.isprintable():
        text = "".join(ascii(letter)[1:-1] if _is_unsafe(letter) else letter for letter in text)
    return Text(text, style=style)


def say(console: Console, text: str, style: str = "") -> None:
    """Print one line and leave the wrapping to the terminal, so that a message can be searched for in a log."""
    console.print(literal(text, style), soft_wrap=True)


def decimals_for(*amounts: float | None) -> int:
    """None for whole amounts, else two, or as many as show four digits of the largest."""
    known = [abs(amount) for amount in amounts if amount is not None and math.isfinite(amount)]
    if all(math.isclose(amount, round(amount), rel_tol=1e-12, abs_tol=1e-9) for amount in known):
        return 0
    return max(2, 3 - math.floor(math.log10(max(known))))


def money(amount: float | None, decimals: int | None = None) -> str:
    if amount is None or not math.isfinite(amount):
        return "-"
    return f"{amount:z,.{decimals_for(amount) if decimals is None else decimals}f}"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    return "<0.001%" if 0 < share < 1e-5 else f"{share:z.3%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _is_unsafe(letter: str) -> bool:
    return unicodedata.category(letter) in _UNSAFE_CATEGORIES or letter in _DIRECTION_OVERRIDES
