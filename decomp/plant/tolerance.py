"""How far a plan may overstep a limit. The evaluator and the proofs that a plant has no plan must agree on it."""

from typing import Any

import numpy as np

from decomp.plant.arrays import Flags, Floats

_ABSOLUTE, _RELATIVE = 1e-6, 1e-9
_ROUNDING = 1e-13  # a proof adds and divides in another order than the evaluator, so it yields this share


def allowance(amount: Any) -> Any:
    return np.maximum(_ABSOLUTE, _RELATIVE * np.abs(amount))


def exceeds(amount: Floats | float, limit: Floats | float) -> Flags:
    """The evaluator's test."""
    return np.asarray(amount - limit > allowance(amount))


def surely_exceeds(amount: Floats | float, total: Floats | float, limits: int = 1) -> Flags:
    """Whether the evaluator rejects the amount however it is shared among so many limits, which add up to `total`."""
    each = _ABSOLUTE * limits + _RELATIVE * np.abs(amount)
    return np.asarray(amount - total > each + _ROUNDING * np.abs(amount))


def affordable(budget: Floats, price: Floats) -> Floats:
    """How many whole things a budget pays for. The evaluator never accepts more."""
    with np.errstate(all="ignore"):
        return np.where(price < np.inf, np.floor((budget + allowance(budget)) / price * (1 + _ROUNDING)), 0)
