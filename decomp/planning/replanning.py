"""Planning on from the state that a plan's first periods have led to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from decomp.api import UNFIT_START, solve
from decomp.files import Result
from decomp.files.instances import stated_restrictions
from decomp.planning.advancing import extended_and_cut, what_repeats
from decomp.planning.changes import changed
from decomp.planning.handover import Handover
from decomp.planning.series import series_of
from decomp.plant.arguments import Names
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import evaluate
from decomp.plant.fingerprint import fingerprint
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import Plan
from decomp.plant.warm_start import fitted
from decomp.plant.wording import decimals_for, money, percent
from decomp.report.blocks import Block, Displayed, Grid

_UNFIT_REST = (
    "The rest of the old plan no longer fits, so the search began from its cells alone. "
    "If it were carried on unchanged, this would go wrong:"
)


@dataclass(frozen=True, repr=False)
class Replanned(Displayed):
    """`result` is for `instance`, the periods still open. `whole` joins its plan and costs to what is done."""

    instance: Instance
    result: Result
    done: Plan
    done_costs: dict[str, float]
    whole: Result  # without a bound: the periods that are done were not planned again
    whole_instance: Instance | None  # None if no instance has `whole` as a plan, as after most `changes`

    def _blocks(self) -> list[Block]:
        result, periods = self.result, self.instance.periods
        span = periods[0] if len(periods) == 1 else f"{periods[0]} to {periods[-1]}"
        if result.costs is None or self.whole.costs is None:
            return [f"No new plan for {span}: the status is {result.status}.", *result.notes]
        columns = [
            {**costs, "total": math.fsum(costs.values())} for costs in (self.done_costs, result.costs, self.whole.costs)
        ]
        decimals = decimals_for(*self.whole.costs.values(), *self.done_costs.values())
        rows = [[term, *(money(costs[term], decimals) for costs in columns)] for term in columns[0]]
        proof = "no bound" if result.gap is None else f"a gap of {percent(result.gap)}"
        return [
            f"New plan for {span}: {result.status}, with {proof}.",
            Grid(["cost term", "done", "new plan", "whole"], rows, has_total=True),
            *result.restrictions,
            *result.notes,
        ]


def replan(
    instance: Instance,
    plan: Plan | Result,
    through: int | str = 1,
    *,
    demand: Mapping[str, Any] | None = None,
    add_periods: Names = (),
    changes: Mapping[str, Any] | None = None,
    **options: Any,
) -> Replanned:
    """Carry out `plan` up to and including `through`, and solve the remaining periods, starting from its rest.

    `add_periods` are labels to append. In them a series that is a list repeats its last entry, and one number holds on.
    `demand` is a new forecast, by part or product. `changes` sets any other field of what remains, nested as in a file.
    In both, a series is one number, a list over the remaining periods, or a dict by period. `options` go to `solve`.
    """
    if isinstance(add_periods, int) and not all(label.isdigit() for label in require_instance(instance).periods):
        raise InputError('add_periods: takes the labels of the new periods, such as ["Apr"], not their number')
    longer, handover = extended_and_cut(require_instance(instance), plan, through, add_periods)
    added = len(longer.periods) > len(instance.periods)
    remaining, given = changed(handover.instance, demand, changes)
    usual: dict[str, Any] = {
        "start": fitted(Plant.of(remaining), handover.rest),
        "restrictions": stated_restrictions(handover.instance),
    }
    result = solve(remaining, **usual | options)
    notes = [note if "start" in options else note.replace(UNFIT_START, _UNFIT_REST) for note in result.notes]
    result = replace(result, notes=[*handover.notes, *(what_repeats(instance, given) if added else []), *notes])
    whole_instance, whole = _spliced(longer, handover, remaining), _whole(handover, result, None)
    if whole_instance is not None and whole.plan is not None:
        # The plant that is left may lose what it owes, and keep what it has in stock, which the whole one may not.
        whole_instance = whole_instance if evaluate(whole_instance, whole.plan).feasible else None
    return Replanned(
        remaining, result, handover.done, handover.costs, _whole(handover, result, whole_instance), whole_instance
    )


def _spliced(longer: Instance, handover: Handover, remaining: Instance) -> Instance | None:
    """All periods, with the new series in those that remain. None if no instance can say what has changed."""
    data, expected, found = longer.to_dict(), handover.instance.to_dict(), remaining.to_dict()
    count = len(longer.periods) - len(remaining.periods)
    if not count:
        return remaining
    whole, old, new = series_of(data), series_of(expected), series_of(found)
    if old.keys() != new.keys():
        return None
    has_bought_ahead = any(row.purchased and row.period == remaining.periods[0] for row in handover.done.fleet)
    for steps, series in whole.items():
        if new[steps].value != old[steps].value:
            entries = series.by_period()[:count] + new[steps].by_period()
            if None in entries or (has_bought_ahead and series.name in ("purchase_budget", "purchase_cost")):
                return None
            series.set(entries)
            old[steps].record[series.name] = new[steps].value
    return Instance.from_dict(data) if Instance.from_dict(expected) == remaining else None


def _whole(handover: Handover, result: Result, instance: Instance | None) -> Result:
    if result.plan is None or result.costs is None:
        return Result(notes=[f"The remaining periods have no plan: their status is {result.status}."])
    done, later = handover.done.to_dict(), result.plan.to_dict()
    plan = Plan.from_dict({table: done.get(table, []) + later.get(table, []) for table in done | later})
    if instance is not None:  # adds up the fleet rows of a period that has some in both parts
        plant = Plant.of(instance)
        plan = Plan.from_schedule(plant, plan.to_schedule(plant))
    costs = {term: cost + result.costs[term] for term, cost in handover.costs.items()}
    return replace(
        Result("feasible", math.fsum(costs.values()), costs=costs, plan=plan),
        **{name: getattr(result, name) for name in ("format", "method", "solver", "seed", "settings", "version")},
        fingerprint=None if instance is None else fingerprint(instance),
    )
