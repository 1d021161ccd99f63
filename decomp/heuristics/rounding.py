"""Stage 4: whole units. Lots are rounded down, which keeps every balance, and the rest is placed where it fits."""

from dataclasses import replace

import numpy as np

from decomp.heuristics.lots import OPENING_STOCK, OUTSOURCED, Lot, Visit, lots_of, schedule_of
from decomp.heuristics.reassignment import reassign
from decomp.model.assembly import PlantModel, Shape
from decomp.network.arrays import Network
from decomp.network.flows import Draft
from decomp.network.graph import Arc
from decomp.network.pricing import Pricer
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.solvers.backend import Backend

_SLACK = 1e-7
_FEW_STARVED = 0.05  # as a share of the demands
_PLENTY = 1e30


def make_whole(
    network: Network, backend: Backend, draft: Draft, ceiling: float, has_room: bool, deadline: Deadline
) -> Schedule | None:
    """The rest takes no arc that costs more than `ceiling`. Where it upsets the balance, other units make way.

    So they do where it does not fit, if the draft `has_room`. On full machines that would be a hard packing problem.
    """
    plant, lots = network.plant, lots_of(network.plant, draft)
    starved = np.zeros_like(plant.dues, dtype=bool)
    for _ in range(2):
        placer = _Placer(network, draft.layout, ceiling)
        # Demand that found no room goes first next time, then the rest of its part. They displace what has other ways.
        of_starved_part = starved.any(axis=0) & ~starved
        for demand in (starved, of_starved_part, ~starved & ~of_starved_part):
            placer.serve(lots, demand)
        starved = placer.open_demand > 0
        if placer.is_done() or starved.sum() > _FEW_STARVED * len(network.sinks) + 2:
            break
    whole = placer.lots if placer.is_done() else None
    if whole is None and has_room and plant.routes and plant.cells:
        whole = rough_lots(network, draft.layout, draft)
    return None if whole is None else reassign(plant, backend, schedule_of(plant, draft.layout, whole), deadline)


def rough_lots(network: Network, layout: Layout, draft: Draft) -> list[Lot] | None:
    """Whole lots that may overstep a capacity a little, each in some cell of the layout. The draft may be pooled."""
    placer = _Placer(network, layout)
    placer.hours[layout.machines > 0] = placer.labour[:] = placer.volume[:] = _PLENTY
    lots, fullest = lots_of(network.plant, draft), layout.machines.argmax(axis=2)
    for lot in lots:
        lot.visits = tuple(
            Visit(t, r, c if r == OUTSOURCED or layout.machines[t, m, c] else int(fullest[t, m]))
            for t, r, c in lot.visits
            for m in [network.plant.route_machine[r]]
        )
    placer.serve(lots, np.ones_like(placer.open_demand, dtype=bool))
    return placer.lots if placer.is_done() else None


def repair(network: Network, backend: Backend, layout: Layout, deadline: Deadline) -> Schedule | None:
    """Production on a fixed layout as a MILP, for plants with no slack to round in."""
    model = PlantModel(network, Shape.monolith(network.plant, layout.machines > 0))
    solver = backend.load(model.program)
    columns, values = model.layout_columns(layout)
    solver.set_bounds(columns, values, values)
    outcome = solver.solve(deadline.left, gap=0.02, nodes=500)
    return None if outcome.values is None else model.draft(outcome.values).to_nearest()


