"""An LP whose columns are paths on a network, generated as they are needed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from decomp.network.arrays import Network
from decomp.network.pricing import Paths, PathTree, Pricer
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.path_program import PathProgram
from decomp.relaxation.room import Room
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Program, Rows, Status


@dataclass(frozen=True, eq=False)
class Tariff:
    """On the paths to these sinks, a unit bears so many more set-ups than the network says, or fewer."""

    sinks: Ints
    batches: Floats | None = None  # for each of `Network.work`

    def added_to(self, network: Network, cost: Floats, batch_prices: Floats) -> Floats:
        if self.batches is not None:
            cost = cost.copy()
            cost[network.work] += self.batches * batch_prices
        return cost


class PathLP:
    """Columns are those of the program, a costly shortfall for each prescribed flow or floor, and the paths.

    The shortfalls keep it solvable before good paths exist. They only widen the problem, so its bound holds with them.
    """

    def __init__(self, program: PathProgram, backend: Backend, penalty: float, varying: Ints | None = None) -> None:
        """With `varying`, `require` prescribes the flows on those arcs."""
        network, own, usage = program.network, program.own, program.matrix("usage")
        self.program, self.batch_rows = program, sparse.csc_array(program.matrix("per_batch"))[:, network.work]
        self.batch_cost = network.plant.batch_cost[network.route[network.work]]
        self.network, self.pricer, self.penalty = network, Pricer(network), penalty
        self.required = network.required.copy()
        required = np.flatnonzero(network.required) if varying is None else varying
        amounts, count = network.required[required], len(required)
        self.varying = required[: 0 if varying is None else count]
        unit_load = program.unit_load * (own.rows.upper < np.inf)
        roomy = np.flatnonzero(unit_load)
        self._unit_load, self._room, self._room_price = unit_load[roomy], np.zeros(len(roomy)), 0.0
        floors = np.flatnonzero(
            usage.minimum(0).sum(axis=1) * np.minimum(own.rows.upper, 0)
        )  # no flow at all breaks them
        added, short = np.zeros(len(roomy) + len(self.varying)), count + len(floors)
        columns = np.split(len(own.cost) + np.arange(short + len(added)), [short, short + len(roomy)])
        self.shortfalls, self._room_columns, self._demand_columns = columns
        self.arc_rows = sparse.vstack([usage, sparse.eye_array(network.arcs, format="csr")[required]], format="csc")
        each_row = sparse.eye_array(len(unit_load), format="csc")
        matrix = [
            [own.rows.matrix, None, -each_row[:, floors], each_row[:, roomy], None],
            [None, sparse.eye_array(count), None, None, -sparse.eye_array(count, format="csc")[:, : len(self.varying)]],
        ]
        self.base = Program(
            cost=np.concatenate([own.cost, np.full(short, penalty), added]),
            lower=np.concatenate([own.lower, np.zeros(short), added]),
            upper=np.concatenate([own.upper, amounts, -own.rows.upper[floors], added]),
            integer=np.zeros(len(own.cost) + short + len(added), dtype=bool),
            rows=Rows(
                sparse.block_array(matrix, format="csr"),
                np.append(own.rows.lower, amounts),
                np.append(own.rows.upper, amounts),
            ),
            offset=own.offset,
        )
        self.backend, self.solver = backend, backend.load(self.base)
        self.tariffs = [Tariff(network.sinks)]  # each sink is in one
        self.closed: Ints = np.empty(0, dtype=np.int64)  # arcs that no new path takes; the rows must shut them too
        self.most_telling = Outcome(Status.STOPPED)  # whose duals gave the last bound; seldom the last solution
        self._paths = [sparse.csc_array((network.arcs, 0))]
        self._seen: set[bytes] = set()

    def require(self, amounts: Floats) -> None:
        self.required[self.varying] = amounts
        self.solver.set_bounds(self._demand_columns, amounts, amounts)
        self.solver.set_bounds(self.shortfalls[: len(amounts)], 0 * amounts, amounts)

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
            lagrangian, gaining, batch_prices = outcome.objective, [], self.batch_prices(outcome.duals)
            for tariff, tree in self.trees(self.tariffs, cost, batch_prices):
                reduced = np.minimum(tree.cost(tariff.sinks), 0)
                lagrangian += float(reduced @ self.required[tariff.sinks])
                if len(sinks := tariff.sinks[reduced < -1e-12 * self.penalty]):
                    gaining.append(tree.paths(sinks))
            if lagrangian > bound:
                bound, self.most_telling = lagrangian, outcome
            is_close = outcome.objective - bound <= tolerance * abs(outcome.objective)
            if bound > cutoff or deadline.passed or ((is_close or will_do(outcome)) and self._lacks_nothing(outcome)):
                return outcome, bound
            if not gaining or not self.add_paths(sparse.hstack(gaining, format="csc")):
                return outcome, bound
            last = outcome

    def trees(self, tariffs: list[Tariff], cost: Floats, batch_prices: Floats) -> Iterator[tuple[Tariff, PathTree]]:
        costs = (tariff.added_to(self.network, cost, batch_prices) for tariff in tariffs)
        return zip(tariffs, self.pricer.cheapest_for_each(costs), strict=True)

    def batch_prices(self, duals: Floats) -> Floats:
        """For each of `Network.work`: of a set-up, with what it uses."""
        return self.batch_cost - duals[: self.batch_rows.shape[0]] @ self.batch_rows

    def meet_demand(self, deadline: Deadline, tolerance: float = 1e-9) -> tuple[Outcome, float]:
        """Like `optimise`, but it insists if the solution falls short."""
        outcome, bound = self.optimise(deadline, tolerance)
        if outcome.values is not None and self.falls_short(outcome):
            outcome, dearer = self.insist(deadline, tolerance)
            bound = max(bound, dearer)
        return outcome, bound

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
            cost, entries = self.network.cost @ paths, self.arc_rows @ paths
            if self.tariffs[0].batches is not None:
                batches = self._further_batches(paths)
                used = sparse.csc_array(self.batch_rows @ batches)
                used.resize(entries.shape)
                cost, entries = cost + self.batch_cost @ batches, entries + used
            self.solver.add_columns(cost, np.zeros(count), np.full(count, np.inf), entries)
        return count > 0

    def _further_batches(self, paths: sparse.csc_array) -> sparse.csc_array:
        """[work, path], by each path's tariff."""
        by_arc, batches = paths.tocsr(), np.array([tariff.batches for tariff in self.tariffs])
        tariff = np.argmax([by_arc[tariff.sinks].sum(axis=0) for tariff in self.tariffs], axis=0)
        work = by_arc[self.network.work].tocoo()
        return sparse.csc_array((batches[tariff[work.col], work.row], (work.row, work.col)), work.shape)
