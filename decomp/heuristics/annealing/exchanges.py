"""Moves that change the fleet: replacing, adding and dropping machines.

The multipliers of each period's hours price one machine more or fewer of a type. Of several random exchanges, the one
that looks cheapest by these prices, its own costs and the moves that it may save is tried: the floors of its periods
are routed again under the same multipliers.
"""

import numpy as np

from decomp.heuristics.annealing.fleet_costs import pay_for, price_exchange
from decomp.heuristics.annealing.jit import entry, inlined
from decomp.heuristics.annealing.lot_moves import below, tolerated
from decomp.heuristics.annealing.proposals import (
    MOST_DRAWS,
    draw_resident,
    draw_stretch,
    draw_wish,
    guess_moves,
    measure_pull,
)
from decomp.heuristics.annealing.rules import keep_in_rules, rules_change
from decomp.heuristics.annealing.shop import Shop, Table
from decomp.heuristics.annealing.swaps import NOTHING, OUTSIDE, Swap, try_swap

_DROPS = 0.04  # the share of the draws in which no machine comes
_PRICE_SHIFT = 1.5  # what a machine more or fewer does to its type's worth, in bends


@inlined
def _by_prices(shop: Shop, exchange: Swap, start: int, end: int) -> tuple[float, float]:
    """The change in the cost of production, and by how much the prices are likely to understate it."""
    change = error = 0.0
    for m, more in ((exchange.coming, 1), (exchange.going, -1)):
        for t in range(start, end + 1 if m != NOTHING else 0):
            fleet = shop.fleet[t, m]
            worth = fleet.price * fleet.hours + max(fleet.price - shop.sites[t, m, 0].rate, 0.0) * fleet.overtime
            change, error = change - more * worth, error + fleet.bend
    return change, error


@inlined
def _shift_prices(shop: Shop, exchange: Swap, start: int, end: int) -> None:
    """The lots take several sweeps to show the new prices. Until then the same exchange would pay again and again."""
    for m, more in ((exchange.coming, 1), (exchange.going, -1)):
        for t in range(start, end + 1 if m != NOTHING else 0):
            fleet = shop.fleet[t, m]
            if fleet.hours > 0:
                fleet.price = max(0.0, fleet.price - more * _PRICE_SHIFT * fleet.bend / fleet.hours)
                for c in range(shop.cells.shape[1]):
                    shop.sites[t, m, c].price = fleet.price


@entry
def sweep_exchanges(
    shop: Shop, tries: int, temperature: float, scale: float, smallest: Table, largest: int, window: int, seed: int
) -> None:
    """It follows `sweep_machines`, whose runs it uses, and takes the same arguments."""
    np.random.seed(seed)
    crossings = measure_pull(shop, window)
    for _ in range(tries):
        best, chosen = np.inf, (Swap(0, 0, 0, 0), 0, 0, 0, 0.0)
        for _ in range(1 + below(MOST_DRAWS)):
            t, coming, c = draw_wish(shop, window, crossings)
            exchange = Swap(draw_resident(shop, t, c), NOTHING if np.random.random() < _DROPS else coming, c, OUTSIDE)
            start, end = draw_stretch(shop, t, exchange, smallest, largest)
            if start <= end:
                change, error = _by_prices(shop, exchange, start, end)
                change += error + price_exchange(shop, exchange, start, end) + guess_moves(shop, exchange, start, end)
                if change / (end - start + 1) < best:
                    change += rules_change(shop, exchange, start, end)
                if change / (end - start + 1) < best:
                    best, chosen = change / (end - start + 1), (exchange, t, start, end, error)
        if best < np.inf:
            exchange, t, start, end, error = chosen
            allowed = tolerated(temperature) - error - price_exchange(shop, exchange, start, end)
            allowed -= rules_change(shop, exchange, start, end)
            if try_swap(shop, exchange, t, start, end, allowed, scale):
                keep_in_rules(shop, exchange, start, end, 1)
                pay_for(shop, exchange)
                _shift_prices(shop, exchange, start, end)
