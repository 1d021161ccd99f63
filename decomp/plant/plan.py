"""A plan as its user sees it: lists of rows."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from decomp.plant import values
from decomp.plant.arrays import Ints, Plant
from decomp.plant.errors import InputError
from decomp.plant.indexing import index_rows
from decomp.plant.rows import (
    COLUMNS,
    ROW_TYPES,
    SCENARIO_ROW_TYPES,
    CellRow,
    FleetRow,
    LostSaleRow,
    OutsourcingRow,
    ProductionRow,
    WarehouseRow,
    check_of,
)
from decomp.plant.schedule import Schedule

if TYPE_CHECKING:
    from pandas import DataFrame

_DTYPES: dict[Any, str] = {
    str: "string", str | None: "string", int: "int64", int | None: "Int64", float: "float64", float | None: "float64",
    bool: "bool",
}  # fmt: skip


@dataclass(frozen=True, repr=False)
class Plan:
    cells: list[CellRow] = field(default_factory=list)
    fleet: list[FleetRow] = field(default_factory=list)
    production: list[ProductionRow] = field(default_factory=list)
    outsourcing: list[OutsourcingRow] = field(default_factory=list)
    warehouse: list[WarehouseRow] = field(default_factory=list)
    lost_sales: list[LostSaleRow] = field(default_factory=list)
    format: int = field(default=1, compare=False)  # in format 1, an empty `lost_sales` is no table

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{table}: {len(rows)} rows' for table, rows in self.tables().items())})"

    def tables(self) -> dict[str, list[Any]]:
        has_lost_sales = self.format > 1 or self.lost_sales
        return {table: getattr(self, table) for table in ROW_TYPES if table != "lost_sales" or has_lost_sales}

    def to_dict(self) -> dict[str, list[dict[str, Any]]]:
        return {
            table: [{name: getattr(row, name) for name in COLUMNS.get(type(row)) or row.__slots__} for row in rows]
            for table, rows in self.tables().items()
        }

    @property
    def scenarios(self) -> list[str]:
        """Those that have any row."""
        rows = (row for table in SCENARIO_ROW_TYPES for row in getattr(self, table))
        return list(dict.fromkeys(row.scenario for row in rows if hasattr(row, "scenario")))

    def in_scenario(self, name: str) -> "Plan":
        """The cells and the fleet with this scenario's rows, as a plan for `Instance.in_scenario(name)`."""
        own: dict[str, Any] = {}
        for table in SCENARIO_ROW_TYPES:
            kind, rows = (
                ROW_TYPES[table],
                (row for row in getattr(self, table) if getattr(row, "scenario", None) == name),
            )
            own[table] = [kind(*(getattr(row, column) for column in COLUMNS[kind])) for row in rows]
        return replace(self, **own)

    def frames(self) -> dict[str, "DataFrame"]:
        """The tables as pandas frames, by name. An empty one has its columns all the same."""
        return {
            table: frame_of(type(rows[0]) if rows else ROW_TYPES[table], rows) for table, rows in self.tables().items()
        }

    @classmethod
    def from_dict(cls, data: object) -> "Plan":
        """Raises InputError with every mistake that shows without the instance. An absent list is an empty one."""
        if not isinstance(data, Mapping):
            raise InputError(f"plan: must be an object with lists of rows, not {values.describe(data)}")
        problems: list[str] = []
        tables = {}
        for table, rows in data.items():
            if table not in ROW_TYPES:
                problems.append(f"plan: {values.unknown('field', str(table), tuple(ROW_TYPES))}")
            elif not values.is_list(rows):
                problems.append(f"plan.{table}: must be a list of rows, not {values.describe(rows)}")
            else:
                tables[table] = _parse_rows(table, rows, problems)
        if problems:
            raise InputError(*problems)
        return cls(**tables, format=1 + ("lost_sales" in tables))

    def to_schedule(self, plant: Plant) -> Schedule:
        """Raises InputError for a row that has no place in this plant. Repeated rows add up."""
        schedule, left_out = index_rows(plant, self.tables())
        if left_out:
            raise InputError(*(f"plan: {violation}" for violation in left_out))
        return schedule

    @classmethod
    def from_schedule(cls, plant: Plant, schedule: Schedule) -> "Plan":
        if plant.scenarios and schedule.scenarios:
            plans = dict(
                zip(plant.scenarios.names, (cls.from_schedule(plant, one) for one in schedule.scenarios), strict=True)
            )
            own: dict[str, Any] = {
                table: [
                    kind(*(getattr(row, column) for column in COLUMNS[type(row)]), scenario=name)
                    for name, plan in plans.items()
                    for row in getattr(plan, table)
                ]
                for table, kind in SCENARIO_ROW_TYPES.items()
            }
            return replace(next(iter(plans.values())), **own)
        layout = schedule.layout
        periods, machines = np.array(plant.period_names, dtype=object), np.array(plant.machine_names, dtype=object)
        parts = np.array(plant.part_names, dtype=object)[plant.operation_part]
        steps = np.arange(plant.operations) - plant.first_operation[plant.operation_part] + 1

        def rows(kind: type, *columns: Any) -> list[Any]:
            return list(map(kind, *(column.tolist() for column in columns)))

        def by_operation(kind: type, *quantities: Ints) -> list[Any]:
            t, o = np.nonzero(np.any(quantities, axis=0))
            return rows(kind, periods[t], parts[o], steps[o], *(units[t, o] for units in quantities))

        t, c, m = np.nonzero(layout.machines.transpose(0, 2, 1))
        cells = rows(CellRow, periods[t], c + 1, machines[m], layout.machines[t, m, c])

        moves = (layout.purchased, layout.from_depot, layout.to_depot)
        t, m = np.nonzero(np.any(moves, axis=0))
        fleet = rows(FleetRow, periods[t], machines[m], *(count[t, m] for count in moves))

        runs = np.asarray(schedule.production, dtype=np.int64).reshape(-1, 4)
        runs = runs[runs[:, 3] != 0]
        t, r, c, quantity = runs[np.lexsort(runs[:, 2::-1].T)].T
        o, m = plant.route_operation[r], plant.route_machine[r]
        production = rows(ProductionRow, periods[t], parts[o], steps[o], machines[m], c + 1, quantity)

        outsourcing = by_operation(OutsourcingRow, schedule.outsourced)
        warehouse = by_operation(WarehouseRow, schedule.stored, schedule.retrieved)
        t, o = np.nonzero(schedule.lost)
        lost_sales = rows(LostSaleRow, periods[t], parts[o], schedule.lost[t, o])
        return cls(cells, fleet, production, outsourcing, warehouse, lost_sales, plant.format)


