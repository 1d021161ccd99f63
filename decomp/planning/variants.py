"""Changed copies of a plant. Each is validated, and shares nothing with its original."""

import math
from fractions import Fraction
from itertools import product

from decomp.planning.series import Series, stated_anywhere
from decomp.plant import values
from decomp.plant.arguments import Names, Problems
from decomp.plant.instance import Instance, require_instance


def scale_demand(
    instance: Instance, factor: float, *, parts: Names | None = None, periods: Names | None = None
) -> Instance:
    """A copy with the demand multiplied by `factor`, so 1.2 is 20% more; by default all of it, of products too.

    Each part's running total is rounded, not each period's demand, so it is never off by more than half a unit.
    """
    data, problems = require_instance(instance).to_dict(), Problems()
    exact = Fraction(str(problems.check("factor", values.number, factor, 1.0)))  # 1.15 × 10 is 11.5, not 11.4999…
    names = problems.chosen("parts", "part", parts, [*instance.parts, *instance.products])
    labels = problems.chosen("periods", "period", periods, instance.periods)
    problems.refuse()
    tables = {name: "parts" if name in instance.parts else "products" for name in names}
    for record in (record for name, table in tables.items() for record in stated_anywhere(data, table, name)):
        demand = Series(data, record, "demand")
        units, remainder = dict(zip(instance.periods, demand.by_period(), strict=True)), Fraction(1, 2)
        for label in labels:
            remainder += exact * units[label]
            units[label] = math.floor(remainder)
            remainder -= units[label]
        demand.set(list(units.values()))
    return Instance.from_dict(data)


def take_out_of_service(
    instance: Instance, machine: Names, periods: Names | None = None, *, share: float = 1
) -> Instance:
    """A copy in which all machines of a type lose `share` of their hours and overtime in `periods`; by default all.

    They may stay in their cells meanwhile, where they cost overhead. The lost hours are not idle time.
    """
    data, problems = require_instance(instance).to_dict(), Problems()
    names = problems.chosen("machine", "machine", problems.labels("machine", machine), instance.machines)
    labels = problems.chosen("periods", "period", periods, instance.periods)
    kept = 1 - Fraction(str(problems.check("share", values.share, share, 1.0)))
    problems.refuse()
    records = [record for name in names for record in stated_anywhere(data, "machines", name)]
    for record, field in product(records, ("hours", "overtime_hours")):
        hours = Series(data, record, field)
        by_label = dict(zip(instance.periods, hours.by_period(), strict=True))
        for label in labels:
            left = kept * Fraction(by_label[label])
            by_label[label] = int(left) if left.denominator == 1 else float(left)
        hours.set(list(by_label.values()))
    return Instance.from_dict(data)
