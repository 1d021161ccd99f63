"""The master within a trust region, solved by generating paths. It is restricted, so it gives no bound."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from decomp.benders.cuts import Cut, CutColumns
from decomp.model.layout import LayoutModel
from decomp.model.limits import imbalance_of, usable_hours
from decomp.network.arrays import Network
from decomp.network.flows import Draft, Flows, production_rows
from decomp.network.graph import Arc
from decomp.network.resources import HOURS
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, layout_of
from decomp.relaxation.path_lp import PathLP
from decomp.relaxation.path_program import PathProgram
from decomp.relaxation.pooled import PooledLP
from decomp.relaxation.room import Room, UnitLoad
from decomp.solvers.protocol import Outcome, Rows

_TOLERANCE = 1e-5
_DUST = 1e-4
_NODES = 100


class PathMaster(PathLP):
    """Production is pooled, but each type's hours are shared out among its sites, within capacity and balance.

    So every period of a solution can be routed. Machines may stand only at `sites` [t, m, c], in the centre's cells.
    """

    def __init__(self, pooled: PooledLP, model: LayoutModel, centre: Layout, sites: Flags) -> None:
        network, plant = pooled.network, pooled.network.plant
        self.model, self.centre, self.sites = model, centre, sites
        program, overtime, self.excess = _program(network, model, centre.machines, sites)
        super().__init__(program, pooled.backend, pooled.penalty)
        work = network.work
        self.closed = work[(sites.sum(axis=2) == 0)[network.period[work], plant.route_machine[network.route[work]]]]
        paths = pooled.path_matrix()
        self.add_paths(paths[:, np.flatnonzero(paths[self.closed].sum(axis=0) == 0)])
        self.hold(centre)
        self.cut_count = 0
        self.gates = {kind: network.table(kind) for kind in (Arc.RELEASE, Arc.COLLECT)}
        floor = np.flatnonzero(network.kind < Arc.RELEASE)
        self.floor_cost = sparse.csr_array(
            (network.cost[floor], (network.period[floor], floor)), (plant.periods, network.arcs)
        )
        overflows = [program.overflows[limit.name] for limit in plant.work_limits]
        period, columns = np.hstack([(np.nonzero(sites)[0][overtime >= 0], overtime[overtime >= 0]), *overflows])
        self.overflow_cost = sparse.csr_array(
            (self.base.cost[columns], (period, columns)), (plant.periods, len(self.base.cost))
        )

    def add_cuts(self, groups: Sequence[Sequence[Cut]]) -> None:
        """A period costs its pooled plan and an excess. A cut's prices on arcs enter the pricing of paths."""
        if not groups:
            return
        own = len(self.base.cost)
        gates = {kind: np.where(arcs >= 0, own + arcs, -1) for kind, arcs in self.gates.items()}
        columns = CutColumns(own + self.network.arcs, self.model.machines, self.model.formed, self.excess, gates)
        rows = columns.rows(groups)
        periods = rows.matrix[:, self.excess]
        usage = rows.matrix[:, own:] + periods @ self.floor_cost
        self.add_rows(Rows(rows.matrix[:, :own] + periods @ self.overflow_cost, rows.lower, rows.upper), usage)
        self.cut_count += len(groups)

    def estimates(self, outcome: Outcome) -> Floats:
        """[t]: the cost of each period's shop floor."""
        assert outcome.values is not None
        overflow = self.overflow_cost @ outcome.values[: len(self.base.cost)]
        return self.floor_cost @ self.flow(outcome) + overflow + outcome.values[self.excess]

    def uncross(self, flows: Flows, is_due: Flags) -> bool:
        """Where units leave the floor after an operation, none may enter for the next, or both would dodge a move.

        This fixes the model's binary for that, the way that the flows lean, wherever it `is_due` [t, o].
        """
        plant = self.network.plant
        is_due = is_due & ~plant.is_last & (plant.dearest_move[plant.operation_part] > 0)
        more_leave = flows.collected > np.roll(flows.released, -1, axis=1)
        arcs = np.where(more_leave, np.roll(self.gates[Arc.RELEASE], -1, axis=1), self.gates[Arc.COLLECT])[is_due]
        arcs = np.setdiff1d(arcs[arcs >= 0], self.closed)
        self.close(arcs)
        return len(arcs) > 0

    def produce_uncrossed(self, room: Room, deadline: Deadline) -> Outcome | None:
        while (outcome := self.produce(room, deadline)) is not None:
            flows = Flows.on(self.network, self.flow(outcome))
            if not self.uncross(flows, np.minimum(flows.collected, np.roll(flows.released, -1, axis=1)) > _DUST):
                break
        return outcome

    def move_machines(self, best: Layout, room: Room, deadline: Deadline) -> Layout | None:
        """One machine more or fewer at each site. The MILP keeps to the sites that its LP would change."""
        self.hold(best)
        start = self.produce(room, deadline)
        self.free(best, least=1)  # a cut prices the last machine of a site far too low
        if start is None or start.values is None or (values := self.optimise(deadline, _TOLERANCE)[0].values) is None:
            return None
        stays = np.abs(values[self.model.machines] - best.machines) < _DUST
        self._bound(self.model.machines[stays], best.machines[stays], best.machines[stays])
        whole = np.append(self.model.machines[~stays], self.model.purchased)
        found = self.solve_whole(whole, 5e-4, deadline, np.pad(start.values, (0, len(values) - len(start.values))))
        return None if found.values is None else self.layout(found.values)

    def hold(self, layout: Layout) -> None:
        self._bound(self.model.machines, layout.machines, layout.machines)
        self._bound(self.model.purchased, layout.purchased, layout.purchased)

    def free(self, layout: Layout, least: int) -> None:
        """Each site may gain a machine, or lose one down to `least`. Purchases are free."""
        self._bound(
            self.model.machines, np.maximum(layout.machines - 1, least * self.sites), (layout.machines + 1) * self.sites
        )
        self._bound(self.model.purchased, np.zeros_like(layout.purchased), np.full(layout.purchased.shape, np.inf))

    def _bound(self, columns: Ints, lower: np.ndarray, upper: np.ndarray) -> None:
        columns = columns.ravel()
        lower, upper = (
            np.maximum(lower.ravel(), self.base.lower[columns]),
            np.minimum(upper.ravel(), self.base.upper[columns]),
        )
        self.solver.set_bounds(columns, lower, upper)

    def produce(self, room: Room, deadline: Deadline) -> Outcome | None:
        """The LP's solution, if it meets the demand."""
        self.leave_room(room)
        outcome, _ = self.meet_demand(deadline, _TOLERANCE)
        return None if self.falls_short(outcome) else outcome

    def refit(self, room: Room, deadline: Deadline) -> Layout | None:
        """Move and buy machines to make the room and to even out the cells, a few periods at a time."""
        model, periods = self.model, len(self.sites)
        self.free(self.centre, least=0)
        self.leave_room(room, is_binding=True)
        self.insist(deadline, _TOLERANCE)
        blocks, values = np.array_split(np.arange(periods), min(periods, 12)), None
        for done, block in enumerate(blocks):
            self.optimise(deadline, _TOLERANCE)
            columns = np.append(model.machines[block], model.purchased[block])
            indicators = model.present[block][model.present[block] >= 0]
            budget = deadline.share(min(1, 3 / (len(blocks) - done)))
            values = self.solve_whole(np.append(columns, indicators), 0.02, budget).values
            if values is None:
                return None
            self.solver.set_bounds(columns, np.rint(values[columns]), np.rint(values[columns]))
        assert values is not None
        return self.layout(values)

    def solve_whole(self, columns: Ints, gap: float, deadline: Deadline, start: Floats | None = None) -> Outcome:
        """As a MILP over the paths so far."""
        self.solver.set_integer(columns, True)
        try:
            return self.solver.solve(deadline.left, gap=gap, nodes=_NODES, start=start)
        finally:
            self.solver.set_integer(columns, False)

    def layout(self, values: Floats) -> Layout:
        machines, purchased = (np.rint(values[c]).astype(np.int64) for c in (self.model.machines, self.model.purchased))
        return layout_of(self.network.plant, machines, purchased)

    def draft(self, outcome: Outcome) -> Draft:
        """Its production is not in cells yet."""
        assert outcome.values is not None
        network, flow = self.network, self.flow(outcome)
        production = [production_rows(t, made[:, None]) for t, made in enumerate(network.made(flow))]
        return Draft(self.layout(outcome.values), Flows.on(network, flow), np.concatenate(production))


