"""The kinds of row in a plan. `period` is a label; `cell` and `operation` count from 1."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from decomp.plant import values


@dataclass(slots=True)
class CellRow:
    period: str
    cell: int
    machine: str
    count: int


@dataclass(slots=True)
class FleetRow:
    period: str
    machine: str
    purchased: int = 0
    from_depot: int = 0
    to_depot: int = 0


@dataclass(slots=True)
class ProductionRow:
    period: str
    part: str
    operation: int
    machine: str
    cell: int
    quantity: int


@dataclass(slots=True)
class OutsourcingRow:
    period: str  # of the order
    part: str
    operation: int
    quantity: int


@dataclass(slots=True)
class WarehouseRow:
    period: str
    part: str
    operation: int
    stored: int = 0
    retrieved: int = 0


@dataclass(slots=True)
class LostSaleRow:
    period: str
    part: str
    quantity: int


@dataclass(slots=True)
class ScenarioProductionRow(ProductionRow):
    scenario: str = field(kw_only=True)


@dataclass(slots=True)
class ScenarioOutsourcingRow(OutsourcingRow):
    scenario: str = field(kw_only=True)


@dataclass(slots=True)
class ScenarioWarehouseRow(WarehouseRow):
    scenario: str = field(kw_only=True)


@dataclass(slots=True)
class ScenarioLostSaleRow(LostSaleRow):
    scenario: str = field(kw_only=True)


# The tables that each scenario has for itself.
SCENARIO_ROW_TYPES: dict[str, Any] = {
    "production": ScenarioProductionRow,
    "outsourcing": ScenarioOutsourcingRow,
    "warehouse": ScenarioWarehouseRow,
    "lost_sales": ScenarioLostSaleRow,
}
ROW_TYPES: dict[str, Any] = {
    "cells": CellRow,
    "fleet": FleetRow,
    "production": ProductionRow,
    "outsourcing": OutsourcingRow,
    "warehouse": WarehouseRow,
    "lost_sales": LostSaleRow,
}


def check_of(name: str) -> Callable[[object], Any]:
    if name in ("period", "machine", "part", "scenario"):
        return values.label
    return values.at_least_one if name in ("cell", "operation") else values.whole


# By kind of row. A scenario comes first.
COLUMNS = {
    kind: sorted((column.name for column in fields(kind)), key=lambda name: name != "scenario")
    for kind in (*ROW_TYPES.values(), *SCENARIO_ROW_TYPES.values())
}
