"""What follows from a schedule's decisions: hours worked, stock, backorders and the depot."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Runs:
    """Production as columns, with one entry for each period, route and cell that is used."""

    period: Ints
    route: Ints
    cell: Ints
    operation: Ints
    machine: Ints
    quantity: Ints
    batches: Ints


@dataclass(frozen=True, eq=False)
class Tally:
    runs: Runs
    machines_before: Ints  # [t, m, c], as the period begins
    formed: Flags  # [t, c]
    depot: Ints  # [t, m], as the period ends
    hours_worked: Floats  # [t, m, c]
    overtime: Floats  # [t, m, c]: the hours worked beyond the regular ones, of types that may do so
    labour: Floats  # [t]
    own_use: list[Floats]  # [t], of each of `Plant.own_limits`
    rule_loads: list[Floats]  # [row], of each of `Plant.own_rules`
    made: Ints  # [t, o]
    passed_on: Ints  # [t, o]: units that have finished the operation and go to the next one, or to the customer
    stock: Ints  # [t + 1, o], as the period begins; the last row is what the horizon leaves
    lost: Ints  # [t, p]
    backorders: Ints  # [t, p], as the period ends
    shortfall: Ints  # [t, p]: below the safety stock, as the period ends

    @classmethod
    def of(cls, plant: Plant, schedule: Schedule) -> "Tally":
        layout, runs = schedule.layout, _runs(plant, schedule.production)
        hours = plant.time[runs.route] * runs.quantity + plant.setup_time[runs.route] * runs.batches
        hours_worked = np.zeros(layout.machines.shape)
        np.add.at(hours_worked, (runs.period, runs.machine, runs.cell), hours)
        made = np.zeros((plant.periods, plant.operations), dtype=np.int64)
        np.add.at(made, (runs.period, runs.operation), runs.quantity)
        put_away = schedule.stored - schedule.retrieved
        passed_on = made + _received(plant, schedule.outsourced) - put_away
        stock = np.cumsum(np.concatenate([plant.opening_stock[None], put_away]), axis=0)
        beyond = np.maximum(hours_worked - plant.hours[:, :, None] * layout.machines, 0)
        lost = schedule.lost[:, plant.is_last]
        amounts = plant.numbering.amounts(layout.machines, layout.purchased) if plant.own_rules else np.empty(0)
        own_use = (limit.use(runs.route, runs.quantity, runs.batches) for limit in plant.own_limits)
        return cls(
            runs=runs,
            machines_before=np.concatenate([plant.in_cells[None], layout.machines[:-1]]),
            formed=np.asarray((layout.machines > 0).any(axis=1)),
            depot=plant.in_depot + np.cumsum(layout.to_depot - layout.from_depot, axis=0),
            hours_worked=hours_worked,
            overtime=beyond * (plant.overtime_hours > 0)[:, :, None],
            labour=np.bincount(runs.period, plant.workers[runs.route] * hours, plant.periods).astype(float),
            own_use=[np.bincount(runs.period, use, plant.periods).astype(float) for use in own_use],
            rule_loads=[rule.load(amounts) for rule in plant.own_rules],
            made=made,
            passed_on=passed_on,
            stock=stock,
            lost=lost,
            backorders=plant.opening_backorder + np.cumsum(plant.demand - lost - passed_on[:, plant.is_last], axis=0),
            shortfall=np.maximum(plant.safety_stock - np.maximum(stock[1:, plant.is_last], 0), 0),
        )


def add_up(keys: Ints, quantities: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in rising order, and the total quantity of each."""
    distinct, position = np.unique(keys, return_inverse=True)
    totals = np.zeros(len(distinct), dtype=np.int64)
    np.add.at(totals, position, quantities)
    return distinct, totals


def _runs(plant: Plant, production: Ints) -> Runs:
    period, route, cell, quantity = np.asarray(production, dtype=np.int64).reshape(-1, 4).T
    if len(quantity):
        # A run given twice is one run: batches are counted on its total.
        shape = (plant.periods, plant.routes, plant.cells)
        keys, quantity = add_up(np.ravel_multi_index((period, route, cell), shape), quantity)
        period, route, cell = np.unravel_index(keys, shape)
    batches = -(-quantity // plant.batch_size[route])
    return Runs(period, route, cell, plant.route_operation[route], plant.route_machine[route], quantity, batches)


def _received(plant: Plant, outsourced: Ints) -> Ints:
    ordered_in = np.arange(plant.periods)[:, None] - plant.lead_time
    returned = np.take_along_axis(outsourced, np.maximum(ordered_in, 0), axis=0)
    return plant.on_order + np.where(ordered_in >= 0, returned, 0)
