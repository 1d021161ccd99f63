"""What it costs to have one machine more, or one fewer, for a stretch of periods. Production is left out."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Floats, Ints, Plant
from decomp.relaxation.pooled import Fleet


def stretches(periods: int, longest: int) -> Ints:
    """[stretch, t]. A horizon of more than `longest` periods has only the short ones and those that last to its end."""
    first, last = np.triu_indices(periods)
    is_kept = (periods <= longest) | (last - first < 3) | (last == periods - 1)
    every = np.arange(periods)
    return ((first[is_kept, None] <= every) & (every <= last[is_kept, None])).astype(np.int64)


def prices_of(plant: Plant) -> Floats:
    """[t, m], and 0 for what is not for sale."""
    return np.where(plant.purchase_cost < np.inf, plant.purchase_cost, 0)


def cost_by_type(plant: Plant, installed: Ints, purchased: Ints) -> Floats:
    """[..., m] from [..., m, t]: standing, buying and the depot."""
    standing = np.broadcast_to(plant.in_cells.sum(axis=1)[:, None], (*installed.shape[:-1], 1))
    fetched = np.diff(installed, prepend=standing) - purchased
    charge = prices_of(plant) * plant.life_used
    return (
        (installed * (plant.overhead_cost + plant.idle_cost * plant.hours).T + purchased * charge.T).sum(-1)
        + purchased.sum(-1) * plant.install_cost
        + np.maximum(fetched, 0).sum(-1) * (plant.depot_transfer_cost + plant.install_cost)
        + np.maximum(-fetched, 0).sum(-1) * (plant.depot_transfer_cost + plant.uninstall_cost)
    )


@dataclass(frozen=True, eq=False)
class FleetChanges:
    """One for each [stretch, type]. A last type stands for no change."""

    cost: Floats  # infinite where the change is impossible
    purchased: Ints  # [stretch, type, t]
    spending: Floats  # [stretch, type, t]: how much more

    @classmethod
    def of(cls, plant: Plant, fleet: Fleet, stretches: Ints, step: int) -> "FleetChanges":
        """Purchases follow the most machines that have been needed so far."""
        opening = (plant.in_cells.sum(axis=1) + plant.in_depot)[:, None]

        def needed(installed: Ints) -> Ints:
            return np.maximum(np.maximum.accumulate(installed, axis=-1), opening)

        now, bought = fleet.installed.T, fleet.purchased.T
        installed = now + step * stretches[:, None, :]
        owned = np.maximum.accumulate(opening + bought.cumsum(axis=1) + needed(installed) - needed(now), axis=-1)
        purchased = np.diff(owned, prepend=np.broadcast_to(opening, (*owned.shape[:-1], 1)))
        impossible = (installed < plant.least_machines.sum(axis=2).T) | (owned > plant.max_owned[:, None])
        impossible |= (installed != now) & plant.is_kept
        impossible |= (purchased > 0) & np.isinf(plant.purchase_cost.T)
        impossible[..., 0] |= plant.starts_empty & (purchased[..., 0] > installed[..., 0])
        more = cost_by_type(plant, installed, purchased) - cost_by_type(plant, now, bought)
        cost = np.pad(np.where(impossible.any(axis=-1), np.inf, more), ((0, 0), (0, 1)))
        return cls(cost, purchased, np.pad(prices_of(plant).T * (purchased - bought) * 1.0, ((0, 0), (0, 1), (0, 0))))
