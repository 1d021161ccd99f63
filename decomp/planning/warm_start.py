"""Fitting an old plan to a plant that has changed, so that a search can start from it."""

from dataclasses import replace

import numpy as np

from decomp.plant.arrays import Plant
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.schedule import Layout


def fitted(instance: Instance, plan: Plan) -> Plan:
    """A valid plan comes back as it is. Any other keeps its cells, with fleet moves that lead to them."""

    def has_a_place(row: object) -> bool:
        machine, part = getattr(row, "machine", None), getattr(row, "part", None)
        if machine is not None and machine not in instance.machines:
            return False
        steps = len(instance.parts[part].operations) if part in instance.parts else 0
        return part is None or getattr(row, "operation", 0) <= steps

    plant = Plant.of(instance)
    schedule, _ = index_rows(plant, {table: list(filter(has_a_place, rows)) for table, rows in plan.tables().items()})
    return Plan.from_schedule(plant, replace(schedule, layout=_reachable(plant, schedule.layout)))


def _reachable(plant: Plant, layout: Layout) -> Layout:
    machines, purchased, from_depot, to_depot = (table.copy() for table in vars(layout).values())
    before, depot = plant.in_cells, plant.in_depot
    for t in range(plant.periods):
        if not machines[t].any() and not to_depot[t].any():  # the plan ends before this period
            machines[t] = before
        growth = machines[t].sum(axis=1) - before.sum(axis=1)
        is_off = (growth != purchased[t] + from_depot[t] - to_depot[t]) | (from_depot[t] - to_depot[t] > depot)
        fetched = np.clip(growth, 0, depot)
        from_depot[t, is_off] = fetched[is_off]
        purchased[t, is_off] = np.maximum(growth - fetched, 0)[is_off]
        to_depot[t, is_off] = np.maximum(-growth, 0)[is_off]
        before, depot = machines[t], depot + to_depot[t] - from_depot[t]
    return Layout(machines, purchased, from_depot, to_depot)
