"""Next month's plant: the state that a plan leads to, and further periods."""

from dataclasses import replace
from numbers import Integral

from decomp.files import Result
from decomp.files.instances import remember, stated_restrictions
from decomp.files.tables.next_labels import next_labels
from decomp.planning.handover import Handover, hand_over, periods_through
from decomp.planning.series import append_periods, series_of
from decomp.plant import values
from decomp.plant.arguments import Names, Problems
from decomp.plant.consistency import MOST_PERIODS, Steps
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import Plan, plan_of
from decomp.plant.wording import listed


def advance(instance: Instance, plan: Plan | Result, through: int | str = 1, add_periods: int | Names = 0) -> Handover:
    """Carry out `plan` up to and including `through`, and append periods: so many, or those with these labels.

    The answer's `instance` is the plant to plan next. Restrictions from its tables go on with it while they last.
    """
    require_instance(instance)
    if isinstance(add_periods, Integral) and not isinstance(add_periods, bool):
        problems = Problems()
        count = problems.check("add_periods", values.whole, add_periods, 0)
        problems.refuse()
        add_periods = next_labels(instance.periods, min(count, MOST_PERIODS))
    longer, handover = extended_and_cut(instance, plan, through, add_periods)
    notes = handover.notes + (what_repeats(instance, set()) if len(longer.periods) > len(instance.periods) else [])
    return replace(handover, notes=notes)


def extended_and_cut(
    instance: Instance, plan: Plan | Result, through: int | str, add_periods: object
) -> tuple[Instance, Handover]:
    """The plant with the added periods, and what is left of it."""
    data, problems, plan = instance.to_dict(), Problems(), plan_of(plan)
    count = problems.check("through", lambda given: periods_through(instance.periods, given), through, 0)
    added = problems.labels("add_periods", add_periods)
    problems.refuse()
    if count == len(instance.periods) and not added:
        raise InputError("through: leaves no period to plan; carry out fewer, or name new ones in add_periods")
    append_periods(data, added)
    longer = Instance.from_dict(data)
    handover = hand_over(longer, plan, count)
    if (restrictions := stated_restrictions(instance)) is not None:
        has_passed = restrictions.keep_layout_until not in handover.instance.periods
        remember(handover.instance, [], replace(restrictions, keep_layout_until=None) if has_passed else restrictions)
    return longer, handover


def what_repeats(instance: Instance, given: set[Steps]) -> list[str]:
    """Of the series that were not `given` a value for the added periods."""
    owners: dict[str, list[str]] = {}  # by field, the parts, products or machine types
    for steps, series in series_of(instance.to_dict()).items():
        if isinstance(series.value, list) and steps not in given:
            names = owners.setdefault(series.name.replace("_", " "), [])
            names += [str(steps[1])] if steps[0] in ("parts", "machines", "products") else []
    words = [f"the {field} of {listed(names, 10)}" if names else f"the {field}" for field, names in owners.items()]
    return [f"The added periods repeat the values of {instance.periods[-1]} for {'; '.join(words)}."] if words else []
