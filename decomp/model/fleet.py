"""How many cells and machines there are, and where the machines come from: equations 5, 19, 20 and 22 to 25."""

from __future__ import annotations

import numpy as np

from decomp.model import pyo
from decomp.model.cells import most_cells
from decomp.plant.arrays import Plant


def add_fleet(block: pyo.Block, plant: Plant) -> None:
    """`purchased`, `from_depot` and `to_depot` are the paper's NP, DS and SD. `installed` sums N over cells."""
    periods, types = range(plant.periods), range(plant.machines)
    whole, allowed = pyo.NonNegativeIntegers, most_cells(plant)
    places = plant.cells * plant.max_machines
    most_parked = (2 * places + plant.in_cells.sum(axis=1)).tolist()  # all that stand and all that are bought
    for_sale = plant.purchase_cost < np.inf
    least = plant.least_machines.sum(axis=2).tolist()
    held_beyond_minimum = np.maximum(plant.least_machines.sum(axis=1) - plant.min_machines, 0).sum(axis=1).tolist()
    block.cell_count = pyo.Var(periods, domain=whole, bounds=lambda _, t: (int(plant.fewest_cells[t]), int(allowed[t])))
    block.installed = pyo.Var(
        periods, types, domain=whole, bounds=lambda _, t, m: (least[t][m], least[t][m] if plant.is_kept[t] else places)
    )
    block.purchased = pyo.Var(periods, types, domain=whole, bounds=lambda _, t, m: (0, places * int(for_sale[t, m])))
    block.from_depot = pyo.Var(periods, types, domain=whole, bounds=(0, places))
    block.to_depot = pyo.Var(
        periods, types, domain=whole, bounds=lambda _, t, m: (0, 0 if t == 0 and plant.starts_empty else most_parked[m])
    )
    block.owned = pyo.Var(periods, types, bounds=lambda _, t, m: (0, float(plant.max_owned[m])))
    block.rows = rows = pyo.ConstraintList()

    cost = []
    for t in periods:
        size = sum(block.installed[t, m] for m in types)
        rows.add(size >= plant.min_machines * block.cell_count[t] + held_beyond_minimum[t])
        rows.add(size <= plant.max_machines * block.cell_count[t])
        cost.append(float(plant.forming_cost[t]) * block.cell_count[t])
        spent = [float(plant.purchase_cost[t, m]) * block.purchased[t, m] for m in types if for_sale[t, m]]
        if spent and plant.purchase_budget[t] < np.inf:
            rows.add((None, sum(spent), float(plant.purchase_budget[t])))
        cost += [float(plant.purchase_charge[t, m]) * block.purchased[t, m] for m in types if for_sale[t, m]]

        for m in types:
            bought, fetched, parked = block.purchased[t, m], block.from_depot[t, m], block.to_depot[t, m]
            opening = int(plant.in_cells[m].sum())
            rows.add(block.installed[t, m] == (block.installed[t - 1, m] if t else opening) + bought + fetched - parked)
            rows.add(block.owned[t, m] == (block.owned[t - 1, m] if t else opening + int(plant.in_depot[m])) + bought)
            rows.add(block.installed[t, m] <= block.owned[t, m])  # the depot is never negative
            cost += [
                # Idle cost is charged on every hour here; work earns it back.
                float(plant.overhead_cost[m] + plant.idle_cost * plant.hours[t, m]) * block.installed[t, m],
                float(plant.install_cost[m]) * bought,
                float(plant.depot_transfer_cost[m] + plant.install_cost[m]) * fetched,
                float(plant.depot_transfer_cost[m] + plant.uninstall_cost[m]) * parked,
            ]
    block.cost = pyo.Expression(expr=sum(cost))
