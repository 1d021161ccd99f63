"""One cycle of annealing: cool the layout, settle the lots, then harden the limits."""

import os
import time
from collections.abc import Iterator
from functools import cache

import numpy as np

from decomp.network.arrays import Network
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats, Plant
from decomp.plant.clock import Deadline
from decomp.plant.generator import generate
from decomp.plant.schedule import Layout, Schedule
from decomp.search.annealing.ledger import book_all
from decomp.search.annealing.lot_moves import relieve, sweep_lots
from decomp.search.annealing.machine_moves import sweep_machines
from decomp.search.annealing.shop import SCRATCH, Table, empty_shop, layout_in, lots_in
from decomp.search.layout import fleet_of, layout_of, smallest_cell
from decomp.search.lots import Lot, schedule_of
from decomp.search.rounding import rough_lots


def K(name, default):
    return float(os.environ.get(name, default))


def anneal(
    network: Network, draft: Draft, prices: Floats | None, heat: float, window: int, seconds: float, seed: int,
    end: Deadline,
) -> Schedule | None:  # fmt: skip
    """The result may still break a limit, if no way was found to clear it."""
    plant = network.plant
    lots = rough_lots(network, draft.layout, draft) if plant.routes and plant.cells else None
    if not lots:
        return None
    compile_kernels()
    began = time.monotonic()
    annealer = Annealer(plant, draft.layout, lots, np.zeros(network.usage.shape[0]) if prices is None else prices, seed)
    deadline = Deadline(min(began + seconds, end.at - 1e-4 * annealer.shop.made.astype(bool).sum() - 0.2))
    if heat and plant.cells > 1:
        annealer.arrange(deadline.share(K("AR", 0.7)), heat, window)
    annealer.settle(deadline.share(0.7))
    return annealer.harden(deadline)


@cache
def compile_kernels() -> None:
    """Takes some seconds once after installation; from then on Numba loads its cache."""
    plant = Plant.of(generate(parts=1, machines=1, cells=1, periods=1))
    shop = empty_shop(plant, layout_of(plant, np.zeros((1, 1, 1), dtype=np.int64), np.zeros((1, 1), dtype=np.int64)), [])
    book_all(shop)
    sweep_lots(shop, 0, 0.0, 0)
    relieve(shop, 0)
    sweep_machines(shop, 0, 0.0, 0.0, np.zeros(1, dtype=np.int64), 0, 0, 0)


