"""The master of the cut loop over exchanges. Its trust region is small enough to be searched in full.

A cut prices a machine at the margin, which flatters every exchange. Each subproblem shows by how much, and that
*surprise* is shared out among the sites and types involved, the more to one the less is known of it (a Kalman filter
with a diagonal covariance). The master proposes the exchange that then looks cheapest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.methods.benders.exchange import Centre
from decomp.plant.arrays import Ints, Plant
from decomp.plant.schedule import Layout
from decomp.search.exchanges import Exchanges

_LARGEST_SURPRISE = 3.0  # in standard deviations; an exchange that breaks the plan must not damn all its sites
_DRIFT = 0.1  # how much of what was learnt is lost with each exchange that is made


@dataclass(frozen=True, eq=False)
class Proposal:
    layout: Layout
    expected: float  # the cost, by the cut and the prior
    features: sparse.csr_array  # one row
    noise: float


class ExchangeMaster:
    centre: Centre
    exchanges: Exchanges

    def __init__(self, plant: Plant) -> None:
        self.plant, self.sites = plant, (2, plant.periods, plant.machines, plant.cells + 1)
        # A site's surprise in one period, then that of all periods; the cell past the last is the type as a whole.
        self.shared = np.prod(self.sites) + np.arange(np.prod(self.sites) // plant.periods)
        self.mean = np.zeros(self.shared[-1] + 1)
        self.variance = np.ones_like(self.mean)
        self.tried: dict[int, Ints] = {}  # the periods of each

    def move_to(self, centre: Centre, is_next_door: bool) -> None:
        """What was learnt of the periods that change is forgotten, in part or whole."""
        machines = centre.draft.layout.machines
        changed = machines != self.exchanges.layout.machines if is_next_door else np.ones(machines.shape, dtype=bool)
        stale = changed.any(axis=(1, 2))
        self.tried = {name: periods for name, periods in self.tried.items() if not periods[stale].any()}
        is_new = np.zeros(len(self.mean), dtype=bool)
        is_new[: self.shared[0]].reshape(self.sites)[..., :-1] = changed
        is_new[: self.shared[0]].reshape(self.sites)[..., -1] = changed.any(axis=2) & is_next_door
        self.mean[is_new], self.variance[is_new] = 0, 1
        self.variance += _DRIFT * (1 - self.variance)

        self.centre, self.exchanges = centre, Exchanges(self.plant, centre.draft.layout)
        self.is_open = ~np.isin(self.exchanges.pair_names, list(self.tried))
        self._estimate_steps()

    def propose(self) -> Proposal | None:
        exchanges = self.exchanges
        if not self.is_open.any():
            return None
        by_step = self.expected + self.features @ self.mean
        best = int(np.argmin(np.where(self.is_open, by_step[exchanges.pairs].sum(axis=0), np.inf)))
        steps, name = exchanges.pairs[:, best], int(exchanges.pair_names[best])
        self.is_open[best], self.tried[name] = False, exchanges.periods[steps[0]]
        features = sparse.csr_array(np.ones((1, 2))) @ self.features[steps]
        expected, noise = self.centre.cost + self.expected[steps].sum(), self.noise[steps].sum()
        return Proposal(exchanges.carried_out(best), expected, features, noise)

    def learn(self, proposal: Proposal, cost: float) -> None:
        at, weights = proposal.features.indices, proposal.features.data
        variance = proposal.noise + weights**2 @ self.variance[at]
        surprise = min(cost - proposal.expected - weights @ self.mean[at], _LARGEST_SURPRISE * np.sqrt(variance))
        share = self.variance[at] * weights / variance
        self.mean[at] += share * surprise
        self.variance[at] *= 1 - share * weights

    def _estimate_steps(self) -> None:
        """The prior: half of what the cut promises beyond the hours is real, and hours are worth less in bulk."""
        centre, exchanges, plant = self.centre, self.exchanges, self.plant
        machines = centre.draft.layout.machines
        count = machines.sum(axis=2, keepdims=True)
        by_site = centre.sites.hour_price * plant.hours[:, :, None]
        worth = np.where(
            count > 0,
            (by_site * machines).sum(axis=2, keepdims=True) / np.maximum(count, 1),
            by_site.max(axis=(1, 2), keepdims=True),
        )
        unit = 0.45 * np.median((centre.sites.loss - by_site)[machines > 0]) + 1e-5 * abs(centre.cost) + 1e-9
        bulk = worth / np.maximum(count, 1)
        expected, spread = np.empty(self.sites), np.full(self.sites, unit)
        expected[0, ..., :-1], expected[1, ..., :-1] = -(centre.sites.gain + worth) / 2, (centre.sites.loss + worth) / 2
        expected[1, ..., :-1] += unit * np.where(machines == 1, 1.4, 0.7)
        expected[..., -1:] = 0.12 * bulk, 0.4 * bulk
        spread[..., -1:] = 0.5 * unit + 0.3 * bulk

        step, t = np.nonzero(exchanges.periods * (exchanges.source != exchanges.target)[:, None])
        source, target, m = exchanges.source[step], exchanges.target[step], exchanges.type[step]
        # A machine that comes from outside is one more of its type, and one that goes there is one fewer.
        ends = [(1 * (target == plant.cells), target), (1 * (source != plant.cells), source)]
        sites = np.concatenate([np.ravel_multi_index((way, t, m, cell), self.sites) for way, cell in ends])
        shared = [np.ravel_multi_index((way, m, cell), (2, *self.sites[2:])) for way, cell in ends]
        step, weights, steps = np.tile(step, 2), spread.ravel()[sites], len(exchanges.cost)
        places = np.tile(step, 2), np.append(sites, self.shared[np.concatenate(shared)])
        self.features = sparse.csr_array((np.append(weights, 0.5 * weights), places), (steps, len(self.mean)))
        self.expected = exchanges.cost + np.bincount(step, expected.ravel()[sites], steps)
        self.noise = np.bincount(step, (0.7 * weights) ** 2, steps)
