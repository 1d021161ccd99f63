"""Stage 2, improving: exchange one machine for another over a stretch of periods, and let the pooled LP judge.

The LP's prices say what a machine is worth at the margin, which flatters every change. Each trial shows by how much,
and that surprise is remembered by period and type, so that later estimates are sober.
"""

from dataclasses import dataclass

import numpy as np

from decomp.formulation.cells import most_cells
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.search.pooled import Fleet, PooledLP, PooledPlan

_PATIENCE = 6
_FORGETTING = 0.5  # what is left of the surprises when no change looks good any more


@dataclass(frozen=True, eq=False)
class _Changes:
    """One machine more, or one fewer, for each [stretch, type]. A last type stands for no change."""

    cost: Floats  # of the fleet itself; infinite where the change is impossible
    purchased: Ints  # [stretch, type, t]
    spending: Floats  # [stretch, type, t]


class FleetSearch:
    def __init__(self, lp: PooledLP) -> None:
        self.lp, self.plant = lp, lp.network.plant
        periods = np.arange(self.plant.periods)
        first, last = np.triu_indices(len(periods))
        if len(periods) > 24:  # a long horizon has too many stretches to try them all
            is_kept = (last - first < 3) | (last == periods[-1])
            first, last = first[is_kept], last[is_kept]
        self.stretches = ((first[:, None] <= periods) & (periods <= last[:, None])).astype(np.int64)
        self.surprise = {step: np.zeros(self.plant.hours.shape) for step in (1, -1)}
        self.price = np.where(self.plant.purchase_cost < np.inf, self.plant.purchase_cost, 0)

    def improve(self, plan: PooledPlan, deadline: Deadline) -> PooledPlan:
        """Ends after running out of promising changes several times in a row."""
        fleet, cost, worth = plan.fleet, plan.cost, self._worth(plan.prices)
        tried: list[tuple[int, ...]] = []
        changes, rounds = None, 0
        while not deadline.passed and rounds < _PATIENCE:
            if changes is None:
                changes = self._changes(fleet, 1), self._changes(fleet, -1)
                own_cost = self._pair_cost(fleet, *changes)
            added, removed = (self._effect(worth, step) for step in (1, -1))
            estimate = own_cost + added[:, :, None] + removed[:, None, :]
            for pair in tried:
                estimate[pair] = np.inf
            pair = tuple(map(int, np.unravel_index(np.argmin(estimate), estimate.shape)))
            if estimate[pair] >= -1e-7 * abs(cost):
                rounds += 1
                for table in self.surprise.values():
                    table *= _FORGETTING
                continue

            tried.append(pair)
            trial = self._changed(fleet, changes, *pair)
            outcome = self.lp.price_fleet(trial, deadline, cutoff=cost)
            if outcome is None:
                continue
            step, new_worth = trial.installed - fleet.installed, self._worth(self.lp.prices(outcome))
            self._learn(step, outcome.objective - cost - own_cost[pair] + (step * worth).sum(), new_worth - worth)
            if outcome.objective < cost - 1e-7 * abs(cost):
                fleet, cost, worth, changes, tried, rounds = trial, outcome.objective, new_worth, None, [], 0
        return (self.lp.plan_with(fleet, Deadline()) if cost < plan.cost else None) or plan

    def _worth(self, prices: Floats) -> Floats:
        hours = self.plant.hours
        return prices[: hours.size].reshape(hours.shape) * hours

    def _effect(self, worth: Floats, step: int) -> Floats:
        """[stretch, type]: the estimated change in the cost of production. More hours never cost more."""
        effect = self.surprise[step] - step * worth
        return np.pad(self.stretches @ (np.minimum(effect, 0) if step > 0 else effect), ((0, 0), (0, 1)))

    def _learn(self, step: Ints, surprise: float, change_in_worth: Floats) -> None:
        blame = np.abs(step) * (np.abs(change_in_worth) + 1e-9)
        for direction, table in self.surprise.items():
            table[step == direction] = max(surprise, 0) * blame[step == direction] / blame.sum()

    def _changes(self, fleet: Fleet, step: int) -> _Changes:
        plant = self.plant
        standing = plant.in_cells.sum(axis=1)[:, None]
        opening = standing + plant.in_depot[:, None]

        def needed(installed: Ints) -> Ints:
            return np.maximum(np.maximum.accumulate(installed, axis=-1), opening)

        def cost(installed: Ints, purchased: Ints) -> Floats:
            fetched = np.diff(installed, prepend=np.broadcast_to(standing, (*installed.shape[:-1], 1))) - purchased
            to_depot = plant.depot_transfer_cost + plant.uninstall_cost
            return (
                (installed * (plant.overhead_cost + plant.idle_cost * plant.hours).T + purchased * self.price.T).sum(-1)
                + purchased.sum(-1) * plant.install_cost
                + np.maximum(fetched, 0).sum(-1) * (plant.depot_transfer_cost + plant.install_cost)
                + np.maximum(-fetched, 0).sum(-1) * to_depot
            )

        now, bought = fleet.installed.T, fleet.purchased.T
        installed = now + step * self.stretches[:, None, :]
        owned = np.maximum.accumulate(opening + bought.cumsum(axis=1) + needed(installed) - needed(now), axis=-1)
        purchased = np.diff(owned, prepend=np.broadcast_to(opening, (*owned.shape[:-1], 1)))
        impossible = (installed < plant.least_machines.sum(axis=2).T) | (owned > plant.max_owned[:, None])
        impossible |= (installed != now) & plant.is_kept
        impossible |= (purchased > 0) & np.isinf(plant.purchase_cost.T)
        change = np.where(impossible.any(axis=-1), np.inf, cost(installed, purchased) - cost(now, bought))
        spending = np.pad(self.price.T * (purchased - bought), ((0, 0), (0, 1), (0, 0)))
        return _Changes(np.pad(change, ((0, 0), (0, 1))), purchased, spending.astype(float))

    def _cell_count(self, machines: Ints) -> Ints:
        return np.maximum(-(-machines // self.plant.max_machines), self.plant.fewest_cells)

    def _pair_cost(self, fleet: Fleet, adding: _Changes, removing: _Changes) -> Floats:
        """[stretch, type added, type removed]: the change in the cost of fleet and cells."""
        plant = self.plant
        cost = adding.cost[:, :, None] + removing.cost[:, None, :]
        unspent = plant.purchase_budget - (self.price * fleet.purchased).sum(axis=1)
        for t in np.flatnonzero(unspent < 2 * self.price.max(axis=1, initial=0)):
            cost[adding.spending[:, :, None, t] + removing.spending[:, None, :, t] > unspent[t] + 1e-7] = np.inf
        for step, unpaired in ((1, cost[:, :-1, -1]), (-1, cost[:, -1, :-1])):
            machines = fleet.installed.sum(axis=1) + step * self.stretches
            cells = self._cell_count(machines)
            fits = ((cells <= most_cells(plant)) & (cells * plant.min_machines <= machines)).all(axis=1)
            unpaired += np.where(fits, (cells - fleet.cell_count) @ plant.forming_cost, np.inf)[:, None]
        same = np.arange(plant.machines + 1)
        cost[:, same, same] = np.inf
        return cost

    def _changed(self, fleet: Fleet, changes: tuple[_Changes, _Changes], stretch: int, *types: int) -> Fleet:
        installed, purchased = fleet.installed.copy(), fleet.purchased.copy()
        for step, change, m in zip((1, -1), changes, types, strict=True):
            if m < self.plant.machines:
                installed[:, m] += step * self.stretches[stretch]
                purchased[:, m] = change.purchased[stretch, m]
        return Fleet(self._cell_count(installed.sum(axis=1)), installed, purchased)
