"""Limits on what a period's work may use in all: labour, and the resources that a user adds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

LABOUR = "labour"


@dataclass(frozen=True, eq=False)
class WorkLimit:
    name: str
    per_unit: NDArray[np.float64]  # [r]
    per_batch: NDArray[np.float64]  # [r]
    capacity: NDArray[np.float64]  # [t]
    price: float = np.inf  # of each unit beyond the capacity; infinite if the capacity must hold
    unit: float = 1.0  # in the user's units

    @property
    def is_hard(self) -> bool:
        return self.price == np.inf

    @property
    def can_bind(self) -> bool:
        return bool((self.capacity < np.inf).any() and (self.per_unit.any() or self.per_batch.any()))

    def use(self, route: Any, units: Any, batches: Any) -> Any:
        return self.per_unit[route] * units + self.per_batch[route] * batches

    def in_units_of(self, unit: float) -> "WorkLimit":
        amounts = {name: getattr(self, name) / unit for name in ("per_unit", "per_batch", "capacity")}
        return replace(self, **amounts, price=self.price * unit, unit=self.unit * unit)
