"""A plant as its user states it: instance formats 1 and 2.

Only what is malformed is refused. A plant that is well-formed but has no plan is for the solver to prove infeasible.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_serializer,
    model_validator,
)

from decomp.plant import values
from decomp.plant.consistency import Steps, inconsistencies, overflowing, oversized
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
OwnLabel = Annotated[int | str, PlainValidator(values.own_label)]
Wholes = Annotated[list[Whole], BeforeValidator(_list_only)]
Numbers = Annotated[list[Number], BeforeValidator(_list_only)]
Flag = Annotated[bool, PlainValidator(values.flag)]
_AS_GIVEN = PlainSerializer(lambda series: series)
Series = Annotated[float | list[float], _series_of(values.number), _AS_GIVEN]
LimitSeries = Annotated[float | list[float], _series_of(values.limit), _AS_GIVEN]
WholeSeries = Annotated[int | list[int], _series_of(values.whole), _AS_GIVEN]


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    SINCE_FORMAT_2: ClassVar[set[str]] = set()

    @model_serializer(mode="wrap")
    def _without_unused_fields(self, serialise: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """What `model_dump` gives of a plant in format 1 is still in format 1."""
        unused = self.SINCE_FORMAT_2 - self.model_fields_set
        return {name.removesuffix("_"): value for name, value in serialise(self).items() if name not in unused}

    def has(self, *names: str) -> bool:
        """Whether any of these fields was given."""
        return any(getattr(self, name) is not None for name in self.model_fields_set.intersection(names))

    @property
    def needs_format_2(self) -> bool:
        return self.has(*self.SINCE_FORMAT_2)


class Route(Record):
    SINCE_FORMAT_2: ClassVar = {"setup_time"}

    time: Annotated[float, PlainValidator(values.positive)]
    batch_size: Annotated[int | str, PlainValidator(values.batch_size)] = 1
    setup_cost: Number = 0
    workers: Number = 0
    setup_time: Number | None = None

    @model_validator(mode="after")
    def _one_batch_a_period(self) -> Self:
        if self.setup_time is not None and not self.has("batch_size"):
            vars(self)["batch_size"] = "all"
        return self

    @property
    def needs_format_2(self) -> bool:
        return self.batch_size == "all" or super().needs_format_2


class Operation(Record):
    SINCE_FORMAT_2: ClassVar = {"number", "min_order", "yield_"}

    name: Text | None = None
    unit_cost: Number = 0
    holding_cost: Number = 0
    opening_stock: Whole = 0
    outsourcing_cost: Series | None = None
    lead_time: Whole = 1
    on_order: Wholes = []
    machines: dict[Text, Route] = {}
    number: OwnLabel | None = None
    min_order: Whole = 0
    yield_: Annotated[float, PlainValidator(values.positive_share), Field(alias="yield")] = 1


class Part(Record):
    SINCE_FORMAT_2: ClassVar = {"lost_sale_cost", "safety_stock", "shortfall_cost", "distance_cost"}

    demand: WholeSeries = 0
    backorder_cost: Number | None = None
    opening_backorder: Whole = 0
    closing_stock: Whole = 0
    volume: Number = 1
    intra_cell_cost: Number = 0
    inter_cell_cost: Number = 0
    warehouse_move_cost: Number = 0
    operations: Annotated[list[Operation], Field(min_length=1), BeforeValidator(_list_only)]
    lost_sale_cost: Number | None = None
    safety_stock: WholeSeries = 0
    shortfall_cost: Number | None = None
    distance_cost: Number = 0

    @model_validator(mode="after")
    def _close_with_safety_stock(self) -> Self:
        if self.safety_stock and not self.has("closing_stock"):
            levels = self.safety_stock
            vars(self)["closing_stock"] = levels[-1] if isinstance(levels, list) else levels
        return self

    @property
    def needs_format_2(self) -> bool:
        return not self.has("demand") or super().needs_format_2


class Product(Record):
    demand: WholeSeries = 0
    components: dict[Text, Whole]
    lead_time: Whole = 0


class Machine(Record):
    SINCE_FORMAT_2: ClassVar = {"overtime_hours", "overtime_cost", "life", "delivery_time", "area", "movable"}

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
    overtime_hours: Series = 0
    overtime_cost: Number = 0
    life: Annotated[float, PlainValidator(values.one_or_more)] = 1
    delivery_time: Whole = 0
    area: Number = 1
    movable: Flag = True


class Cells(Record):
    SINCE_FORMAT_2: ClassVar = {"names", "distances", "area", "apart", "max_moves"}

    max_count: Whole
    max_machines: Whole
    min_machines: AtLeastOne = 1
    balance: Annotated[float, PlainValidator(values.share)] = 0
    idle_cost: Number = 0
    forming_cost: Series = 0
    forming_budget: LimitSeries | None = None
    names: Annotated[list[OwnLabel], BeforeValidator(_list_only)] = []
    distances: Annotated[list[Numbers], BeforeValidator(_list_only)] | None = None
    area: LimitSeries | None = None  # by cell, not by period
    apart: Annotated[list[Annotated[list[Text], BeforeValidator(_list_only)]], BeforeValidator(_list_only)] = []
    max_moves: WholeSeries | None = None


class OtherDemand(Record):
    demand: WholeSeries


class OtherHours(Record):
    hours: Series


class Scenario(Record):
    probability: Annotated[float, PlainValidator(values.positive)] = 1
    parts: dict[Text, OtherDemand] = {}
    products: dict[Text, OtherDemand] = {}
    machines: dict[Text, OtherHours] = {}


class Risk(Record):
    weight: Annotated[float, PlainValidator(values.share)] = 0
    level: Annotated[float, PlainValidator(values.share_below_one)] = 0


class Instance(Record):
    """Building one, by keywords or with `from_dict`, raises an InputError that lists every mistake.

    Its `format` is the lowest that has all of its fields, whatever it was marked as.
    """

    SINCE_FORMAT_2: ClassVar = {"keep_surplus", "products", "scenarios", "risk"}

    format: Annotated[int, PlainValidator(values.plant_format)] = 1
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
    keep_surplus: Flag = False
    products: dict[Text, Product] = {}
    scenarios: dict[Text, Scenario] = {}
    risk: Risk | None = None

    def __init__(self, /, **data: Any) -> None:
        _refuse(_newer_format(data))  # its other fields would only look like mistakes
        _refuse(oversized(data))
        problems = []
        try:
            super().__init__(**data)
        except ValidationError as error:
            problems = [_in_plain_words(mistake) for mistake in error.errors(include_url=False)]
        _refuse([*problems, *inconsistencies(data)])
        _refuse(overflowing(self))
        operations = [operation for part in self.parts.values() for operation in part.operations]
        routes = [route for operation in operations for route in operation.machines.values()]
        records = [self, self.cells, *self.machines.values(), *self.parts.values(), *operations, *routes]
        vars(self)["format"] = 1 + any(record.needs_format_2 for record in records)

    @classmethod
    def from_dict(cls, data: object) -> "Instance":
        if not isinstance(data, Mapping):
            raise InputError(f"top level: an instance must be an object with fields, not {values.describe(data)}")
        return cls(**{str(name): value for name, value in data.items()})

    def to_dict(self) -> dict[str, Any]:
        """The fields that were given, ready for JSON."""
        return {"format": self.format, **self.model_dump(exclude_unset=True, exclude_none=True)}

    def in_scenario(self, name: str) -> "Instance":
        """The plant without scenarios, if this one comes true."""
        if str(name) not in self.scenarios:
            cause = (
                values.unknown("scenario", str(name), tuple(self.scenarios)) if self.scenarios else "the plant has none"
            )
            raise InputError(f"scenario: {cause}")
        data = self.without_scenarios()
        for table, records in self.scenarios[str(name)].model_dump(exclude={"probability"}).items():
            for key, record in records.items():
                data[table][key] |= record
        return Instance.from_dict(data)

    def without_scenarios(self) -> dict[str, Any]:
        """As `to_dict`."""
        return self.model_dump(exclude_unset=True, exclude_none=True, exclude={"scenarios", "risk"})


def require_instance(instance: object) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(f"instance: must be an Instance, such as decomp.read returns, not {type(instance).__name__}")
    return instance


def require_no_scenarios(instance: Instance, what: str) -> Instance:
    if require_instance(instance).scenarios:
        advice = "take one with instance.in_scenario(name), and its plan with plan.in_scenario(name)"
        raise InputError(f"scenarios: {what} needs a plant without them; {advice}")
    return instance


def _refuse(problems: Iterable[tuple[Steps, str]]) -> None:
    if lines := [f"{values.place(steps)}: {cause}" for steps, cause in problems]:
        raise InputError(*lines)


def _newer_format(data: Mapping[str, Any]) -> list[tuple[Steps, str]]:
    version = data.get("format")
    if isinstance(version, int | float) and version > values.PLANT_FORMAT:
        try:
            values.plant_format(version)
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
            known = (field.alias or name for name, field in _record_at(steps[:-1]).model_fields.items())
            return steps, values.unknown("field", steps[-1], tuple(known))
        case "model_type" | "dict_type":
            return steps, f"must be an object, not {values.describe(mistake['input'])}"
    return steps, mistake["msg"]


def _record_at(steps: Steps) -> type[Record]:
    if steps[:1] == ("risk",):
        return Risk
    if steps[:1] == ("scenarios",):
        return Scenario if len(steps) == 2 else OtherHours if steps[2] == "machines" else OtherDemand
    if steps[:1] in (("machines",), ("products",)):
        return Machine if steps[0] == "machines" else Product
    by_depth: dict[int, type[Record]] = {0: Instance, 1: Cells, 2: Part, 4: Operation, 6: Route}
    return by_depth[len(steps)]
