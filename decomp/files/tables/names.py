"""The names that one table defines and others refer to."""

import unicodedata
from collections.abc import Callable, Iterator

from decomp.files.findings import Findings
from decomp.plant.errors import InputError
from decomp.plant.values import quote


def loosely(name: str) -> str:
    """Spreadsheets turn 007 into 7, and people vary letter case and spaces."""
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return plain.lstrip("0") if plain.isdigit() else plain


class Names:
    def __init__(self, kind: str, most: int, findings: Findings, key: Callable[[str], object] = loosely) -> None:
        self.kind, self._most, self._findings, self._key = kind, most, findings, key
        self.places: dict[str, str] = {}
        self._alike: dict[object, list[str]] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)

    def define(self, name: str, place: str) -> bool:
        if name in self.places:
            self._findings.problem(place, f"the {self.kind} {quote(name)} is already in {self.places[name]}")
            return False
        if len(self.places) == self._most:
            raise InputError(f"{place}: there are more {self.kind}s than the limit of {self._most:,}")
        self.places[name] = place
        self._alike.setdefault(self._key(name), []).append(name)
        return True

    def match(self, name: str) -> str | None:
        if name in self.places:
            return name
        alike = self._alike.get(self._key(name), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, name: str | None, place: Callable[[], str]) -> str | None:
        if name is None or name in self.places:
            return name
        if (found := self.match(name)) is None:
            self._findings.unknown(place(), self.kind, name, self.places)
        else:
            self._findings.note(place(), f"{quote(name)} was taken for the {self.kind} {quote(found)}")
        return found
