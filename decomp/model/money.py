"""Money as the solvers see it. Their tolerances are absolute, so what plans really pay must be of ordinary size."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomp.network.flows import from_here_on
from decomp.plant.arrays import Floats, Plant
from decomp.plant.tolerance import affordable

_PRICES = (
    "forming_cost", "purchase_cost", "overhead_cost", "install_cost", "uninstall_cost", "relocation_cost",
    "depot_transfer_cost", "backorder_cost", "intra_cell_cost", "inter_cell_cost", "warehouse_move_cost",
    "outsourcing_cost", "unit_cost", "holding_cost", "setup_cost", "lost_sale_cost", "shortfall_cost",
)  # fmt: skip
_HOURLY_PRICES = ("idle_cost", "hourly_cost", "overtime_cost")
_ORDINARY, _BEST = (1.0, 1024.0), 16.0  # what one operation on one unit should cost
_LARGEST_OUTLAY = 1e10  # in the solvers' money
_REACH = 100.0  # a scale serves plans that cost up to so many times more or less than its outlay
_DUAL_TOLERANCE = 1e-7  # the solvers' error in a reduced cost


@dataclass(frozen=True)
class MoneyScale:
    """A unit of money, and a cap on prices. Lower prices make a relaxation, so bounds hold for the real ones."""

    outlay: float  # roughly what a plan costs
    unit: float  # a power of two, so that dividing by it loses nothing
    noise: float  # how far the solvers' tolerances can lift a bound
    caps_a_price: bool
    per_piece: float  # what a finished unit costs on average, in the solvers' money

    @classmethod
    def of(cls, plant: Plant, outlay: float | None = None) -> "MoneyScale":
        prices = np.concatenate([np.ravel(getattr(plant, name)) for name in _PRICES] + _other_prices(plant))
        prices = prices[(prices > 0) & (prices < np.inf)]
        outlay = outlay or _least_outlay(plant) or (float(prices.min()) if len(prices) else 1.0)
        volume = max(float(plant.dues.sum(axis=0) @ np.diff(plant.first_operation)), 1.0)
        typical = max(outlay / volume, outlay / _LARGEST_OUTLAY * _BEST)
        unit = 1.0 if _ORDINARY[0] <= typical <= _ORDINARY[1] else 2.0 ** max(-200, round(np.log2(typical / _BEST)))
        caps_a_price, per_piece = bool((prices > _REACH * outlay).any()), outlay / unit / max(int(plant.dues.sum()), 1)
        return cls(outlay, unit, _DUAL_TOLERANCE * unit * volume, caps_a_price, per_piece)

    @property
    def cap(self) -> float:
        return _REACH * self.outlay

    @property
    def forbidding(self) -> float:
        """In the solvers' money: a price for one unit at which a heuristic should rather fail than pay it."""
        return min(1000 * self.per_piece, 0.99 * self.cap / self.unit)

    def applied_to(self, plant: Plant) -> Plant:
        """The plant with capped prices, in this unit. A budget still forbids what it cannot pay for."""
        is_for_sale = affordable(plant.purchase_budget[:, None], plant.purchase_cost) != 0
        plant = replace(plant, purchase_cost=np.where(is_for_sale, plant.purchase_cost, np.inf))
        caps = self._caps(plant)
        prices: dict[str, Any] = {name: _capped(getattr(plant, name), cap) / self.unit for name, cap in caps.items()}
        with np.errstate(all="ignore"):
            lowered = np.where(plant.forming_cost > 0, prices["forming_cost"] / plant.forming_cost, 1)
            budgets: dict[str, Any] = {
                "forming_budget": plant.forming_budget * lowered,
                "purchase_budget": plant.purchase_budget / self.unit,
            }
        return replace(
            plant,
            **prices,
            **budgets,
            distances=np.minimum(plant.distances, self._farthest(plant)),
            own_rules=tuple(self._priced(rule, _least(rule.factor)) for rule in plant.own_rules),
            own_limits=tuple(self._priced(limit, _least(limit.per_unit)) for limit in plant.own_limits),
        )

    def _caps(self, plant: Plant) -> dict[str, Any]:
        caps: dict[str, Any] = dict.fromkeys(_PRICES, self.cap) | {"purchase_cost": self.cap / plant.life_used}
        caps |= dict.fromkeys(_HOURLY_PRICES, self.cap / _shortest_time(plant))
        return caps | {"distance_cost": self.cap / _least(plant.distances)}

    def _farthest(self, plant: Plant) -> float:
        return self.cap / _least(plant.distance_cost)

    def at_ordinary_prices(self, plant: Plant) -> Plant:
        """In the user's money, with nothing charged for what may be meant as forbidden."""
        caps = self._caps(plant)
        prices: dict[str, Any] = {
            name: np.where(getattr(plant, name) > cap, 0, getattr(plant, name))[()] for name, cap in caps.items()
        }
        distances = plant.distances * (plant.distances <= self._farthest(plant))
        return replace(plant, **prices, distances=distances, own_rules=(), own_limits=())

    def _priced(self, own: Any, step: float) -> Any:
        return replace(own, price=float(_capped(np.array(own.price), self.cap / step)) / self.unit)

    def bound(self, value: float) -> float:
        """A solver's bound in the user's money. Noise is taken off where it exceeds what counts as equal costs."""
        bound = value * self.unit
        return bound if self.noise <= 3e-7 * bound else bound - self.noise

    def is_too_small_for(self, bound: float) -> bool:
        """Whether plans come near the cap, so that the capped prices may be worth paying."""
        return self.caps_a_price and bound > 0.1 * self.cap

    def is_too_large_for(self, cost: float) -> bool:
        return 0 < cost < self.outlay / _REACH


