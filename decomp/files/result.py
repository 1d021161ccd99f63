"""What a run hands back, and its file: result formats 1 and 2."""

import math
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.files.content import read_bytes
from decomp.files.findings import warn_of
from decomp.files.instances import WORKBOOK_ENDINGS
from decomp.files.json_reader import StrPath, blaming, read_json
from decomp.files.labels import checked_labels
from decomp.files.notebook import result_table
from decomp.files.writing import write_atomically, write_json
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.extensions import Extension, Resource, Rule
from decomp.plant.plan import Plan
from decomp.plant.pricing import TERMS

MOST_MEGABYTES = 256
_IF_ANY = ("warnings", "labels", "period_costs", "extensions", "scenarios")
STATUSES = ("optimal", "feasible", "infeasible", "unknown")


@dataclass(frozen=True)
class Result:
    """`objective` and `costs` are the evaluator's price of `plan`. `bound` is a proven bound on the full model."""

    status: str = "unknown"
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    costs: dict[str, float] | None = field(default=None, repr=False)
    plan: Plan | None = None
    method: str | None = None
    solver: str | None = None
    seconds: float | None = None
    stop_reason: str | None = None
    history: list[dict[str, Any]] = field(default_factory=list, repr=False)
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list)
    restrictions: list[str] = field(default_factory=list)  # if any, the bound and the status refer to them
    diagnosis: dict[str, Any] = field(default_factory=dict, repr=False)  # of an infeasible plant
    cuts: tuple[Any, ...] = field(default=(), repr=False, compare=False)  # for study in memory; not written
    fingerprint: str | None = field(default=None, repr=False)  # of the plant, for which alone the proofs hold
    seed: int | None = field(default=None, repr=False)
    settings: dict[str, Any] | None = field(default=None, repr=False)
    version: str | None = field(default=None, repr=False)  # of this package
    rounds: list[dict[str, Any]] = field(default_factory=list, repr=False)  # of the Benders loop
    bound_source: str | None = field(default=None, repr=False)  # the relaxation that proved `bound`
    format: int = field(default=1, repr=False, compare=False)  # that of its plant
    warnings: list[str] = field(default_factory=list, repr=False)  # the notes on input that may change the answer
    labels: dict[str, Any] = field(default_factory=dict, repr=False)  # the plant's own, of cells and operations
    period_costs: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)  # `costs`, by period
    extensions: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)  # by name, each with its `kind`
    scenarios: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)  # `probability` and `cost` of each

    @property
    def extension_costs(self) -> dict[str, float]:
        """Only the extensions themselves could check these."""
        return {
            term: amount for term, amount in (self.costs or {}).items() if term in self.extensions and term not in TERMS
        }

    def extensions_beyond(self, given: Sequence[Extension]) -> list[str]:
        """The rules and resources of this result that are not among these."""
        own = [name for name, account in self.extensions.items() if account.get("kind") in (Rule.kind, Resource.kind)]
        return [name for name in own if name not in {one.name for one in given}]

    def to_dict(self) -> dict[str, Any]:
        summary = {name: _plain(getattr(self, name)) for name in _SUMMARY if name not in _IF_ANY or getattr(self, name)}
        plan = None if self.plan is None else replace(self.plan, format=max(self.format, self.plan.format)).to_dict()
        return {"format": max(self.format, 1 + ("lost_sales" in (plan or ()))), **summary, "plan": plan}

    def write(self, path: StrPath) -> None:
        """Write .json or .xlsx, atomically. Raises InputError if that cannot be done."""
        ending = Path(path).suffix.lower()
        if ending == ".json":
            write_json(path, self.to_dict())
        elif ending == ".xlsx":
            from decomp.files.tables import plan_workbook, xlsx_writer

            with blaming(path):
                write_atomically(path, xlsx_writer.workbook_bytes(plan_workbook.result_pages(self.to_dict())))
        elif ending in (".html", ".htm"):
            cause = "a report needs the plant as well; use decomp.write_report(instance, result, path)"
            raise InputError(cause, source=os.fspath(path))
        else:
            raise InputError("give a name that ends in .json or .xlsx", source=os.fspath(path))

    def _repr_html_(self) -> str:
        return result_table(replace(self, plan=None).to_dict())

    @classmethod
    def from_dict(cls, data: object) -> "Result":
        """Only `plan` is required. Unknown fields are ignored, because other tools may add their own."""
        if not isinstance(data, Mapping):
            raise InputError(f"top level: a result must be an object with fields, not {values.describe(data)}")
        try:
            version = values.plant_format(data.get("format", 1))
        except ValueError as cause:
            raise InputError(f"format: {cause}") from None
        if "plan" not in data and "parts" in data:
            raise InputError("this is an instance, where a result is expected")

        found, problems = {}, [] if "plan" in data else ["plan: is required, but missing"]
        for name, check in {**_SUMMARY, "plan": Plan.from_dict}.items():
            try:
                if data.get(name) is not None:
                    found[name] = check(data[name])
            except InputError as error:
                problems += error.problems
            except ValueError as cause:
                if name not in _LATER_FIELDS:
                    problems.append(f"{name}: {cause}")
        if problems:
            raise InputError(*problems)
        return cls(**found, format=version)


