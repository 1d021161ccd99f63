"""What an exchange of machines costs apart from production: standing, buying, the depot and relocation."""

import numpy as np

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.shop import Shop
from decomp.heuristics.annealing.swaps import NOTHING, Swap


@inlined
def _price_type(shop: Shop, m: int, cell: int, more: int, start: int, end: int) -> float:
    """Purchases follow the most machines that have been needed so far."""
    machine, change = shop.machines[m], 0.0
    owned = new_owned = needed = new_needed = machine.opening
    for t in range(len(shop.budgets)):
        fleet, extra, step = shop.fleet[t, m], more * (start <= t <= end), more * (int(t == start) - int(t == end + 1))
        installed = grown = drops = new_drops = 0
        for c in range(shop.cells.shape[1]):
            rise = shop.sites[t, m, c].count - shop.sites[t - 1, m, c].count
            installed, grown = installed + shop.sites[t, m, c].count, grown + rise
            drops, new_drops = drops + max(-rise, 0), new_drops + max(-rise - step * (c == cell), 0)
        needed, new_needed = max(needed, installed), max(new_needed, installed + extra)
        owned += fleet.purchased
        purchased = max(owned + new_needed - needed - new_owned, 0)
        new_owned += purchased
        fetched, new_fetched = grown - fleet.purchased, grown + step - purchased
        if new_owned > machine.most or (extra and fleet.is_kept) or (new_fetched < 0 and fleet.cannot_park):
            return np.inf
        fleet.trial_purchased, fleet.trial_parked = purchased, max(-new_fetched, 0)
        if purchased != fleet.purchased:
            shop.budgets[t].trial_spending += fleet.purchase_price * (purchased - fleet.purchased)
            change += (fleet.purchase_charge + machine.install_cost) * (purchased - fleet.purchased)
        change += extra * fleet.standing_cost + machine.fetching_cost * (max(new_fetched, 0) - max(fetched, 0))
        change += machine.parking_cost * (fleet.trial_parked - fleet.parked)
        change += machine.moving_cost * (max(new_drops - fleet.trial_parked, 0) - max(drops - fleet.parked, 0))
    return change


@kernel
def price_exchange(shop: Shop, exchange: Swap, start: int, end: int) -> float:
    """Infinite if it breaks a budget or another limit of the fleet."""
    for t in range(len(shop.budgets)):
        shop.budgets[t].trial_spending = 0.0
    change = 0.0
    for m, more in ((exchange.coming, 1), (exchange.going, -1)):
        if m != NOTHING:
            change += _price_type(shop, m, exchange.here, more, start, end)
    for t in range(len(shop.budgets)):
        if shop.budgets[t].trial_spending > shop.budgets[t].unspent:
            return np.inf
    return change


@kernel
def pay_for(shop: Shop, exchange: Swap) -> None:
    """It must be the exchange that was priced last."""
    for t in range(len(shop.budgets)):
        shop.budgets[t].unspent -= shop.budgets[t].trial_spending
        for m in (exchange.coming, exchange.going):
            if m != NOTHING:
                fleet = shop.fleet[t, m]
                fleet.purchased, fleet.parked = fleet.trial_purchased, fleet.trial_parked
