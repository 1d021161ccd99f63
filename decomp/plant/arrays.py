"""An instance as flat NumPy arrays, the form that all computation uses.

Axes are t (period), m (machine type), c (cell), p (part), o (operation, numbered through all parts) and r (route,
numbered through all operations). An absent limit is infinite, and so is the price of what cannot be had.
Products, yields and delivery times end here: they are in the demand, and in the times and prices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decomp.plant.floor_rules import floor_rules
from decomp.plant.instance import Instance
from decomp.plant.layout_rules import LayoutRule, Numbering
from decomp.plant.products import total_demand
from decomp.plant.scenarios import Scenarios, in_whole_units
from decomp.plant.work_limits import LABOUR, WorkLimit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

ONE_BATCH = 2**53  # the batch size that no quantity reaches


@dataclass(frozen=True, eq=False)
class Plant:
    period_names: tuple[str, ...]
    machine_names: tuple[str, ...]
    part_names: tuple[str, ...]
    operation_names: tuple[str, ...]  # [o]: empty where the planner gave none
    operation_labels: tuple[str, ...]  # [o]: the planner's number for it, or else its position in the part
    cell_names: tuple[str, ...]  # of the first cells; see `cell_label`
    format: int
    further_terms: tuple[str, ...]  # of the cost, after the sixteen that every plant has

    cells: int
    min_machines: int
    max_machines: int
    balance: float
    idle_cost: float
    warehouse_capacity: float
    starts_empty: bool  # then nothing may be sent to the depot in the first period
    has_places: bool  # whether the cells have areas or distances, so that there cannot simply be one more
    forming_cost: Floats  # [t]
    forming_budget: Floats  # [t]
    purchase_budget: Floats  # [t]
    labour_hours: Floats  # [t]
    max_moves: Floats  # [t]
    cell_area: Floats  # [c]
    distances: Floats  # [c, c]: by the shortest way
    apart: Ints  # rows of two machine types

    hours: Floats  # [t, m]
    overtime_hours: Floats  # [t, m]
    purchase_cost: Floats  # [t, m]: the whole price, which the budget counts
    life_used: Floats  # [t, m]: the share of that price which the horizon is charged
    in_cells: Ints  # [m, c]
    in_depot: Ints  # [m], as is the rest of this group
    delivery_time: Ints
    area: Floats
    movable: Flags
    overtime_cost: Floats
    max_owned: Floats
    hourly_cost: Floats
    overhead_cost: Floats
    install_cost: Floats
    uninstall_cost: Floats
    relocation_cost: Floats
    depot_transfer_cost: Floats

    demand: Ints  # [t, p]
    most_lost: Ints  # [t, p]: what may be given up
    safety_stock: Ints  # [t, p], as the period ends; 0 in the last, where the closing stock holds instead
    first_operation: Ints  # [p + 1]: part p owns operations first_operation[p] up to first_operation[p + 1]
    backorder_cost: Floats  # [p], as is the rest of this group
    lost_sale_cost: Floats
    shortfall_cost: Floats
    opening_backorder: Ints
    closing_stock: Ints
    volume: Floats
    intra_cell_cost: Floats
    inter_cell_cost: Floats
    distance_cost: Floats  # 0 on a floor without distances
    warehouse_move_cost: Floats

    outsourcing_cost: Floats  # [t, o], by period of the order
    on_order: Ints  # [t, o], by period of arrival
    first_route: Ints  # [o + 1]
    unit_cost: Floats  # [o], as is the rest of this group
    started: Floats  # units to start for each that ends as a good part
    min_order: Ints
    most_surplus: Ints  # what may be left in stock at the end, on top of the closing stock
    holding_cost: Floats
    opening_stock: Ints
    lead_time: Ints

    route_machine: Ints  # [r], as are the rest
    time: Floats
    batch_size: Ints
    setup_cost: Floats
    setup_time: Floats
    workers: Floats

    least_machines: Ints  # [t, m, c]: those that a restriction holds in place
    kept_periods: int  # in so many first periods the cells hold exactly those
    own_rules: tuple[LayoutRule, ...] = ()
    own_limits: tuple[WorkLimit, ...] = ()
    scenarios: Scenarios | None = None  # with them, `demand` and `hours` are their means, and serve heuristics only

    def in_scenario(self, s: int) -> "Plant":
        assert self.scenarios is not None
        return self.facing(self.scenarios.demand[s], self.scenarios.hours[s])

    def facing(self, demand: Ints, hours: Floats) -> "Plant":
        """Without scenarios."""
        asked = demand + (np.arange(self.periods) == 0)[:, None] * self.opening_backorder
        return replace(
            self, demand=demand, hours=hours, most_lost=asked * (self.lost_sale_cost < np.inf), scenarios=None
        )

    @property
    def futures(self) -> Iterator["Plant"]:
        """The plant in each scenario, or else as it is."""
        return map(self.in_scenario, range(len(self.scenarios))) if self.scenarios else iter([self])

    @property
    def periods(self) -> int:
        return len(self.period_names)

    @property
    def machines(self) -> int:
        return len(self.machine_names)

    @property
    def parts(self) -> int:
        return len(self.part_names)

    @property
    def operations(self) -> int:
        return len(self.unit_cost)

    @property
    def routes(self) -> int:
        return len(self.time)

    def cell_label(self, cell: int) -> str:
        return self.cell_names[cell] if cell < len(self.cell_names) else str(cell + 1)

    def operations_of(self, part: int) -> range:
        return range(self.first_operation[part], self.first_operation[part + 1])

    def routes_of(self, operation: int) -> range:
        return range(self.first_route[operation], self.first_route[operation + 1])

    @cached_property
    def operation_part(self) -> Ints:
        return np.repeat(np.arange(self.parts), np.diff(self.first_operation))

    @cached_property
    def route_operation(self) -> Ints:
        return np.repeat(np.arange(self.operations), np.diff(self.first_route))

    @cached_property
    def is_last(self) -> Flags:
        """[o]: whether the operation finishes its part."""
        return np.arange(self.operations) + 1 == self.first_operation[self.operation_part + 1]

    @cached_property
    def next_route(self) -> Ints:
        """[r]: the route of the part's next operation on the same machine type, or -1."""
        route_on = np.full((self.operations + 1, self.machines), -1)
        route_on[self.route_operation, self.route_machine] = np.arange(self.routes)
        following = route_on[self.route_operation + 1, self.route_machine]
        return np.where(self.is_last[self.route_operation], -1, following)

    @cached_property
    def fewest_cells(self) -> Ints:
        """[t]: up to the last cell in which a restriction holds a machine."""
        return (self.least_machines.any(axis=1) * np.arange(1, self.cells + 1)).max(axis=1, initial=0)

    @cached_property
    def is_kept(self) -> Flags:
        """[t]"""
        return np.arange(self.periods) < self.kept_periods

    @property
    def has_batches(self) -> bool:
        """Whether any set-up is shared by several units."""
        return bool(((self.setup_cost + self.setup_time) * (self.batch_size > 1)).any())

    @cached_property
    def dues(self) -> Ints:
        """[t + 1, p]: the demand, with opening backorders in the first row and closing stock in the last."""
        due = np.vstack([self.demand, self.closing_stock])
        due[0] += self.opening_backorder
        return due

    @cached_property
    def demands(self) -> Ints:
        """[2, t + 1, o]: the units that must end after each operation, and those that may: sales and surplus stock."""
        demands = np.zeros((2, self.periods + 1, self.operations), dtype=np.int64)
        demands[1][:-1, self.is_last], demands[1, -1] = self.most_lost, self.most_surplus
        demands[0][:, self.is_last] = self.dues - np.pad(self.most_lost, ((0, 1), (0, 0)))
        return demands

    @cached_property
    def supplied(self) -> Ints:
        """[o]: the opening stock and the orders under way."""
        return self.opening_stock + self.on_order.sum(axis=0)

    @cached_property
    def most_units(self) -> Ints:
        """[p]: no more than these ever pass an operation."""
        return self.dues.sum(axis=0) + np.bincount(self.operation_part, self.most_surplus, self.parts).astype(np.int64)

    @cached_property
    def largest_batch(self) -> Ints:
        """[r]: the batch size, as a number that a solver can take."""
        units = np.maximum(self.most_units, 1)[self.operation_part[self.route_operation]]
        return np.where(self.batch_size == ONE_BATCH, units, self.batch_size)

    def work_terms(self, route: Ints, batches: Floats) -> dict[str, Floats]:
        """What a unit costs and takes on these routes if it bears so many set-ups."""
        hours = self.time[route] + self.setup_time[route] * batches
        cost = self.work_cost[route] + self.batch_cost[route] * batches
        return {"cost": cost, "hours": hours, "batches": batches}

    @cached_property
    def work_limits(self) -> tuple[WorkLimit, ...]:
        labour = WorkLimit(LABOUR, self.time * self.workers, self.setup_time * self.workers, self.labour_hours)
        return labour, *self.own_limits

    @cached_property
    def layout_rules(self) -> tuple[LayoutRule, ...]:
        return *floor_rules(self), *self.own_rules

    @cached_property
    def dearest_move(self) -> Floats:
        """[p]: the most that a unit can pay on its way from one operation to the next."""
        return self.inter_cell_cost + self.distance_cost * self.distances.max(initial=0)

    @cached_property
    def usual_crossing(self) -> Floats:
        """[p]: what a move to another cell costs on average, beyond one within the cell."""
        distance = self.distances.sum() / max(self.cells * (self.cells - 1), 1)
        return self.inter_cell_cost - self.intra_cell_cost + self.distance_cost * distance

    @cached_property
    def numbering(self) -> Numbering:
        """Of the quantities in `layout_rules`."""
        return Numbering(self)

    @cached_property
    def work_cost(self) -> Floats:
        """[r]: the cost of a unit without set-up, less the idle cost that it saves. It can be negative."""
        return self.unit_cost[self.route_operation] + self.time * (
            self.hourly_cost[self.route_machine] - self.idle_cost
        )

    @cached_property
    def batch_cost(self) -> Floats:
        """[r]: the cost of a set-up with its hours, less the idle cost that these save. It can be negative."""
        return self.setup_cost + self.setup_time * (self.hourly_cost[self.route_machine] - self.idle_cost)

    @cached_property
    def most_hours(self) -> Floats:
        """[t, m]: of one machine, with its overtime."""
        return self.hours + self.overtime_hours

    @cached_property
    def overtime_price(self) -> Floats:
        """[m]: with the idle cost that `work_cost` takes every hour to save, and that overtime does not."""
        return self.overtime_cost + self.idle_cost

    def machine_worth(self, hour_prices: Floats) -> Floats:
        """[..., t, m]: what one machine's hours and overtime are worth at these prices of an hour."""
        return hour_prices * self.hours + np.maximum(hour_prices - self.overtime_price, 0) * self.overtime_hours

    @cached_property
    def purchase_charge(self) -> Floats:
        """[t, m]: the part of the price that is a cost of this horizon."""
        return self.purchase_cost * self.life_used

    @cached_property
    def holding_back_cost(self) -> Floats:
        """[p]: of a unit that stays in stock for a period while it is owed."""
        return self.backorder_cost + self.holding_cost[self.is_last]

    @classmethod
    def of(cls, instance: Instance) -> "Plant":
        plant = cls._as_stated(instance)
        if not instance.scenarios:
            return plant
        scenarios = Scenarios.of(instance)
        mean = plant.facing(in_whole_units(scenarios.mean(scenarios.demand)), scenarios.mean(scenarios.hours))
        return replace(mean, scenarios=scenarios)

    @classmethod
    def _as_stated(cls, instance: Instance) -> "Plant":
        periods, cells = len(instance.periods), instance.cells
        machines, parts = list(instance.machines.values()), list(instance.parts.values())
        operations = [operation for part in parts for operation in part.operations]
        routes = [route for operation in operations for route in operation.machines.values()]
        machine_index = {name: m for m, name in enumerate(instance.machines)}

        def series(value: Any, growth: float = 1.0) -> Floats:
            if isinstance(value, list | tuple):
                return np.array(value, dtype=float)
            return np.full(periods, np.inf) if value is None else value * growth ** np.arange(periods, dtype=float)

        def by_period(records: list[Any], name: str, growth: float = 1.0) -> Floats:
            rows = [series(getattr(record, name), growth) for record in records]
            return np.ascontiguousarray(np.array(rows).reshape(len(records), periods).T)

        def fields(records: list[Any], kind: type, names: str) -> dict[str, Any]:
            return {name: _column(records, name, kind) for name in names.split()}

        in_cells = _padded([machine.in_cells for machine in machines], cells.max_count)
        demand = total_demand(instance.parts, instance.products, periods)
        due = np.array([demand[name] for name in instance.parts], dtype=np.int64).reshape(len(parts), periods).T.copy()
        t = np.arange(periods)[:, None]
        on_order = np.ascontiguousarray(_padded([operation.on_order for operation in operations], periods).T)
        started = np.array([1 / share for part in parts for share in _good_shares(part.operations)])
        choices = [len(operation.machines) for operation in operations]
        may_be_lost = np.isfinite(_column(parts, "lost_sale_cost", float))
        is_delivered = t >= _column(machines, "delivery_time", int)
        distances = _shortest_ways(cells.distances, cells.max_count)
        terms = {
            "overtime": any(machine.has("overtime_hours", "overtime_cost") for machine in machines),
            "lost_sales": may_be_lost.any(),
            "shortfall": any(part.has("safety_stock", "shortfall_cost") for part in parts),
            "transport": cells.has("distances") or any(part.has("distance_cost") for part in parts),
        }
        return cls(
            period_names=tuple(instance.periods),
            machine_names=tuple(instance.machines),
            part_names=tuple(instance.parts),
            operation_names=tuple((operation.name or "").strip() for operation in operations),
            operation_labels=tuple(
                str(k if operation.number is None else operation.number)
                for part in parts
                for k, operation in enumerate(part.operations, 1)
            ),
            cell_names=tuple(map(str, cells.names)),
            format=instance.format,
            further_terms=tuple(term for term, is_used in terms.items() if is_used),
            cells=cells.max_count,
            min_machines=cells.min_machines,
            max_machines=cells.max_machines,
            balance=float(cells.balance),
            idle_cost=float(cells.idle_cost),
            warehouse_capacity=float(_column([instance], "warehouse_capacity", float)[0]),
            starts_empty=not in_cells.any(),
            has_places=cells.has("area", "distances"),
            forming_cost=series(cells.forming_cost),
            forming_budget=series(cells.forming_budget),
            purchase_budget=series(instance.purchase_budget),
            labour_hours=series(instance.labour_hours),
            max_moves=series(cells.max_moves),
            cell_area=np.full(cells.max_count, np.inf if cells.area is None else cells.area, dtype=float),
            distances=distances,
            distance_cost=_column(parts, "distance_cost", float) * distances.any(),
            apart=np.array([[machine_index[name] for name in pair] for pair in cells.apart], np.int64).reshape(-1, 2),
            movable=_column(machines, "movable", bool),
            hours=by_period(machines, "hours"),
            overtime_hours=by_period(machines, "overtime_hours"),
            purchase_cost=np.where(is_delivered, by_period(machines, "purchase_cost", instance.inflation), np.inf),
            life_used=np.minimum(1, (periods - t) / _column(machines, "life", float)),
            in_cells=in_cells,
            least_machines=np.zeros((periods, *in_cells.shape), dtype=np.int64),
            kept_periods=0,
            max_owned=_column(machines, "max_count", float),
            demand=due,
            most_lost=(due + (t == 0) * _column(parts, "opening_backorder", int)) * may_be_lost,
            safety_stock=by_period(parts, "safety_stock").astype(np.int64) * (t < periods - 1),
            first_operation=np.cumsum([0] + [len(part.operations) for part in parts]),
            outsourcing_cost=by_period(operations, "outsourcing_cost", instance.inflation) * started,
            unit_cost=_column(operations, "unit_cost", float) * started,
            started=started,
            on_order=on_order,
            most_surplus=(_column(operations, "opening_stock", int) + on_order.sum(axis=0)) * instance.keep_surplus,
            first_route=np.cumsum([0, *choices]),
            time=_column(routes, "time", float) * np.repeat(started, choices),
            setup_time=np.array([route.setup_time or 0 for route in routes], dtype=float),
            batch_size=np.array([ONE_BATCH if r.batch_size == "all" else r.batch_size for r in routes], dtype=np.int64),
            route_machine=np.array([machine_index[name] for o in operations for name in o.machines], dtype=np.int64),
            **fields(machines, int, "in_depot delivery_time"),
            **fields(machines, float, "hourly_cost overhead_cost install_cost uninstall_cost"),
            **fields(machines, float, "relocation_cost depot_transfer_cost overtime_cost area"),
            **fields(parts, int, "opening_backorder closing_stock"),
            **fields(parts, float, "backorder_cost volume intra_cell_cost inter_cell_cost warehouse_move_cost"),
            **fields(parts, float, "lost_sale_cost shortfall_cost"),
            **fields(operations, int, "opening_stock lead_time min_order"),
            **fields(operations, float, "holding_cost"),
            **fields(routes, float, "setup_cost workers"),
        )


def _shortest_ways(stated: list[list[float]] | None, cells: int) -> Floats:
    distances = np.array(stated, dtype=float) if stated else np.zeros((cells, cells))
    for through in range(cells if stated else 0):
        distances = np.minimum(distances, distances[:, [through]] + distances[through])
    return distances


def _good_shares(operations: list[Any]) -> list[float]:
    """For each operation, the share of the units that start it which end as good parts."""
    return list(accumulate((operation.yield_ for operation in reversed(operations)), mul))[::-1]


def _column(records: list[Any], name: str, kind: type) -> NDArray[Any]:
    values = (getattr(record, name) for record in records)
    return np.array([np.inf if value is None else value for value in values], dtype=kind)


def _padded(rows: list[list[int]], width: int) -> Ints:
    table = np.zeros((len(rows), width), dtype=np.int64)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row[:width]
    return table
