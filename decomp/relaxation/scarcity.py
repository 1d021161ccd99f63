"""First paths for a plant that is short of machines, whose LP would need many slow rounds to find its prices."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from decomp.network.pricing import Pricer
from decomp.network.resources import HOURS
from decomp.plant.arrays import Floats

_SCARCE = 1.03  # hours wanted for each hour there is
_ROUNDS, _KEPT = 20, 15
_PULL = 4  # of a type's price towards its period's, since purchases will even them out
_NOISE = 0.1


def paths_under_scarcity(pricer: Pricer, hours: Floats, dearest_hour: float) -> Iterator[sparse.csc_array]:
    """The cheapest paths while subgradient steps settle the prices of these `hours` [t, m]. None if they are ample."""
    network, offered = pricer.network, np.maximum(hours, 1e-9)
    usage, in_all = network.resources[HOURS].usage, offered.sum(axis=1, keepdims=True)

    def answer_to(prices: Floats) -> tuple[sparse.csc_array, Floats]:
        tree = pricer.cheapest(network.cost + prices.ravel() @ usage)
        sinks = network.sinks[tree.cost(network.sinks) < np.inf]
        paths = tree.paths(sinks)
        return paths, (usage @ (paths @ network.required[sinks])).reshape(offered.shape)

    if answer_to(np.zeros_like(offered))[1].sum() <= _SCARCE * offered.sum():
        return
    levels = np.geomspace(1e-5, 1, 16) * dearest_hour
    ample = bisect_left(levels[:-1], True, key=lambda level: answer_to(level + 0 * offered)[1].sum() < offered.sum())
    of_period, of_type, random = np.zeros_like(in_all), np.zeros_like(offered), np.random.default_rng(0)
    for round_ in range(_ROUNDS + _KEPT):
        noise = random.normal(0, _NOISE, offered.shape) * (round_ >= _ROUNDS)
        paths, wanted = answer_to(levels[ample] * np.exp(of_period + of_type + noise))
        step, load = 0.3 / (1 + round_ / 6), wanted.sum(axis=1, keepdims=True) / in_all
        of_period += step * np.clip(load - 1, -1, 1)
        of_type += step * (np.clip(wanted / offered / np.maximum(load, 1e-9) - 1, -1, 1) - _PULL * of_type)
        if round_ >= _ROUNDS:
            yield paths
