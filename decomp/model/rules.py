"""The layout rules as rows of the fleet's block and of the cells' block."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from decomp.model import pyo
from decomp.model.rows import add_row
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.layout_rules import POOLED, LayoutRule


def add_fleet_rules(fleet: pyo.Block, plant: Plant) -> Any:
    """The rows that need no cells, and what the others imply for the fleet. Returns their cost."""
    for n, (t, weights, room) in enumerate(fleet_limits(plant)):
        used = sum(weight * fleet.installed[t, m] for m, weight in enumerate(weights.tolist()) if weight)
        for u, (at_none, slope) in enumerate(_lines_above(room)):
            add_row(fleet, f"room_in_cells_{u + 1}", used <= at_none + slope * fleet.cell_count[t], t=t, n=n)
    return _add_rows(fleet, plant, {name: fleet.component(name) for name in POOLED}, pooled=True)


def add_cell_rules(cells: pyo.Block, plant: Plant, fleet: pyo.Block) -> Any:
    """All other rows. Returns their cost."""
    numbering, used = plant.numbering, np.concatenate([[-1], *(rule.quantity for rule in plant.layout_rules)])
    places = list(map(tuple, np.argwhere(np.isin(numbering.tables["present"], used)).tolist()))
    cells.present = pyo.Var(places, domain=pyo.Binary, doc="t m c")
    for t, m, c in places:
        count, is_present = cells.machines[t, m, c], cells.present[t, m, c]
        most = float(min(plant.max_machines, plant.max_owned[m]))
        add_row(cells, "present_if_any", count <= most * is_present, t=t, m=m, c=c)
        add_row(cells, "absent_if_none", is_present <= count, t=t, m=m, c=c)
    variables = {name: (fleet if name in POOLED else cells).component(name) for name in numbering.tables}
    return _add_rows(cells, plant, variables, pooled=False)


def _add_rows(block: pyo.Block, plant: Plant, variables: dict[str, Any], pooled: bool) -> Any:
    cost, located = [], {}
    block.beyond_rule = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals, doc="rule t n")
    for index, rule in enumerate(plant.layout_rules):
        quantities, factors, starts = rule.quantity.tolist(), rule.factor.tolist(), rule.starts.tolist()
        periods = rule.last_periods(plant.numbering).tolist()
        for n in np.flatnonzero(_is_pooled(plant, rule) == pooled).tolist():
            load: Any = 0
            for entry in range(starts[n], starts[n + 1]):
                if (quantity := quantities[entry]) not in located:
                    name, at = plant.numbering.located(quantity)
                    located[quantity] = variables[name][at]
                load += factors[entry] * located[quantity]
            if not rule.is_hard:
                load -= (excess := block.beyond_rule[index, periods[n], n])
                cost.append(rule.price * excess)
            add_row(block, "rule", load <= float(rule.limit[n]), rule=index, t=periods[n], n=n)
    return sum(cost)


def _is_pooled(plant: Plant, rule: LayoutRule) -> Flags:
    """[row]"""
    return np.bincount(rule.row, ~plant.numbering.is_among(rule.quantity, *POOLED), len(rule.limit)) == 0


def fleet_limits(plant: Plant) -> Iterator[tuple[int, Floats, Floats]]:
    """Where a rule limits the same weighted count of machines in every cell, the sum over the cells is limited too.

    Yields the period, the weights [m], and the room that the first 0, 1, 2, ... cells have for them.
    """
    rooms: dict[tuple[int, bytes], Floats] = defaultdict(lambda: np.full(plant.cells, np.inf))
    for rule in (rule for rule in plant.layout_rules if rule.is_hard):
        other = ~plant.numbering.is_among(rule.quantity, "machines", "formed")
        for n in np.flatnonzero(np.bincount(rule.row, other, len(rule.limit)) == 0).tolist():
            weights, room, cells = np.zeros(plant.machines), float(rule.limit[n]), set()
            for entry in range(*rule.starts[n : n + 2]):
                name, at = plant.numbering.located(int(rule.quantity[entry]))
                cells.add((at[0], at[-1]))
                if name == "formed":
                    room -= rule.factor[entry]
                else:
                    weights[at[1]] = rule.factor[entry]
            if len(cells) == 1 and weights.any():
                ((t, c),) = cells
                rooms[t, weights.tobytes()][c] = min(room, rooms[t, weights.tobytes()][c])
    for (t, key), room_by_cell in rooms.items():
        weights = np.frombuffer(key)
        of_full_cell = max(weights.max() * plant.max_machines, weights.max())
        if (room_by_cell < of_full_cell).any():
            yield t, weights, np.cumsum([0, *np.minimum(room_by_cell, of_full_cell)])


class FewestCells:
    """For a fleet [..., t, m]: how many cells it takes, by their size and by `fleet_limits`."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.limits = plant, list(fleet_limits(plant))

    def __call__(self, installed: Ints) -> Ints:
        plant = self.plant
        count = np.maximum(-(-installed.sum(axis=-1) // max(plant.max_machines, 1)), plant.fewest_cells)
        for t, weights, room in self.limits:
            needed = np.searchsorted(np.maximum.accumulate(room), installed[..., t, :] @ weights - 1e-9)
            count[..., t] = np.maximum(count[..., t], needed)
        return count


def _lines_above(heights: Floats) -> Iterator[tuple[float, float]]:
    """The intercepts and slopes of the least concave function above these heights at 0, 1, 2, ..."""
    corners = [0]
    while (left := corners[-1]) < len(heights) - 1:
        slopes = (heights[left + 1 :] - heights[left]) / np.arange(1, len(heights) - left)
        corners.append(left + 1 + int(np.flatnonzero(slopes >= slopes.max() - 1e-12)[-1]))
    for left, right in itertools.pairwise(corners):
        slope = float(heights[right] - heights[left]) / (right - left)
        yield float(heights[left]) - slope * left, slope
