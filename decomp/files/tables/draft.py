"""A plant while its tables are being read."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from decomp.files.findings import Findings
from decomp.files.tables.calendar import period_key
from decomp.files.tables.names import Names
from decomp.files.tables.schema import Kind
from decomp.files.tables.table import Row, Table
from decomp.plant import consistency
from decomp.plant.errors import InputError

Record = dict[str, Any]
MOST_LISTED_VALUES = 5_000_000  # a few rows of a long table could otherwise ask for gigabytes of zeros


@dataclass
class Step:
    """An operation, with where it was first named."""

    place: str
    label: str
    record: Record = field(default_factory=dict)
    is_doable: bool = False  # whether a machine or a price was entered for it, even a faulty one


class Draft:
    def __init__(self, tables: dict[str, Table], findings: Findings) -> None:
        self.tables, self.findings = tables, findings
        self.period_names = Names("period", consistency.MOST_PERIODS, findings, period_key)
        self.machine_names = Names("machine", consistency.MOST_MACHINE_TYPES, findings)
        self.part_names = Names("part", consistency.MOST_PARTS, findings)
        self.product_names = Names("product", consistency.MOST_PARTS, findings)
        self.cell_names = Names("cell", consistency.MOST_CELLS, findings)
        self.settings: Record = {}
        self.setting_places: dict[str, str] = {}  # of every setting that has a row, even an empty one
        self.machines: dict[str, Record] = {}
        self.parts: dict[str, Record] = {}
        self.products: dict[str, Record] = {}
        self.steps: dict[str, dict[float | str, Step]] = {}  # by part and operation number
        self.entered: set[tuple[str, str]] = set()  # (machine, field) with an entry, even a faulty one
        self.routed_names: set[str] = set()
        self._listed = 0

    def rows(self, kind: Kind) -> Iterator[Row]:
        return self.tables[kind.name].rows(self.routed_names) if kind.name in self.tables else iter(())

    def has_column(self, kind: Kind, *names: str) -> bool:
        return kind.name in self.tables and any(name in self.tables[kind.name].columns for name in names)

    def machine_in(self, row: Row, column: str = "machine") -> str | None:
        return self.machine_names.find(row.require(column), lambda: row.place(column))

    def part_in(self, row: Row) -> str | None:
        return self.part_names.find(row.require("part"), lambda: row.place("part"))

    def item_in(self, row: Row, column: str) -> str | None:
        """A part or a product."""
        name = row.require(column)
        is_product = name in self.products or (
            name and not self.part_names.match(name) and self.product_names.match(name)
        )
        return (self.product_names if is_product else self.part_names).find(name, lambda: row.place(column))

    def zeros(self, count: int) -> list[Any]:
        self._listed += count
        if self._listed > MOST_LISTED_VALUES:
            raise InputError(f"the plant has more values by period than the limit of {MOST_LISTED_VALUES:,}")
        return [0] * count