class _Placer:
    def __init__(self, network: Network, layout: Layout, ceiling: float = np.inf) -> None:
        self.network, self.plant, self.ceiling = network, network.plant, ceiling
        plant = self.plant
        self.lots: list[Lot] = []
        self.in_open_batch = np.zeros((plant.periods, plant.routes, plant.cells), dtype=np.int64)  # units
        self.usage = network.usage.tocoo()
        self.cells_with = [[np.flatnonzero(row).tolist() for row in table] for table in layout.machines]  # [t][m]
        self.hours = plant.hours[:, :, None] * layout.machines
        self.labour = plant.labour_hours.copy()
        self.volume = np.full(plant.periods + 1, plant.warehouse_capacity)
        self.open_demand = plant.dues.copy()
        supplies = network.of_kind(Arc.OPENING_STOCK, Arc.ON_ORDER)
        self.supply_arc = {self._source(self._lot(arc[None])): arc for arc in supplies}
        self.unused = {source: int(network.required[arc]) for source, arc in self.supply_arc.items()}

    @staticmethod
    def _source(lot: Lot) -> tuple[int, int, int]:
        return lot.part, lot.skipped, lot.origin

    def is_done(self) -> bool:
        return not self.open_demand.any() and not any(self.unused.values())

    def serve(self, lots: list[Lot], demand: Flags) -> None:
        lots = [lot for lot in lots if demand[lot.due, lot.part]]
        for lot in sorted(lots, key=lambda lot: (not lot.skipped, -lot.due)):
            self.add(lot, min(int(lot.quantity + 1e-5), self.room(lot)))
        split = [lot for lot in lots if 1e-5 < lot.quantity % 1 < 1 - 1e-5]
        # Stock and orders under way must be used up, so they get the first claim on the open demand.
        for supplied in (True, False):
            for lot in sorted(split, key=lambda lot: -(lot.quantity % 1)):
                if bool(lot.skipped) == supplied:
                    self.add(lot, min(1, self.room(lot)))
            while self.place_rest(demand, supplied):
                pass

    def add(self, lot: Lot, quantity: int) -> None:
        if quantity <= 0:
            return
        plant = self.plant
        self.lots.append(replace(lot, quantity=quantity))
        self.open_demand[lot.due, lot.part] -= quantity
        if lot.skipped:
            self.unused[self._source(lot)] -= quantity
        for visit in lot.visits:
            period, route, cell = visit
            if route != OUTSOURCED:
                self.in_open_batch[visit] = (self.in_open_batch[visit] + quantity) % plant.batch_size[route]
                self.hours[period, plant.route_machine[route], cell] -= quantity * plant.time[route]
                self.labour[period] -= quantity * plant.time[route] * plant.workers[route]
        for _, since, until in lot.stays(plant):
            self.volume[since + 1 : until + 1] -= quantity * plant.volume[lot.part]

    def room(self, lot: Lot) -> int:
        """How many more units can take the lot's path."""
        plant = self.plant
        hours: dict[tuple[int, int, int], float] = {}
        labour: dict[int, float] = {}
        for period, route, cell in lot.visits:
            if route != OUTSOURCED:
                site = (period, plant.route_machine[route], cell)
                hours[site] = hours.get(site, 0) + plant.time[route]
                labour[period] = labour.get(period, 0) + plant.time[route] * plant.workers[route]
        needs = [(self.hours[site], need) for site, need in hours.items()]
        needs += [(self.labour[period], need) for period, need in labour.items()]
        needs += [(self.volume[a + 1 : b + 1].min(), plant.volume[lot.part]) for _, a, b in lot.stays(plant)]
        limits = [(free + _SLACK) / need for free, need in needs if need]
        return int(min(self.open_demand[lot.due, lot.part], self.unused.get(self._source(lot), np.inf), *limits))

    def place_rest(self, demand: Flags, supplied: bool) -> bool:
        """Send open demand along the cheapest paths that have room. False once nothing more can be placed."""
        network = self.network
        due = network.period[network.sinks], self.plant.operation_part[network.operation[network.sinks]]
        sinks = network.sinks[(self.open_demand[due] > 0) & demand[due]]
        if not len(sinks) or (supplied and not any(self.unused.values())):
            return False
        cost, placed = self._cost_of_a_unit(supplied), len(self.lots)
        part = self.plant.operation_part[network.operation]
        pricer = Pricer(network, among=(cost < np.inf) & np.isin(part, part[sinks], kind="table"))
        for _ in range(20):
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
        cost, work = network.cost.copy(), network.of_kind(Arc.PROCESS)
        setup = np.tile(plant.setup_cost, (plant.periods, 1))
        period, route, cell = np.nonzero(self.in_open_batch)
        fits = self.hours[period, plant.route_machine[route], cell] >= plant.time[route] - _SLACK
        setup[period[fits], route[fits]] = 0
        cost[work] = plant.work_cost[network.route[work]] + setup[network.period[work], network.route[work]]

        free = np.concatenate([self.hours.max(axis=2, initial=0).ravel(), self.labour, self.volume])
        cost[self.usage.col[self.usage.data > free[self.usage.row] + _SLACK]] = np.inf
        cost[(cost > self.ceiling) & (network.kind != Arc.PROCESS)] = np.inf
        open_supplies = [arc for source, arc in self.supply_arc.items() if self.unused[source]]
        from_raw = network.is_raw[network.tail]
        cost[from_raw & (supplied | (network.required > 0))] = np.inf
        cost[open_supplies] = 0
        return cost

    def _lot(self, arcs: Ints) -> Lot:
        """The lot that follows a path of the pooled network, through the most suitable cells."""
        network, plant = self.network, self.plant
        part = int(plant.operation_part[network.operation[arcs[0]]])
        lot = Lot(part, 0, 0, 0, due=int(network.period[arcs[-1]]))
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
        needed = float(self.plant.time[route]) - _SLACK

        def merit(cell: int) -> tuple[bool, bool, bool, float]:
            return free[cell] >= needed, in_batch[cell] > 0, cell == before, free[cell]

        return Visit(period, route, max(self.cells_with[period][m], key=merit, default=0))
