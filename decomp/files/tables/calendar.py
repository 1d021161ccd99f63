"""What labels say about the order of periods, for tables that do not list them."""

import re
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from decomp.files.tables.names import loosely
from decomp.files.tables.words import words_of

_MONTH_NAMES = (
    "january januar", "february februar", "march marz mrz", "april", "may mai", "june juni", "july juli", "august",
    "september sept", "october oktober", "november", "december dezember",
)  # fmt: skip
_PACKED_DATE = re.compile(r"(20\d\d)([0-5]\d)([0-3]\d)?", re.ASCII)  # 202601 or 20260131
_PERIODS_A_YEAR = (4, 12, 52, 53)
_MONTHS = {form: m for m, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for form in (name, name[:3])}


def looks_like_period(label: str) -> bool:
    return any(isinstance(token, int) for token in _tokens(label))


def is_month(word: str) -> bool:
    return word in _MONTHS


def month_of(word: str) -> int:
    """From 1, or 0 if it names none."""
    return _MONTHS.get("".join(words_of(word)), 0)


def month_names_like(word: str) -> list[str]:
    """In English, as short as the word and in its letter case. "May" counts as short."""
    names = [names.split()[0][: 3 if len(word) <= 3 or word.casefold() == "sept" else None] for names in _MONTH_NAMES]
    return [name.upper() if word.isupper() else name if word.islower() else name.title() for name in names]


def pattern_of(label: str) -> str:
    """The same for Jan and Feb, or for W9 and W10, but another for a Q1 or a 2026 that sums them up."""
    return re.sub(r"\d+", "9", "".join("M" if word in _MONTHS else word for word in words_of(label)))


def period_key(label: str) -> object:
    """The same for two spellings of one date, where neither can be misread. A month stands for its first day."""
    tokens = _tokens(label)
    if len(tokens) == 3 and all(isinstance(token, int) for token in tokens):
        if re.match(r"\d{4}\D", label):
            return tokens
        if re.fullmatch(r"\d\d?(\.\d\d?\.|[ -][^\W\d]+[ -])\d{4}", label):
            return tokens[::-1]
    if len(tokens) == 2 and re.fullmatch(r"\d{4}-\d\d", label):
        return (*tokens, 1)
    if len(tokens) == 2 and re.fullmatch(r"[^\W\d]+[ -]\d{4}", label) and isinstance(tokens[0], int):
        return (*tokens[::-1], 1)
    return loosely(label)


def in_order(sequences: Iterable[Sequence[str]]) -> list[str] | None:
    """The order of the periods, given the order in which each part lists its own. None if it is in doubt."""
    sequences = list(sequences)
    labels = list(dict.fromkeys(label for sequence in sequences for label in sequence))
    listed, readings = _only_order(sequences), readings_of(labels)
    if not readings:
        years = [token for label in listed or () for token in _tokens(label) if token in range(1900, 2200)]
        return listed if years == sorted(years) else None
    orders = [sorted(labels, key=reading.__getitem__) for reading in readings]
    if any(order != orders[0] for order in orders):
        # The rows' own order settles it, unless they may just as well be falling.
        return listed if listed and listed in orders and listed[::-1] not in orders else None
    keys = readings[0]
    by_key = orders[0]
    if any(key[0] >= 1000 for key in keys.values()):
        return by_key
    # Without a year the labels may wrap round, as Nov, Dec, Jan do.
    may_wrap = keys[by_key[0]] == (1,) and keys[by_key[-1]][0] in _PERIODS_A_YEAR
    for way in (listed, listed[::-1]) if may_wrap and listed else ():
        if (start := by_key.index(way[0])) and way == by_key[start:] + by_key[:start]:
            return way
    is_unbroken = all(keys[later][0] - keys[earlier][0] == 1 for earlier, later in pairwise(by_key))
    return by_key if is_unbroken or listed == by_key else None


def _tokens(label: str) -> tuple[int | str, ...]:
    pieces = re.findall(r"[0-9]{1,9}|[^0-9 ]+", " ".join(words_of(label)))
    return tuple(int(piece) if piece[0] in "0123456789" else _MONTHS.get(piece, piece) for piece in pieces)


def readings_of(labels: list[str]) -> list[dict[str, tuple[int, ...]]]:
    """Each way to read labels of one pattern as a single number, or as a year and what divides it."""
    tokens = [_tokens(label) for label in labels]
    if len({tuple(token if isinstance(token, str) else None for token in each) for each in tokens}) != 1:
        return []
    keys = [tuple(token for token in each if isinstance(token, int)) for each in tokens]
    if len(set(keys)) < len(keys) or not keys[0]:
        return []
    if all(packed := [_PACKED_DATE.fullmatch(label) for label in labels]) and len(set(map(len, labels))) == 1:
        keys = [tuple(map(int, filter(None, found.groups()))) for found in packed if found]
    if len(keys[0]) == 1 or all(key[0] >= 1000 for key in keys):
        return [dict(zip(labels, keys, strict=True))]
    ways = []
    for layout in _layouts(labels, keys):
        way = [(key[layout[0]] + 2000 * (key[layout[0]] < 100), *(key[at] for at in layout[1:])) for key in keys]
        most = (12, 31) if len(layout) == 3 else (53,)
        if all(1 <= part <= limit for key in way for part, limit in zip(key[1:], most, strict=True)):
            ways.append(dict(zip(labels, way, strict=True)))
    return ways


def _layouts(labels: list[str], keys: list[tuple[int, ...]]) -> Sequence[tuple[int, ...]]:
    """Where the year, the month and the day may stand."""
    first, ends_in_year = words_of(labels[0]), all(key[-1] >= 1000 for key in keys)
    if len(keys[0]) == 2:
        if ends_in_year or not first[0].isdigit():
            return [(1, 0)]
        return [way for way in ((1, 0), (0, 1)) if all(key[way[1]] <= 12 for key in keys)] or [(1, 0), (0, 1)]
    if is_month(first[0]):
        return [(2, 0, 1)]
    if re.match(r"\d+\.", labels[0]) or any(map(is_month, first)):
        return [(2, 1, 0)]
    return [(2, 1, 0), (2, 0, 1)] + [(0, 1, 2)] * (not ends_in_year and "/" not in labels[0])


def _only_order(sequences: list[Sequence[str]]) -> list[str] | None:
    sorter: TopologicalSorter[str] = TopologicalSorter({label: () for sequence in sequences for label in sequence})
    for earlier, later in {pair for sequence in sequences for pair in pairwise(sequence)}:
        sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError:
        return None
    order: list[str] = []
    while ready := sorter.get_ready():
        if len(ready) > 1:
            return None
        order += ready
        sorter.done(*ready)
    return order
