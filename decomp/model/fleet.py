"""How many cells and machines there are, and where the machines come from: equations 5, 19, 20 and 22 to 25."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from decomp.model import pyo
from decomp.model.cells import most_cells
from decomp.model.rows import add_row
from decomp.model.rules import add_fleet_rules
from decomp.plant.arrays import Plant


def add_fleet(block: pyo.Block, plant: Plant) -> None:
    """`purchased`, `from_depot` and `to_depot` are the paper's NP, DS and SD. `installed` sums N over cells."""
    periods, types = range(plant.periods), range(plant.machines)
    whole, allowed = pyo.NonNegativeIntegers, most_cells(plant)
    places = plant.cells * plant.max_machines
    # More than fit into the cells are of no use, unless a rule asks for them.
    most_bought = np.inf if any(rule.rewards(plant.numbering, "purchased") for rule in plant.layout_rules) else places
    most_parked = (places + most_bought + plant.in_cells.sum(axis=1)).tolist()  # all that stand and all that are bought
    for_sale = plant.purchase_cost < np.inf
    least = plant.least_machines.sum(axis=2).tolist()
    held_beyond_minimum = np.maximum(plant.least_machines.sum(axis=1) - plant.min_machines, 0).sum(axis=1).tolist()

    def by_type(bounds: Callable[[int, int], tuple[float, float]], domain: Any = whole) -> pyo.Var:
        return pyo.Var(periods, types, domain=domain, bounds=lambda _, t, m: bounds(t, m), doc="t m")

    block.cell_count = pyo.Var(
        periods, domain=whole, bounds=lambda _, t: (int(plant.fewest_cells[t]), int(allowed[t])), doc="t"
    )
    block.installed = by_type(lambda t, m: (least[t][m], least[t][m] if plant.is_kept[t] else places))
    block.purchased = by_type(lambda t, m: (0, most_bought if for_sale[t, m] else 0))
    block.from_depot = by_type(lambda t, m: (0, places))
    block.to_depot = by_type(lambda t, m: (0, 0 if t == 0 and plant.starts_empty else most_parked[m]))
    block.owned = by_type(lambda t, m: (0, float(plant.max_owned[m])), pyo.Reals)

    cost = []
    for t in periods:
        size = sum(block.installed[t, m] for m in types)
        add_row(block, "fleet_minimum", size >= plant.min_machines * block.cell_count[t] + held_beyond_minimum[t], t=t)
        add_row(block, "fleet_maximum", size <= plant.max_machines * block.cell_count[t], t=t)
        cost.append(float(plant.forming_cost[t]) * block.cell_count[t])
        spent = [float(plant.purchase_cost[t, m]) * block.purchased[t, m] for m in types if for_sale[t, m]]
        if spent and plant.purchase_budget[t] < np.inf:
            add_row(block, "purchase_budget", (None, sum(spent), float(plant.purchase_budget[t])), t=t)
        cost += [float(plant.purchase_charge[t, m]) * block.purchased[t, m] for m in types if for_sale[t, m]]

        for m in types:
            bought, fetched, parked = block.purchased[t, m], block.from_depot[t, m], block.to_depot[t, m]
            opening = int(plant.in_cells[m].sum())
            stood = block.installed[t - 1, m] if t else opening
            owned = block.owned[t - 1, m] if t else opening + int(plant.in_depot[m])
            add_row(block, "machine_balance", block.installed[t, m] == stood + bought + fetched - parked, t=t, m=m)
            add_row(block, "ownership", block.owned[t, m] == owned + bought, t=t, m=m)
            add_row(block, "depot_stock", block.installed[t, m] <= block.owned[t, m], t=t, m=m)
            cost += [
                # Idle cost is charged on every hour here; work earns it back.
                float(plant.overhead_cost[m] + plant.idle_cost * plant.hours[t, m]) * block.installed[t, m],
                float(plant.install_cost[m]) * bought,
                float(plant.depot_transfer_cost[m] + plant.install_cost[m]) * fetched,
                float(plant.depot_transfer_cost[m] + plant.uninstall_cost[m]) * parked,
            ]
    block.cost = pyo.Expression(expr=sum(cost) + add_fleet_rules(block, plant))
