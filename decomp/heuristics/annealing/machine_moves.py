"""Choosing which swaps of machines to try."""

import numpy as np

from decomp.heuristics.annealing.jit import entry, kernel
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
from decomp.heuristics.annealing.swaps import Swap, make_swap, relocation_change, take_back, try_swap

_TRIES_BETWEEN_ROUTINGS = 500


PREPARE, PROPOSE, MAKE, TAKE_BACK, KEEP = range(5)
# A swap that several shops try in turn, with its cost apart from the floors'.
TRIAL = np.dtype(
    [(name, "i8") for name in ["going", "coming", "here", "there", "focus", "start", "end"]] + [("cost", "f8")]
)


@kernel
def _propose(shop: Shop, smallest: Table, largest: int, window: int, crossings: int) -> tuple[Swap, int, int, int]:
    """The best looking of a few swaps, with its period and its stretch, which is empty if there is none."""
    best, chosen = np.inf, (Swap(0, 0, 0, 0), 0, 0, -1)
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
    return chosen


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
        swap, t, start, end = _propose(shop, smallest, largest, window, crossings)
        if start <= end:
            allowed = tolerated(temperature) - relocation_change(shop, swap, start, end)
            allowed -= rules_change(shop, swap, start, end)
            if try_swap(shop, swap, t, start, end, allowed, scale):
                keep_in_rules(shop, swap, start, end, 1)


@entry
def step_machines(
    shop: Shop, step: int, trials: Table, state: Table, allowed: float, scale: float, smallest: Table, largest: int
) -> float:
    """The same in single steps. `state` is the shop's own: its crossings, its journal's length and the periods done."""
    trial, window = trials[0], len(shop.budgets)
    swap, t, start, end = Swap(trial.going, trial.coming, trial.here, trial.there), trial.focus, trial.start, trial.end
    change = 0.0
    if step == PREPARE:
        set_rates(shop)
        list_runs(shop)
        for _ in range(2):
            even_out(shop)
        state[0] = measure_pull(shop, window)
    elif step == PROPOSE:
        swap, trial.focus, trial.start, trial.end = _propose(shop, smallest, largest, window, state[0])
        trial.going, trial.coming, trial.here, trial.there = swap
        if trial.start <= trial.end:
            trial.cost = relocation_change(shop, swap, trial.start, trial.end) + rules_change(
                shop, swap, trial.start, trial.end
            )
    elif step == MAKE:
        change, state[1], state[2] = make_swap(shop, swap, t, start, end, allowed, scale)
    elif step == TAKE_BACK:
        take_back(shop, swap, t, start, end, state[1], state[2])
    else:
        keep_in_rules(shop, swap, start, end, 1)
    return change
