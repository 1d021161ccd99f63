"""One cycle of annealing: cool the layout, settle the lots, then make the limits hard."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from decomp.heuristics.annealing.cycle import Annealed, Cycle
from decomp.heuristics.annealing.exchanges import sweep_exchanges
from decomp.heuristics.annealing.ledger import book_all
from decomp.heuristics.annealing.lot_moves import ANY, NUDGE, RELIEVE, sweep_lots
from decomp.heuristics.annealing.machine_moves import KEEP, TRIAL, step_machines, sweep_machines
from decomp.heuristics.annealing.scales import Scales
from decomp.heuristics.annealing.shop import (
    Table,
    binding_limits,
    empty_shop,
    layout_in,
    lots_in,
    traffic_in,
    with_cells_in,
)
from decomp.heuristics.cell_exchange import exchange_cells
from decomp.heuristics.layout import fleet_of, smallest_cell
from decomp.heuristics.lots import Lot, schedule_of
from decomp.heuristics.rounding import rough_lots
from decomp.network.arrays import Network
from decomp.network.flows import Draft
from decomp.network.resources import HOURS, SAFETY_STOCK, WAREHOUSE, Prices
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.clock import CLOCK, Deadline
from decomp.plant.generator import generate
from decomp.plant.schedule import Layout, Schedule, layout_of

# Firmness (see `_soften`). Soft limits let a machine move without waiting for the lots to even out again. If they are
# too soft, one machine does the work of its whole type, and a layout shows only a third of its moves between cells.
_BEFORE_ARRANGING, _AFTER_ARRANGING = 0.03, 0.25
_BEFORE_SETTLING, _AFTER_SETTLING = 0.1, 3.0
_PRICE_STEP, _TYPE_STEP, _PERIOD_STEP = 0.3, 0.03, 0.4
_MARGIN = 0.002  # the share of scarce hours that settling leaves free, so that hardening has room
_ARRANGING = 0.7  # the share of the time in which machines move, if there is heat
_COLDEST = 0.05  # below it the layout no longer changes
_SWAPS_PER_MOVE, _EXCHANGES_PER_MOVE = 0.55, 0.22
_CELL_TURNS = 8  # how often in a cycle whole cells are exchanged, where distances count
_BEND = 0.2  # as a share of a typical machine's worth; see `Shop.fleet`
_MOVES_PER_CALL = 600  # so that the Python between two calls costs little
_SECONDS_PER_MOVE = 2e-6  # for a clock that counts work
_SWEEPS_TO_SETTLE, _SWEEPS_TO_HARDEN = 90, 60
_SWEEPS_TO_PACK = 1000  # with time for fewer, packing does not pay


def anneal(network: Network, draft: Draft, prices: Prices | None, cycle: Cycle, end: Deadline) -> Iterator[Annealed]:
    """Plans as they are ready."""
    plant = network.plant
    lots = rough_lots(network, draft.layout, draft) if plant.routes and plant.cells else None
    if not lots:
        return
    compile_kernels()
    deadline = Deadline(end.at - 0.1).within(cycle.seconds)
    annealer, exchanges = Annealer(plant, draft.layout, lots, prices, cycle.seed), 0
    if cycle.heat and plant.cells > 1:
        exchanging = annealer.machine_worth < cycle.exchanges_below * annealer.scales.move
        exchanges = annealer.arrange(deadline.share(_ARRANGING), cycle.heat, cycle.window, exchanging)
        # The fewer machines a cell holds, the more of the layout is a matter of which cell stands where.
        sizes = draft.layout.machines.sum(axis=1)
        annealer.exchange_cells(deadline.share(0.8 * ((sizes > 0).sum() / max(sizes.sum(), 1)) ** 2))
    packs = deadline.left > _SWEEPS_TO_PACK * annealer.sweep_seconds
    annealer.settle(deadline.share(0.5) if packs else deadline, Deadline(end.at - 0.1))
    settled = [table["price"].copy() for table in annealer.limits]
    yield Annealed(annealer.harden(), exchanges)
    if packs:
        yield Annealed(annealer.pack(settled, deadline.share(0.9)), exchanges)


@cache
def compile_kernels() -> None:
    """Call each entry once. That compiles it in the process of `compiler.py`, and loads it in any other."""
    plant, nothing = Plant.of(generate(parts=1, machines=1, cells=1, periods=1)), np.zeros((1, 1, 1), dtype=np.int64)
    shop = empty_shop(plant, layout_of(plant, nothing, nothing[0]), [])
    book_all(shop)
    sweep_lots(shop, ANY, 0, 0.0, 0)
    for sweep in (sweep_machines, sweep_exchanges):
        sweep(shop, 0, 0.0, 0.0, nothing[0, 0], 0, 0, 0)
    step_machines(shop, KEEP, np.zeros(1, TRIAL), nothing[0, 0], 0.0, 0.0, nothing[0, 0], 0)


class Annealer:
    def __init__(self, plant: Plant, layout: Layout, lots: list[Lot], prices: Prices | None, seed: int) -> None:
        self.plant, self.random = plant, np.random.default_rng(seed)
        self.smallest = smallest_cell(plant, fleet_of(layout))
        self.shop = shop = empty_shop(plant, layout, lots)
        self._has_firm_stock = bool(((shop.safety["capacity"] < 0) & (shop.safety["overflow"] == 0)).any())
        self.limits = (shop.sites, shop.cells, shop.shared, shop.warehouse, *[shop.safety] * self._has_firm_stock)
        self.sweep_seconds = 1e-5 * len(lots)  # a guess until it is measured
        book_all(shop)
        if prices is not None:
            tables = {HOURS: shop.fleet, WAREHOUSE: shop.warehouse, SAFETY_STOCK: shop.safety}
            tables |= {limit.name: pools for limit, pools in zip(binding_limits(plant), shop.shared.T, strict=True)}
            for name, table in tables.items():
                table["price"] = prices[name]
            shop.sites["price"][:-1] = shop.fleet["price"][:, :, None]
        self.scales = Scales.of(plant, shop.made.sum(axis=(0, 2)), float(shop.fleet["price"].mean()))

    @property
    def lot_count(self) -> int:
        return int(self.shop.parts["lots"].sum())

    @property
    def machine_worth(self) -> float:
        """What the hours of a typical machine in one period are worth."""
        return float(self.plant.machine_worth(self.shop.fleet["price"]).mean())

    def arrange(self, deadline: Deadline, heat: float, window: int, exchanging: bool = False) -> int:
        """Move machines and lots together. A type has one price in all cells, which a move leaves as it is.

        Returns how many exchanges were proposed.
        """
        scale, exchanges, cell_turns = self.scales.move, 0, 0
        bend = _BEND * max(scale, self.machine_worth)
        for progress in progress_to(deadline):
            if progress >= cell_turns / _CELL_TURNS:
                self.exchange_cells(Deadline.after(0))
                cell_turns = int(progress * _CELL_TURNS) + 1
            shop, moves = self.shop, self.follow_layout(progress)
            temperature = scale * _between(heat, min(heat, _COLDEST), progress)
            rules = temperature, scale / 2, self.smallest, self.plant.max_machines, window
            sweep_machines(shop, int(_SWAPS_PER_MOVE * moves), *rules, self._seed())
            if exchanging:
                # The fewer machines a type has, the more one of them changes its price.
                shop.fleet["bend"] = bend / np.maximum(shop.sites["count"][:-1].sum(axis=2), 1)
                sweep_exchanges(shop, tries := int(_EXCHANGES_PER_MOVE * moves), *rules, self._seed())
                exchanges += tries
            book_all(shop)
            CLOCK.spend(10 * _SECONDS_PER_MOVE * moves)
        return exchanges

    def exchange_cells(self, deadline: Deadline) -> None:
        if self.plant.distance_cost.any():
            layout, traffic = layout_in(self.shop, self.plant), traffic_in(self.shop)
            self.reorder_cells(exchange_cells(self.plant, layout, traffic, deadline, self._seed()))

    def reorder_cells(self, order: Ints) -> None:
        if (order != np.arange(self.plant.cells)).any():
            self.shop = with_cells_in(self.shop, self.plant, order)
            book_all(self.shop)

    def follow_layout(self, progress: float) -> int:
        """A sweep of the lots between two of the machines. Returns its moves."""
        self._soften(_between(_BEFORE_ARRANGING, _AFTER_ARRANGING, progress))
        moves = self._sweep(ANY, 0.05 * self.scales.setup)
        self._reprice_types()
        return moves

    def settle(self, deadline: Deadline, end: Deadline) -> None:
        """Move lots only, while the limits grow firm. It leaves time to harden them.

        If they grow firm too fast, prices overshoot and lots are outsourced for good. So only `end` can hurry it.
        """
        began, sweeps, progress = CLOCK.now(), 0.0, 0.0
        while progress < 1:
            self._soften(_between(_BEFORE_SETTLING, _AFTER_SETTLING, progress))
            sweeps += self._sweep(ANY, 0.2 * self.scales.setup * (1 - progress)) / self.lot_count
            self._reprice(self.limits)
            self._reprice_periods()
            spent, hardening = CLOCK.now() - began, _SWEEPS_TO_HARDEN * self.sweep_seconds
            due, overdue = (spent / (spent + max(0.0, limit.left - hardening)) for limit in (deadline, end))
            progress = max(min(due, sweeps / _SWEEPS_TO_SETTLE), overdue)

    def harden(self) -> Schedule:
        """Clear the overloads that are left, the cheapest ways first, and then use up the slack."""
        for round_ in range(400):
            if not any(map(np.any, self._overloads())):
                break
            self._soften(min(_AFTER_SETTLING * 1.15**round_, 1e9))
            sweep_lots(self.shop, ANY if round_ % 5 == 4 else RELIEVE, 1, 0.0, self._seed())
            # An overload that persists grows dearer, until it pushes work on to a neighbour that has a way out.
            for table in self.limits:
                _raise_prices(table, np.maximum(_excess(table), 0), _PRICE_STEP)
        for table in self.limits:
            table["stiffness"], table["price"] = 0, 1e8 * self.scales.lot
        for _ in range(6):
            self._sweep(ANY, 0.0)
        return self._schedule()

    def pack(self, prices: list[Floats], deadline: Deadline) -> Schedule:
        """Look for whole units that fill the dear machines to the last hour. Overloads pay a fine that adapts."""
        hour = max(
            float(np.average(prices[0][:-1], weights=self.shop.sites["count"][:-1] + 1e-9)), 1e-3 * self.scales.hour
        )
        least_fines = [np.maximum(2 * price, hour) for price in prices]
        for table, fine in zip(self.limits, least_fines, strict=True):
            table["price"] = fine
        for progress in progress_to(deadline):
            self._sweep(NUDGE, hour * _between(0.12, 0.03, progress))
            self._update_balance()
            for table, fine, over in zip(self.limits, least_fines, self._overloads(), strict=True):
                table["price"] = np.clip(
                    table["price"] * np.where(over, 1.05, 0.95 + 0.05 * progress), fine, 1e6 * fine
                )
        for _ in range(200):
            if not any(map(np.any, self._overloads())):
                break
            for table, over in zip(self.limits, self._overloads(), strict=True):
                table["price"][over] *= 1.1
            sweep_lots(self.shop, RELIEVE, 1, 0.0, self._seed())
            sweep_lots(self.shop, NUDGE, 1, 0.03 * hour, self._seed())
        return self._schedule()

    def _schedule(self) -> Schedule:
        return schedule_of(self.plant, layout_in(self.shop, self.plant), lots_in(self.shop))

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _sweep(self, kind: int, temperature: float) -> int:
        sweeps = max(1, _MOVES_PER_CALL // self.lot_count)
        began = CLOCK.now()
        sweep_lots(self.shop, kind, sweeps, temperature, self._seed())
        CLOCK.spend(_SECONDS_PER_MOVE * sweeps * self.lot_count)
        self.sweep_seconds += 0.2 * ((CLOCK.now() - began) / sweeps - self.sweep_seconds)
        return sweeps * self.lot_count

    def _overloads(self) -> list[Flags]:
        return [table["load"] > table["capacity"] + table["overflow"] + 1e-7 for table in self.limits]

    def _soften(self, firmness: float) -> None:
        """At firmness 1, a machine overloaded by one typical lot pays about what a lot's moves and set-ups cost."""
        shop, scales, stiffness = self.shop, self.scales, self.scales.stiffness
        shop.fleet["stiffness"] = firmness * stiffness
        shop.sites["stiffness"] = firmness * stiffness / np.maximum(shop.sites["count"], 1)
        shop.cells["stiffness"] = max(firmness, 1) * stiffness
        shop.shared["stiffness"] = firmness * stiffness / np.maximum(shop.cells["count"].sum(axis=1, keepdims=True), 1)
        shop.warehouse["stiffness"] = firmness * scales.lot / scales.lot_volume**2 / 4
        # A safety stock that has a price is priced exactly.
        shop.safety["stiffness"] = (shop.safety["overflow"] == 0) * firmness * scales.lot / scales.lot_units**2
        self._update_balance()

    def _update_balance(self) -> None:
        """Each cell's share of the work is a fixed limit between two sweeps, with a margin for the drift."""
        cells = self.shop.cells
        formed = cells["count"] > 0
        average = cells["load"].sum(axis=1) / np.maximum(formed.sum(axis=1), 1)
        applies = formed & (formed.sum(axis=1) > 1)[:, None]
        cells["capacity"] = np.where(applies, min(1.0, 1.003 * self.plant.balance) * average[:, None], np.inf)

    def _reprice(self, limits: tuple[Table, ...]) -> None:
        for table in limits:
            _raise_prices(table, _excess(table), _PRICE_STEP)

    def _reprice_types(self) -> None:
        """However soft the sites are, the types' prices must keep up with the fleet."""
        fleet, sites = self.shop.fleet, self.shop.sites[:-1]
        self._reprice(self.limits[1:])
        excess = _excess(sites).sum(axis=2) / np.maximum(sites["count"].sum(axis=2), 1)
        fleet["price"] = np.maximum(0, fleet["price"] + _TYPE_STEP * self.scales.stiffness * excess)
        sites["price"] = fleet["price"][:, :, None]

    def _reprice_periods(self) -> None:
        """When a whole period is short of hours, each site shows only a trace of it, and its price would lag."""
        sites = self.shop.sites[:-1]
        is_scarce = sites["price"] > 0
        excess = np.where(is_scarce, _excess(sites) + _MARGIN * sites["capacity"], 0).sum(axis=(1, 2))
        rise = _PERIOD_STEP * self.scales.stiffness * excess / np.maximum(sites["count"].sum(axis=(1, 2)), 1)
        sites["price"] = np.maximum(0, sites["price"] + is_scarce * rise[:, None, None])


def _excess(resources: Table) -> Floats:
    """The load beyond the capacity and the overflow that is worth its rate; see `ledger.marginal`."""
    excess, stiffness = resources["load"] - resources["capacity"], resources["stiffness"]
    if not resources["overflow"].any():
        return excess
    beyond_rate = np.divide(resources["price"] - resources["rate"], stiffness, out=0 * stiffness, where=stiffness > 0)
    return excess - np.clip(excess + beyond_rate, 0, resources["overflow"])


def _raise_prices(resources: Table, excess: Floats, step: float) -> None:
    resources["price"] = np.maximum(0, resources["price"] + step * resources["stiffness"] * np.maximum(excess, -1e30))


def _between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** progress


def progress_to(deadline: Deadline) -> Iterator[float]:
    total = deadline.left
    yield 0.0
    while not deadline.passed:
        yield 1 - deadline.left / total
