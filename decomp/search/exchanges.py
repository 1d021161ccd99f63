"""The layouts next to a given one, and what their machines and relocations cost.

A *step* takes one machine from a cell to another, or out of the cells, or into one, for a stretch of periods. An
*exchange* is one step, or two of which one fills the place that the other leaves.
"""

import numpy as np

from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Layout
from decomp.search.fleet_changes import FleetChanges, cost_by_type, prices_of, stretches
from decomp.search.layout import fleet_of, layout_of, moving_cost


def layout_cost(plant: Plant, layout: Layout) -> float:
    """All that does not depend on production, with the depot used as `layout_of` does."""
    machines, purchased = layout.machines.swapaxes(0, 1), layout.purchased.T
    relocation = _relocation(plant, np.arange(plant.machines), machines, purchased)
    by_type = cost_by_type(plant, machines.sum(axis=2), purchased) + relocation
    return float(by_type.sum() + plant.forming_cost @ layout.machines.any(axis=1).sum(axis=1))


def _relocation(plant: Plant, types: Ints, machines: Ints, purchased: Ints) -> Floats:
    """[i], of `machines` [i, t, c] and `purchased` [i, t] of the `types` [i]."""
    change = np.diff(machines, axis=1, prepend=plant.in_cells[types, None])
    parked = np.maximum(purchased - change.sum(axis=2), 0)
    return moving_cost(plant)[types] * np.maximum(np.maximum(-change, 0).sum(axis=2) - parked, 0).sum(axis=1)


class Exchanges:
    """The steps are rows of its arrays; a stretch's last one does nothing. `pairs` [2, exchange] points to them.

    As a step's `source` or `target`, the number of cells stands for outside the cells.
    """

    def __init__(self, plant: Plant, layout: Layout) -> None:
        self.plant, self.layout, outside = plant, layout, plant.cells
        spans, size = stretches(plant.periods, longest=4), layout.machines.sum(axis=1)

        def least(table: Ints) -> Ints:
            """Over the periods of each stretch, with a last column for outside, which has no limit."""
            lowest = np.array([table[span > 0].min(axis=0) for span in spans])
            return np.pad(lowest, [(0, 0)] * (table.ndim - 1) + [(0, 1)], constant_values=2)

        is_possible = (least(layout.machines - plant.least_machines) > 0)[..., None] & (least(size) > 0)[:, None, None]
        is_possible &= ~np.eye(outside + 1, dtype=bool)
        is_possible[:, -1, outside, outside] = True
        self.names = np.flatnonzero(is_possible)  # the same from one layout to the next
        stretch, self.type, self.source, self.target = np.unravel_index(self.names, is_possible.shape)
        self.periods = spans[stretch]
        self.shift = (np.eye(outside + 1)[self.target] - np.eye(outside + 1)[self.source]).astype(np.int64)
        self.cost, self.purchased = self._priced(spans, stretch)

        room, spare = least(plant.max_machines - size), least(size - max(plant.min_machines, 1))
        steps = [np.flatnonzero((stretch == s) & (self.cost < np.inf)) for s in range(len(spans))]
        self.pairs = np.hstack([self._paired(*stretch) for stretch in zip(steps, room, spare, strict=True)])
        self.pair_names = self.names[self.pairs[0]] * is_possible.size + self.names[self.pairs[1]]

    def carried_out(self, exchange: int) -> Layout:
        machines, purchased = self.layout.machines.copy(), self.layout.purchased.copy()
        for step in self.pairs[:, exchange]:
            if self.source[step] != self.target[step]:
                machines[:, self.type[step]] += np.outer(self.periods[step], self.shift[step, :-1])
                purchased[:, self.type[step]] = self.purchased[step]
        return layout_of(self.plant, machines, purchased)

    def _priced(self, spans: Ints, stretch: Ints) -> tuple[Floats, Ints]:
        """What each step adds to `layout_cost`, and the purchases [step, t] of its type after it."""
        plant, fleet = self.plant, fleet_of(self.layout)
        machines, bought = self.layout.machines.swapaxes(0, 1)[self.type], fleet.purchased.T[self.type]
        cost, purchased = np.zeros(len(stretch)), bought.copy()
        for more in (1, -1):
            changes, steps = FleetChanges.of(plant, fleet, spans, more), self.shift[:, -1] == -more
            cost[steps] = changes.cost[stretch[steps], self.type[steps]]
            purchased[steps] = changes.purchased[stretch[steps], self.type[steps]]
        moved = machines + self.periods[:, :, None] * self.shift[:, None, :-1]
        cost += _relocation(plant, self.type, moved, purchased) - _relocation(plant, self.type, machines, bought)
        return cost, purchased

    def _paired(self, steps: Ints, room: Ints, spare: Ints) -> Ints:
        """The exchanges of one stretch that keep to the cells' sizes and the budgets."""
        plant, price = self.plant, prices_of(self.plant)
        fills = self.target[steps, None] == self.source[steps]
        is_pair = (fills | fills.T) & (self.type[steps, None] != self.type[steps])
        is_pair[:, -1] = True
        one, other = np.nonzero(np.triu(is_pair, 1))
        shift = self.shift[steps]
        grown = shift[one] + shift[other]
        fits = ((grown <= room) & (-grown <= np.maximum(spare, 0))).all(axis=1)
        spending = (self.purchased[steps] - self.layout.purchased.T[self.type[steps]]) * price.T[self.type[steps]]
        unspent = np.maximum(plant.purchase_budget - (price * self.layout.purchased).sum(axis=1), 0)
        fits &= (spending[one] + spending[other] <= unspent + 1e-7).all(axis=1)
        return steps[np.array([one[fits], other[fits]])]
