"""Stage 3: putting a fleet into cells, so that machine types with much traffic between them stand together."""

from dataclasses import replace

import numpy as np

from decomp.model.cells import most_cells
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Layout, layout_of
from decomp.relaxation.pooled import Fleet, PooledPlan

_FORESIGHT = 0.6  # the weight of each later period's traffic, since a layout tends to stay
_CANDIDATES = 36


def moving_cost(plant: Plant) -> Floats:
    """[m]: the cost of changing cell, directly or by way of the depot."""
    return plant.uninstall_cost + plant.install_cost + np.minimum(plant.relocation_cost, 2 * plant.depot_transfer_cost)


def fleet_of(layout: Layout) -> Fleet:
    return Fleet(layout.machines.any(axis=1).sum(axis=1), layout.machines.sum(axis=2), layout.purchased)


def smallest_cell(plant: Plant, fleet: Fleet) -> Ints:
    """[t]: the fewest machines with which a cell can do its share of the work, with a little to spare."""
    average = fleet.installed.sum(axis=1) / np.maximum(fleet.cell_count, 1)
    wanted = np.minimum(np.ceil(1.1 * plant.balance * average), average).astype(np.int64)
    held_beyond = np.maximum(plant.least_machines.sum(axis=1) - wanted[:, None], 0).sum(axis=1)
    is_within_reach = wanted * fleet.cell_count + held_beyond <= fleet.installed.sum(axis=1)
    return np.maximum(plant.min_machines, wanted * is_within_reach)


def machine_traffic(plant: Plant, made: Floats) -> Floats:
    """[t, m, m]: the flow graph projected onto machine types, weighted by what it saves to stay within a cell."""
    traffic = np.zeros((plant.periods, plant.machines, plant.machines))
    saving = np.where(plant.is_last, 0, plant.usual_crossing[plant.operation_part])
    for t in range(plant.periods):
        on_type = np.zeros((plant.operations + 1, plant.machines))
        on_type[plant.route_operation, plant.route_machine] = made[t]
        total = on_type.sum(axis=1)
        weight = saving / np.maximum(np.maximum(total[:-1], total[1:]), 1e-9)
        one_way = (on_type[:-1] * weight[:, None]).T @ on_type[1:]
        traffic[t] = (one_way + one_way.T) * (1 - np.eye(plant.machines))
    return traffic


def cluster(plant: Plant, pooled: PooledPlan, like: Ints | None = None) -> Layout:
    """Period by period, charging for relocation. With `like`, change that layout no more than the fleet demands."""
    traffic = machine_traffic(plant, pooled.made)
    for t in reversed(range(plant.periods - 1)):
        traffic[t] += _FORESIGHT * traffic[t + 1]
    fleet, standing = replace(pooled.fleet, cell_count=pooled.fleet.cell_count.copy()), [plant.in_cells]
    for t in range(plant.periods):
        fleet.cell_count[t] = _cells_to_keep(plant, fleet, t, standing[-1])
        floor = _Floor(plant, fleet, t, traffic[t], standing[-1], standing[-1] if like is None else like[t])
        floor.fit()
        while like is None and floor.improve():
            pass
        standing.append(floor.machines)
    return layout_of(plant, np.array(standing[1:]), fleet.purchased)