def _capped(prices: Floats, cap: Floats | float) -> Floats:
    return np.where(prices < np.inf, np.minimum(prices, cap), np.inf)[()]


def _shortest_time(plant: Plant) -> float:
    return float(plant.time.min(initial=plant.hours[plant.hours > 0].min(initial=1.0)))


def _least(amounts: Floats) -> float:
    return float(np.abs(amounts[amounts != 0]).min()) if amounts.any() else 1.0


def _other_prices(plant: Plant) -> list[Floats]:
    """Those that are not paid by the piece, each for the least that one more piece adds."""
    own = [rule.price * _least(rule.factor) for rule in plant.own_rules]
    own += [limit.price * _least(limit.per_unit) for limit in plant.own_limits]
    return [
        np.array(own),
        np.outer(plant.distance_cost, [_least(plant.distances), plant.distances.max(initial=0)]).ravel(),
        *(np.ravel(getattr(plant, name)) * _shortest_time(plant) for name in _HOURLY_PRICES),
    ]


def _least_outlay(plant: Plant) -> float:
    """The demand by the cheapest means, on machines that are always busy. What can be avoided does not count."""
    part = plant.operation_part
    units = np.maximum(plant.dues.sum(axis=0)[part] - from_here_on(plant, plant.supplied), 0)

    is_owned = plant.in_cells.sum(axis=1) + plant.in_depot > 0
    entry = np.where(is_owned, 0, plant.purchase_charge.min(axis=0) + plant.install_cost)
    standing = entry / plant.periods + plant.overhead_cost + plant.forming_cost.min() / plant.max_machines
    hour = plant.hourly_cost + standing / np.maximum(plant.most_hours.max(axis=0), 1e-100)
    batch = np.clip(units[plant.route_operation], 1, plant.batch_size)
    hours = plant.time + plant.setup_time / batch
    by_route = plant.unit_cost[plant.route_operation] + hours * hour[plant.route_machine]

    cheapest = plant.outsourcing_cost.min(axis=0)
    np.minimum.at(cheapest, plant.route_operation, by_route + plant.setup_cost / batch)
    made = np.bincount(part, units * np.where(cheapest < 1e50, cheapest, 0), plant.parts)
    return float(np.minimum(made, plant.lost_sale_cost * np.maximum(plant.dues.sum(axis=0), 1)).sum())
