"""Stage 2, improving: exchange one machine for another over a stretch of periods, and let the pooled LP judge.

The LP's prices say what a machine is worth at the margin, which flatters every change. Each trial shows by how much,
and that surprise is remembered by period and type, so that later estimates are sober.
"""

import numpy as np

from decomp.heuristics.fleet_changes import FleetChanges, prices_of, stretches
from decomp.model.cells import most_cells
from decomp.model.rules import FewestCells
from decomp.network.resources import HOURS, Prices
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.pooled import Fleet, PooledLP, PooledPlan

_PATIENCE = 6
_FORGETTING = 0.5  # what is left of the surprises when no change looks good any more


class FleetSearch:
    def __init__(self, lp: PooledLP) -> None:
        self.lp, self.plant = lp, lp.network.plant
        self.stretches = stretches(self.plant.periods, longest=24)
        self.surprise = {step: np.zeros(self.plant.hours.shape) for step in (1, -1)}
        self.price, self.fewest_cells = prices_of(self.plant), FewestCells(self.plant)

    def improve(self, plan: PooledPlan, deadline: Deadline) -> PooledPlan:
        """Ends after running out of promising changes several times in a row."""
        fleet, cost, worth = plan.fleet, plan.cost, self._worth(plan.prices)
        tried: list[tuple[int, ...]] = []
        changes, rounds = None, 0
        while not deadline.passed and rounds < _PATIENCE:
            if changes is None:
                changes = [FleetChanges.of(self.plant, fleet, self.stretches, step) for step in (1, -1)]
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

    def _worth(self, prices: Prices) -> Floats:
        return self.plant.machine_worth(prices[HOURS])

    def _effect(self, worth: Floats, step: int) -> Floats:
        """[stretch, type]: the estimated change in the cost of production. More hours never cost more."""
        effect = self.surprise[step] - step * worth
        return np.pad(self.stretches @ (np.minimum(effect, 0) if step > 0 else effect), ((0, 0), (0, 1)))

    def _learn(self, step: Ints, surprise: float, change_in_worth: Floats) -> None:
        blame = np.abs(step) * (np.abs(change_in_worth) + 1e-9)
        for direction, table in self.surprise.items():
            table[step == direction] = max(surprise, 0) * blame[step == direction] / blame.sum()

    def _pair_cost(self, fleet: Fleet, adding: FleetChanges, removing: FleetChanges) -> Floats:
        """[stretch, type added, type removed]: the change in the cost of fleet and cells."""
        plant = self.plant
        cost = adding.cost[:, :, None] + removing.cost[:, None, :]
        unspent = plant.purchase_budget - (self.price * fleet.purchased).sum(axis=1)
        for t in np.flatnonzero(unspent < 2 * self.price.max(axis=1, initial=0)):
            cost[adding.spending[:, :, None, t] + removing.spending[:, None, :, t] > unspent[t] + 1e-7] = np.inf
        is_held_by_rules = (fleet.cell_count - 1) * plant.max_machines >= fleet.installed.sum(axis=1)
        is_held_by_rules &= bool(self.fewest_cells.limits)
        for step, unpaired in ((1, cost[:, :-1, -1]), (-1, cost[:, -1, :-1])):
            machines = fleet.installed.sum(axis=1) + step * self.stretches
            cells = np.maximum(-(-machines // plant.max_machines), plant.fewest_cells)
            cells = np.maximum(cells, fleet.cell_count * is_held_by_rules)
            fits = ((cells <= most_cells(plant)) & (cells * plant.min_machines <= machines)).all(axis=1)
            unpaired += np.where(fits, (cells - fleet.cell_count) @ plant.forming_cost, np.inf)[:, None]
        same = np.arange(plant.machines + 1)
        cost[:, same, same] = np.inf
        return cost

    def _changed(self, fleet: Fleet, changes: list[FleetChanges], stretch: int, *types: int) -> Fleet:
        installed, purchased = fleet.installed.copy(), fleet.purchased.copy()
        for step, change, m in zip((1, -1), changes, types, strict=True):
            if m < self.plant.machines:
                installed[:, m] += step * self.stretches[stretch]
                purchased[:, m] = change.purchased[stretch, m]
        return Fleet(self.fewest_cells(installed), installed, purchased)
