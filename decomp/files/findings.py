"""What a reader has to tell: mistakes, which stop it, and notes on what it assumed or skipped."""

import os
import warnings
from collections.abc import Iterable, Sequence

from decomp.files.json_reader import StrPath
from decomp.plant import values
from decomp.plant.errors import InputError

MOST_PROBLEMS = 1_000
_MOST_SUGGESTIONS = 30  # finding the nearest of thousands of names is slow


class InputWarning(UserWarning):
    """A file was read, but a default was used or a part of it was skipped."""


class Findings:
    def __init__(self) -> None:
        self.problems: dict[str, None] = {}
        self._places: dict[str, list[str]] = {}

    def problem(self, place: str, cause: str) -> None:
        self.problems[f"{place}: {cause}" if place else cause] = None
        if len(self.problems) >= MOST_PROBLEMS:
            raise InputError(*self.problems, f"reading stopped after {MOST_PROBLEMS:,} mistakes")

    def unknown(self, place: str, kind: str, name: str, known: Iterable[str]) -> None:
        self.problem(place, values.unknown(kind, name, tuple(known) if len(self.problems) < _MOST_SUGGESTIONS else ()))

    def note(self, place: str, text: str) -> None:
        """The same note on many places becomes one line."""
        self._places.setdefault(text, []).append(place)

    @property
    def notes(self) -> list[str]:
        return [f"{some(places, 2, '; ')}: {text}" if places[0] else text for text, places in self._places.items()]

    def refuse(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


def some(words: Sequence[str], most: int = 8, separator: str = ", ") -> str:
    return separator.join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def warn_of(notes: Iterable[str], source: StrPath) -> None:
    for note in notes:
        warnings.warn(f"{os.fspath(source)}: {note}", InputWarning, stacklevel=3)
