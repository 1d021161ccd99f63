"""The names that one table defines and others refer to."""

import re
import unicodedata
from collections.abc import Callable, Iterator

from decomp.files.findings import Findings
from decomp.plant.errors import InputError
from decomp.plant.values import quote


def loosely(name: str) -> str:
    """Spreadsheets turn 007 into 7, and people vary letter case and spaces."""
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return plain.lstrip("0") if plain.isdigit() else plain


def _without_zeros(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)|[.,]0+$", "", loosely(name))


class Names:
    def __init__(self, kind: str, most: int, findings: Findings, key: Callable[[str], object] = loosely) -> None:
        self.kind, self._most, self._findings, self._key = kind, most, findings, key
        self.places: dict[str, str] = {}
        self._alike: dict[object, list[str]] = {}
        self._unpadded: dict[str, list[str]] = {}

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
        self._unpadded.setdefault(_without_zeros(name), []).append(name)
        return True

    def match(self, name: str) -> str | None:
        if name in self.places:
            return name
        alike = self._alike.get(self._key(name), [])
        return alike[0] if len(alike) == 1 else None

    def hint(self, name: str) -> str:
        """To add to a message, if other names differ from this one only in zeros or in letter case."""
        others = [quote(other) for other in self._unpadded.get(_without_zeros(name), ())[:4] if other != name]
        advice = "A spreadsheet drops leading zeros unless the column is formatted as text"
        is_padded = any("0" in each for each in (name, *others))
        return f"; did you mean {' or '.join(others)}?" + f" {advice}" * is_padded if others else ""

    def find(self, name: str | None, place: Callable[[], str]) -> str | None:
        if name is None or name in self.places:
            return name
        if (found := self.match(name)) is None and (hint := self.hint(name)):
            self._findings.problem(place(), f"unknown {self.kind} {quote(name)}{hint}")
        elif found is None:
            self._findings.unknown(place(), self.kind, name, self.places)
        else:
            self._findings.note(place(), f"{quote(name)} was taken for the {self.kind} {quote(found)}")
        return found
