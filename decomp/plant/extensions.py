"""What a user adds from outside: rules and resources, which change the model, and cut generators and heuristics."""

import math
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np

from decomp.plant import values
from decomp.plant.arrays import Floats, Plant
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.layout_rules import LayoutRule, LayoutVariables
from decomp.plant.pricing import TERMS
from decomp.plant.wording import money
from decomp.plant.work_limits import LABOUR, WorkLimit

T = TypeVar("T")
Use = Mapping[str, float] | Callable[[str, int, str], float] | float

_TAKEN = (*TERMS, "hours", LABOUR, "warehouse", "safety_stock", "subproblem")
_MOST_ROWS = 500_000  # of a rule, so that one that never ends takes no more memory
_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True, eq=False)
class _Function:
    function: Callable[[Any], Any]
    _: KW_ONLY
    name: str = ""  # by default the function's

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"{type(self).__name__}: takes a function, not {type(self.function).__name__}")
        inner = self.function.func if isinstance(self.function, partial) else self.function
        object.__setattr__(self, "name", self.name or getattr(inner, "__name__", type(inner).__name__))
        _check_fields(self)


@dataclass(frozen=True, eq=False)
class Rule(_Function):
    """The function gets the layout's variables and yields linear constraints.

    With a `price` they may be broken, and each unit of excess costs that much.
    """

    kind: ClassVar = "rule"
    _: KW_ONLY
    price: float | None = None

    def compiled(self, plant: Plant, instance: Instance) -> LayoutRule:
        constraints = listed(self.function(LayoutVariables(plant, instance)))
        return LayoutRule.of(self.name, plant, constraints, math.inf if self.price is None else self.price, _MOST_ROWS)


@dataclass(frozen=True, eq=False)
class Resource:
    """Something that work uses, up to a `capacity` in each period. With a `price`, each unit beyond costs that much.

    `per_hour` and `per_unit` are each a number, a mapping by machine type, or a function of (part, operation, machine).
    """

    kind: ClassVar = "resource"
    name: str
    capacity: float | Sequence[float]
    _: KW_ONLY
    per_hour: Use = 0.0
    per_unit: Use = 0.0
    price: float | None = None

    def __post_init__(self) -> None:
        _check_fields(self)

    def compiled(self, plant: Plant, _: Instance) -> WorkLimit:
        given: Any = self.capacity
        series = list(given) if values.is_list(given) else [given] * plant.periods
        if len(series) != plant.periods:
            raise ValueError(f"capacity has {len(series)} entries, but the plant has {plant.periods} periods")
        capacity = [math.inf if entry == math.inf else _named("capacity", values.number, entry) for entry in series]
        per_hour, per_unit = (_by_route(plant, name, getattr(self, name)) for name in ("per_hour", "per_unit"))
        per_unit = per_unit * plant.started[plant.route_operation] + per_hour * plant.time
        price = math.inf if self.price is None else self.price
        return WorkLimit(self.name, per_unit, per_hour * plant.setup_time, np.array(capacity, dtype=float), price)


@dataclass(frozen=True, eq=False)
class CutGenerator(_Function):
    """The function gets a round of the loop and yields linear constraints on the master, each within one period.

    Only cuts that are `valid_everywhere` enter a bound. A call may take `seconds`, by default a fifth of the run.
    """

    kind: ClassVar = "cut generator"
    _: KW_ONLY
    valid_everywhere: bool
    seconds: float | None = None


@dataclass(frozen=True, eq=False)
class Heuristic(_Function):
    """The function gets the best plan and the prices, and yields or returns plans.

    A call may take `seconds`, by default a fifth of the run.
    """

    kind: ClassVar = "heuristic"
    _: KW_ONLY
    seconds: float | None = None


Extension = Rule | Resource | CutGenerator | Heuristic


def checked(extensions: object) -> tuple[Extension, ...]:
    given: Any = [] if extensions is None else extensions if values.is_list(extensions) else [extensions]
    for one in given:
        if not isinstance(one, Extension):
            kinds = "a decomp.Rule, Resource, CutGenerator or Heuristic"
            raise InputError(f"extensions: each must be {kinds}, not {type(one).__name__}")
        if [other.name for other in given if isinstance(other, Extension)].count(one.name) > 1:
            raise InputError(f"extensions: two are called {values.quote(one.name)}; give one another name")
    return tuple(given)


