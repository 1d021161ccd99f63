"""Next month's plant: the state that a plan leads to, and further periods."""

from dataclasses import replace
from numbers import Integral

from decomp.files import Result
from decomp.files.instances import remember, stated_restrictions
from decomp.files.tables.next_labels import next_labels
from decomp.planning.handover import Handover, hand_over, periods_through
from decomp.planning.series import Data, append_periods, drop_periods, series_of
from decomp.plant import values
from decomp.plant.arguments import Names, Problems
from decomp.plant.consistency import MOST_PERIODS, Steps
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance, require_instance
from decomp.plant.plan import Plan, plan_of
from decomp.plant.wording import listed


def advance(
    instance: Instance,
    plan: Plan | Result,
    through: int | str = 1,
    add_periods: int | Names = 0,
    *,
    scenario: str | None = None,
) -> Handover:
    """Carry out `plan` up to and including `through`, and append periods: so many, or those with these labels.

    The answer's `instance` is the plant to plan next. Restrictions from its tables go on with it while they last.
    Of a plant with scenarios, name the `scenario` that came true. All of them go on, from the state that it leads to.
    """
    require_instance(instance)
    if isinstance(add_periods, Integral) and not isinstance(add_periods, bool):
        problems = Problems()
        count = problems.check("add_periods", values.whole, add_periods, 0)
        problems.refuse()
        add_periods = next_labels(instance.periods, min(count, MOST_PERIODS))
    if scenario is None and instance.scenarios:
        raise InputError(f"scenario: say which one came true: {listed(instance.scenarios, 10)}")
    if scenario is None:
        longer, handover = extended_and_cut(instance, plan, through, add_periods)
    else:
        true = instance.in_scenario(scenario)
        remember(true, [], stated_restrictions(instance))
        longer, handover = extended_and_cut(true, plan_of(plan).in_scenario(str(scenario)), through, add_periods)
        handover = _with_scenarios(instance, longer.periods, handover)
    notes = handover.notes + (what_repeats(instance, set()) if len(longer.periods) > len(instance.periods) else [])
    return replace(handover, notes=notes)


def _with_scenarios(instance: Instance, periods: list[str], handover: Handover) -> Handover:
    """The plant's own demand and hours, and each scenario's, in the periods that are left."""

    def left_of(data: Data) -> Data:
        append_periods(data, periods[len(instance.periods) :])
        drop_periods(data, len(periods) - len(handover.instance.periods))
        return data

    data, usual, scenarios = (
        handover.instance.to_dict(),
        left_of(instance.without_scenarios()),
        instance.to_dict()["scenarios"],
    )
    for name, scenario in scenarios.items():
        own = left_of(instance.in_scenario(name).to_dict())
        for table, series in (("parts", "demand"), ("products", "demand"), ("machines", "hours")):
            scenario.pop(table, None)
            for key, record in usual.get(table, {}).items():
                data[table][key][series] = record.get(series, 0)
                if own[table][key].get(series, 0) != record.get(series, 0):
                    scenario.setdefault(table, {})[key] = {series: own[table][key].get(series, 0)}
    risk = {} if instance.risk is None else {"risk": instance.to_dict()["risk"]}
    remaining = Instance.from_dict(data | {"scenarios": scenarios} | risk)
    remember(remaining, [], stated_restrictions(handover.instance))
    note = "The scenarios go on with their probabilities as they were; change them by what has been learnt."
    return replace(handover, instance=remaining, notes=[*handover.notes, note])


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
        if isinstance(series.value, list) and steps not in given and steps[0] != "scenarios":
            names = owners.setdefault(series.name.replace("_", " "), [])
            names += [str(steps[1])] if steps[0] in ("parts", "machines", "products") else []
    words = [f"the {field} of {listed(names, 10)}" if names else f"the {field}" for field, names in owners.items()]
    return [f"The added periods repeat the values of {instance.periods[-1]} for {'; '.join(words)}."] if words else []
