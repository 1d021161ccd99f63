"""An LP whose columns are paths on a network, generated as they are needed."""

import numpy as np
from scipy import sparse

from decomp.network.arrays import Network
from decomp.network.pricing import PathTree, Pricer
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows, Status


class PathLP:
    """Columns are those of `own`, a costly shortfall for each prescribed flow, and the paths found so far.

    The shortfalls keep it solvable before good paths exist. They only widen the problem, so its bound holds with them.
    """

    def __init__(self, network: Network, backend: Backend, own: Program, usage: sparse.sparray, penalty: float) -> None:
        """`usage` [row, arc] is what a unit of flow adds to each row of `own`."""
        self.network, self.pricer, self.penalty = network, Pricer(network), penalty
        required = np.flatnonzero(network.required)
        amounts, count = network.required[required], len(required)
        self.shortfalls = len(own.cost) + np.arange(count)
        self.arc_rows = sparse.vstack([usage, sparse.eye_array(network.arcs, format="csr")[required]], format="csc")
        self.base = Program(
            cost=np.append(own.cost, np.full(count, penalty)),
            lower=np.append(own.lower, np.zeros(count)),
            upper=np.append(own.upper, amounts),
            integer=np.zeros(len(own.cost) + count, dtype=bool),
            rows=Rows(
                sparse.block_diag([own.rows.matrix, sparse.eye_array(count)], format="csr"),
                np.append(own.rows.lower, amounts),
                np.append(own.rows.upper, amounts),
            ),
            offset=own.offset,
        )
        self.solver = backend.load(self.base)
        self._paths = [sparse.csc_array((network.arcs, 0))]
        self._seen: set[bytes] = set()

    def add_cheapest(self, cost: Floats) -> None:
        self._add_paths(self.pricer.cheapest(cost), self.network.sinks)

    def optimise(self, deadline: Deadline, tolerance: float = 1e-9, cutoff: float = np.inf) -> tuple[Outcome, float]:
        """The LP under its present bounds, and a bound on it that is valid wherever the generation stopped.

        It stops early once the LP is shown to cost more than `cutoff`.
        """
        network, sinks, bound = self.network, self.network.sinks, -np.inf
        while True:
            outcome = self.solver.solve(deadline.left)
            if outcome.duals is None:
                return outcome, np.inf if outcome.status is Status.INFEASIBLE else bound
            tree = self.pricer.cheapest(network.cost - outcome.duals @ self.arc_rows)
            reduced = np.minimum(tree.cost(sinks), 0)
            bound = max(bound, outcome.objective + float(reduced @ network.required[sinks]))
            is_close = outcome.objective - bound <= tolerance * abs(outcome.objective)
            if bound > cutoff or deadline.passed or (is_close and not self.falls_short(outcome)):
                return outcome, bound
            if not self._add_paths(tree, sinks[reduced < -1e-12 * self.penalty]):
                return outcome, bound

    def insist(self, deadline: Deadline, tolerance: float = 1e-9) -> tuple[Outcome, float]:
        """Again with far dearer shortfalls, in case they were the cheaper way."""
        self.solver.set_costs(self.shortfalls, np.full(len(self.shortfalls), 1000 * self.penalty))
        return self.optimise(deadline, tolerance)

    def falls_short(self, outcome: Outcome) -> bool:
        return outcome.values is None or bool(outcome.values[self.shortfalls].max(initial=0) > 1e-6)

    def flow(self, outcome: Outcome) -> Floats:
        assert outcome.values is not None
        return self.path_matrix() @ outcome.values[len(self.base.cost) :]

    def path_matrix(self) -> sparse.csc_array:
        """[arc, path]"""
        self._paths = [sparse.hstack(self._paths, format="csc")]
        return self._paths[0]

    def _add_paths(self, tree: PathTree, sinks: Ints) -> bool:
        return self.add_paths(tree.paths(sinks[tree.cost(sinks) < np.inf]))

    def add_paths(self, paths: sparse.csc_array) -> bool:
        """Whether any was new."""
        keys = [arcs.tobytes() for arcs in np.split(paths.indices, paths.indptr[1:-1])][: paths.shape[1]]
        paths = paths[:, np.flatnonzero([key not in self._seen for key in keys])]
        self._seen.update(keys)
        if count := paths.shape[1]:
            self._paths.append(paths)
            cost = self.network.cost @ paths
            self.solver.add_columns(cost, np.zeros(count), np.full(count, np.inf), self.arc_rows @ paths)
        return count > 0
