"""What a tight budget buys in whole machines. Without this an LP spends every cent, on fractions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from decomp.model import pyo
from decomp.model.rows import add_row
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.tolerance import allowance

_MOST_CLASSES = 7
_MOST_MACHINES = 7  # a budget that buys more loses little to fractions, and has too many baskets


def add_baskets(block: pyo.Block, plant: Plant) -> None:
    """Holds each period's purchases within a mix of baskets that its budget pays for. No plan is cut off."""
    block.shares = pyo.VarList(bounds=(0, 1))
    for t, (budget, prices) in enumerate(zip(plant.purchase_budget, plant.purchase_cost, strict=True)):
        classes = price_classes(prices)
        if not len(classes) or budget >= (_MOST_MACHINES + 1) * classes[0]:
            continue
        baskets = best_baskets(classes, budget + allowance(budget))
        shares = [block.shares.add() for _ in baskets]
        add_row(block, "one_basket", sum(shares) <= 1, t=t)
        for n, (price, counts) in enumerate(zip(classes, baskets.T.tolist(), strict=True)):
            bought = sum(block.purchased[t, m] for m in np.flatnonzero(prices >= price).tolist())
            in_baskets = sum(count * share for count, share in zip(counts, shares, strict=True))
            add_row(block, "price_class", bought <= in_baskets, t=t, n=n)


def price_classes(prices: Floats) -> Floats:
    """Rising. A machine counts at the highest of these that its price reaches, and so never at more than it costs."""
    distinct = np.unique(prices[(prices > 0) & (prices < np.inf)])
    count = min(len(distinct), _MOST_CLASSES)
    return distinct[np.arange(count) * len(distinct) // max(count, 1)]


def best_baskets(classes: Floats, budget: float) -> Ints:
    """[basket, class]: the machines of that class or a dearer one. Whatever the budget pays for fits into one."""
    baskets = np.array(list(_full_baskets(classes.tolist(), budget)))
    or_dearer = baskets[:, ::-1].cumsum(axis=1)[:, ::-1]
    fits_into = (or_dearer[:, None] <= or_dearer[None]).all(axis=2)
    return or_dearer[fits_into.sum(axis=1) == 1]


def _full_baskets(classes: list[float], money: float) -> Iterator[list[int]]:
    *cheaper, dearest = classes
    most = max(0, int(money // dearest))
    if not cheaper:
        yield [most]
        return
    for count in range(most + 1):
        yield from ([*rest, count] for rest in _full_baskets(cheaper, money - count * dearest))
