"""Linear expressions over a plan's quantities, in which users write their rules and cuts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decomp.plant import values


class Linear:
    """A constant, and a factor for each of some numbered quantities. Comparing two gives a `Constraint`."""

    __slots__ = ("constant", "factors")
    __array_ufunc__ = None  # so that a NumPy number on the left defers to this class

    def __init__(self, factors: dict[int, float], constant: float = 0.0) -> None:
        self.factors, self.constant = factors, constant

    def __add__(self, other: "Linear | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.factors, self.constant + _number(other))
        factors = self.factors.copy()
        for quantity, factor in other.factors.items():
            factors[quantity] = factors.get(quantity, 0.0) + factor
        return Linear(factors, self.constant + other.constant)

    def __mul__(self, other: float) -> "Linear":
        scale = _number(other)
        return Linear({quantity: scale * factor for quantity, factor in self.factors.items()}, scale * self.constant)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: float) -> "Linear":
        return self * (1 / _number(other))

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + -other

    def __rsub__(self, other: float) -> "Linear":
        return -self + other

    def __le__(self, other: "Linear | float") -> "Constraint":
        return Constraint((self - other,))

    def __ge__(self, other: "Linear | float") -> "Constraint":
        return Constraint((other - self,))

    def __eq__(self, other: Any) -> "Constraint":  # type: ignore[override]
        return Constraint((self - other, other - self))

    def at(self, amounts: NDArray[Any]) -> float:
        return self.constant + math.fsum(factor * amounts[quantity] for quantity, factor in self.factors.items())


@dataclass(frozen=True, eq=False)
class Constraint:
    """None of its expressions may be above 0."""

    excesses: tuple[Linear, ...]

    def __bool__(self) -> bool:
        raise TypeError("a constraint is neither true nor false; yield it, and write a <= x <= b as two constraints")


def excesses_of(given: object) -> tuple[Linear, ...]:
    """Of what a user has yielded. Comparing an empty sum gives a plain truth value."""
    if isinstance(given, bool | np.bool_):
        return () if given else (Linear({}, 1.0),)
    if not isinstance(given, Constraint):
        raise TypeError(f"it must yield constraints such as x <= 3, not {type(given).__name__}")
    return given.excesses


def _number(value: object) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"a constraint must be linear, so this must be a number, not {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"a constraint's numbers must be finite, but one is {value}")
    return float(value)


class Axis:
    """The labels by which a user picks a position."""

    def __init__(self, kind: str, labels: Sequence[Any]) -> None:
        self.kind, self.position = kind, {label: position for position, label in enumerate(labels)}

    def __getitem__(self, label: Any) -> int:
        if label not in self.position:
            if isinstance(label, str) and all(isinstance(known, str) for known in self.position):
                raise LookupError(values.unknown(self.kind, label, tuple(self.position)))
            raise LookupError(f"there is no {self.kind} {label!r}")
        return self.position[label]


class Variables:
    """A table of quantities, indexed by labels."""

    def __init__(self, name: str, axes: Sequence[Axis], at: Callable[..., Linear]) -> None:
        self._name, self._axes, self._at = name, axes, at

    @classmethod
    def of(cls, name: str, axes: Sequence[Axis], numbers: NDArray[np.int64]) -> "Variables":
        return cls(name, axes, lambda *position: Linear({int(numbers[position]): 1.0}))

    def __getitem__(self, labels: Any) -> Linear:
        labels = labels if isinstance(labels, tuple) else (labels,)
        if len(labels) != len(self._axes):
            raise LookupError(f"write {self._name}[{', '.join(axis.kind for axis in self._axes)}]")
        return self._at(*(axis[label] for axis, label in zip(self._axes, labels, strict=True)))
