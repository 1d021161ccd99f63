"""One period's shop floor on its own, with the master's decisions as columns to be fixed."""

import numpy as np

from decomp.model import pyo, routing
from decomp.model.limits import most_cell_hours
from decomp.model.matrix import compile_model
from decomp.network.flows import most_made
from decomp.plant.arrays import Plant


class PeriodModel:
    """Nothing in it depends on the period, so one compiled copy serves them all."""

    def __init__(self, plant: Plant, whole: bool, labelled: bool = False) -> None:
        on_machines = np.flatnonzero(np.diff(plant.first_route)).tolist()
        cells = range(plant.cells)
        model = pyo.ConcreteModel()
        model.released, model.collected = pyo.Var(on_machines, doc="o"), pyo.Var(on_machines, doc="o")
        model.hours, model.formed = pyo.Var(range(plant.machines), cells, doc="m c"), pyo.Var(cells, doc="c")
        model.overtime_hours = pyo.Var(np.flatnonzero(plant.overtime_hours.any(axis=0)).tolist(), cells, doc="m c")
        model.available = pyo.Var(range(len(plant.work_limits)), doc="resource")
        inputs = routing.Inputs(
            dict(model.released.items()),
            dict(model.collected.items()),
            lambda m, c: model.hours[m, c],
            lambda m, c: model.overtime_hours[m, c],
            list(model.available.values()),
            np.ones((plant.machines, plant.cells), dtype=bool),
        )
        model.floor = pyo.Block()
        routing.add_routing(model.floor, plant, inputs, most_made(plant).max(axis=0), whole_units=whole, batches=whole)
        most_hours = float(most_cell_hours(plant).max())
        routing.add_workload_balance(model.floor, plant, list(model.formed.values()), most_hours)
        model.cost = pyo.Objective(expr=model.floor.cost)

        compiled = compile_model(model, labelled)
        self.program, self.labels = compiled.program, compiled.labels
        self.released = compiled.columns(model.released, plant.operations)
        self.collected = compiled.columns(model.collected, plant.operations)
        self.hours = compiled.columns(model.hours, plant.machines, plant.cells)
        self.overtime = compiled.columns(model.overtime_hours, plant.machines, plant.cells)
        self.formed = compiled.columns(model.formed, plant.cells)
        self.available = compiled.columns(model.available, len(plant.work_limits))
        self.made = compiled.columns(model.floor.made, plant.routes, plant.cells)