def _program(network: Network, model: LayoutModel, centre: Ints, sites: Flags) -> tuple[PathProgram, Ints, Ints]:
    """With its columns of each site's overtime, and of what each period costs beyond its pooled plan."""
    plant, formed, unit = network.plant, centre.sum(axis=1) > 0, UnitLoad.of(network.plant)
    program, (t, m, c) = PathProgram(network, model.within(formed, sites)), np.nonzero(sites)
    count, types, hours = len(t), plant.hours.size, network.resources[HOURS].usage
    machines, worked = model.machines[sites], program.add_columns(np.zeros(count))
    of_type = sparse.csr_array((np.ones(count), (t * plant.machines + m, np.arange(count))), (types, count))
    offered = of_type * (usable_hours(plant) + plant.overtime_hours)[t, m]
    imbalance = sparse.block_diag([imbalance_of(plant.balance, cells, c[t == at]) for at, cells in enumerate(formed)])

    program.add_rows(types, [(-of_type, worked)], lower=0, usage=hours)
    program.add_rows(types, [(-offered, machines)], unit_load=unit.of_types(centre > 0).ravel(), usage=hours)
    _, overtime = program.add_hours(t, m, machines, [(1, worked)])
    program.add_rows(imbalance.shape[0], [(imbalance, worked)], unit_load=unit.of_cell)
    program.add_shared(unit.shared)
    return program, overtime, program.add_columns(np.ones(plant.periods))