def read_result(path: StrPath) -> Result:
    """Read .json or .xlsx. Warns of anything in a workbook that was skipped."""
    with blaming(path):
        if Path(path).suffix.lower() not in WORKBOOK_ENDINGS:
            return Result.from_dict(read_json(Path(path), MOST_MEGABYTES))
        from decomp.files.tables.plan_workbook import result_in
        from decomp.files.tables.xlsx_reader import PLAN_LIMITS, read_workbook

        data, notes = result_in(read_workbook(read_bytes(Path(path), PLAN_LIMITS.megabytes), PLAN_LIMITS))
        warn_of(notes, path)
        return Result.from_dict(data)


def _plain(value: Any) -> Any:
    """JSON knows neither NumPy's types nor infinity."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _status(value: Any) -> str:
    if values.text(value) not in STATUSES:
        raise ValueError(values.unknown("status", value, STATUSES))
    return value


def _figure(value: Any) -> float:
    """Unlike an instance's numbers, a bound or a rounding error may be negative."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
        raise ValueError(f"must be a finite number, not {values.describe(value)}")
    return float(value)


def _object(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be an object, not {values.describe(value)}")
    return dict(value)


def _costs(value: Any) -> dict[str, float]:
    costs = _object(value)
    for term, amount in costs.items():
        try:
            costs[term] = _figure(amount)
        except ValueError as cause:
            raise InputError(f"{values.place(['costs', term])}: {cause}") from None
    return costs


def _list_of(check: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    def check_list(value: Any) -> list[Any]:
        if not values.is_list(value):
            raise ValueError(f"must be a list, not {values.describe(value)}")
        try:
            return [check(entry) for entry in value]
        except ValueError as cause:
            raise ValueError(f"each entry {cause}") from None

    return check_list


# Other tools may have fields of their own by these names, so a value of another kind is passed over.
_LATER_FIELDS = {*_IF_ANY, "bound_source", "fingerprint", "seed", "settings", "version", "rounds"}
# Every written field but the plan, in the file's order, with its check.
_SUMMARY: dict[str, Callable[[Any], Any]] = {
    "status": _status,
    "objective": _figure,
    "bound": _figure,
    "bound_source": values.text,
    "gap": _figure,
    "method": values.text,
    "solver": values.text,
    "seconds": _figure,
    "stop_reason": values.text,
    "fingerprint": values.text,
    "seed": values.whole,
    "settings": _object,
    "version": values.text,
    "notes": _list_of(values.text),
    "warnings": _list_of(values.text),
    "labels": checked_labels,
    "restrictions": _list_of(values.text),
    "extensions": lambda value: {name: _object(account) for name, account in _object(value).items()},
    "diagnosis": _object,
    "costs": _costs,
    "period_costs": lambda value: {period: _costs(costs) for period, costs in _object(value).items()},
    "scenarios": lambda value: {name: _costs(figures) for name, figures in _object(value).items()},
    "statistics": _object,
    "history": _list_of(_object),
    "rounds": _list_of(_object),
}
