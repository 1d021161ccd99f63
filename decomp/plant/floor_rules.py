"""The limits of the floor, written as users write their own rules. Every part of the solver obeys those."""

import math
from collections.abc import Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING

from decomp.plant.layout_rules import LayoutRule, LayoutVariables

if TYPE_CHECKING:
    from decomp.plant.arrays import Plant


def area(plant: "Plant", x: LayoutVariables) -> Iterator[object]:
    areas = dict(zip(x.types, plant.area.tolist(), strict=True))
    for t, (c, room) in product(x.periods, zip(x.cells, plant.cell_area.tolist(), strict=True)):
        if room < plant.max_machines * plant.area.max(initial=0):
            yield sum(areas[m] * x.machines[t, m, c] for m in x.types) <= room * x.formed[t, c]


def apart(plant: "Plant", x: LayoutVariables) -> Iterator[object]:
    for (one, other), t, c in product(plant.apart.tolist(), x.periods, x.cells):
        yield x.present[t, x.types[one], c] + x.present[t, x.types[other], c] <= 1


def max_moves(plant: "Plant", x: LayoutVariables) -> Iterator[object]:
    for t, most in zip(x.periods, plant.max_moves.tolist(), strict=True):
        if most < math.inf:
            yield sum(sum(x.removed[t, m, c] for c in x.cells) for m in x.types) <= most


def movable(plant: "Plant", x: LayoutVariables) -> Iterator[object]:
    for m, is_movable, opening in zip(x.types, plant.movable, plant.in_cells.sum(axis=1).tolist(), strict=True):
        if not is_movable:
            yield from (sum(x.removed[t, m, c] for c in x.cells) <= 0 for t in x.periods)
            # This follows, but a pooled model sees no cells.
            yield from (now >= before for before, now in pairwise([opening, *(x.installed[t, m] for t in x.periods)]))


def floor_rules(plant: "Plant") -> list[LayoutRule]:
    x = LayoutVariables(plant)
    rules = (
        LayoutRule.of(f"floor_{rule.__name__}", plant, rule(plant, x)) for rule in (area, apart, max_moves, movable)
    )
    return [rule for rule in rules if len(rule.limit)]
