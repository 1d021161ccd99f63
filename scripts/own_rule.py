"""Add a rule and a cost: at most three of a type in a cell, and a fee for each change in the number of cells."""

import itertools
from collections.abc import Iterator
from typing import Any

import decomp

CELLS = {"max_count": 3, "max_machines": 12, "forming_cost": 8_000}


def at_most(layout: Any, most: int = 3) -> Iterator[Any]:
    for period, machine, cell in itertools.product(layout.periods, layout.types, layout.cells):
        yield layout.machines[period, machine, cell] <= most


def same_number_of_cells(layout: Any) -> Iterator[Any]:
    for before, period in itertools.pairwise(layout.periods):
        yield layout.cell_count[period] == layout.cell_count[before]


# A rule must hold. With a price it may be broken, at that price for each unit by which it is.
at_most_three = decomp.Rule(at_most, name="at_most_three")
change_fee = decomp.Rule(same_number_of_cells, name="change_fee", price=2_000)


if __name__ == "__main__":
    plant = decomp.generate(parts=8, machines=2, cells=5, periods=3, seed=1)
    plant = decomp.Instance.from_dict(plant.to_dict() | {"cells": CELLS})
    extensions = [at_most_three, change_fee]

    usual = decomp.solve(plant, time_limit=20, gap=0.03)
    print(f"Without the rules, the plan costs {usual.objective:,.0f}.")
    for violation in decomp.evaluate(plant, usual, extensions=extensions).violations[:3]:
        print(f"  {violation.message}")

    ruled = decomp.solve(plant, time_limit=20, gap=0.03, extensions=extensions)
    assert ruled.plan and ruled.costs
    print(f"With them it costs {ruled.objective:,.0f}, of which {ruled.costs['change_fee']:,.0f} are fees.")
    print(f"The most machines of one type in a cell: {max(row.count for row in ruled.plan.cells)}")
    print(*ruled.restrictions, sep="\n")