def extend(plant: Plant, instance: Instance, extensions: object, seconds: float = 60.0) -> Plant:
    """The plant with the rules and resources among these. Stating one may take so many seconds."""
    stating = [one for one in checked(extensions) if isinstance(one, Rule | Resource)]
    parts = [_guarded(one, partial(one.compiled, plant, instance), seconds) for one in stating]
    rules = plant.own_rules + tuple(part for part in parts if isinstance(part, LayoutRule))
    limits = plant.own_limits + tuple(part for part in parts if isinstance(part, WorkLimit))
    return replace(plant, own_rules=rules, own_limits=limits) if parts else plant


def sentence_on(extension: Rule | Resource) -> str:
    """How it changes the problem."""
    subject = f"the {extension.kind} {extension.name}"
    if extension.price is not None:
        return f"Each unit beyond {subject} costs {money(extension.price)}."
    return f"Every plan keeps {'to' if isinstance(extension, Rule) else 'within'} {subject}."


def listed(returned: Any) -> Iterable[Any]:
    """A user's function may yield things, or return one, several or none."""
    return () if returned is None else returned if isinstance(returned, Iterable) else (returned,)


def told(error: BaseException) -> str:
    """What a user's function raised, and in which line of theirs."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not Path(f.filename).is_relative_to(_PACKAGE)]
    if not frames:
        return str(error).rstrip(".")
    cause = traceback.format_exception_only(error)[-1].strip().rstrip(".")
    return f"{cause} ({Path(frames[0].filename).name}, line {frames[0].lineno})"


def _guarded(extension: Extension, call: Callable[[], T], seconds: float) -> T:
    """In a thread, so that a function that never returns cannot hold up the caller."""
    outcome: dict[str, Any] = {}

    def work() -> None:
        try:
            outcome["value"] = call()
        except BaseException as error:
            outcome["error"] = error

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(min(seconds, threading.TIMEOUT_MAX))
    if "value" in outcome:
        return outcome["value"]
    cause = f"failed: {told(outcome['error'])}" if "error" in outcome else f"has not returned after {seconds:.3g} s"
    raise InputError(f"extensions: the {extension.kind} {extension.name} {cause}") from outcome.get("error")


def _check_fields(extension: Any) -> None:
    checks: dict[str, Callable[[Any], Any]] = {
        "name": _name,
        "price": values.number,
        "seconds": values.positive,
        "valid_everywhere": values.flag,
    }
    try:
        for field, check in checks.items():
            value = getattr(extension, field, None)
            if value is not None or (field in vars(extension) and field in ("name", "valid_everywhere")):
                _named(field, check, value)
    except ValueError as cause:
        raise InputError(f"{type(extension).__name__}: {cause}") from None


def _name(value: object) -> str:
    if not (name := values.text(value)).strip() or name in _TAKEN:
        raise ValueError(f"must not be empty, or that of one of the model's own costs or limits, but is {name!r}")
    return name


def _named(field: str, check: Callable[[Any], T], value: object) -> T:
    try:
        return check(value)
    except ValueError as cause:
        raise ValueError(f"{field} {cause}") from None


def _by_route(plant: Plant, field: str, use: Use) -> Floats:
    if isinstance(use, Mapping) and (unknown := [name for name in use if name not in plant.machine_names]):
        raise ValueError(f"{field}: {values.unknown('machine', str(unknown[0]), plant.machine_names)}")
    amounts = []
    for o, m in zip(plant.route_operation.tolist(), plant.route_machine.tolist(), strict=True):
        p = plant.operation_part[o]
        part, step, machine = plant.part_names[p], int(o - plant.first_operation[p]) + 1, plant.machine_names[m]
        amount = use(part, step, machine) if callable(use) else use.get(machine, 0) if isinstance(use, Mapping) else use
        amounts.append(_named(f"{field} of {part}, operation {step}, on {machine}", values.number, amount))
    return np.array(amounts, dtype=float)
