"""Annealing one layout for several scenarios. Each has its own lots, and a swap is judged by all of them."""

from dataclasses import dataclass

import numpy as np

from decomp.heuristics.annealing.annealer import Annealer, compile_kernels, progress_to
from decomp.heuristics.annealing.cycle import Cycle
from decomp.heuristics.annealing.ledger import book_all
from decomp.heuristics.annealing.machine_moves import KEEP, MAKE, PREPARE, PROPOSE, TAKE_BACK, TRIAL, step_machines
from decomp.heuristics.annealing.shop import layout_in, traffic_in
from decomp.heuristics.cell_exchange import exchange_cells
from decomp.heuristics.rounding import rough_lots
from decomp.network.arrays import Network
from decomp.network.flows import Draft
from decomp.network.resources import Prices
from decomp.plant.clock import CLOCK, Deadline
from decomp.plant.schedule import Layout

_TRIES_A_SCENARIO = 30  # between two sweeps of the lots
_WARMING = 0.2  # the share of the time in which only the lots move, since they begin in no cell in particular
_SECONDS_A_TRY = 5e-4  # for a clock that counts work


@dataclass(frozen=True, eq=False)
class Member:
    network: Network
    draft: Draft
    prices: Prices
    weight: float


def arrange_together(members: list[Member], layout: Layout, cycle: Cycle, deadline: Deadline) -> Layout:
    compile_kernels()
    random, annealers, weights = np.random.default_rng(cycle.seed), [], []
    for member in members:
        if lots := rough_lots(member.network, layout, member.draft):
            annealers.append(Annealer(member.network.plant, layout, lots, member.prices, int(random.integers(2**31))))
            weights.append(member.weight)
    if not annealers:
        return layout
    shops = _Shops(annealers, np.array(weights) / sum(weights), random)
    plant, may_exchange = annealers[0].plant, bool(annealers[0].plant.distance_cost.any())
    for progress in progress_to(deadline):
        for annealer in annealers:
            annealer.follow_layout(0.5 + progress / 2)
        if progress > _WARMING and may_exchange:
            traffic = np.tensordot(shops.weights, [traffic_in(annealer.shop) for annealer in annealers], 1)
            order, may_exchange = (
                exchange_cells(plant, layout_in(annealers[0].shop, plant), traffic, deadline.share(0.02), cycle.seed),
                False,
            )
            for annealer in annealers:
                annealer.reorder_cells(order)
        if progress > _WARMING:
            shops.sweep(shops.scale * cycle.heat * (1 - progress))
    return layout_in(annealers[0].shop, plant)


class _Shops:
    def __init__(self, annealers: list[Annealer], weights: np.ndarray, random: np.random.Generator) -> None:
        self.annealers, self.weights, self.random = annealers, weights, random
        self.scale = float(weights @ [annealer.scales.move for annealer in annealers])
        self.trial, self.states = np.zeros(1, TRIAL), np.zeros((len(annealers), 3), dtype=np.int64)

    def _step(self, index: int, step: int, allowed: float = 0.0) -> float:
        one = self.annealers[index]
        return step_machines(
            one.shop,
            step,
            self.trial,
            self.states[index],
            allowed,
            self.scale / 2,
            one.smallest,
            one.plant.max_machines,
        )

    def sweep(self, temperature: float) -> None:
        for index in range(len(self.annealers)):
            self._step(index, PREPARE)
        for _ in range(_TRIES_A_SCENARIO * len(self.annealers)):
            order = self.random.permutation(len(self.annealers)).tolist()
            self._step(order[0], PROPOSE)
            if self.trial["start"][0] <= self.trial["end"][0]:
                self._try(order, self.random.exponential(temperature) - 1e-9 - float(self.trial["cost"][0]))
            CLOCK.spend(_SECONDS_A_TRY)
        for annealer in self.annealers:
            book_all(annealer.shop)

    def _try(self, order: list[int], allowed: float) -> None:
        """Scenarios are much alike, so the first few tell whether the rest can make up for them."""
        spread = self.scale * np.sqrt(float(self.trial["end"][0] - self.trial["start"][0] + 1))
        change = seen = 0.0
        for done, index in enumerate(order, 1):
            change += self.weights[index] * self._step(index, MAKE, allowed + (1 + 2 * (done > 1)) * spread)
            seen += self.weights[index]
            if not change + (1 - seen) * (change / seen - spread / np.sqrt(done)) < allowed:
                for tried in order[:done]:
                    self._step(tried, TAKE_BACK)
                return
        for index in order:
            self._step(index, KEEP)
