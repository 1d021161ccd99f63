"""All periods' production through given cells, as one flow. Unlike routing, it may make other quantities."""

import numpy as np
from scipy import sparse

from decomp.formulation.limits import usable_hours
from decomp.network.arrays import Network
from decomp.network.cells import in_all_cells
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.search.paths import PathLP
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows

_TOLERANCE = 1e-5
_PATHS_KEPT, _MOST_PATHS = 16, 28  # for each demand


class HorizonLP(PathLP):
    """Its first rows are the sites [t, m, c], and its own columns their machines and their idle hours.

    It stays warm while machines come and go in the cells that are `formed` [t, c].
    """

    def __init__(self, network: Network, backend: Backend, formed: Flags, penalty: float) -> None:
        plant, self.shape = network.plant, (len(formed), *network.plant.in_cells.shape)
        cells, cell = in_all_cells(network, formed)
        self.work = work = cells.of_kind(Arc.PROCESS)
        self.cell = cell[work]
        places = cells.period[work], plant.route_machine[cells.route[work]], self.cell
        self.site, self.hours = np.ravel_multi_index(places, self.shape), np.repeat(usable_hours(plant), plant.cells)
        sites = len(self.hours)

        shared = cells.capacity(plant.hours)[plant.hours.size :]
        self.limited = plant.hours.size + np.flatnonzero(shared < np.inf)
        worked = sparse.hstack([sparse.diags_array(self.hours), -sparse.eye_array(sites)])
        imbalance = _imbalance(plant, formed) @ worked
        matrix = sparse.vstack([-worked, sparse.csr_array((len(self.limited), 2 * sites)), imbalance], format="csr")
        upper = np.concatenate([np.zeros(sites), shared[shared < np.inf], np.zeros(imbalance.shape[0])])
        rows = Rows(matrix, np.where(np.arange(len(upper)) < sites, 0, -np.inf), upper)
        load = sparse.csr_array((cells.hours[work], (self.site, work)), (sites, cells.arcs))
        usage = sparse.vstack([load, cells.usage[self.limited], sparse.csr_array((imbalance.shape[0], cells.arcs))])
        zeros = np.zeros(2 * sites)
        super().__init__(cells, backend, Program(zeros, zeros, zeros + np.inf, zeros > 0, rows), usage, penalty)
        self.last: Outcome | None = None

    def produce(self, machines: Ints, deadline: Deadline, cutoff: float = np.inf) -> tuple[Outcome, float]:
        demands = len(self.network.sinks)
        if self.last is not None and self.path_matrix().shape[1] > _MOST_PATHS * demands + 500:
            self.keep_best_paths(self.last, _PATHS_KEPT * demands)
        counts = machines.ravel().astype(float)
        self.solver.set_bounds(np.arange(len(counts)), counts, counts)
        self.closed = self.work[counts[self.site] == 0]
        outcome, bound = self.optimise(deadline, _TOLERANCE, cutoff)
        self.last = None if self.falls_short(outcome) else outcome
        return outcome, bound

    def draft(self, layout: Layout, outcome: Outcome) -> Draft:
        network, flow = self.network, self.flow(outcome)
        rows = np.column_stack([network.period[self.work], network.route[self.work], self.cell, flow[self.work]])
        return Draft(layout, Flows.on(network, flow).uncrossed(network.plant), rows[rows[:, 3] > 1e-7])


def _imbalance(plant: Plant, formed: Flags) -> sparse.csr_array:
    """[formed cell, site]: its share of all hours worked, less its own. That may not be positive."""
    share = min(1.0, 1.005 * plant.balance)
    blocks = [share / max(cells.sum(), 1) - np.tile(np.eye(plant.cells)[cells], plant.machines) for cells in formed]
    return sparse.csr_array(sparse.block_diag(blocks))
