"""An LP whose columns are paths on a network, generated as they are needed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.network.arrays import Network
from decomp.network.pricing import Paths, Pricer
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.room import Room
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows, Status


@dataclass(frozen=True, eq=False)
class Tariff:
    """The paths to these sinks pay a surcharge, of either sign, on some arcs."""

    sinks: Ints
    arcs: Ints
    surcharge: Floats

    def added_to(self, cost: Floats) -> Floats:
        cost = cost.copy()
        cost[self.arcs] += self.surcharge
        return cost


class PathLP:
    """Columns are those of `own`, a costly shortfall for each prescribed flow, and the paths found so far.

    The shortfalls keep it solvable before good paths exist. They only widen the problem, so its bound holds with them.
    """

    def __init__(
        self,
        network: Network,
        backend: Backend,
        own: Program,
        usage: sparse.sparray,
        penalty: float,
        unit_load: Floats | None = None,
        varying: Ints | None = None,
    ) -> None:
        """`usage` [row, arc] is what a unit of flow adds to each row of `own`.

        With `unit_load` [row] it can `leave_room`. With `varying`, `require` prescribes the flows on those arcs.
        """
        self.network, self.pricer, self.penalty = network, Pricer(network), penalty
        self.required = network.required.copy()
        required = np.flatnonzero(network.required) if varying is None else varying
        amounts, count = network.required[required], len(required)
        self.varying = required[: 0 if varying is None else count]
        unit_load = np.zeros(len(own.rows.upper)) if unit_load is None else unit_load * (own.rows.upper < np.inf)
        roomy = np.flatnonzero(unit_load)
        self._unit_load, self._room, self._room_price = unit_load[roomy], np.zeros(len(roomy)), 0.0
        added = np.zeros(len(roomy) + len(self.varying))
        columns = np.split(len(own.cost) + np.arange(count + len(added)), [count, count + len(roomy)])
        self.shortfalls, self._room_columns, self._demand_columns = columns
        self.arc_rows = sparse.vstack([usage, sparse.eye_array(network.arcs, format="csr")[required]], format="csc")
        matrix = [
            [own.rows.matrix, None, sparse.eye_array(len(unit_load), format="csc")[:, roomy], None],
            [None, sparse.eye_array(count), None, -sparse.eye_array(count, format="csc")[:, : len(self.varying)]],
        ]
        self.base = Program(
            cost=np.concatenate([own.cost, np.full(count, penalty), added]),
            lower=np.concatenate([own.lower, np.zeros(count), added]),
            upper=np.concatenate([own.upper, amounts, added]),
            integer=np.zeros(len(own.cost) + count + len(added), dtype=bool),
            rows=Rows(
                sparse.block_array(matrix, format="csr"),
                np.append(own.rows.lower, amounts),
                np.append(own.rows.upper, amounts),
            ),
            offset=own.offset,
        )
        self.backend, self.solver = backend, backend.load(self.base)
        self.tariffs = [Tariff(network.sinks, np.empty(0, dtype=np.int64), np.empty(0))]  # each sink is in one
        self.closed: Ints = np.empty(0, dtype=np.int64)  # arcs that no new path takes; the rows must shut them too
        self.most_telling = Outcome(Status.STOPPED)  # whose duals gave the last bound; seldom the last solution
        self._paths = [sparse.csc_array((network.arcs, 0))]
        self._seen: set[bytes] = set()

    def require(self, amounts: Floats) -> None:
        self.required[self.varying] = amounts
        self.solver.set_bounds(self._demand_columns, amounts, amounts)
        self.solver.set_bounds(self.shortfalls, 0 * amounts, amounts)

    def leave_room(self, room: Room, is_binding: bool = False) -> None:
        """Unless it is binding, room is rewarded, but by less than `insist` makes a shortfall cost."""
        self._room = room.units * self._unit_load
        self.solver.set_bounds(self._room_columns, is_binding * self._room, self._room)
        self._room_price = min(room.price, self.penalty)
        self.solver.set_costs(self._room_columns, -self._room_price / self._unit_load)

    def add_rows(self, own: Rows, usage: sparse.sparray) -> None:
        """`own` has their entries in the first columns, and `usage` [row, arc] what a unit of flow adds to them."""
        matrix = sparse.csr_array(own.matrix, copy=True)
        matrix.resize((len(own.lower), len(self.base.cost)))
        self.solver.add_rows(Rows(sparse.hstack([matrix, usage @ self.path_matrix()], "csr"), own.lower, own.upper))
        self.arc_rows = sparse.vstack([self.arc_rows, usage], format="csc")

    def close(self, arcs: Ints) -> None:
        """To the paths so far as well."""
        self.closed = np.union1d(self.closed, arcs)
        columns = len(self.base.cost) + np.flatnonzero(np.isin(np.arange(self.network.arcs), arcs) @ self.path_matrix())
        self.solver.set_bounds(columns, np.zeros(len(columns)), np.zeros(len(columns)))

    def with_closures(self, cost: Floats) -> Floats:
        cost = cost.copy()
        cost[self.closed] = np.inf
        return cost

    def add_cheapest(self, cost: Floats) -> None:
        tree, sinks = self.pricer.cheapest(self.with_closures(cost)), self.network.sinks
        self.add_paths(tree.paths(sinks[tree.cost(sinks) < np.inf]))

    def optimise(
        self,
        deadline: Deadline,
        tolerance: float = 1e-9,
        cutoff: float = np.inf,
        will_do: Callable[[Outcome], bool] = lambda _: False,
    ) -> tuple[Outcome, float]:
        """The LP under its present bounds, and a bound on it that is valid wherever the generation stopped.

        It stops early once the LP is shown to cost more than `cutoff`, or at a solution that `will_do`.
        """
        bound, last = -np.inf, None
        while True:
            outcome = self.solver.solve(deadline.left)
            if outcome.status is Status.STOPPED and last is not None:
                return last, bound
            if outcome.duals is None:
                return outcome, np.inf if outcome.status is Status.INFEASIBLE else bound
            cost = self.with_closures(self.network.cost - outcome.duals @ self.arc_rows)
            lagrangian, gaining = outcome.objective, []
            for tariff in self.tariffs:
                tree, sinks = self.pricer.cheapest(tariff.added_to(cost)), tariff.sinks
                reduced = np.minimum(tree.cost(sinks), 0)
                lagrangian += float(reduced @ self.required[sinks])
                gaining.append(tree.paths(sinks[reduced < -1e-12 * self.penalty]))
            if lagrangian > bound:
                bound, self.most_telling = lagrangian, outcome
            is_close = outcome.objective - bound <= tolerance * abs(outcome.objective)
            if bound > cutoff or deadline.passed or ((is_close or will_do(outcome)) and self._lacks_nothing(outcome)):
                return outcome, bound
            if not self.add_paths(sparse.hstack(gaining, format="csc")):
                return outcome, bound
            last = outcome

    def insist(self, deadline: Deadline, tolerance: float = 1e-9) -> tuple[Outcome, float]:
        """Again with far dearer shortfalls, in case they were the cheaper way."""
        self.solver.set_costs(self.shortfalls, np.full(len(self.shortfalls), 1000 * self.penalty))
        return self.optimise(deadline, tolerance)

    def falls_short(self, outcome: Outcome) -> bool:
        return outcome.values is None or bool(outcome.values[self.shortfalls].max(initial=0) > 1e-6)

    def _lacks_nothing(self, outcome: Outcome) -> bool:
        return not self.falls_short(outcome) and self.has_room(outcome, 0.99)

    def has_room(self, outcome: Outcome, share: float) -> bool:
        """Whether at least this share of the room is left under every limit."""
        least = share * self._room - 1e-7
        return outcome.values is not None and bool((outcome.values[self._room_columns] >= least).all())

    def cost(self, outcome: Outcome) -> float:
        """The objective without the reward for room."""
        assert outcome.values is not None
        return outcome.objective + float(
            self._room_price * (outcome.values[self._room_columns] / self._unit_load).sum()
        )

    def flow(self, outcome: Outcome) -> Floats:
        assert outcome.values is not None
        units = outcome.values[len(self.base.cost) :]
        return self.path_matrix()[:, : len(units)] @ units  # paths may have been added since

    def known_paths(self) -> Paths:
        paths = self.path_matrix()
        return Paths(paths.indices, paths.indptr)

    def path_matrix(self) -> sparse.csc_array:
        """[arc, path]"""
        self._paths = [sparse.hstack(self._paths, format="csc")]
        return self._paths[0]

    def add_paths(self, paths: sparse.csc_array) -> bool:
        """Whether any was new."""
        keys = [arcs.tobytes() for arcs in np.split(paths.indices, paths.indptr[1:-1])][: paths.shape[1]]
        paths = paths[:, np.flatnonzero([key not in self._seen for key in keys])]
        self._seen.update(keys)
        if count := paths.shape[1]:
            self._paths.append(paths)
            cost = self.network.cost @ paths
            for tariff in self.tariffs:
                if len(tariff.arcs):
                    cost += paths[tariff.sinks].sum(axis=0) * (tariff.surcharge @ paths[tariff.arcs])
            self.solver.add_columns(cost, np.zeros(count), np.full(count, np.inf), self.arc_rows @ paths)
        return count > 0
