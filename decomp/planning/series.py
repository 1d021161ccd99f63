"""The fields of an instance that can vary by period, worked on in the form of `Instance.to_dict`."""

from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

from decomp.plant.consistency import Steps

Data = dict[str, Any]

_INFLATED = ("purchase_cost", "outsourcing_cost")
_ZERO_IF_ABSENT = ("forming_cost", "overtime_hours", "safety_stock", "demand")


@dataclass(frozen=True)
class Series:
    """One such field of `record`, which is a part of `data`. It may be absent, one number, or a list."""

    data: Data
    record: Data
    name: str

    @property
    def value(self) -> Any:
        return self.record.get(self.name)

    @property
    def growth(self) -> float:
        """From one period to the next, if it is given as one number."""
        return self.data.get("inflation", 1) if self.name in _INFLATED else 1

    def by_period(self) -> list[Any]:
        if isinstance(self.value, list):
            return list(self.value)
        value = 0 if self.value is None and self.name in _ZERO_IF_ABSENT else self.value
        return [None if value is None else value * self.growth**t for t in range(len(self.data["periods"]))]

    def set(self, entries: list[Any]) -> None:
        """An unchanged series stays as it was written."""
        if entries != self.by_period():
            stays_single = not isinstance(self.value, list) and self.growth == 1 and entries[:-1] == entries[1:]
            self.record[self.name] = entries[0] if stays_single else entries


def series_of(data: Data) -> dict[Steps, Series]:
    def records() -> Iterator[tuple[Steps, Data, str]]:
        yield (), data, "purchase_budget labour_hours"
        yield ("cells",), data["cells"], "forming_cost forming_budget max_moves"
        for name, machine in data["machines"].items():
            yield ("machines", name), machine, "hours purchase_cost overtime_hours"
        for name, part in data["parts"].items():
            yield ("parts", name), part, "demand safety_stock"
            for position, operation in enumerate(part["operations"]):
                yield ("parts", name, "operations", position), operation, "outsourcing_cost"
        for name, product in data.get("products", {}).items():
            yield ("products", name), product, "demand"
        for label, scenario in data.get("scenarios", {}).items():
            for table in ("parts", "products", "machines"):
                for name, record in scenario.get(table, {}).items():
                    yield ("scenarios", label, table, name), record, "hours" if table == "machines" else "demand"

    return {(*steps, name): Series(data, record, name) for steps, record, names in records() for name in names.split()}


def stated_anywhere(data: Data, table: str, name: str) -> list[Data]:
    """The record of a part, product or machine type, and what its scenarios put in its place."""
    others = (scenario.get(table, {}).get(name) for scenario in data.get("scenarios", {}).values())
    return [data[table][name], *filter(None, others)]


def append_periods(data: Data, labels: list[str]) -> None:
    """A list repeats its last entry. One number holds on, and inflation goes on acting on it."""
    for series in series_of(data).values():
        if isinstance(series.value, list):
            series.record[series.name] = series.value + series.value[-1:] * len(labels)
    data["periods"] = data["periods"] + labels


def drop_periods(data: Data, count: int) -> None:
    """Remove the first periods. A price given as one number becomes that of the first period left."""
    _release_products(data, count)
    for series in series_of(data).values():
        if series.value is not None:
            later = series.by_period()[count:]
            series.record[series.name] = later if isinstance(series.value, list) else later[0]
    data["periods"] = data["periods"][count:]


def _release_products(data: Data, count: int) -> None:
    """A product that has drawn some components in the first `count` periods passes its demand on to all of them.

    Otherwise what it has drawn would be demanded again in the first period that is left.
    """
    products, lead = data.get("products", {}) if count else {}, dict.fromkeys(data["parts"], 0)
    graph = {name: product["components"] for name, product in products.items()}
    order = [name for name in TopologicalSorter(graph).static_order() if name in products]
    for name in order:
        lead[name] = products[name].get("lead_time", 0) + max((lead[component] for component in graph[name]), default=0)
    for name in reversed(order):
        demand = Series(data, products[name], "demand")
        units = demand.by_period()
        for t in range(count, min(count + lead[name], len(units))):
            for component, number in graph[name].items():
                drawn = Series(data, (data["parts"] | products)[component], "demand")
                entries = drawn.by_period()
                entries[max(t - products[name].get("lead_time", 0), 0)] += number * units[t]
                drawn.set(entries)
            units[t] = 0
        demand.set(units)
