"""Collecting a suite's mistakes, each with its place, so that all are reported at once."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from decomp.plant import values
from decomp.plant.errors import InputError

Place = tuple[str | int, ...]

MOST_ENTRIES = 1_000  # of any list or table in a suite


class Mistakes:
    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, place: Place, cause: str) -> None:
        self.found.append(f"{values.place(place)}: {cause}")

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(place, f"{error.source}: {problem}" if error.source else problem)
        except ValueError as cause:
            self.add(place, str(cause))
        except OSError as error:  # such as a name that is too long for a file
            self.add(place, f"cannot be read: {error.strerror}")

    def check(self, place: Place, value: Any, rule: Callable[[Any], Any]) -> Any:
        """The checked value, or None."""
        with self.at(place):
            return rule(value)
        return None

    def entries(self, place: Place, given: Any) -> list[tuple[Place, Any]]:
        """A list's entries with their places. A single value stands for a list of one."""
        if not values.is_list(given) and not isinstance(given, range):
            return [(place, given)]
        if self._is_too_long(place, given):
            return []
        return [((*place, index), entry) for index, entry in enumerate(given)]

    def distinct(self, place: Place, given: Any, rule: Callable[[Any], Any]) -> list[Any]:
        """The sound entries of a list that must have at least one, and none twice."""
        if (values.is_list(given) or isinstance(given, range)) and not len(given):
            self.add(place, "must have at least one entry")
        sound = []
        for spot, entry in self.entries(place, given):
            if (checked := self.check(spot, entry, rule)) in sound:
                self.add(spot, f"{values.describe(checked)} is listed twice")
            elif checked is not None:
                sound.append(checked)
        return sound

    def table(self, place: Place, given: Any, known: tuple[str, ...] | None = None, kind: str = "field") -> dict:
        """The entries of a table, without those whose name is not known."""
        if not isinstance(given, Mapping):
            self.add(place, f"must be a table, not {values.describe(given)}")
            return {}
        if self._is_too_long(place, given):
            return {}
        sound = {}
        for name, value in given.items():
            if known is None or name in known:
                sound[str(name)] = value
            else:
                self.add((*place, str(name)), values.unknown(kind, str(name), known))
        return sound

    def refuse(self) -> None:
        if self.found:
            raise InputError(*self.found)

    def _is_too_long(self, place: Place, given: Any) -> bool:
        if len(given) > MOST_ENTRIES:
            self.add(place, f"has {len(given):,} entries; the limit is {MOST_ENTRIES:,}")
        return len(given) > MOST_ENTRIES


def one_of(kind: str, known: tuple[str, ...]) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if values.text(value) not in known:
            raise ValueError(values.unknown(kind, value, known))
        return value

    return check
