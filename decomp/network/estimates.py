"""A network for heuristics, on which a unit bears the set-ups and minimum orders of a usual run. It bounds nothing.

On the plain network a unit bears the least that it can, which for one batch a period is next to nothing.
"""

from dataclasses import replace

import numpy as np

from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import ONE_BATCH, Flags, Floats, Ints, Plant


def is_lumpy(plant: Plant) -> Flags:
    """[r]: whether a full batch's share is too poor a guess. A cost may be a little off, but hours must fit."""
    takes_time = (plant.setup_time > 0) & (plant.batch_size > 1)
    return takes_time | ((plant.batch_size == ONE_BATCH) & (plant.setup_cost > 0))


def has_estimates(plant: Plant) -> bool:
    return bool(is_lumpy(plant).any() or (plant.min_order > 1).any())


def estimated(network: Network, periods_a_run: float = 1) -> Network:
    """The network itself if there is nothing to estimate."""
    plant = network.plant
    if not has_estimates(plant):
        return network
    usual = np.maximum(plant.dues[:-1].sum(axis=0) / np.maximum((plant.dues[:-1] > 0).sum(axis=0), 1), 1)
    run = np.minimum(periods_a_run * usual, np.maximum(plant.most_units, 1))[plant.operation_part]
    work, orders = network.work[is_lumpy(plant)[network.route[network.work]]], network.of_kind(Arc.OUTSOURCE)
    units, cost = run[network.operation[work]], network.cost.copy()
    cost[orders] *= np.maximum(plant.min_order / run, 1)[network.operation[orders]]
    return with_batches(
        replace(network, cost=cost), work, np.ceil(units / plant.batch_size[network.route[work]]) / units
    )


def with_batches(network: Network, work: Ints, batches: Floats) -> Network:
    """Each unit on these arcs bears so many set-ups."""
    plant, route = network.plant, network.route[work]
    columns = {name: getattr(network, name).copy() for name in ("cost", "hours", "batches")}
    for name, values in plant.work_terms(route, batches).items():
        columns[name][work] = values
    return replace(network, **columns)
