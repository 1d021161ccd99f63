"""A plant as its user states it: instance format 1.

Only what is malformed is refused. A plant that is well-formed but has no plan is for the solver to prove infeasible.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)

from decomp.plant import values
from decomp.plant.consistency import Steps, inconsistencies, oversized
from decomp.plant.errors import InputError


def _list_only(value: Any) -> list[Any]:
    if not values.is_list(value):
        raise ValueError(f"must be a list, not {values.describe(value)}")
    return list(value)


def _series_of(check: Callable[[object], float]) -> PlainValidator:
    entry: Any = Annotated[float, PlainValidator(check)]
    entries = TypeAdapter(list[entry])
    return PlainValidator(lambda value: entries.validate_python(list(value)) if values.is_list(value) else check(value))


Text = Annotated[str, PlainValidator(values.text)]
Number = Annotated[float, PlainValidator(values.number)]
Whole = Annotated[int, PlainValidator(values.whole)]
AtLeastOne = Annotated[int, PlainValidator(values.at_least_one)]
Wholes = Annotated[list[Whole], BeforeValidator(_list_only)]
_AS_GIVEN = PlainSerializer(lambda series: series)
Series = Annotated[float | list[float], _series_of(values.number), _AS_GIVEN]
LimitSeries = Annotated[float | list[float], _series_of(values.limit), _AS_GIVEN]
WholeSeries = Annotated[int | list[int], _series_of(values.whole), _AS_GIVEN]


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Route(Record):
    time: Annotated[float, PlainValidator(values.positive)]
    batch_size: AtLeastOne = 1
    setup_cost: Number = 0
    workers: Number = 0


class Operation(Record):
    name: Text | None = None
    unit_cost: Number = 0
    holding_cost: Number = 0
    opening_stock: Whole = 0
    outsourcing_cost: Series | None = None
    lead_time: Whole = 1
    on_order: Wholes = []
    machines: dict[Text, Route] = {}


class Part(Record):
    demand: WholeSeries
    backorder_cost: Number | None = None
    opening_backorder: Whole = 0
    closing_stock: Whole = 0
    volume: Number = 1
    intra_cell_cost: Number = 0
    inter_cell_cost: Number = 0
    warehouse_move_cost: Number = 0
    operations: Annotated[list[Operation], Field(min_length=1), BeforeValidator(_list_only)]


class Machine(Record):
    hours: Series
    in_depot: Whole = 0
    max_count: Whole | None = None
    in_cells: Wholes = []
    purchase_cost: Series | None = None
    hourly_cost: Number = 0
    overhead_cost: Number = 0
    install_cost: Number = 0
    uninstall_cost: Number = 0
    relocation_cost: Number = 0
    depot_transfer_cost: Number = 0


class Cells(Record):
    max_count: Whole
    max_machines: Whole
    min_machines: AtLeastOne = 1
    balance: Annotated[float, PlainValidator(values.share)] = 0
    idle_cost: Number = 0
    forming_cost: Series = 0
    forming_budget: LimitSeries | None = None


class Instance(Record):
    """Building one, by keywords or with `from_dict`, raises an InputError that lists every mistake."""

    format: Annotated[int, PlainValidator(values.format_version)] = values.FORMAT
    name: Text = ""
    periods: Annotated[
        list[Annotated[str, PlainValidator(values.label)]], Field(min_length=1), BeforeValidator(_list_only)
    ]
    inflation: Number = 1
    purchase_budget: LimitSeries | None = None
    labour_hours: LimitSeries | None = None
    warehouse_capacity: Annotated[float, PlainValidator(values.limit)] | None = None
    cells: Cells
    machines: dict[Text, Machine]
    parts: dict[Text, Part]

    def __init__(self, /, **data: Any) -> None:
        _refuse(_newer_format(data))  # its other fields would only look like mistakes
        _refuse(oversized(data))
        problems = []
        try:
            super().__init__(**data)
        except ValidationError as error:
            problems = [_in_plain_words(mistake) for mistake in error.errors(include_url=False)]
        _refuse([*problems, *inconsistencies(data)])

    @classmethod
    def from_dict(cls, data: object) -> "Instance":
        if not isinstance(data, Mapping):
            raise InputError(f"top level: an instance must be an object with fields, not {values.describe(data)}")
        return cls(**{str(name): value for name, value in data.items()})

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given, ready for JSON."""
        return {"format": self.format, **self.model_dump(exclude_unset=True, exclude_none=True)}


def require_instance(instance: object) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(f"instance: must be an Instance, such as decomp.read returns, not {type(instance).__name__}")
    return instance


def _refuse(problems: Iterable[tuple[Steps, str]]) -> None:
    if lines := [f"{values.place(steps)}: {cause}" for steps, cause in problems]:
        raise InputError(*lines)


def _newer_format(data: Mapping[str, Any]) -> list[tuple[Steps, str]]:
    version = data.get("format")
    if isinstance(version, int | float) and version > values.FORMAT:
        try:
            values.format_version(version)
        except ValueError as cause:
            return [(("format",), str(cause))]
    return []


def _in_plain_words(mistake: Mapping[str, Any]) -> tuple[Steps, str]:
    steps = mistake["loc"]
    match mistake["type"]:
        case "value_error" if steps[-1] == "[key]" and isinstance(steps[-2], str | int):
            return steps[:-2], f"a name {mistake['ctx']['error']}"
        case "value_error":
            return steps, str(mistake["ctx"]["error"])
        case "missing":
            return steps, "is required, but missing"
        case "too_short":
            return steps, "must have at least one entry"
        case "extra_forbidden":
            return steps, values.unknown("field", steps[-1], tuple(_record_at(steps[:-1]).model_fields))
        case "model_type" | "dict_type":
            return steps, f"must be an object, not {values.describe(mistake['input'])}"
    return steps, mistake["msg"]


def _record_at(steps: Steps) -> type[Record]:
    if steps[:1] == ("machines",):
        return Machine
    by_depth: dict[int, type[Record]] = {0: Instance, 1: Cells, 2: Part, 4: Operation, 6: Route}
    return by_depth[len(steps)]