def _cells_to_keep(plant: Plant, fleet: Fleet, t: int, before: Ints) -> int:
    """A pooled fleet has as few cells as hold it, though emptying one can cost far more than running it to the end."""
    count, most = int(fleet.cell_count[t]), min(most_cells(plant)[t], fleet.installed[t].sum() // plant.min_machines)
    emptying, is_free = moving_cost(plant) @ before, not plant.least_machines[t].any()
    while is_free and count < most and emptying[count] > 2 * plant.forming_cost[t:].sum():
        count += 1
    return count


def shuffle(plant: Plant, fleet: Fleet, seed: int) -> Layout:
    """Each machine goes to a random cell when it is installed, with no regard for traffic."""
    standing, random = [plant.in_cells], np.random.default_rng(seed)
    for t in range(plant.periods):
        floor = _Floor(plant, fleet, t, np.zeros((plant.machines,) * 2), standing[-1], standing[-1], random)
        floor.fit()
        standing.append(floor.machines)
    return layout_of(plant, np.array(standing[1:]), fleet.purchased)


class _Floor:
    """One period's cells. Two types overlap by the share of their machines that stand together."""

    def __init__(
        self,
        plant: Plant,
        fleet: Fleet,
        t: int,
        traffic: Floats,
        before: Ints,
        start: Ints,
        random: np.random.Generator | None = None,
    ) -> None:
        self.plant, self.traffic, self.before, self.random = plant, traffic, before, random
        self.total, self.formed = fleet.installed[t], np.arange(plant.cells) < fleet.cell_count[t]
        self.least, self.smallest = plant.least_machines[t], smallest_cell(plant, fleet)[t]
        self.machines = np.clip(start, self.least, self.total[:, None]) * self.formed
        self.unit_share = 1 / np.maximum(self.total, 1)[:, None]
        self.moving_cost = moving_cost(plant)[:, None]

    def value(self, machines: Ints) -> float:
        share = machines * self.unit_share
        overlap = np.minimum(share[:, None], share[None]).sum(axis=2)
        moved = np.maximum(self.before - machines, 0)
        return float((self.traffic * _kept_in_cell(overlap)).sum() / 2 - (self.moving_cost * moved).sum())

    def gain(self, step: int) -> Floats:
        """[m, c]: the change in value if one machine is added (step 1) or taken away (step -1)."""
        if self.random is not None:
            return self.random.random(self.machines.shape)
        share = self.machines * self.unit_share
        now = np.minimum(share[:, None], share[None])
        overlap = now.sum(axis=2, keepdims=True)
        changed = overlap - now + np.minimum((share + step * self.unit_share)[:, None], share[None])
        gain = (self.traffic[:, :, None] * (_kept_in_cell(changed) - _kept_in_cell(overlap))).sum(axis=1)
        return gain + step * self.moving_cost * (np.minimum(self.machines, self.machines + step) < self.before)

    def fit(self) -> None:
        """Reach the fleet's counts and the size limits, one best step at a time."""
        plant, machines = self.plant, self.machines
        while True:
            size, extra = machines.sum(axis=0), machines.sum(axis=1) - self.total
            lacking = np.maximum(self.smallest - size, 0) * self.formed
            unplaced = -extra.sum()
            step, allowed = -1, machines > self.least
            if (extra > 0).any():
                allowed &= (extra > 0)[:, None]
            elif (size > plant.max_machines).any():
                allowed &= size > plant.max_machines
            elif lacking.sum() > unplaced:
                allowed &= size > self.smallest
            elif unplaced:
                cells = lacking > 0 if lacking.sum() == unplaced else self.formed & (size < plant.max_machines)
                step, allowed = 1, np.outer(extra < 0, cells)
            else:
                return
            machines.flat[np.argmax(np.where(allowed, self.gain(step), -np.inf))] += step

    def improve(self) -> bool:
        """Make one swap or move that pays. Estimates rank them; the best few are checked exactly."""
        plant, size = self.plant, self.machines.sum(axis=0)
        types, cells = np.nonzero(self.machines > self.least)
        move = self.gain(-1)[types, cells][:, None] + self.gain(1)[types]  # [standing machine, new cell]
        swap = move[:, cells] + move[:, cells].T
        swap[(types[:, None] >= types) | (cells[:, None] == cells)] = -np.inf
        may_move = np.outer(size[cells] > self.smallest, self.formed & (size < plant.max_machines))
        move[~may_move | (cells[:, None] == np.arange(plant.cells))] = -np.inf
        estimate, present = np.hstack([move, swap]), self.value(self.machines)
        for index in np.argsort(-estimate, axis=None)[:_CANDIDATES]:
            if estimate.flat[index] <= 0:
                break
            first, other = divmod(index, estimate.shape[1])
            trial, second = self.machines.copy(), other - plant.cells
            target = other if second < 0 else cells[second]
            trial[types[first], [cells[first], target]] += (-1, 1)
            if second >= 0:
                trial[types[second], [target, cells[first]]] += (-1, 1)
            if self.value(trial) > present + 1e-9 * abs(present):
                self.machines = trial
                return True
        return False


def _kept_in_cell(overlap: Floats) -> Floats:
    """Concave, because routing sends the traffic between two types to the cells that hold both."""
    return overlap * (2 - overlap)
