"""The master within a trust region: a fleet's cells near a given layout, with all quantities held."""

import numpy as np

from decomp.formulation import pyo
from decomp.formulation.cells import add_cells
from decomp.formulation.fleet import add_fleet
from decomp.formulation.matrix import compile_model
from decomp.plant.arrays import Plant


class RegionModel:
    """At most `radius` machines a period leave their place in `centre`. Both are columns to be fixed."""

    def __init__(self, plant: Plant) -> None:
        periods, by_type = range(plant.periods), (plant.periods, plant.machines)
        model = pyo.ConcreteModel()
        model.fleet, model.cells = pyo.Block(), pyo.Block()
        add_fleet(model.fleet, plant)
        add_cells(model.cells, plant, model.fleet)
        places = model.cells.machines.index_set()
        model.centre, model.left = pyo.Var(places), pyo.Var(places, domain=pyo.NonNegativeReals)
        model.radius, model.period_cost = pyo.Var(), pyo.Var(periods)
        model.rows = pyo.ConstraintList()
        for place in places:
            model.rows.add(model.left[place] >= model.centre[place] - model.cells.machines[place])
        for t in periods:
            model.rows.add(sum(model.left[t, m, c] for m, c in np.ndindex(plant.in_cells.shape)) <= model.radius)
        model.cost = pyo.Objective(expr=model.fleet.cost + model.cells.cost + sum(model.period_cost.values()))

        compiled = compile_model(model)
        self.program = compiled.program
        self.machines = compiled.columns(model.cells.machines, *by_type, plant.cells)
        self.centre = compiled.columns(model.centre, *by_type, plant.cells)
        self.formed = compiled.columns(model.cells.formed, plant.periods, plant.cells)
        self.installed = compiled.columns(model.fleet.installed, *by_type)
        self.purchased = compiled.columns(model.fleet.purchased, *by_type)
        self.radius = compiled.columns(model.radius)
        self.period_cost = compiled.columns(model.period_cost, plant.periods)
