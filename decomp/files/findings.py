"""What a reader has to tell: mistakes, which stop it, and notes on what it assumed or skipped."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence

from decomp.files.json_reader import StrPath
from decomp.plant import values
from decomp.plant.errors import InputError

MOST_PROBLEMS = 10_000
_MOST_ALIKE = 5
_MOST_SUGGESTIONS = 30  # finding the nearest of thousands of names is slow
_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|\b[A-Z]{0,3}\d[\d.,e+-]*|; did you mean .*")


class InputWarning(UserWarning):
    """A file was read, but a default was used or a part of it was skipped."""


class DoubtfulInputWarning(InputWarning):
    """What was skipped or assumed may well change the answer."""


class Doubtful(str):
    """A note that is worth a `DoubtfulInputWarning`."""


class Findings:
    def __init__(self) -> None:
        self._alike: dict[str, dict[str, str]] = {}  # by kind of mistake: each one with its place
        self._places: dict[str, dict[str, None]] = {}
        self._count = 0

    def problem(self, place: str, cause: str) -> None:
        text = f"{place}: {cause}" if place else cause
        alike = self._alike.setdefault(_PARTICULARS.sub("", text), {})
        self._count += text not in alike
        alike[text] = place
        if self._count >= MOST_PROBLEMS:
            raise InputError(*self.problems, f"reading stopped after {self._count:,} mistakes")

    @property
    def problems(self) -> list[str]:
        """Many of one kind are cut short, so that they do not hide the others."""
        lines = []
        for alike in self._alike.values():
            shown = _MOST_ALIKE if len(alike) > _MOST_ALIKE + 1 else len(alike)
            lines += list(alike)[:shown]
            if rest := list(alike.values())[shown:]:
                lines.append(f"{len(rest):,} more mistakes like the one before, from {rest[0]} to {rest[-1]}")
        return lines

    def unknown(self, place: str, kind: str, name: str, known: Iterable[str]) -> None:
        self.problem(place, values.unknown(kind, name, tuple(known) if self._count < _MOST_SUGGESTIONS else ()))

    def note(self, place: str, text: str) -> None:
        """The same note on many places becomes one line."""
        self._places.setdefault(text, {})[place] = None

    def warn(self, place: str, text: str) -> None:
        self.note(place, Doubtful(text))

    @property
    def notes(self) -> list[str]:
        places = {text: some(list(places), 2, "; ") for text, places in self._places.items()}
        return [prefixed(place, text) if place else text for text, place in places.items()]

    def refuse(self) -> None:
        if self._alike:
            raise InputError(*self.problems)


def prefixed(place: str, note: str) -> str:
    return (Doubtful if isinstance(note, Doubtful) else str)(f"{place}: {note}")


def some(words: Sequence[str], most: int = 8, separator: str = ", ") -> str:
    return separator.join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def warn_of(notes: Iterable[str], source: StrPath) -> None:
    for note in notes:
        kind = DoubtfulInputWarning if isinstance(note, Doubtful) else InputWarning
        warnings.warn(f"{os.fspath(source)}: {note}", kind, stacklevel=3)
