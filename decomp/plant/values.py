"""Checks of single values in a user's data, and the words for what is wrong with one.

Each check returns the value in its plain Python form, or raises ValueError with the cause.
"""

import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

# Sums of thousands of such quantities are still exact in floating point, and no product of such numbers overflows.
LARGEST_WHOLE = 10**12
LARGEST_NUMBER = 10**15

FORMAT = 1
PLANT_FORMAT = 2  # the newest, of instances and their results
_MOST_SUGGESTIONS = 20


def number(value: object, largest: float = LARGEST_NUMBER) -> float:
    plain: float
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number, not {describe(value)}")
    plain = int(value) if isinstance(value, Integral) else float(value)
    if isinstance(plain, float) and not math.isfinite(plain):
        raise ValueError(f"must be a finite number, not {describe(plain)}")
    if plain < 0:
        raise ValueError(f"must not be negative, but is {describe(plain)}")
    if plain > largest:
        raise ValueError(f"is too large to compute with; the largest allowed is {largest:.0e}")
    return plain


def limit(value: object) -> float:
    """A budget or capacity is only ever compared with, so it may be as large as a float can be."""
    checked = number(value, sys.float_info.max)
    return float(checked) if checked > LARGEST_NUMBER else checked


def positive(value: object) -> float:
    checked = number(value)
    if checked == 0:
        raise ValueError("must be above 0")
    return checked


def one_or_more(value: object) -> float:
    checked = number(value)
    if checked < 1:
        raise ValueError(f"must be at least 1, but is {describe(checked)}")
    return checked


def share(value: object) -> float:
    checked = limit(value)
    if checked > 1:
        raise ValueError(f"must lie between 0 and 1, but is {describe(checked)}")
    return checked


def positive_share(value: object) -> float:
    return share(positive(value))


def whole(value: object) -> int:
    if type(value) is int and 0 <= value <= LARGEST_WHOLE:  # nearly every value of a large plan
        return value
    checked = number(value, LARGEST_WHOLE)
    if checked != int(checked):
        raise ValueError(f"must be a whole number, but is {describe(checked)}")
    return int(checked)


def at_least_one(value: object) -> int:
    checked = whole(value)
    if checked == 0:
        raise ValueError("must be at least 1")
    return checked


def batch_size(value: object) -> int | str:
    if not isinstance(value, str):
        return at_least_one(value)
    if value != "all":
        raise ValueError(f'must be a whole number or "all", not {describe(value)}')
    return value


def flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"must be true or false, not {describe(value)}")
    return bool(value)


def text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text in quotes, not {describe(value)}")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise ValueError("holds a broken Unicode escape") from None
    return str(value)


def label(value: object) -> str:
    """A name. People number their periods, so 2024 is taken as "2024"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return str(whole(value))
    return text(value)


def own_label(value: object) -> int | str:
    """What a cell or an operation is called in the user's system. "10" is 10, as it is in a table."""
    if not label(value).strip():
        raise ValueError("must not be empty")
    if isinstance(value, str):
        return int(value) if re.fullmatch(r"0|[1-9][0-9]{0,11}", value) else text(value)
    return whole(value)


def format_version(value: object, newest: int = FORMAT) -> int:
    version = at_least_one(value)
    if version > newest:
        raise ValueError(f"is {version}, but this release reads format {newest}; install a newer release")
    return version


def plant_format(value: object) -> int:
    return format_version(value, PLANT_FORMAT)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def describe(value: object) -> str:
    """A value as its author would know it from a JSON file, kept short."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"the text {quote(value)}"
    if isinstance(value, Mapping):
        return "an object"
    if is_list(value):
        return "a list"
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "infinity"
    if isinstance(value, int) and abs(value) > LARGEST_NUMBER:
        return "a very long number"
    return str(value) if isinstance(value, Real) else f"a value of type {type(value).__name__}"


def quote(name: str) -> str:
    return repr(name if len(name) <= 60 else name[:57] + "...")


def place(steps: Iterable[str | int]) -> str:
    """The way to a value, such as parts.Shaft.operations[#2].lead_time. Like operations, entries count from 1."""
    words = []
    for step in steps:
        if isinstance(step, int):
            words.append(f"[#{step + 1}]")
        else:
            is_plain = step.isprintable() and step == step.strip() and 0 < len(step) <= 60
            words.append("." + (step if is_plain else quote(step)))
    return "".join(words).removeprefix(".") or "top level"


def unknown_among(kind: str, known: tuple[str, ...]) -> Callable[[str], str]:
    """`unknown` for a whole file. Only the first names get a suggestion, since thousands would take minutes."""
    told: dict[str, str] = {}

    def tell(name: str) -> str:
        if name not in told:
            told[name] = unknown(kind, name, known if len(told) < _MOST_SUGGESTIONS or len(known) <= 12 else ())
        return told[name]

    return tell


@lru_cache(maxsize=256)  # one misspelt name can stand in thousands of rows
def unknown(kind: str, name: str, known: tuple[str, ...]) -> str:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name[:100].strip().casefold(), by_folded, n=1, cutoff=0.6)
    if nearest:
        return f"unknown {kind} {quote(name)}; did you mean {quote(by_folded[nearest[0]])}?"
    if 0 < len(known) <= 12:
        return f"unknown {kind} {quote(name)}; the known ones are {', '.join(map(quote, known))}"
    return f"unknown {kind} {quote(name)}"


def share_below_one(value: object) -> float:
    if (checked := share(value)) == 1:
        raise ValueError("must be below 1")
    return checked
