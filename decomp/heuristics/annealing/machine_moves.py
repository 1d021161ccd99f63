"""Choosing which swaps of machines to try."""

import numpy as np

from decomp.heuristics.annealing.jit import entry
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
from decomp.heuristics.annealing.runs import even_out, list_runs, set_rates
from decomp.heuristics.annealing.shop import Shop, Table
from decomp.heuristics.annealing.swaps import Swap, relocation_change, try_swap

_TRIES_BETWEEN_ROUTINGS = 500


@entry
def sweep_machines(
    shop: Shop, tries: int, temperature: float, scale: float, smallest: Table, largest: int, window: int, seed: int
) -> None:
    """Moves begin within the first `window` periods. `scale` is how much a move's effect varies between periods."""
    np.random.seed(seed)
    set_rates(shop)
    list_runs(shop)
    even_out(shop)
    crossings = 0
    for attempt in range(tries):
        if attempt % _TRIES_BETWEEN_ROUTINGS == 0:
            even_out(shop)  # or a swap would be credited with what the runs could save without it
            crossings = measure_pull(shop, window)
        best, chosen = np.inf, (Swap(0, 0, 0, 0), 0, 0, 0)
        for _ in range(1 + below(MOST_DRAWS)):
            t, going, there = draw_wish(shop, window, crossings)
            here = shop.cells_of[t, going, below(shop.fleet[t, going].sites)]
            swap = Swap(going, draw_resident(shop, t, there), here, there)
            start, end = draw_stretch(shop, t, swap, smallest, largest)
            if start <= end:
                guess = guess_moves(shop, swap, start, end) + relocation_change(shop, swap, start, end)
                if guess / (end - start + 1) < best:
                    guess += rules_change(shop, swap, start, end)
                if guess / (end - start + 1) < best:
                    best, chosen = guess / (end - start + 1), (swap, t, start, end)
        if best < np.inf:
            swap, t, start, end = chosen
            allowed = tolerated(temperature) - relocation_change(shop, swap, start, end)
            allowed -= rules_change(shop, swap, start, end)
            if try_swap(shop, swap, t, start, end, allowed, scale):
                keep_in_rules(shop, swap, start, end, 1)
