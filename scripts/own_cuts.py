"""Add a cut generator to textbook Benders, whose master knows nothing of a period's work until cuts tell it."""

from collections.abc import Iterator
from typing import Any

import decomp


def enough_hours(round: Any) -> Iterator[Any]:
    """For each period that cannot be routed: no work fits into fewer hours than it takes on its quickest machines."""
    plant = round.instance
    for period, answer in round.answers.items():
        if answer.cut is None or answer.cut.kind != "feasibility":
            continue
        needed = sum(
            min(route.time for route in operation.machines.values()) * round.made[period, name, number]
            for name, part in plant.parts.items()
            for number, operation in enumerate(part.operations, 1)
            if operation.machines
        )
        # This plant's hours are the same in all periods, and it has no overtime.
        offered = sum(machine.hours * round.installed[period, name] for name, machine in plant.machines.items())
        if round.value(needed - offered) > 0:
            yield needed <= offered


# Cuts that are not valid everywhere would be used only within a trust region, and never for a bound.
hours_cover = decomp.CutGenerator(enough_hours, valid_everywhere=True)


if __name__ == "__main__":
    plant = decomp.read("paper")
    for extensions in ([], [hours_cover]):
        result = decomp.solve(plant, settings="textbook", iterations=6, workers=1, extensions=extensions)
        print(f"After {len(result.rounds)} rounds, the {result.bound_source} gives a bound of {result.bound:,.0f}.")
    for cut in result.cuts:
        if cut.source == hours_cover.name:
            print(f"  Round {cut.round} broke its cut for period {cut.period} by {cut.violation:,.2f}.")
