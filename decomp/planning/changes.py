"""Laying a few fields over an instance: a new forecast, new prices, or the state as it was really found."""

from collections.abc import Mapping
from typing import Any

from decomp.planning.series import Data, Series, series_of
from decomp.plant import values
from decomp.plant.arguments import Problems
from decomp.plant.consistency import Steps
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance

_NAMED = {"machines": "machine", "parts": "part", "products": "product"}


def changed(instance: Instance, demand: object, changes: object) -> tuple[Instance, set[Steps]]:
    """The new instance, and the series that were given a value for its last period."""
    overlay = _Overlay(instance.to_dict())
    for place, given in (("demand", demand), ("changes", changes)):
        if given is not None and not isinstance(given, Mapping):
            overlay.problems.append(f"{place}: must be a dict, not {values.describe(given)}")
    if isinstance(demand, Mapping):
        for name, forecast in demand.items():
            for part in overlay.problems.chosen("demand", "part", [name], [*instance.parts, *instance.products]):
                table = "parts" if part in instance.parts else "products"
                overlay.merge(overlay.data[table][part], {"demand": forecast}, (table, part))
    if isinstance(changes, Mapping):
        overlay.merge(overlay.data, changes, ())
    try:
        new = Instance.from_dict(overlay.data)
    except InputError as error:
        raise InputError(*overlay.problems, *error.problems) from None
    overlay.problems.refuse()
    return new, overlay.given_to_the_end


class _Overlay:
    def __init__(self, data: Data) -> None:
        self.data, self.series, self.problems = data, series_of(data), Problems()
        self.given_to_the_end: set[Steps] = set()

    def merge(self, record: Data, changes: Mapping[Any, Any], steps: Steps) -> None:
        for key, value in changes.items():
            name = str(key)
            here, old = (*steps, name), record.get(name)
            if here == ("periods",):
                self.problems.append("periods: cannot be changed here; use add_periods")
            elif here in self.series and value is not None:
                self.set_series(self.series[here], value, here)
            elif old is None and len(steps) == 1 and steps[0] in _NAMED and not _is_whole_record(value):
                cause = values.unknown(_NAMED[str(steps[0])], name, tuple(record))
                self.problems.append(f"{values.place(steps)}: {cause}")
            elif value is None and old is not None:
                del record[name]
            elif isinstance(value, Mapping) and isinstance(old, dict):
                self.merge(old, value, here)
            elif isinstance(value, Mapping) and isinstance(old, list) and name == "operations":
                self.merge_operations(old, value, here)
            else:
                record[name] = value

    def merge_operations(self, operations: list[Data], changes: Mapping[Any, Any], steps: Steps) -> None:
        numbers = {str(number): number - 1 for number in range(1, len(operations) + 1)}
        for key, fields in changes.items():
            if str(key) not in numbers:
                self.problems.append(f"{values.place(steps)}: unknown operation {key!r}; use 1 to {len(operations)}")
                continue
            here = (*steps, numbers[str(key)])
            if isinstance(fields, Mapping):
                self.merge(operations[numbers[str(key)]], fields, here)
            else:
                self.problems.append(f"{values.place(here)}: must be a dict, not {values.describe(fields)}")

    def set_series(self, series: Series, value: Any, steps: Steps) -> None:
        periods, place = tuple(self.data["periods"]), values.place(steps)
        if not hasattr(value, "items"):  # a pandas Series is as good as a dict
            series.record[series.name] = value
            self.given_to_the_end.add(steps)
            return
        try:
            entries = dict(zip(periods, series.by_period(), strict=True))
        except (TypeError, ValueError):  # a malformed value was laid over it before, and validation will name it
            return
        for key, entry in value.items():
            for label in self.problems.chosen(place, "period", [key], periods):
                entries[label] = entry
                if label == periods[-1]:
                    self.given_to_the_end.add(steps)
        if any(entry is None for entry in entries.values()):
            self.problems.append(f"{place}: needs a value for each of {', '.join(map(values.quote, periods))}")
        else:
            series.record[series.name] = list(entries.values())


def _is_whole_record(value: object) -> bool:
    """Tells a new machine type, part or product from a misspelt name."""
    return isinstance(value, Mapping) and (
        not {"hours", "components"}.isdisjoint(value) or values.is_list(value.get("operations"))
    )
