"""Scenarios as arrays, and how their costs make one objective."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decomp.plant.instance import Instance
from decomp.plant.products import total_demand


@dataclass(frozen=True, eq=False)
class Scenarios:
    """All that differs between them."""

    names: tuple[str, ...]
    probability: NDArray[np.float64]  # [s], adding up to 1
    demand: NDArray[np.int64]  # [s, t, p]
    hours: NDArray[np.float64]  # [s, t, m]
    risk_weight: float
    risk_level: float

    @classmethod
    def of(cls, instance: Instance) -> "Scenarios":
        periods, listed, risk = len(instance.periods), instance.scenarios.values(), instance.risk
        demand = np.zeros((len(listed), periods, len(instance.parts)), dtype=np.int64)
        hours = np.zeros((len(listed), periods, len(instance.machines)))
        for s, scenario in enumerate(listed):
            total = total_demand(instance.parts, instance.products, periods, scenario)
            for p, name in enumerate(instance.parts):
                demand[s, :, p] = total[name]
            for m, machine in enumerate((instance.machines | scenario.machines).values()):
                hours[s, :, m] = machine.hours
        weights = np.array([scenario.probability for scenario in listed], dtype=float)
        weight, level = (0.0, 0.0) if risk is None else (float(risk.weight), float(risk.level))
        return cls(tuple(instance.scenarios), weights / weights.sum(), demand, hours, weight, level)

    def __len__(self) -> int:
        return len(self.names)

    def mean(self, tables: NDArray[Any]) -> NDArray[np.float64]:
        """Over the first axis."""
        return np.tensordot(self.probability, tables, 1)

    def tail(self, costs: NDArray[np.float64]) -> NDArray[np.float64]:
        """[s]: each one's share in the CVaR, which is the mean of the dearest 1 − level of the probability."""
        order, shares = np.argsort(-costs, kind="stable"), np.zeros(len(self))
        reached = np.minimum(np.cumsum(self.probability[order]) / (1 - self.risk_level), 1)
        shares[order] = np.diff(reached, prepend=0)
        return shares

    def weights(self, costs: NDArray[np.float64]) -> NDArray[np.float64]:
        """[s]: times the costs, they give the objective."""
        return (1 - self.risk_weight) * self.probability + self.risk_weight * self.tail(costs)


def in_whole_units(demand: NDArray[np.float64]) -> NDArray[np.int64]:
    """[t, ...], rounded so that no running total is off by more than half a unit."""
    return np.diff(np.floor(np.cumsum(demand, axis=0) + 0.5 + 1e-9), axis=0, prepend=0).astype(np.int64)