@runtime_checkable
class HoldsPlan(Protocol):
    """A result, as this layer can know it."""

    @property
    def plan(self) -> Plan | None: ...

    @property
    def status(self) -> str: ...


def plan_of(given: object, place: str = "plan") -> Plan:
    """The argument of a function that takes a plan, for which a result will do."""
    if isinstance(given, HoldsPlan) and given.plan is None:
        raise InputError(f"{place}: this result holds no plan; its status is {given.status}")
    plan = given.plan if isinstance(given, HoldsPlan) else given
    if not isinstance(plan, Plan):
        raise InputError(f"{place}: must be a Plan, or a Result that has one, not {type(plan).__name__}")
    return plan


def frame_of(kind: type, rows: Sequence[Any]) -> "DataFrame":
    """Rows of a dataclass as a frame whose column types follow the fields, not the values."""
    try:
        import pandas
    except ImportError:
        raise ModuleNotFoundError(
            "Frames need the package pandas, which is optional. Install it with `pip install pandas`.", name="pandas"
        ) from None
    return pandas.DataFrame(
        {
            column.name: pandas.Series([getattr(row, column.name) for row in rows], dtype=_DTYPES[column.type])
            for column in fields(kind)
        }
    )


def _parse_rows(table: str, rows: list[Any], problems: list[str]) -> list[Any]:
    """The sound rows. What is wrong with the others is added to `problems`."""
    has_scenarios = any(isinstance(row, Mapping) and "scenario" in row for row in rows)
    kind = (ROW_TYPES | SCENARIO_ROW_TYPES if has_scenarios else ROW_TYPES)[table]
    checks = {column.name: check_of(column.name) for column in fields(kind)}
    required = [column.name for column in fields(kind) if column.default is MISSING]
    parsed = []
    for line, row in enumerate(rows):
        if not isinstance(row, Mapping):
            problems.append(f"{values.place(['plan', table, line])}: must be an object, not {values.describe(row)}")
            continue
        checked, causes = {}, {name: "is required, but missing" for name in required if name not in row}
        for name, value in row.items():
            try:
                if name not in checks:
                    raise ValueError(values.unknown("field", str(name), tuple(checks)))
                checked[name] = checks[name](value)
            except ValueError as cause:
                causes[str(name)] = str(cause)
        if causes:
            problems += [f"{values.place(['plan', table, line, name])}: {cause}" for name, cause in causes.items()]
        else:
            parsed.append(kind(**checked))
    return parsed
