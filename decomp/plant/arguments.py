"""Checking a script's arguments, so that all mistakes of one call are reported together."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from decomp.plant import values
from decomp.plant.errors import InputError

T = TypeVar("T")

Names = str | int | Iterable[str | int]  # one or several; 2027 stands for "2027", as in a file


class Problems(list[str]):
    def check(self, place: str, rule: Callable[[Any], T], value: object, otherwise: T) -> T:
        try:
            return rule(value)
        except ValueError as cause:
            self.append(f"{place}: {cause}")
            return otherwise

    def labels(self, place: str, given: object) -> list[str]:
        entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        labels = [self.check(place, values.label, entry, None) for entry in entries]
        return [label for label in labels if label is not None]

    def chosen(self, place: str, kind: str, given: object, known: Iterable[str]) -> list[str]:
        """The named ones among `known`, in its order. None chooses all."""
        known = tuple(known)
        names = dict.fromkeys(known if given is None else self.labels(place, given))
        self.extend(f"{place}: {values.unknown(kind, name, known)}" for name in names if name not in known)
        return [name for name in known if name in names]

    def refuse(self) -> None:
        if self:
            raise InputError(*self)
