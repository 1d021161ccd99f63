"""An instance as flat NumPy arrays, the form that all computation uses.

Axes are t (period), m (machine type), c (cell), p (part), o (operation, numbered through all parts) and r (route,
numbered through all operations). An absent limit is infinite, and so is the price of what cannot be had.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decomp.plant.instance import Instance

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Plant:
    period_names: tuple[str, ...]
    machine_names: tuple[str, ...]
    part_names: tuple[str, ...]
    operation_names: tuple[str, ...]  # [o]: empty where the planner gave none

    cells: int
    min_machines: int
    max_machines: int
    balance: float
    idle_cost: float
    warehouse_capacity: float
    starts_empty: bool  # then nothing may be sent to the depot in the first period
    forming_cost: Floats  # [t]
    forming_budget: Floats  # [t]
    purchase_budget: Floats  # [t]
    labour_hours: Floats  # [t]

    hours: Floats  # [t, m]
    purchase_cost: Floats  # [t, m]
    in_cells: Ints  # [m, c]
    in_depot: Ints  # [m], as are the next seven
    max_owned: Floats
    hourly_cost: Floats
    overhead_cost: Floats
    install_cost: Floats
    uninstall_cost: Floats
    relocation_cost: Floats
    depot_transfer_cost: Floats

    demand: Ints  # [t, p]
    first_operation: Ints  # [p + 1]: part p owns operations first_operation[p] up to first_operation[p + 1]
    backorder_cost: Floats  # [p], as are the next six
    opening_backorder: Ints
    closing_stock: Ints
    volume: Floats
    intra_cell_cost: Floats
    inter_cell_cost: Floats
    warehouse_move_cost: Floats

    outsourcing_cost: Floats  # [t, o], by period of the order
    on_order: Ints  # [t, o], by period of arrival
    first_route: Ints  # [o + 1]
    unit_cost: Floats  # [o], as are the next three
    holding_cost: Floats
    opening_stock: Ints
    lead_time: Ints

    route_machine: Ints  # [r], as are the rest
    time: Floats
    batch_size: Ints
    setup_cost: Floats
    workers: Floats

    least_machines: Ints  # [t, m, c]: those that a restriction holds in place
    kept_periods: int  # in so many first periods the cells hold exactly those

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
        return bool((self.setup_cost * (self.batch_size > 1)).any())

    @cached_property
    def dues(self) -> Ints:
        """[t + 1, p]: the demand, with opening backorders in the first row and closing stock in the last."""
        due = np.vstack([self.demand, self.closing_stock])
        due[0] += self.opening_backorder
        return due

    @cached_property
    def work_cost(self) -> Floats:
        """[r]: the cost of a unit without set-up, less the idle cost that it saves. It can be negative."""
        return self.unit_cost[self.route_operation] + self.time * (
            self.hourly_cost[self.route_machine] - self.idle_cost
        )

    @classmethod
    def of(cls, instance: Instance) -> "Plant":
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
        return cls(
            period_names=tuple(instance.periods),
            machine_names=tuple(instance.machines),
            part_names=tuple(instance.parts),
            operation_names=tuple((operation.name or "").strip() for operation in operations),
            cells=cells.max_count,
            min_machines=cells.min_machines,
            max_machines=cells.max_machines,
            balance=float(cells.balance),
            idle_cost=float(cells.idle_cost),
            warehouse_capacity=float(_column([instance], "warehouse_capacity", float)[0]),
            starts_empty=not in_cells.any(),
            forming_cost=series(cells.forming_cost),
            forming_budget=series(cells.forming_budget),
            purchase_budget=series(instance.purchase_budget),
            labour_hours=series(instance.labour_hours),
            hours=by_period(machines, "hours"),
            purchase_cost=by_period(machines, "purchase_cost", instance.inflation),
            in_cells=in_cells,
            least_machines=np.zeros((periods, *in_cells.shape), dtype=np.int64),
            kept_periods=0,
            max_owned=_column(machines, "max_count", float),
            demand=by_period(parts, "demand").astype(np.int64),
            first_operation=np.cumsum([0] + [len(part.operations) for part in parts]),
            outsourcing_cost=by_period(operations, "outsourcing_cost", instance.inflation),
            on_order=np.ascontiguousarray(_padded([operation.on_order for operation in operations], periods).T),
            first_route=np.cumsum([0] + [len(operation.machines) for operation in operations]),
            route_machine=np.array([machine_index[name] for o in operations for name in o.machines], dtype=np.int64),
            **fields(machines, int, "in_depot"),
            **fields(machines, float, "hourly_cost overhead_cost install_cost uninstall_cost"),
            **fields(machines, float, "relocation_cost depot_transfer_cost"),
            **fields(parts, int, "opening_backorder closing_stock"),
            **fields(parts, float, "backorder_cost volume intra_cell_cost inter_cell_cost warehouse_move_cost"),
            **fields(operations, int, "opening_stock lead_time"),
            **fields(operations, float, "unit_cost holding_cost"),
            **fields(routes, int, "batch_size"),
            **fields(routes, float, "time setup_cost workers"),
        )


def _column(records: list[Any], name: str, kind: type) -> NDArray[Any]:
    values = (getattr(record, name) for record in records)
    return np.array([np.inf if value is None else value for value in values], dtype=kind)


def _padded(rows: list[list[int]], width: int) -> Ints:
    table = np.zeros((len(rows), width), dtype=np.int64)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row[:width]
    return table
