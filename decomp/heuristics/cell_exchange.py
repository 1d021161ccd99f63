"""Exchanging all that stands in two cells, for a stretch of periods. It pays only where distances count."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from decomp.heuristics.layout import moving_cost
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import CLOCK, Deadline
from decomp.plant.schedule import Layout
from decomp.plant.tolerance import exceeds

_CANDIDATES = 20  # that are checked against the rules, before it gives up
_STEPS_A_SITE = 50  # of the tabu search, at most, for each period and pair of cells
_CALM, _SHAKEN = 3, 0.3  # for each period and cell: the steps of a round, and those at its end that are random
_SECONDS_A_STEP = 3e-4  # for a clock that counts work


def exchange_cells(plant: Plant, layout: Layout, traffic: Floats, deadline: Deadline, seed: int) -> Ints:
    """[t, c]: the cell whose contents should stand there. `traffic` [t, c, c] is the price of a unit of distance.

    It descends, and until the deadline goes on by the robust tabu search of Taillard (1991), shaken now and then.
    """
    random, t, cells = np.random.default_rng(seed), np.arange(plant.periods)[:, None, None], np.arange(plant.cells)
    order = best = np.tile(cells, (plant.periods, 1))
    banned_until = np.zeros(traffic.shape)  # [t, contents, cell]
    machines, fines, above_best = layout.machines, _fines(plant, layout), 0.0
    noise = 1e-9 * traffic.sum() * plant.distances.max(initial=0)
    for step in range(_STEPS_A_SITE * traffic.size):
        change, last = _changes(plant, machines, traffic[t, order[:, :, None], order[:, None, :]])
        returns = banned_until[t, order[:, :, None], cells] > step
        change[:, returns & returns.swapaxes(1, 2) & (above_best + change.min(axis=0) > -noise)] = np.inf
        CLOCK.spend(_SECONDS_A_STEP)
        is_shaken = step % (_CALM * order.size) >= (_CALM - _SHAKEN) * order.size and not deadline.passed
        for index in _cheapest(np.where(change < np.inf, random.random(change.shape), np.inf) if is_shaken else change):
            if change.flat[index] == np.inf or (deadline.passed and above_best + change.flat[index] > -noise):
                return best
            _, first, one, other = np.unravel_index(index, change.shape)
            trial, stretch = order.copy(), slice(first, last.flat[index] + 1)
            trial[stretch, [one, other]] = trial[stretch, [other, one]]
            moved = np.take_along_axis(layout.machines, trial[:, None], axis=2)
            if (new_fines := _fines(plant, replace(layout, machines=moved))) < np.inf:
                break
        else:
            break
        for cell in (one, other):
            banned_until[t[stretch, 0, 0], order[stretch, cell], cell] = step + random.uniform(0.5, 1.5) * plant.cells
        above_best += change.flat[index] + new_fines - fines
        order, machines, fines = trial, moved, new_fines
        if above_best < -noise:
            best, above_best = order, 0.0
    return best


def _cheapest(change: Floats) -> Iterator[int]:
    """The first nearly always does, so the others are sorted only if they are asked for."""
    yield int(change.argmin())
    yield from np.argsort(change, axis=None)[1:_CANDIDATES].tolist()


def _changes(plant: Plant, machines: Ints, traffic: Floats) -> tuple[Floats, Ints]:
    """[2, t, c, c]: the cost of an exchange from a period on, and its last: where that is best, and the horizon's."""

    def swapped(placed: Floats) -> Floats:
        """`placed` [t, a, b] is the cost of having a's contents in b."""
        staying = np.diagonal(placed, axis1=1, axis2=2)
        return placed + placed.swapaxes(1, 2) - staying[:, :, None] - staying[:, None, :]

    far, back = plant.distances, traffic.swapaxes(1, 2)
    change = swapped(traffic @ far.T + back @ far) + (traffic + back) * (far + far.T)
    formed = machines.sum(axis=1) > 0
    change[~np.triu(formed[:, :, None] & formed[:, None, :], 1)] = np.inf
    relocation = np.zeros(traffic.shape)
    price = np.where(plant.movable, moving_cost(plant), traffic.sum() * far.max())  # more than any exchange saves
    for t, before in enumerate([plant.in_cells, *machines[:-1]]):
        m, c = np.nonzero(before * price[:, None])
        np.add.at(relocation[t], c, price[m, None] * np.maximum(before[m, c, None] - machines[t, m], 0))
    relocation, change = swapped(relocation), np.array([change, change[::-1].cumsum(axis=0)[::-1]])
    last = np.full(change.shape, plant.periods - 1)
    for t in reversed(range(plant.periods - 1)):
        last[0, t] = np.where(relocation[t + 1] < change[0, t + 1], t, last[0, t + 1])
        change[0, t] += np.minimum(relocation[t + 1], change[0, t + 1])
    return change + relocation, last


def _fines(plant: Plant, layout: Layout) -> float:
    """What the layout pays for its rules; infinite if it breaks one that must hold."""
    machines, least = layout.machines, plant.least_machines
    if (machines < least).any() or (machines != least)[: plant.kept_periods].any():
        return np.inf
    if not plant.layout_rules:
        return 0.0
    amounts = plant.numbering.amounts(machines, layout.purchased)
    loads = [(rule, rule.load(amounts)) for rule in plant.layout_rules]
    return sum(
        rule.price * np.maximum(load - rule.limit, 0).sum() for rule, load in loads if exceeds(load, rule.limit).any()
    )
