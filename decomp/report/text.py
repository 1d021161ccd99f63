"""Text for a terminal. Names come from users' files, so they are never taken for markup or commands."""

import sys
import unicodedata

from rich.console import Console
from rich.text import Text

from decomp.report.streams import guarded

# These would move the cursor, end the line or reverse the direction of writing.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def open_console(*, stderr: bool = False) -> Console:
    stream = guarded(sys.stderr if stderr else sys.stdout)
    return Console(file=stream, stderr=stderr, markup=False, emoji=False, highlight=False)


def literal(text: str, style: str = "") -> Text:
    if not text.isprintable():
        text = "".join(ascii(letter)[1:-1] if _is_unsafe(letter) else letter for letter in text)
    return Text(text, style=style)


def say(console: Console, text: str, style: str = "") -> None:
    """Print one line and leave the wrapping to the terminal, so that a message can be searched for in a log."""
    console.print(literal(text, style), soft_wrap=True)


def _is_unsafe(letter: str) -> bool:
    return unicodedata.category(letter) in _UNSAFE_CATEGORIES or letter in _DIRECTION_OVERRIDES
