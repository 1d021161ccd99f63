"""What the arcs of a network share, by name. Every formulation and every LP over paths takes its limits from here."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from decomp.plant.arrays import Floats, Ints
from decomp.plant.work_limits import WorkLimit

if TYPE_CHECKING:
    from decomp.network.arrays import Network

HOURS, WAREHOUSE, SAFETY_STOCK = "hours", "warehouse", "safety_stock"
Prices = dict[str, Floats]  # of each resource, in the shape of its capacity


@dataclass(frozen=True, eq=False)
class Resource:
    """A table of pools, each with a capacity. Rows count the pools in the table's flat order."""

    usage: sparse.csr_array  # [pool, arc]: of a unit, with its share of a set-up
    per_batch: sparse.csr_array  # [pool, arc]: of a whole set-up
    capacity: Floats
    overflow_cost: Floats  # for each unit beyond the capacity; infinite if the capacity must hold
    cycle_cost: Floats  # the least for which a cycle of flow frees a unit. No path has one, but a plan may

    @classmethod
    def of(
        cls, network: "Network", capacity: Floats, arcs: Ints, pools: Ints, per_unit: Any, per_batch: Any = 0,
        overflow_cost: Any = np.inf, cycle_cost: Any = np.inf,
    ) -> "Resource":  # fmt: skip
        def by_pool(amounts: Any) -> sparse.csr_array:
            entries = np.full(len(arcs), amounts, dtype=float)
            matrix = sparse.csr_array((entries, (pools, arcs)), (capacity.size, network.arcs))
            matrix.eliminate_zeros()
            return matrix

        costs = (np.full(capacity.shape, cost, dtype=float) for cost in (overflow_cost, cycle_cost))
        return cls(by_pool(per_unit), by_pool(per_batch), capacity, *costs)

    @property
    def limited(self) -> Ints:
        """The pools that can bind."""
        return np.flatnonzero((self.capacity.ravel() < np.inf) & (np.diff(self.usage.indptr) > 0))

    @property
    def overflow_price(self) -> Floats:
        """[pool], to a model of paths."""
        return np.minimum(self.overflow_cost, self.cycle_cost).ravel()


def machine_hours(network: "Network") -> Resource:
    """[t, m]. The capacity is that of one machine, and overtime is its overflow, up to `Plant.overtime_hours`."""
    plant, work = network.plant, network.work
    route = network.route[work]
    pools = network.period[work] * plant.machines + plant.route_machine[route]
    return Resource.of(
        network, plant.hours, work, pools, network.hours[work], plant.setup_time[route], plant.overtime_price
    )


def work_resource(network: "Network", limit: WorkLimit) -> Resource:
    """[t]"""
    work, route = network.work, network.route[network.work]
    per_unit = limit.use(route, 1, network.batches[work])
    return Resource.of(
        network, limit.capacity, work, network.period[work], per_unit, limit.per_batch[route], limit.price
    )


def warehouse(network: "Network") -> Resource:
    """[t + 1]: volume as each period begins, and at the end."""
    plant, kept = network.plant, np.flatnonzero(network.volume)
    until = network.period[kept] + ~network.is_raw[network.tail[kept]]
    return Resource.of(network, np.full(plant.periods + 1, plant.warehouse_capacity), kept, until, network.volume[kept])


def safety_stock(network: "Network") -> Resource:
    """[t, p]: a floor, so the signs are turned. The cycle holds back units from the customer; see `holding_back`."""
    plant, kept = network.plant, network.kept[network.plant.is_last[network.operation[network.kept]]]
    pools = network.period[kept] * plant.parts + plant.operation_part[network.operation[kept]]
    capacity = np.where(plant.safety_stock > 0, -plant.safety_stock, np.inf)
    return Resource.of(network, capacity, kept, pools, -1, 0, plant.shortfall_cost, plant.holding_back_cost)


def shared_resources(network: "Network") -> dict[str, Resource]:
    of_work = {limit.name: work_resource(network, limit) for limit in network.plant.work_limits}
    return of_work | {WAREHOUSE: warehouse(network), SAFETY_STOCK: safety_stock(network)}
