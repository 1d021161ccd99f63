"""The master within a trust region, solved by generating paths. It is restricted, so it gives no bound."""

import numpy as np
from scipy import sparse

from decomp.benders.path_subproblem import imbalance_of
from decomp.formulation.layout import LayoutModel
from decomp.formulation.limits import usable_hours
from decomp.network.arrays import Network
from decomp.network.flows import Draft, Flows, production_rows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.search.layout import layout_of
from decomp.search.paths import PathLP
from decomp.search.pooled import PooledLP
from decomp.search.room import Room, UnitLoad
from decomp.solvers.protocol import Outcome, Program, Rows

_TOLERANCE = 1e-5
_NODES = 100


class PathMaster(PathLP):
    """Production is pooled, but each type's hours are shared out among its sites, within capacity and balance.

    So every period of a solution can be routed. Machines may stand only at `sites` [t, m, c], in the centre's cells.
    """

    def __init__(self, pooled: PooledLP, model: LayoutModel, centre: Layout, sites: Flags) -> None:
        network, plant = pooled.network, pooled.network.plant
        self.model, self.centre, self.sites = model, centre, sites
        own, usage, unit_load = _program(network, model, centre.machines.any(axis=1), sites)
        super().__init__(network, pooled.backend, own, usage, pooled.penalty, unit_load)
        work = network.of_kind(Arc.PROCESS)
        self.closed = work[~sites.any(axis=2)[network.period[work], plant.route_machine[network.route[work]]]]
        paths = pooled.path_matrix()
        self.add_paths(paths[:, np.flatnonzero(paths[self.closed].sum(axis=0) == 0)])
        self.hold(centre)

    def hold(self, layout: Layout) -> None:
        self._bound(self.model.machines, layout.machines, layout.machines)
        self._bound(self.model.purchased, layout.purchased, layout.purchased)

    def free(self, layout: Layout, radius: int) -> None:
        """Each site may gain or lose so many machines, and purchases are free."""
        self._bound(self.model.machines, layout.machines - radius, (layout.machines + radius) * self.sites)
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
        outcome, _ = self.optimise(deadline, _TOLERANCE)
        if outcome.values is not None and self.falls_short(outcome):
            outcome, _ = self.insist(deadline, _TOLERANCE)
        return None if self.falls_short(outcome) else outcome

    def refit(self, room: Room, deadline: Deadline) -> Layout | None:
        """Move and buy machines to make the room and to even out the cells, a few periods at a time."""
        model, periods = self.model, len(self.sites)
        self.free(self.centre, radius=1)
        self.leave_room(room, is_binding=True)
        self.insist(deadline, _TOLERANCE)
        blocks, values = np.array_split(np.arange(periods), min(periods, 12)), None
        for done, block in enumerate(blocks):
            self.optimise(deadline, _TOLERANCE)
            columns = np.append(model.machines[block], model.purchased[block])
            values = self.solve_whole(columns, 0.02, deadline.share(min(1, 3 / (len(blocks) - done)))).values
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
        flows = Flows.on(network, flow).uncrossed(network.plant)
        return Draft(self.layout(outcome.values), flows, np.concatenate(production))


def _program(
    network: Network, model: LayoutModel, formed: Flags, sites: Flags
) -> tuple[Program, sparse.sparray, Floats]:
    """The master's own columns and rows, what the arcs add to the rows, and what a unit can add to each.

    Columns: the layout's, the hours worked at each site, and what each period costs beyond its pooled plan.
    Rows: the layout's, the hours of each type and of each site, the balance of each cell, labour and the warehouse.
    """
    plant, layout = network.plant, model.within(formed, sites)
    t, m, c = np.nonzero(sites)
    count, types = len(t), plant.hours.size
    of_type = sparse.csr_array((np.ones(count), (t * plant.machines + m, np.arange(count))), (types, count))
    offered = (usable_hours(plant)[t, m], (np.arange(count), model.machines[sites]))
    imbalance = sparse.block_diag([imbalance_of(plant.balance, cells, c[t == at]) for at, cells in enumerate(formed)])
    shared = network.capacity(plant.hours)[types:]
    limited = np.flatnonzero(shared < np.inf)
    matrix = sparse.block_array(
        [
            [layout.rows.matrix, None, None],
            [None, -of_type, None],
            [-sparse.csr_array(offered, (count, len(layout.cost))), sparse.eye_array(count), None],
            [None, imbalance, None],
            [None, None, sparse.csr_array((len(limited), plant.periods))],
        ],
        format="csr",
    )
    first, in_cells, added = len(layout.rows.lower), count + imbalance.shape[0], np.zeros(count + plant.periods)
    lower = np.concatenate([layout.rows.lower, np.zeros(types), np.full(in_cells + len(limited), -np.inf)])
    upper = np.concatenate([layout.rows.upper, np.zeros(types + in_cells), shared[limited]])
    cost = np.concatenate([layout.cost, np.zeros(count), np.ones(plant.periods)])
    bounds = np.append(layout.lower, added), np.append(layout.upper, added + np.inf)
    own = Program(cost, *bounds, np.zeros(len(cost), dtype=bool), Rows(matrix, lower, upper), layout.offset)

    unused = [sparse.csr_array((rows, network.arcs)) for rows in (first, in_cells)]
    usage = sparse.vstack([unused[0], network.usage[:types], unused[1], network.usage[types + limited]])
    unit = UnitLoad.of(plant)
    of_shared = np.where(limited < plant.periods, unit.labour, unit.volume)
    unit_load = [np.zeros(first + types), unit.hours[m], np.full(imbalance.shape[0], unit.cell_hours), of_shared]
    return own, usage, np.concatenate(unit_load)