class Annealer:
    def __init__(self, plant: Plant, layout: Layout, lots: list[Lot], prices: Floats, seed: int) -> None:
        self.plant, self.purchased = plant, layout.purchased
        self.shop = shop = empty_shop(plant, layout, lots)
        self.random = np.random.default_rng(seed)
        self.smallest = smallest_cell(plant, fleet_of(layout))
        book_all(shop)
        hours, labour, warehouse = np.split(prices, [plant.hours.size, plant.hours.size + plant.periods])
        shop.fleet["price"] = hours.reshape(plant.hours.shape)
        shop.sites["price"][:-1] = shop.fleet["price"][:, :, None]
        shop.labour["price"], shop.warehouse["price"] = labour, warehouse

        made = shop.made.sum(axis=(0, 2))
        weights = made + 1e-9
        part = plant.operation_part[plant.route_operation]
        demand = plant.demand[plant.demand > 0]
        lot_size = float(demand.mean()) if len(demand) else 1.0
        self.unit_time = float(np.average(plant.time, weights=weights))
        unit_cost = float(np.average(np.abs(plant.work_cost) + plant.setup_cost / plant.batch_size, weights=weights))
        floor = 0.002 * lot_size * unit_cost or 1.0
        crossing = np.average((plant.inter_cell_cost - plant.intra_cell_cost)[part], weights=weights)
        self.move_scale = max(floor, lot_size * float(crossing))
        self.setup_scale = max(floor, float(np.average(plant.setup_cost * (plant.batch_size > 1), weights=weights)))
        self.lot_hours = lot_size * self.unit_time
        self.lot_volume = lot_size * float(plant.volume.mean()) or 1.0
        self.scale = self.move_scale + self.setup_scale + K("UC", 0.1) * lot_size * unit_cost
        self.fine = 1e9 * (self.scale + np.max(prices, initial=0) * self.lot_hours) / lot_size

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _soften(self, firmness: float) -> None:
        """At firmness 1, a site overloaded by one typical lot pays about what a lot's moves and set-ups cost."""
        shop = self.shop
        stiffness = firmness * self.scale / self.lot_hours**2
        shop.fleet["stiffness"] = stiffness
        shop.sites["stiffness"] = stiffness / np.maximum(shop.sites["count"], 1)
        shop.cells["stiffness"] = max(firmness, 1) * self.scale / self.lot_hours**2
        shop.labour["stiffness"] = stiffness / np.maximum(shop.cells["count"].sum(axis=1), 1)
        shop.warehouse["stiffness"] = firmness * self.scale / self.lot_volume**2 / 4
        self._update_balance()

    def _update_balance(self) -> None:
        cells = self.shop.cells
        formed = cells["count"] > 0
        average = cells["load"].sum(axis=1) / np.maximum(formed.sum(axis=1), 1)
        cells["capacity"] = np.where(formed, min(1.0, 1.003 * self.plant.balance) * average[:, None], np.inf)

    def _reprice(self, step: float, by_type: bool) -> None:
        shop = self.shop
        sites = shop.sites[:-1]
        for resources in (shop.cells, shop.labour, shop.warehouse, *(() if by_type else (sites,))):
            _raise_prices(resources, resources["load"] - resources["capacity"], step)
        if by_type:
            excess = (sites["load"] - sites["capacity"]).sum(axis=2) / np.maximum(sites["count"].sum(axis=2), 1)
            _raise_prices(shop.fleet, excess, step)
            sites["price"] = shop.fleet["price"][:, :, None]

    def _sweeps(self) -> int:
        """Enough that the Python between two calls costs little."""
        return max(1, int(K("SW", 600)) // max(1, int(self.shop.parts["lots"].sum())))

    def arrange(self, deadline: Deadline, heat: float, window: int) -> None:
        """Move machines and lots together. A type has one price in all cells, so that it means the same after a move."""
        plant, shop = self.plant, self.shop
        self.accepted = self.tried = 0
        for progress in _progress(deadline):
            self._soften(K("F0", .02) * (K("F1", .5) / K("F0", .02)) ** progress)
            sweeps = self._sweeps()
            sweep_lots(shop, sweeps, K("LT", 0.05) * self.setup_scale, self._seed())
            self._reprice(K("ST0", 0.1), by_type=True)
            temperature = self.move_scale * heat * (K("TE", 0.15) / heat) ** progress
            tries = int(sweeps * shop.parts["lots"].sum() * K("MR", 0.4)) + 1
            self.tried += tries
            self.accepted += sweep_machines(
                shop, tries, temperature, K("SC", .5) * self.move_scale, self.smallest, plant.max_machines, window, self._seed()
            )

    def settle(self, deadline: Deadline) -> None:
        """Move lots only, while the limits grow firm."""
        for progress in _progress(deadline):
            self._soften(K("G0", .5) * (K("G1", 300) / K("G0", .5)) ** progress)
            temperature = K("RT", 0.2) * self.setup_scale * (1 - progress) + K("RM", 0.0) * self.move_scale * (1-progress)
            sweep_lots(self.shop, self._sweeps(), temperature, self._seed())
            self._reprice(K("ST", 0.1), by_type=False)

    def harden(self, deadline: Deadline) -> Schedule:
        """Clear the overloads that are left, the cheapest ways first, and then use up the slack."""
        shop = self.shop
        limits = (shop.sites, shop.cells, shop.labour, shop.warehouse)
        firmness = K("G1", 300)
        for round_ in range(400):
            if not any((table["load"] > table["capacity"] + 1e-7).any() for table in limits):
                break
            self._soften(min(firmness * K("HF", 1.15) ** round_, 1e9))
            relieve(shop, self._seed())
            if round_ % K("HS", 4) == 0:
                sweep_lots(shop, 1, 0.0, self._seed())
            # An overload that persists grows dearer, until it pushes work on to a neighbour that has a way out.
            for table in limits:
                _raise_prices(table, np.maximum(table["load"] - table["capacity"], 0), K("HP", .2))
        self.rounds=round_
        for table in limits:
            table["stiffness"], table["price"] = 0, self.fine
        for _ in _progress(deadline):
            self._update_balance()
            sweep_lots(shop, self._sweeps(), 0.0, self._seed())
        return schedule_of(self.plant, layout_in(shop, self.plant, self.purchased), lots_in(shop))


def _raise_prices(resources: Table, excess: Floats, step: float) -> None:
    resources["price"] = np.maximum(0, resources["price"] + step * resources["stiffness"] * excess)


def _progress(deadline: Deadline) -> Iterator[float]:
    total = deadline.left
    yield 0.0
    while not deadline.passed:
        yield 1 - deadline.left / total
