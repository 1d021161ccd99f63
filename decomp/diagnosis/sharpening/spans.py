"""Which periods a master may treat as one."""

from dataclasses import dataclass

import numpy as np

from decomp.diagnosis.elastic import Elastic
from decomp.diagnosis.sharpening.lp import Trial
from decomp.plant.arrays import Flags, Floats, Ints

_MOST_SPANS = 3
_NOTABLE = 0.02  # a price, or a step in the prices, as a share of the dearest period's


@dataclass(frozen=True, eq=False)
class Spans:
    """Merging periods that have the same prices leaves the LP's optimum as it is."""

    number: Ints  # [t]
    is_scarce: Flags  # [t]: whether the resources of its span have a price

    @classmethod
    def of(cls, model: Elastic, trial: Trial) -> "Spans":
        """Divided where the trial's prices change most."""
        if _is_small(model):
            return cls.fewest(model)
        level, step = _levels_and_steps(model, trial)
        begins = np.isin(np.arange(len(step)), np.argsort(-step)[: _MOST_SPANS - 1]) & (step > _NOTABLE)
        number = np.cumsum(begins)
        return cls(number, np.isin(number, number[level > _NOTABLE]))

    @classmethod
    def fewest(cls, model: Elastic) -> "Spans":
        return cls(np.arange(model.plant.periods) * _is_small(model), np.ones(model.plant.periods, dtype=bool))

    @property
    def matters(self) -> Flags:
        """[t]: whether a scarce span ends no earlier."""
        return np.cumsum(self.is_scarce[::-1])[::-1] > 0

    @property
    def merges_periods(self) -> bool:
        return bool(self.number[-1] + 1 < len(self.number))

    @property
    def members(self) -> Flags:
        """[span, t]"""
        return self.number == np.unique(self.number)[:, None]

    @property
    def stretches(self) -> Flags:
        """[stretch, t]: each period of a longer span, and all of that span up to it and from it on."""
        t, is_same = np.arange(len(self.number)), self.number == self.number[:, None]
        every = np.vstack([t == t[:, None], is_same & (t <= t[:, None]), is_same & (t >= t[:, None])])
        return np.unique(every[(every != np.tile(is_same, (3, 1))).any(axis=1)], axis=0)


def _is_small(model: Elastic) -> bool:
    """So that a MILP can have each period on its own."""
    return model.plant.periods * model.plant.routes <= 2500


def _levels_and_steps(model: Elastic, trial: Trial) -> Floats:
    """[2, t]: the price of all the work in each period, and how far its parts are from those of the period before."""
    is_there = (trial.values[model.installed] > 0.05)[:, model.plant.route_machine]  # else any price will do
    units = trial.made.sum(axis=0)
    level = (trial.prices * is_there) @ units
    step = (np.abs(np.diff(trial.prices, axis=0)) * is_there[1:] * is_there[:-1]) @ units
    return np.array([level, np.append(0, step)]) / max(level.max(), 1e-9)
