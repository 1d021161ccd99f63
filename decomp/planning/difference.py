"""Which costs and which decisions differ between two plans."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from decomp.files import Result
from decomp.planning.display import Displayed, Grid
from decomp.plant.errors import InputError
from decomp.plant.evaluator import evaluate
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import Plan, frame_of, plan_of
from decomp.plant.wording import counted, decimals_for, money

if TYPE_CHECKING:
    from pandas import DataFrame

_PLACES = ("period", "part", "operation", "cell", "machine")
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


@dataclass(frozen=True, repr=False)
class Difference(Displayed):
    """Only what differs is listed, so it is false for two plans that are the same."""

    costs: list[CostChange]
    total: CostChange | None  # None if the costs are not known
    decisions: list[DecisionChange]
    notes: list[str]

    def __bool__(self) -> bool:
        return bool(self.costs or self.decisions)

    def frames(self) -> dict[str, "DataFrame"]:
        return {"costs": frame_of(CostChange, self.costs), "decisions": frame_of(DecisionChange, self.decisions)}

    def _blocks(self) -> list[str | Grid]:
        blocks: list[str | Grid] = [*self.notes]
        if self.total is not None:
            blocks.append(_cost_grid([*self.costs, self.total]) if self.costs else "No cost differs.")
        for decision, group in groupby(self.decisions, lambda row: row.decision):
            rows = list(group)
            largest = set(sorted(rows, key=lambda row: -abs(row.change))[:_ROWS_SHOWN])
            cut = f"; the largest {_ROWS_SHOWN} are shown" if len(rows) > _ROWS_SHOWN else ""
            blocks.append(f"{_DECISIONS[decision][0]}: {counted(len(rows), 'difference')}{cut}.")
            blocks.append(_decision_grid([row for row in rows if row in largest]))
        return blocks if self.decisions else [*blocks, "No decision differs."]


def diff(
    before: Plan | Result, after: Plan | Result, instance: Instance | tuple[Instance, Instance] | None = None
) -> Difference:
    """Compare two plans. Results bring their costs; with `instance`, or a pair of them, both are priced afresh."""
    plans = plan_of(before, "before"), plan_of(after, "after")
    notes = []
    if instance is None:
        costs = [given.costs if isinstance(given, Result) else None for given in (before, after)]
        orders = [_in_order([row.period for row in rows] for rows in plan.tables().values()) for plan in plans]
    else:
        pair = instance if isinstance(instance, tuple | list) else (instance, instance)
        if len(pair) != 2:
            raise InputError(f"instance: must be one Instance, or one for each of the two plans, not {len(pair)}")
        costs, orders = [], [require_instance(plant).periods for plant in pair]
        for side, plant, plan in zip(("first", "second"), pair, plans, strict=True):
            evaluation = evaluate(plant, plan)
            costs.append(evaluation.costs)
            if broken := evaluation.violations:
                notes.append(f"The {side} plan is not valid: {counted(len(broken), 'violation')}. {broken[0].message}")

    periods = _in_order(orders)
    for side, of_the_other in zip(("first", "second"), orders[::-1], strict=True):
        if alone := [period for period in periods if period not in of_the_other]:
            notes.append(f"Only the {side} plan covers {', '.join(alone)}.")
    decisions = list(_decision_changes(plans, periods))
    old, new = costs
    if old is None or new is None:
        return Difference([], None, decisions, [*notes, "Pass the instance to compare the costs too."])
    terms = [_cost_change(term, old.get(term, 0.0), new.get(term, 0.0)) for term in old | new]
    total = _cost_change("total", math.fsum(old.values()), math.fsum(new.values()))
    return Difference([term for term in terms if term.change], total, decisions, notes)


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
    position = {label: t for t, label in enumerate(periods)}
    for decision, (_, table, column, pooled) in _DECISIONS.items():
        old, new = totals = Counter[Any](), Counter[Any]()
        for plan, total in zip(plans, totals, strict=True):
            for row in getattr(plan, table):
                place = tuple(None if name in pooled else getattr(row, name, None) for name in _PLACES)
                total[place] += getattr(row, column)
        places = [place for place in {**old, **new} if old[place] != new[place]]
        for place in sorted(places, key=lambda place: (position[place[0]], place[1:])):
            period, part, operation, cell, machine = place
            change = new[place] - old[place]
            yield DecisionChange(decision, period, part, operation, cell, machine, old[place], new[place], change)


def _signed(change: float, decimals: int = 0) -> str:
    return ("+" if change > 0 else "") + money(change, decimals)


def _cost_grid(costs: list[CostChange]) -> Grid:
    decimals = decimals_for(*(amount for cost in costs for amount in (cost.before, cost.after)))
    rows = [
        [cost.term, money(cost.before, decimals), money(cost.after, decimals), _signed(cost.change, decimals)]
        for cost in costs
    ]
    return Grid(["cost term", "before", "after", "change"], rows, has_total=True)


def _decision_grid(changes: list[DecisionChange]) -> Grid:
    places = [name for name in _PLACES if getattr(changes[0], name) is not None]
    rows = [
        [*(str(getattr(row, name)) for name in places), f"{row.before:,}", f"{row.after:,}", _signed(row.change)]
        for row in changes
    ]
    return Grid([*places, "before", "after", "change"], rows, text_columns=len(places))
