"""Cutting a plant and its plans at a period, and joining plans again."""

from dataclasses import replace

import numpy as np

from decomp.plant.arrays import Ints, Plant
from decomp.plant.schedule import Layout, Schedule

_SERIES = (
    "forming_cost", "forming_budget", "purchase_budget", "labour_hours", "hours", "purchase_cost", "demand",
    "outsourcing_cost", "period_names", "least_machines", "overtime_hours", "life_used", "most_lost", "safety_stock",
    "max_moves", "on_order",
)  # fmt: skip
_TABLES = ("outsourced", "stored", "retrieved", "lost")


def plant_before(plant: Plant, periods: int) -> Plant:
    """The first periods alone. It prices a plan's beginning, but its rules for the horizon's end do not apply."""
    return replace(
        plant,
        **{name: getattr(plant, name)[:periods] for name in _SERIES},
        own_rules=tuple(rule.only(rule.last_periods(plant.numbering) < periods) for rule in plant.own_rules),
        own_limits=tuple(replace(limit, capacity=limit.capacity[:periods]) for limit in plant.own_limits),
    )


def floor_after(plant: Plant, layout: Layout) -> Plant:
    """The rest of the horizon, opening with the machines as this layout leaves them. Its stock is not carried over."""
    if not (periods := len(layout.machines)):
        return plant
    amounts = plant.numbering.amounts(layout.machines, layout.purchased)
    return replace(
        plant,
        **{name: getattr(plant, name)[periods:] for name in _SERIES},
        starts_empty=False,
        kept_periods=max(0, plant.kept_periods - periods),
        in_cells=layout.machines[-1],
        in_depot=plant.in_depot + (layout.to_depot - layout.from_depot).sum(axis=0),
        own_rules=tuple(rule.after(amounts) for rule in plant.own_rules),
        own_limits=tuple(replace(limit, capacity=limit.capacity[periods:]) for limit in plant.own_limits),
    )


def plant_after(plant: Plant, done: Schedule) -> Plant:
    """The rest of the horizon, opening with the state in which the periods of `done` leave the plant."""
    if not (periods := len(done.outsourced)):
        return plant
    arriving = plant.on_order.copy()
    ordered, operation = np.nonzero(done.outsourced)
    np.add.at(arriving, (ordered + plant.lead_time[operation], operation), done.outsourced[ordered, operation])
    into_stock = (done.stored - done.retrieved).sum(axis=0)
    supplied = arriving[:periods].sum(axis=0) - into_stock + done.lost.sum(axis=0)
    np.add.at(supplied, plant.route_operation[done.production[:, 1]], done.production[:, 3])
    return replace(
        floor_after(plant, done.layout),
        opening_stock=plant.opening_stock + into_stock,
        opening_backorder=plant.opening_backorder + plant.demand[:periods].sum(axis=0) - supplied[plant.is_last],
        on_order=arriving[periods:],
    )


def no_periods(plant: Plant) -> Schedule:
    def empty(*shape: int) -> Ints:
        return np.zeros((0, *shape), dtype=np.int64)

    layout = Layout(empty(plant.machines, plant.cells), *(empty(plant.machines) for _ in range(3)))
    return Schedule(layout, empty(4), *(empty(plant.operations) for _ in _TABLES))


def periods_of(schedule: Schedule, start: int, stop: int | None = None) -> Schedule:
    period, span = schedule.production[:, 0], slice(start, stop)
    within = np.isin(period, np.arange(len(schedule.outsourced))[span])
    production = _shifted(schedule.production[within], -start)
    layout = Layout(*(table[span] for table in vars(schedule.layout).values()))
    return Schedule(layout, production, *(getattr(schedule, name)[span] for name in _TABLES))


def joined(first: Schedule, then: Schedule) -> Schedule:
    def both(name: str, one: object, other: object) -> Ints:
        return np.concatenate([getattr(one, name), getattr(other, name)])

    layout = Layout(*(both(name, first.layout, then.layout) for name in vars(first.layout)))
    production = np.concatenate([first.production, _shifted(then.production, len(first.outsourced))])
    return Schedule(layout, production, *(both(name, first, then) for name in _TABLES))


def _shifted(production: Ints, periods: int) -> Ints:
    return production + np.array([periods, 0, 0, 0])
