"""Which costs and which decisions differ between two plans."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

from decomp.files import Result
from decomp.files.json_reader import StrPath
from decomp.files.labels import labels_in, labels_of
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import evaluate, period_costs
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import Plan, frame_of, plan_of
from decomp.plant.wording import counted, decimals_for, money
from decomp.report.blocks import Block, Displayed, Grid
from decomp.report.page.writing import require_html_ending

if TYPE_CHECKING:
    from pandas import DataFrame

_PLACES = ("period", "part", "operation", "cell", "machine", "scenario")
# decision: (its heading, the plan's table, the column that is summed, the places that are summed over)
_DECISIONS = {
    "purchased": ("Machines bought", "fleet", "purchased", ()),
    "from_depot": ("Machines fetched from the depot", "fleet", "from_depot", ()),
    "to_depot": ("Machines parked in the depot", "fleet", "to_depot", ()),
    "in_cell": ("Machines in cells", "cells", "count", ()),
    "outsourced": ("Units outsourced", "outsourcing", "quantity", ()),
    "made": ("Units made", "production", "quantity", ("cell", "machine")),
    "stored": ("Units stored", "warehouse", "stored", ()),
    "retrieved": ("Units retrieved", "warehouse", "retrieved", ()),
    "lost": ("Sales given up", "lost_sales", "quantity", ()),
    "routed": ("Units by cell and machine", "production", "quantity", ()),
}
_ROWS_SHOWN = 8


@dataclass(frozen=True, slots=True)
class CostChange:
    term: str
    before: float
    after: float
    change: float


@dataclass(frozen=True, slots=True)
class DecisionChange:
    """A place that the decision does not have is None."""

    decision: str
    period: str
    part: str | None
    operation: int | None
    cell: int | None
    machine: str | None
    before: int
    after: int
    change: int


@dataclass(frozen=True)
class ScenarioDecisionChange(DecisionChange):
    """Between plans with scenarios. What is decided for all of them has None."""

    scenario: str | None


@dataclass(frozen=True, repr=False)
class Difference(Displayed):
    """Over the periods that both plans cover. Only what differs is listed, so it is false for two that are the same."""

    costs: list[CostChange]
    total: CostChange | None  # None if the costs are not known
    decisions: list[DecisionChange]
    notes: list[str]
    by_period: list[CostChange] = field(default_factory=list, compare=False)  # a `term` is a period here
    floors: list[list[str]] = field(default_factory=list, compare=False)  # period, cell, and its machines in each plan
    labels: dict[str, Any] = field(default_factory=dict, compare=False)

    def __bool__(self) -> bool:
        return bool(self.costs or self.decisions)

    def frames(self) -> dict[str, "DataFrame"]:
        kind = type(self.decisions[0]) if self.decisions else DecisionChange
        return {"costs": frame_of(CostChange, self.costs), "decisions": frame_of(kind, self.decisions)}

    def write(self, path: StrPath, names: tuple[str, str] | None = None) -> None:
        """As a page. `names` are those of the two plans, for its title."""
        require_html_ending(path)
        self._write_page(path, "Two plans compared" if names is None else f"Before: {names[0]}. After: {names[1]}")

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [*self.notes]
        if self.total is not None:
            blocks.append(_cost_grid("cost term", [*self.costs, self.total]) if self.costs else "No cost differs.")
        if self.total is not None and self.costs and len(self.by_period) > 1:
            blocks.append(_cost_grid("period", [*self.by_period, self.total]))
        if self.floors:
            blocks.append("Cells whose machines differ:")
            blocks.append(Grid(["periods", "cell", "before", "after"], self.floors, 4, most_rows=3 * _ROWS_SHOWN))
        for decision, group in groupby(self.decisions, lambda row: row.decision):
            rows = list(group)
            largest = set(sorted(rows, key=lambda row: -abs(row.change))[:_ROWS_SHOWN])
            cut = f"; the largest {_ROWS_SHOWN} are shown" if len(rows) > _ROWS_SHOWN else ""
            blocks.append(f"{_DECISIONS[decision][0]}: {counted(len(rows), 'difference')}{cut}.")
            blocks.append(_decision_grid(sorted(rows, key=lambda row: row not in largest), self.labels))
        return blocks if self.decisions else [*blocks, "No decision differs."]


@dataclass(frozen=True)
class _Side:
    """One of the two plans, with what is known of it."""

    plan: Plan
    periods: list[str]
    costs: dict[str, float] | None
    period_costs: dict[str, dict[str, float]]  # empty if they are not known
    labels: dict[str, Any]
    notes: list[str]

    @classmethod
    def of(cls, given: Plan | Result, instance: Instance | None, place: str, name: str) -> "_Side":
        plan, stated = plan_of(given, place), given if isinstance(given, Result) else Result()
        if instance is None:
            periods = _in_order([*([row.period for row in rows] for rows in plan.tables().values())])
            return cls(plan, list(stated.period_costs) or periods, stated.costs, stated.period_costs, stated.labels, [])
        plant, evaluation = Plant.of(require_instance(instance)), evaluate(instance, plan)
        by_period, notes = period_costs(plant, index_rows(plant, plan.tables())[0]), []
        if broken := evaluation.violations:
            notes = [f"The {name} plan is not valid: {counted(len(broken), 'violation')}. {broken[0].message}"]
        return cls(plan, list(instance.periods), evaluation.costs, by_period, labels_of(instance), notes)

    def costs_in(self, periods: list[str]) -> dict[str, float] | None:
        if self.costs is None or set(periods) >= set(self.periods):
            return self.costs
        if not self.period_costs:
            return None
        return {term: math.fsum(self.period_costs[period].get(term, 0) for period in periods) for term in self.costs}

    def cells(self, periods: list[str]) -> dict[tuple[int, str], str]:
        counts: dict[tuple[int, str], Counter[str]] = {}
        for row in self.plan.cells:
            if row.count and row.period in periods:
                counts.setdefault((row.cell, row.period), Counter())[row.machine] += row.count
        return {
            place: ", ".join(f"{count} × " * (count > 1) + name for name, count in sorted(machines.items()))
            for place, machines in counts.items()
        }


def diff(
    before: Plan | Result, after: Plan | Result, instance: Instance | tuple[Instance, Instance] | None = None
) -> Difference:
    """Compare two plans over the periods that they share.

    Results bring their costs; with `instance`, or a pair of them, both are priced afresh.
    """
    pair = instance if isinstance(instance, tuple | list) else (instance, instance)
    if len(pair) != 2:
        raise InputError(f"instance: must be one Instance, or one for each of the two plans, not {len(pair)}")
    sides = _Side.of(before, pair[0], "before", "first"), _Side.of(after, pair[1], "after", "second")
    notes, every = [note for side in sides for note in side.notes], _in_order(side.periods for side in sides)
    for name, side in zip(("first", "second"), sides[::-1], strict=True):
        if alone := [period for period in every if period not in side.periods]:
            notes.append(f"Only the {name} plan covers {', '.join(alone)}.")
    periods = [period for period in every if all(period in side.periods for side in sides)]
    if len(periods) < len(every):
        span = f"{periods[0]} to {periods[-1]}" if len(periods) > 1 else "".join(periods)
        notes.append(f"All that follows is for {span} alone." if periods else "They have no period in common.")
    plans, labels = (sides[0].plan, sides[1].plan), sides[1].labels
    if bool(plans[0].scenarios) != bool(plans[1].scenarios):
        notes.append("Only one of the plans has scenarios, so only their cells and fleets are compared.")
        plans = Plan(plans[0].cells, plans[0].fleet), Plan(plans[1].cells, plans[1].fleet)
    decisions = list(_decision_changes(plans, periods))
    floors, (old, new) = list(_floors(sides, periods)), (side.costs_in(periods) for side in sides)
    if old is None or new is None:
        return Difference(
            [], None, decisions, [*notes, "Pass the instance to compare the costs too."], [], floors, labels
        )
    terms = [_cost_change(term, old.get(term, 0.0), new.get(term, 0.0)) for term in old | new]
    total = _cost_change("total", math.fsum(old.values()), math.fsum(new.values()))
    by_period = [
        _cost_change(period, *(math.fsum(side.period_costs[period].values()) for side in sides))
        for period in (periods if all(side.period_costs for side in sides) else ())
    ]
    return Difference([term for term in terms if term.change], total, decisions, notes, by_period, floors, labels)


def _floors(sides: tuple[_Side, _Side], periods: list[str]) -> Iterator[list[str]]:
    """A row for each stretch of periods in which a cell differs in the same way."""
    old, new = (side.cells(periods) for side in sides)
    for cell in sorted({cell for cell, _ in old | new}):
        pairs = {period: (old.get((cell, period), "-"), new.get((cell, period), "-")) for period in periods}
        for pair, stretch in groupby(periods, pairs.__getitem__):
            first, *others = stretch
            if pair[0] != pair[1]:
                yield [f"{first} to {others[-1]}" if others else first, _label(sides[1].labels, "cell", cell), *pair]


def _label(labels: dict[str, Any], column: str, value: Any, part: str | None = None) -> str:
    own = labels_in(labels, column, part)
    return str(own[value - 1] if own and value <= len(own) else value)


def _cost_change(term: str, before: float, after: float) -> CostChange:
    is_noise = math.isclose(before, after, rel_tol=1e-12, abs_tol=1e-9)
    return CostChange(term, before, after, 0.0 if is_noise else after - before)


def _in_order(orders: Iterable[list[str]]) -> list[str]:
    """Several lists of periods merged into one. Each new label goes before the known one that follows it."""
    merged: list[str] = []
    for order in orders:
        position = len(merged)
        for label in reversed(dict.fromkeys(order)):
            if label in merged:
                position = merged.index(label)
            else:
                merged.insert(position, label)
    return merged


def _decision_changes(plans: tuple[Plan, Plan], periods: list[str]) -> Iterator[DecisionChange]:
    position, has_scenarios = {label: t for t, label in enumerate(periods)}, bool(plans[0].scenarios)
    for decision, (_, table, column, pooled) in _DECISIONS.items():
        old, new = totals = Counter[Any](), Counter[Any]()
        for plan, total in zip(plans, totals, strict=True):
            for row in getattr(plan, table):
                place = tuple(None if name in pooled else getattr(row, name, None) for name in _PLACES)
                total[place] += getattr(row, column)
        places = [place for place in {**old, **new} if old[place] != new[place] and place[0] in position]
        for place in sorted(places, key=lambda place: (position[place[0]], place[1:-1], place[-1] or "")):
            period, part, operation, cell, machine, scenario = place
            row = decision, period, part, operation, cell, machine, old[place], new[place], new[place] - old[place]
            yield ScenarioDecisionChange(*row, scenario) if has_scenarios else DecisionChange(*row)


def _signed(change: float, decimals: int = 0) -> str:
    return ("+" if change > 0 else "") + money(change, decimals)


def _cost_grid(heading: str, costs: list[CostChange]) -> Grid:
    amounts = [amount for cost in costs for amount in (cost.before, cost.after)]
    needs_no_cents = max(amounts) >= 1e6 and not any(0 < abs(cost.change) < 10 for cost in costs)
    decimals = 0 if needs_no_cents else decimals_for(*amounts)
    rows = [
        [cost.term, money(cost.before, decimals), money(cost.after, decimals), _signed(cost.change, decimals)]
        for cost in costs
    ]
    return Grid([heading, "before", "after", "change"], rows, has_total=True)


def _decision_grid(changes: list[DecisionChange], labels: dict[str, Any]) -> Grid:
    places = [name for name in _PLACES if getattr(changes[0], name, None) is not None]
    rows = [
        [
            *(_label(labels, name, getattr(row, name), row.part) for name in places),
            f"{row.before:,}",
            f"{row.after:,}",
            _signed(row.change),
        ]
        for row in changes
    ]
    return Grid([*places, "before", "after", "change"], rows, text_columns=len(places), most_rows=_ROWS_SHOWN)
