"""Placing whole units on a layout, lot by lot, within what is left of each resource."""

from bisect import bisect_left
from collections import defaultdict
from typing import Any

import numpy as np

from decomp.heuristics.lots import OPENING_STOCK, OUTSOURCED, Lot, Visit
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.network.pricing import Pricer
from decomp.network.resources import SAFETY_STOCK, WAREHOUSE
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.schedule import Layout

_SLACK = 1e-7
_ATTEMPTS = 21


class Placer:
    def __init__(self, network: Network, layout: Layout, ceiling: float = np.inf) -> None:
        self.network, self.plant, self.ceiling = network, network.plant, ceiling
        plant = self.plant
        self.lots: list[Lot] = []
        self.in_open_batch = np.zeros((plant.periods, plant.routes, plant.cells), dtype=np.int64)  # units
        self.ordered = np.zeros((plant.periods, plant.operations), dtype=np.int64)
        self.cells_with = [[np.flatnonzero(row).tolist() for row in table] for table in layout.machines]  # [t][m]
        self.overtime = plant.overtime_hours[:, :, None] * layout.machines
        self.hours = plant.hours[:, :, None] * layout.machines + self.overtime
        self.limits = [limit for limit in plant.work_limits if limit.is_hard and limit.can_bind]
        self.allowed = np.array([limit.capacity for limit in self.limits]).reshape(-1, plant.periods)  # [limit, t]
        # As lists, which are several times faster to read one entry from.
        self.time, self.setup_time, self.batch_size, self.machine = (
            table.tolist() for table in (plant.time, plant.setup_time, plant.batch_size, plant.route_machine)
        )
        self.uses = [(limit.per_unit.tolist(), limit.per_batch.tolist()) for limit in self.limits]
        self.volume = np.full(plant.periods + 1, plant.warehouse_capacity)
        self.lacking = plant.safety_stock.copy()
        self.has_firm_stock = (plant.safety_stock.any(axis=0) & np.isinf(plant.shortfall_cost)).tolist()  # [p]
        self.open_demand = plant.demands.copy()
        self.has_setup_hours = bool(plant.setup_time.any())
        supplies = network.of_kind(Arc.OPENING_STOCK, Arc.ON_ORDER)
        self.supply_arc = {self._source(self._lot(arc[None])): arc for arc in supplies}
        self.unused = {source: int(network.required[arc]) for source, arc in self.supply_arc.items()}

    @staticmethod
    def _source(lot: Lot) -> tuple[int, int, int]:
        return lot.part, lot.skipped, lot.origin

    def unmet(self) -> Flags:
        """Room for surplus stock need not be filled."""
        unmet = self.open_demand > 0
        unmet[1, -1] = False
        return unmet

    def is_done(self) -> bool:
        return not self.unmet().any() and not any(self.unused.values())

    def serve(self, lots: list[Lot], demand: Flags) -> None:
        lots = [lot for lot in lots if demand[lot.demand(self.plant)]]
        for lot in sorted(lots, key=lambda lot: (not lot.skipped, -lot.due)):
            self.add(lot, min(int(lot.quantity + 1e-5), self.room(lot)))
        split = [lot for lot in lots if 1e-5 < lot.quantity % 1 < 1 - 1e-5]
        # Stock and orders under way must be used up, so they get the first claim on the open demand.
        for supplied in (True, False):
            for lot in sorted(split, key=lambda lot: (not self._fills_safety_stock(lot), -(lot.quantity % 1))):
                if bool(lot.skipped) == supplied:
                    self.add(lot, min(1, self.room(lot)))
            while self.place_rest(demand, supplied):
                pass

    def _fills_safety_stock(self, lot: Lot) -> bool:
        plant = self.plant
        return self.has_firm_stock[lot.part] and any(
            plant.is_last[o] and (self.lacking[max(since, 0) : until, lot.part] > 0).any()
            for o, since, until in lot.stays(plant)
        )

    def _needs(self, work: list[Visit], quantity: int, with_setups: bool) -> tuple[dict[Any, float], dict[Any, float]]:
        """What so many more units take on these visits, by their place in `hours` and in `allowed`."""
        hours: dict[tuple[int, int, int], float] = defaultdict(float)
        shared: dict[tuple[int, int], float] = defaultdict(float)
        for period, route, cell in work:
            batches = 0
            if with_setups:
                begun = self.in_open_batch.item(period, route, cell)
                batches = -(-(begun + quantity) // self.batch_size[route]) - (begun > 0)
            hours[period, self.machine[route], cell] += quantity * self.time[route] + batches * self.setup_time[route]
            for index, (per_unit, per_batch) in enumerate(self.uses):
                shared[index, period] += quantity * per_unit[route] + batches * per_batch[route]
        return hours, shared

    def _times_over(self, work: list[Visit], quantity: int, with_setups: bool) -> float:
        """How often what so many units need would fit."""
        tables = zip((self.hours, self.allowed), self._needs(work, quantity, with_setups), strict=True)
        fits = [(free.item(at) + _SLACK) / need for free, needs in tables for at, need in needs.items() if need]
        return min(fits, default=np.inf)

    def add(self, lot: Lot, quantity: int) -> None:
        if quantity <= 0:
            return
        plant, work = self.plant, [visit for visit in lot.visits if visit.route != OUTSOURCED]
        self.lots.append(Lot(lot.part, quantity, lot.skipped, lot.origin, lot.visits, lot.due, lot.is_optional))
        self.open_demand[lot.demand(plant)] -= quantity
        if lot.skipped:
            self.unused[self._source(lot)] -= quantity
        for free, needs in zip(
            (self.hours, self.allowed), self._needs(work, quantity, self.has_setup_hours), strict=True
        ):
            for at, need in needs.items():
                free[at] -= need
        for operation, visit in enumerate(lot.visits, plant.first_operation.item(lot.part) + lot.skipped):
            if visit.route == OUTSOURCED:
                self.ordered[visit.period, operation] += quantity
            else:
                self.in_open_batch[visit] = (self.in_open_batch.item(visit) + quantity) % self.batch_size[visit.route]
        for operation, since, until in lot.stays(plant):
            self.volume[since + 1 : until + 1] -= quantity * plant.volume[lot.part]
            self.lacking[max(since, 0) : until, lot.part] -= quantity * plant.is_last[operation]

    def room(self, lot: Lot) -> int:
        """How many more units can take the lot's path."""
        plant, work = self.plant, [visit for visit in lot.visits if visit.route != OUTSOURCED]
        if not (wanted := self.open_demand.item(lot.demand(plant))):
            return 0
        limits = [wanted, self.unused.get(self._source(lot), np.inf), self._times_over(work, 1, with_setups=False)]
        if volume := plant.volume.item(lot.part):
            limits += [(self.volume[a + 1 : b + 1].min() + _SLACK) / volume for _, a, b in lot.stays(plant)]
        most = int(min(limits))

        def is_too_much(quantity: int) -> bool:
            return self._times_over(work, quantity, with_setups=True) < 1

        if self.has_setup_hours and most > 0 and is_too_much(most):
            return bisect_left(range(1, most), True, key=is_too_much)
        return most

    def place_rest(self, demand: Flags, supplied: bool) -> bool:
        """Send open demand along the cheapest paths that have room. False once nothing more can be placed."""
        network = self.network
        sinks, is_open = network.sinks, (self.open_demand > 0 if supplied else self.unmet()) & demand
        sinks = sinks[is_open[1 * (network.kind[sinks] != Arc.DEMAND), network.period[sinks], network.operation[sinks]]]
        if not len(sinks) or (supplied and not any(self.unused.values())):
            return False
        cost, placed = self._cost_of_a_unit(supplied), len(self.lots)
        part = self.plant.operation_part[network.operation]
        pricer = Pricer(network, among=(cost < np.inf) & np.isin(part, part[sinks], kind="table"))
        for attempt in range(_ATTEMPTS):
            if attempt == _ATTEMPTS - 1:  # on full machines, one near miss can follow another for a long time
                cost[network.work] = np.inf
            tree = pricer.cheapest(cost)
            reached = sinks[tree.cost(sinks) < np.inf]
            paths = tree.paths(reached[np.argsort(tree.cost(reached))])
            for start, stop in zip(paths.indptr[:-1], paths.indptr[1:], strict=True):
                arcs = np.sort(paths.indices[start:stop])
                lot = self._lot(arcs)
                self.add(lot, self.room(lot))
                # Each arc had room, but the path may need one resource twice: steer the next try elsewhere.
                work = arcs[network.kind[arcs] == Arc.PROCESS]
                if len(work):
                    cost[work[np.argmax(network.hours[work])]] = np.inf
            if len(self.lots) > placed or not len(reached):
                break
        return len(self.lots) > placed

    def _cost_of_a_unit(self, supplied: bool) -> Floats:
        network, plant = self.network, self.plant
        cost, orders = network.cost.copy(), network.of_kind(Arc.OUTSOURCE)
        cost[network.work] = self._cost_of_work()[network.period[network.work], network.route[network.work]]
        ordered = self.ordered[network.period[orders], network.operation[orders]]
        least = np.maximum(plant.min_order[network.operation[orders]], 1)
        cost[orders] *= np.where(ordered > 0, ordered >= least, least)
        cost[(cost > self.ceiling) & (network.kind != Arc.PROCESS)] = np.inf

        stored, safety = network.resources[WAREHOUSE].usage.tocoo(), network.resources[SAFETY_STOCK]
        cost[stored.col[stored.data > self.volume[stored.row] + _SLACK]] = np.inf
        if (is_lacking := self.lacking.ravel() > 0).any():
            dearest = 10 * np.abs(cost[cost < np.inf]).max(initial=1)
            cost += (is_lacking * np.minimum(safety.overflow_price, dearest)) @ safety.usage
        open_supplies = [arc for source, arc in self.supply_arc.items() if self.unused[source]]
        from_raw = network.is_raw[network.tail]
        cost[from_raw & (supplied | (network.required > 0))] = np.inf
        cost[open_supplies] = 0
        return cost

    def _cost_of_work(self) -> Floats:
        """[t, r]: of one more unit, in an open batch if there is one. Infinite where it does not fit."""
        plant = self.plant
        period, route, cell = np.nonzero(self.in_open_batch)
        fits = self.hours[period, plant.route_machine[route], cell] >= plant.time[route] - _SLACK
        batches = np.ones((plant.periods, plant.routes))
        batches[period[fits], route[fits]] = 0
        terms = plant.work_terms(np.arange(plant.routes), batches)
        free, regular = (
            hours.max(axis=2, initial=0)[:, plant.route_machine] for hours in (self.hours, self.hours - self.overtime)
        )
        cost = terms["cost"] + plant.overtime_price[plant.route_machine] * np.maximum(terms["hours"] - regular, 0)
        needed = np.where(batches > 0, terms["hours"], 0)
        for limit, allowed in zip(self.limits, self.allowed, strict=True):
            cost[limit.per_unit + limit.per_batch * batches > allowed[:, None] + _SLACK] = np.inf
        return np.where(needed > free + _SLACK, np.inf, cost)

    def _lot(self, arcs: Ints) -> Lot:
        """The lot that follows a path of the pooled network, through the most suitable cells."""
        network, plant = self.network, self.plant
        part = int(plant.operation_part[network.operation[arcs[0]]])
        lot = Lot(
            part, 0, 0, 0, due=int(network.period[arcs[-1]]), is_optional=network.kind[arcs[-1]] == Arc.OPTIONAL_DEMAND
        )
        for arc, kind, period in np.column_stack([arcs, network.kind[arcs], network.period[arcs]]).tolist():
            if kind in (Arc.OPENING_STOCK, Arc.ON_ORDER):
                lot.skipped = int(network.operation[arc] - plant.first_operation[part] + 1)
                lot.origin = period if kind == Arc.ON_ORDER else OPENING_STOCK
            elif kind == Arc.OUTSOURCE:
                lot.visits += (Visit(period, OUTSOURCED, 0),)
            elif kind == Arc.PROCESS:
                lot.visits += (self._best_visit(period, int(network.route[arc]), lot),)
        return lot

    def _best_visit(self, period: int, route: int, lot: Lot) -> Visit:
        m, before = self.plant.route_machine[route], lot.visits[-1].cell if lot.visits else None
        free, in_batch = self.hours[period, m].tolist(), self.in_open_batch[period, route].tolist()
        needed, setup = float(self.plant.time[route]) - _SLACK, float(self.plant.setup_time[route])

        def merit(cell: int) -> tuple[bool, bool, bool, float]:
            return free[cell] >= needed + setup * (not in_batch[cell]), in_batch[cell] > 0, cell == before, free[cell]

        return Visit(period, route, max(self.cells_with[period][m], key=merit, default=0))
