"""A plan as lots: quantities that share one path from raw material to demand."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from decomp.network.flows import Draft
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Layout, Schedule

OUTSOURCED = -1  # as a visit's route
OPENING_STOCK = -1  # as a lot's origin
_DUST = 1e-6


class Visit(NamedTuple):
    period: int  # of the order, if outsourced
    route: int
    cell: int


@dataclass(slots=True)
class Lot:
    part: int
    quantity: float
    skipped: int  # operations that were done before period 1; 0 for raw material
    origin: int  # if some were: the period in which the lot arrives, or OPENING_STOCK
    visits: tuple[Visit, ...] = ()  # one for each further operation, as far as the lot gets. A lost sale has none
    due: int = 0  # the period of the demand; one past the last for closing stock
    is_optional: bool = False  # a sale that may be lost, or surplus stock

    @property
    def done(self) -> int:
        return self.skipped + len(self.visits)

    def demand(self, plant: Plant) -> tuple[int, int, int]:
        """Its place in `Plant.demands`."""
        operations = plant.operations_of(self.part)
        return int(self.is_optional), self.due, operations[self.done - 1]

    def stays(self, plant: Plant) -> Iterator[tuple[int, int, int]]:
        """(operation, from period, to period) of each stay in the warehouse."""
        operation, since = plant.first_operation[self.part] + self.skipped - 1, self.origin
        for index, (period, route, _) in enumerate((*self.visits, Visit(self.due, 0, 0))):
            if (index or self.skipped) and period > since:
                yield operation, since, period
            operation += 1
            since = period + plant.lead_time[operation] if route == OUTSOURCED else period


def schedule_of(plant: Plant, layout: Layout, lots: Iterable[Lot]) -> Schedule:
    made: Counter[Visit] = Counter()
    outsourced = np.zeros((plant.periods, plant.operations), dtype=np.int64)
    into_stock = np.zeros((plant.periods + 1, plant.operations), dtype=np.int64)  # a spare row for "before" and "after"
    lost = np.zeros_like(into_stock)
    for lot in lots:
        quantity = round(lot.quantity)
        if not lot.done:
            lost[lot.demand(plant)[1:]] += quantity
        for operation, visit in enumerate(lot.visits, plant.first_operation[lot.part] + lot.skipped):
            if visit.route == OUTSOURCED:
                outsourced[visit.period, operation] += quantity
            else:
                made[visit] += quantity
        for operation, since, until in lot.stays(plant):
            into_stock[since, operation] += quantity
            into_stock[until, operation] -= quantity
    production = np.array([(*visit, units) for visit, units in sorted(made.items()) if units], dtype=np.int64)
    net = with_units_held_back(plant, into_stock[:-1])
    return Schedule(layout, production.reshape(-1, 4), outsourced, np.maximum(net, 0), np.maximum(-net, 0), lost[:-1])


def with_units_held_back(plant: Plant, into_stock: Ints) -> Ints:
    """[t, o]. Lots are delivered as soon as they can be, but it may be cheaper to owe them than to fall short."""
    stock = plant.opening_stock + into_stock.cumsum(axis=0)
    held = np.maximum(plant.safety_stock - stock[:, plant.is_last], 0) * (
        plant.holding_back_cost < plant.shortfall_cost
    )
    fits = stock @ plant.volume[plant.operation_part] + held @ plant.volume <= plant.warehouse_capacity
    stock[:, plant.is_last] += held * (fits[:, None] | np.isinf(plant.shortfall_cost))
    return np.diff(stock, axis=0, prepend=plant.opening_stock[None])


def lots_of(plant: Plant, draft: Draft) -> list[Lot]:
    """Trace the units through the operations, pairing them as the cost of moves does."""
    work: dict[int, dict[int, dict[Visit, float]]] = defaultdict(lambda: defaultdict(dict))
    for period, route, cell, quantity in draft.production.tolist():
        work[plant.route_operation[int(route)]][int(period)][Visit(int(period), int(route), int(cell))] = quantity
    for period, operation in np.argwhere(draft.flows.outsourced > _DUST).tolist():
        work[operation][period][Visit(period, OUTSOURCED, 0)] = float(draft.flows.outsourced[period, operation])

    lots: list[Lot] = []
    for part in range(plant.parts):
        arriving: dict[int, list[Lot]] = {0: [Lot(part, np.inf, 0, 0)]}
        for done, operation in enumerate(plant.operations_of(part), 1):
            arriving, left = _through(plant, operation, arriving, work[operation])
            if done > 1 and plant.most_surplus[operation - 1]:
                lots += [replace(lot, due=plant.periods, is_optional=True) for lot in left]
            if plant.opening_stock[operation]:
                arriving[0].insert(0, Lot(part, float(plant.opening_stock[operation]), done, OPENING_STOCK))
            for period in np.flatnonzero(plant.on_order[:, operation]).tolist():
                arriving[period].append(Lot(part, float(plant.on_order[period, operation]), done, period))
        lost = draft.flows.lost[:, operation]
        lots += [Lot(part, float(lost[t]), 0, 0, (), t, True) for t in np.flatnonzero(lost > _DUST).tolist()]
        lots += _delivered(arriving, (1.0 * plant.demands[:, :, operation] - np.pad(lost[None], ((1, 0), (0, 1)))).T)
    return lots


def _through(
    plant: Plant, operation: int, arriving: dict[int, list[Lot]], work: dict[int, dict[Visit, float]]
) -> tuple[dict[int, list[Lot]], list[Lot]]:
    """The lots that leave the operation, by period, and those that never enter it."""
    leaving: dict[int, list[Lot]] = defaultdict(list)
    waiting: list[Lot] = []
    for period in range(plant.periods):
        waiting = [lot for lot in waiting + arriving.get(period, []) if lot.quantity > _DUST]
        room = work.get(period, {})
        pairs = [(_closeness(plant, lot, visit), age, visit) for age, lot in enumerate(waiting) for visit in room]
        for _, age, visit in sorted(pairs, reverse=True):
            lot = waiting[age]
            if (quantity := min(lot.quantity, room[visit])) > _DUST:
                lot.quantity -= quantity
                room[visit] -= quantity
                ready = period + int(plant.lead_time[operation]) if visit.route == OUTSOURCED else period
                leaving[ready].append(Lot(lot.part, quantity, lot.skipped, lot.origin, (*lot.visits, visit)))
    return leaving, [lot for lot in waiting if lot.quantity > _DUST]


def _closeness(plant: Plant, lot: Lot, visit: Visit) -> int:
    if not lot.visits or OUTSOURCED in (visit.route, lot.visits[-1].route) or lot.visits[-1].period != visit.period:
        return 0
    last = lot.visits[-1]
    return 1 if last.cell != visit.cell else 3 if plant.next_route[last.route] == visit.route else 2


def _delivered(arriving: dict[int, list[Lot]], demands: Floats) -> list[Lot]:
    """`demands` is [t + 1, is optional]. The oldest gets the newest units, so that the fewest are stored or late."""
    lots, waiting, oldest, due = [], [], 0, demands.ravel().tolist()
    for period in range(len(demands)):
        waiting += arriving.get(period, [])
        while waiting and oldest // 2 <= period:
            if (quantity := max(min(waiting[-1].quantity, due[oldest]), 0)) > _DUST:
                lots.append(replace(waiting[-1], quantity=quantity, due=oldest // 2, is_optional=bool(oldest % 2)))
            waiting[-1].quantity -= quantity
            due[oldest] -= quantity
            if waiting[-1].quantity <= _DUST:
                waiting.pop()
            if due[oldest] <= _DUST:
                oldest += 1
    return lots
