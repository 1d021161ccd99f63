"""The fleet and the cells alone, without production."""

from dataclasses import replace

import numpy as np

from decomp.model import pyo
from decomp.model.cells import add_cells
from decomp.model.fleet import add_fleet
from decomp.model.matrix import compile_model
from decomp.plant.arrays import Flags, Plant
from decomp.solvers.protocol import Program, Rows


class LayoutModel:
    def __init__(self, plant: Plant) -> None:
        model = pyo.ConcreteModel()
        model.fleet, model.cells = pyo.Block(), pyo.Block()
        add_fleet(model.fleet, plant)
        add_cells(model.cells, plant, model.fleet)
        model.cost = pyo.Objective(expr=model.fleet.cost + model.cells.cost)

        compiled = compile_model(model)
        self.program = compiled.program
        self.machines = compiled.columns(model.cells.machines, plant.periods, plant.machines, plant.cells)
        self.formed = compiled.columns(model.cells.formed, plant.periods, plant.cells)
        self.present = compiled.columns(model.cells.present, *self.machines.shape)
        self.installed = compiled.columns(model.fleet.installed, plant.periods, plant.machines)
        self.purchased = compiled.columns(model.fleet.purchased, plant.periods, plant.machines)

    def within(self, formed: Flags, sites: Flags) -> Program:
        """With these cells [t, c], machines only at these sites [t, m, c], and no row that then cannot bind."""
        lower, upper, rows = self.program.lower.copy(), self.program.upper.copy(), self.program.rows
        lower[self.formed] = upper[self.formed] = formed
        upper[self.machines[~sites]] = 0
        rising, falling = rows.matrix.maximum(0), rows.matrix.minimum(0)
        least, most = rising @ lower + falling @ upper, rising @ upper + falling @ lower
        kept = np.flatnonzero(~((least >= rows.lower) & (most <= rows.upper)))
        rows = Rows(rows.matrix[kept], rows.lower[kept], rows.upper[kept])
        return replace(self.program, lower=lower, upper=upper, rows=rows)
