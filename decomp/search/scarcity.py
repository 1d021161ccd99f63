"""First paths for a plant that is far short of machines, whose LP would need many slow rounds to find its prices."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from decomp.network.pricing import Pricer
from decomp.plant.arrays import Floats

_SCARCE = 1.25  # hours wanted for each hour there is
_ROUNDS, _KEPT = 40, 15


def paths_under_scarcity(pricer: Pricer, hours: Floats, dearest_hour: float) -> Iterator[sparse.csc_array]:
    """The cheapest paths while subgradient steps settle the prices of these `hours` [t, m]. None if they are ample."""
    network, offered = pricer.network, np.maximum(hours.ravel(), 1e-9)
    usage = network.usage[: len(offered)]

    def answer_to(prices: Floats) -> tuple[sparse.csc_array, Floats]:
        tree = pricer.cheapest(network.cost + prices @ usage)
        sinks = network.sinks[tree.cost(network.sinks) < np.inf]
        paths = tree.paths(sinks)
        return paths, usage @ (paths @ network.required[sinks])

    if answer_to(np.zeros_like(offered))[1].sum() <= _SCARCE * offered.sum():
        return
    for level in np.geomspace(1e-5, 1, 16):
        prices = np.full(len(offered), level * dearest_hour)
        if answer_to(prices)[1].sum() < offered.sum():
            break
    for round_ in range(_ROUNDS):
        paths, wanted = answer_to(prices)
        prices *= np.exp(np.clip(wanted / offered - 1, -1, 1) * 0.3 / (1 + round_ / 6))
        if round_ >= _ROUNDS - _KEPT:
            yield paths
