"""What a move of machines does to the rows of the layout rules."""

from decomp.heuristics.annealing.jit import inlined, kernel
from decomp.heuristics.annealing.shop import Shop
from decomp.heuristics.annealing.swaps import NOTHING, OUTSIDE, Swap


@kernel
def _shift(shop: Shop, first: int, end: int, more: int) -> None:
    """So much more of the quantity that has these entries."""
    for index in range(first, end if more else first):
        entry = shop.rule_entries[index]
        shop.rule_rows[entry.row].load += entry.factor * more


@inlined
def _place(shop: Shop, t: int, m: int, c: int, more: int) -> None:
    site, before = shop.ruled[t, m, c], shop.ruled[t - 1, m, c].count
    old, new = site.count, site.count + more
    _shift(shop, site.machines, site.machines_end, more)
    _shift(shop, site.installed, site.installed_end, more)
    _shift(shop, site.present, site.present_end, int(new > 0) - int(old > 0))
    _shift(shop, site.removed, site.removed_end, max(before - new, 0) - max(before - old, 0))
    later = shop.ruled[t + 1, m, c]  # after the last period that is the opening row, which has no entries
    _shift(shop, later.removed, later.removed_end, max(new - later.count, 0) - max(old - later.count, 0))
    site.count = new


@kernel
def _book(shop: Shop, swap: Swap, start: int, end: int, direction: int) -> None:
    """An exchange must be the one that was priced last."""
    for m, more in ((swap.going, direction), (swap.coming, -direction)):
        if m == NOTHING or not len(shop.rule_rows):
            continue
        for t in range(start, end + 1):
            _place(shop, t, m, swap.here, -more)
            if swap.there != OUTSIDE:
                _place(shop, t, m, swap.there, more)
        for t in range(len(shop.budgets) if swap.there == OUTSIDE else 0):
            site, fleet = shop.ruled[t, m, 0], shop.fleet[t, m]
            _shift(shop, site.purchased, site.purchased_end, direction * (fleet.trial_purchased - fleet.purchased))


@kernel
def _charge(shop: Shop, first: int, end: int) -> float:
    """Since each of these rows was last charged."""
    change = 0.0
    for index in range(first, end):
        row = shop.rule_rows[shop.rule_entries[index].row]
        excess = max(row.load - row.limit, 0.0)
        if abs(excess - row.charged) > 1e-9:
            change += row.price * (excess - row.charged)
        row.charged = excess
    return change


@kernel
def _settle(shop: Shop, swap: Swap, start: int, end: int) -> float:
    """The change in cost of the rows that the swap may have touched. All of a row's changes count together."""
    change = 0.0
    for m in (swap.going, swap.coming):
        if m == NOTHING or not len(shop.rule_rows):
            continue
        for t in range(start, end + 2):
            for c in (swap.here, swap.there):
                if c != OUTSIDE:
                    site = shop.ruled[t, m, c]
                    change += _charge(shop, site.machines, site.machines_end) + _charge(
                        shop, site.present, site.present_end
                    )
                    change += _charge(shop, site.removed, site.removed_end) + _charge(
                        shop, site.installed, site.installed_end
                    )
        for t in range(len(shop.budgets) if swap.there == OUTSIDE else 0):
            change += _charge(shop, shop.ruled[t, m, 0].purchased, shop.ruled[t, m, 0].purchased_end)
    return change


@kernel
def keep_in_rules(shop: Shop, swap: Swap, start: int, end: int, direction: int) -> float:
    _book(shop, swap, start, end, direction)
    return _settle(shop, swap, start, end)


@inlined
def rules_change(shop: Shop, swap: Swap, start: int, end: int) -> float:
    if not len(shop.rule_rows):
        return 0.0
    change = keep_in_rules(shop, swap, start, end, 1)
    keep_in_rules(shop, swap, start, end, -1)
    return change
