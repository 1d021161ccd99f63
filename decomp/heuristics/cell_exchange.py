"""Exchanging all that stands in two cells, for a stretch of periods. It pays only where distances count."""

from dataclasses import replace

import numpy as np

from decomp.heuristics.layout import moving_cost
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Layout
from decomp.plant.tolerance import exceeds

_CANDIDATES = 40  # that are checked against the rules, before it gives up


def exchange_cells(plant: Plant, layout: Layout, traffic: Floats) -> Ints:
    """[t, c]: the cell whose contents should stand there. `traffic` [t, c, c] is the price of a unit of distance."""
    order, t = np.tile(np.arange(plant.cells), (plant.periods, 1)), np.arange(plant.periods)[:, None, None]
    for _ in range(2 * plant.cells):
        now = replace(layout, machines=np.take_along_axis(layout.machines, order[:, None], axis=2))
        change = _changes(plant, now.machines, traffic[t, order[:, :, None], order[:, None, :]])
        fines = _fines(plant, now)
        for index in np.argsort(change, axis=None)[:_CANDIDATES]:
            to_the_end, cut, one, other = np.unravel_index(index, change.shape)
            if change.flat[index] > -1e-9 * traffic.sum() * plant.distances.max():
                return order
            trial, stretch = order.copy(), slice(cut, None) if to_the_end else slice(cut + 1)
            trial[stretch, [one, other]] = trial[stretch, [other, one]]
            machines = np.take_along_axis(layout.machines, trial[:, None], axis=2)
            if _fines(plant, replace(layout, machines=machines)) + change.flat[index] < fines:
                order = trial
                break
        else:
            break
    return order


def _changes(plant: Plant, machines: Ints, traffic: Floats) -> Floats:
    """[2, t, c, c]: in transport and relocation, by an exchange up to and including a period, and by one from it on."""

    def swapped(placed: Floats) -> Floats:
        """`placed` [t, a, b] is the cost of having a's contents in b."""
        staying = np.diagonal(placed, axis1=1, axis2=2)
        return placed + placed.swapaxes(1, 2) - staying[:, :, None] - staying[:, None, :]

    far, back = plant.distances, traffic.swapaxes(1, 2)
    transport = swapped(traffic @ far.T + back @ far) + (traffic + back) * (far + far.T)
    before = np.concatenate([plant.in_cells[None], machines[:-1]])
    removed = (np.maximum(old[:, :, None] - new[:, None, :], 0) for old, new in zip(before, machines, strict=True))
    relocation = swapped(np.array([np.tensordot(moving_cost(plant), each, 1) for each in removed]))
    formed = machines.sum(axis=1) > 0
    transport[~np.triu(formed[:, :, None] & formed[:, None, :], 1)] = np.inf
    ending = np.concatenate([relocation[1:], 0 * relocation[:1]])
    return np.array(
        [relocation[0] + transport.cumsum(axis=0) + ending, relocation + transport[::-1].cumsum(axis=0)[::-1]]
    )


def _fines(plant: Plant, layout: Layout) -> float:
    """What the layout pays for its rules; infinite if it breaks one that must hold."""
    machines, least = layout.machines, plant.least_machines
    if (machines < least).any() or (machines != least)[plant.is_kept].any():
        return np.inf
    amounts = plant.numbering.amounts(machines, layout.purchased)
    loads = [(rule, rule.load(amounts)) for rule in plant.layout_rules]
    return sum(
        rule.price * np.maximum(load - rule.limit, 0).sum() for rule, load in loads if exceeds(load, rule.limit).any()
    )
