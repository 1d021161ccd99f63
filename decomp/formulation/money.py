"""The unit of money that the solvers work in. Their tolerances are absolute, so costs must be of ordinary size."""

from dataclasses import replace

import numpy as np

from decomp.plant.arrays import Plant

_COSTS = (
    "idle_cost", "forming_cost", "purchase_cost", "hourly_cost", "overhead_cost", "install_cost", "uninstall_cost",
    "relocation_cost", "depot_transfer_cost", "backorder_cost", "intra_cell_cost", "inter_cell_cost",
    "warehouse_move_cost", "outsourcing_cost", "unit_cost", "holding_cost", "setup_cost",
)  # fmt: skip
_ORDINARY = (1.0, 1024.0)
_BEST = 16.0


def money_unit(plant: Plant) -> float:
    """A power of two, so that dividing by it loses nothing."""
    by_kind = [np.ravel(getattr(plant, name)) for name in _COSTS if name not in ("idle_cost", "hourly_cost")]
    by_kind += [
        plant.time * plant.idle_cost,
        plant.time * plant.hourly_cost[plant.route_machine],
    ]  # whatever an hour is
    typical = [np.median(paid) for costs in by_kind if len(paid := costs[(costs > 0) & (costs < np.inf)])]
    middle = float(np.median(typical)) if typical else _BEST
    return 1.0 if _ORDINARY[0] <= middle <= _ORDINARY[1] else 2.0 ** max(-200, round(np.log2(middle / _BEST)))


def in_money_unit(plant: Plant, unit: float) -> Plant:
    with np.errstate(over="ignore"):
        amounts = {name: getattr(plant, name) / unit for name in (*_COSTS, "forming_budget", "purchase_budget")}
    return replace(plant, **amounts)
