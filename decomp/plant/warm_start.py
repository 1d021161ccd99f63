"""Fitting an old plan to a plant that has changed, so that a search can start from it."""

from dataclasses import replace
from typing import Any

import numpy as np

from decomp.plant.arrays import Plant
from decomp.plant.indexing import index_rows
from decomp.plant.plan import Plan
from decomp.plant.schedule import Layout


def in_shared_periods(plant: Plant, plan: Plan) -> Plan | None:
    """Of a plan that begins before the plant, the rest. None for any other plan."""
    periods = list(dict.fromkeys(row.period for row in plan.cells or plan.production or plan.outsourcing))
    if plant.period_names[0] not in periods[1:] or periods[0] in plant.period_names:
        return None
    rest: dict[str, Any] = {
        table: [row for row in rows if row.period in plant.period_names] for table, rows in plan.tables().items()
    }
    is_this_plant = all(row.machine in plant.machine_names for row in rest["cells"])
    return fitted(plant, replace(plan, **rest)) if is_this_plant else replace(plan, **rest)


def layout_from(plant: Plant, plan: Plan) -> Layout:
    """The plan's cells in the plant's periods, with fleet moves that lead to them."""
    plant, periods = replace(plant, scenarios=None), plant.period_names
    cells, fleet = (
        [row for row in plan.cells if row.period in periods],
        [row for row in plan.fleet if row.period in periods],
    )
    return fitted(plant, Plan(cells, fleet)).to_schedule(plant).layout


def fitted(plant: Plant, plan: Plan) -> Plan:
    """A valid plan comes back as it is. Any other keeps its cells, with fleet moves that lead to them."""
    steps = dict(zip(plant.part_names, np.diff(plant.first_operation).tolist(), strict=True))

    def has_a_place(row: object) -> bool:
        machine, part = getattr(row, "machine", None), getattr(row, "part", None)
        if machine is not None and machine not in plant.machine_names:
            return False
        return part is None or getattr(row, "operation", 1) <= steps.get(part, 0)

    schedule, _ = index_rows(plant, {table: list(filter(has_a_place, rows)) for table, rows in plan.tables().items()})
    layout = _reachable(plant, schedule.layout)
    return Plan.from_schedule(
        plant,
        replace(schedule, layout=layout, scenarios=tuple(replace(one, layout=layout) for one in schedule.scenarios)),
    )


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
