"""Planning on from the state that a plan's first periods have led to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from decomp.api import UNFIT_START, solve
from decomp.files import Result
from decomp.planning.changes import changed
from decomp.planning.display import Displayed, Grid
from decomp.planning.handover import Handover, hand_over, periods_through
from decomp.planning.series import append_periods, series_of
from decomp.planning.warm_start import fitted
from decomp.plant.arguments import Names, Problems
from decomp.plant.arrays import Plant
from decomp.plant.consistency import Steps
from decomp.plant.errors import InputError
from decomp.plant.fingerprint import fingerprint
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import Plan, plan_of
from decomp.plant.wording import decimals_for, listed, money, percent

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
    whole_instance: Instance | None  # None if `changes` set a field that cannot vary by period

    def _blocks(self) -> list[str | Grid]:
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
    `demand` gives parts a new forecast. `changes` sets any other field of the remaining plant, nested as in a file.
    In both, a series is one number, a list over the remaining periods, or a dict by period. `options` go to `solve`.
    """
    data, problems = require_instance(instance).to_dict(), Problems()
    plan = plan_of(plan)
    count = problems.check("through", lambda given: periods_through(instance.periods, given), through, 0)
    added = problems.labels("add_periods", add_periods)
    if isinstance(add_periods, int) and not all(label.isdigit() for label in instance.periods):
        problems.append('add_periods: takes the labels of the new periods, such as ["Apr"], not their number')
    problems.refuse()
    if count == len(instance.periods) and not added:
        raise InputError("through: leaves no period to plan; carry out fewer, or name new ones in add_periods")
    append_periods(data, added)
    longer = Instance.from_dict(data)

    handover = hand_over(longer, plan, count)
    remaining, given = changed(handover.instance, demand, changes)
    result = solve(remaining, **{"start": fitted(remaining, handover.rest), **options})
    notes = [note if "start" in options else note.replace(UNFIT_START, _UNFIT_REST) for note in result.notes]
    result = replace(result, notes=[*handover.notes, *(_what_repeats(instance, given) if added else []), *notes])
    whole_instance = _spliced(longer, handover, remaining)
    return Replanned(
        remaining, result, handover.done, handover.costs, _whole(handover, result, whole_instance), whole_instance
    )


def _what_repeats(instance: Instance, given: set[Steps]) -> list[str]:
    owners: dict[str, list[str]] = {}  # by field, the parts or machine types
    for steps, series in series_of(instance.to_dict()).items():
        if isinstance(series.value, list) and steps not in given:
            names = owners.setdefault(series.name.replace("_", " "), [])
            names += [str(steps[1])] if steps[0] in ("parts", "machines") else []
    words = [f"the {field} of {listed(names, 10)}" if names else f"the {field}" for field, names in owners.items()]
    return [f"The added periods repeat the values of {instance.periods[-1]} for {'; '.join(words)}."] if words else []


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
    later = result.plan.to_dict()
    plan = Plan.from_dict({table: rows + later[table] for table, rows in handover.done.to_dict().items()})
    if instance is not None:  # adds up the fleet rows of a period that has some in both parts
        plant = Plant.of(instance)
        plan = Plan.from_schedule(plant, plan.to_schedule(plant))
    costs = {term: cost + result.costs[term] for term, cost in handover.costs.items()}
    return replace(
        Result("feasible", math.fsum(costs.values()), costs=costs, plan=plan),
        **{name: getattr(result, name) for name in ("method", "solver", "seed", "settings", "version")},
        fingerprint=None if instance is None else fingerprint(instance),
    )
