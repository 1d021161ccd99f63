"""Which cells are formed and what stands in them: equations 4, 17, 18 and relocation."""

from __future__ import annotations

import itertools

import numpy as np

from decomp.model import pyo
from decomp.model.rows import add_row
from decomp.model.rules import add_cell_rules
from decomp.plant.arrays import Ints, Plant
from decomp.plant.tolerance import affordable


def most_cells(plant: Plant) -> Ints:
    """[t]: how many cells the forming budget allows, with the tolerance that any limit has."""
    most = np.minimum(plant.cells, affordable(plant.forming_budget, plant.forming_cost)).astype(np.int64)
    return np.where(plant.is_kept, np.minimum(most, plant.fewest_cells), most)


def add_cells(block: pyo.Block, plant: Plant, fleet: pyo.Block) -> None:
    """`machines[t, m, c]` is the paper's N and `formed[t, c]` its Y."""
    periods, types, cells = range(plant.periods), range(plant.machines), range(plant.cells)
    places, allowed = list(itertools.product(periods, types, cells)), most_cells(plant)
    block.formed = pyo.Var(
        periods, cells, domain=pyo.Binary, bounds=lambda _, t, c: (0, int(c < allowed[t])), doc="t c"
    )
    least = plant.least_machines.tolist()
    block.machines = pyo.Var(
        places,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, t, m, c: (least[t][m][c], least[t][m][c] if t < plant.kept_periods else plant.max_machines),
        doc="t m c",
    )
    block.removed = pyo.Var(places, domain=pyo.NonNegativeReals, doc="t m c")
    block.relocated = pyo.Var(periods, types, domain=pyo.NonNegativeReals, doc="t m")

    for t in periods:
        add_row(block, "cells_counted", fleet.cell_count[t] == sum(block.formed[t, c] for c in cells), t=t)
        for c in cells:
            size = sum(block.machines[t, m, c] for m in types)
            add_row(block, "cell_minimum", size >= plant.min_machines * block.formed[t, c], t=t, c=c)
            add_row(block, "cell_maximum", size <= plant.max_machines * block.formed[t, c], t=t, c=c)
            if c > 0:
                add_row(block, "cell_order", block.formed[t, c] <= block.formed[t, c - 1], t=t, c=c)
        for m in types:
            standing = sum(block.machines[t, m, c] for c in cells)
            add_row(block, "machines_counted", fleet.installed[t, m] == standing, t=t, m=m)
            for c in cells:
                before = block.machines[t - 1, m, c] if t else int(plant.in_cells[m, c])
                add_row(block, "removal", block.removed[t, m, c] >= before - block.machines[t, m, c], t=t, m=m, c=c)
            not_parked = sum(block.removed[t, m, c] for c in cells) - fleet.to_depot[t, m]
            add_row(block, "relocation", block.relocated[t, m] >= not_parked, t=t, m=m)

    price = (plant.uninstall_cost + plant.relocation_cost + plant.install_cost).tolist()
    relocation = sum(price[m] * block.relocated[t, m] for t in periods for m in types)
    block.cost = pyo.Expression(expr=relocation + add_cell_rules(block, plant, fleet))
