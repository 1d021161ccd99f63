"""A plant as its user states it: instance format 1."""

from pydantic import BaseModel, ConfigDict

Series = float | list[float]


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Route(Record):
    time: float
    batch_size: int = 1
    setup_cost: float = 0
    workers: float = 0


class Operation(Record):
    name: str | None = None
    unit_cost: float = 0
    holding_cost: float = 0
    opening_stock: int = 0
    outsourcing_cost: Series | None = None
    lead_time: int = 1
    on_order: list[int] = []
    machines: dict[str, Route] = {}


class Part(Record):
    demand: int | list[int]
    backorder_cost: float | None = None
    opening_backorder: int = 0
    closing_stock: int = 0
    volume: float = 1
    intra_cell_cost: float = 0
    inter_cell_cost: float = 0
    warehouse_move_cost: float = 0
    operations: list[Operation]


class Machine(Record):
    hours: Series
    in_depot: int = 0
    max_count: int | None = None
    in_cells: list[int] = []
    purchase_cost: Series | None = None
    hourly_cost: float = 0
    overhead_cost: float = 0
    install_cost: float = 0
    uninstall_cost: float = 0
    relocation_cost: float = 0
    depot_transfer_cost: float = 0


class Cells(Record):
    max_count: int
    max_machines: int
    min_machines: int = 1
    balance: float = 0
    idle_cost: float = 0
    forming_cost: Series = 0
    forming_budget: Series | None = None


class Instance(Record):
    format: int = 1
    name: str = ""
    periods: list[str]
    inflation: float = 1
    purchase_budget: Series | None = None
    labour_hours: Series | None = None
    warehouse_capacity: float | None = None
    cells: Cells
    machines: dict[str, Machine]
    parts: dict[str, Part]
