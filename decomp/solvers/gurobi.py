"""Gurobi, the one solver that takes lazy rows."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any
from weakref import WeakSet

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy import sparse

from decomp.plant.arrays import Floats, Ints
from decomp.plant.errors import SolverError, SolverUnavailableError
from decomp.solvers.base import INTEGRALITY_TOLERANCE, BaseSolver, Request, tidy
from decomp.solvers.protocol import Outcome, Program, Rows, SolverMemoryError, Status
from decomp.solvers.relay import Relay

_STOPPED = (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.INTERRUPTED)
_SECONDS_TO_STOP = 2.0


class _Session:
    """The one environment of this process, since each can take a licence token. It is not thread-safe."""

    def __init__(self) -> None:
        self._turn = threading.RLock()  # a callback may solve another problem
        self._environment: Any = None
        self._models: WeakSet[Any] = WeakSet()
        self._solving: list[Any] = []

    @contextmanager
    def use(self) -> Iterator[None]:
        with self._turn, _our_errors():
            yield

    def new_model(self) -> Any:
        if self._environment is None:
            self._environment = gurobipy.Env(params={"OutputFlag": 0})
        self._models.add(model := gurobipy.Model(env=self._environment))
        return model

    def optimize(self, model: Any, callback: Callable[[Any, int], None] | None) -> None:
        self._solving.append(model)
        try:
            model.optimize(callback)
        finally:
            self._solving.pop()

    def end(self) -> None:
        """Stop any solve and give the licence back. The turn is kept, so no other thread takes a new one."""
        give_up = time.monotonic() + _SECONDS_TO_STOP
        while not self._turn.acquire(timeout=0.005):
            if time.monotonic() > give_up:
                return
            for model in self._solving.copy():
                model.terminate()
        for model in list(self._models):  # the environment lasts as long as any of them
            model.dispose()
        if self._environment is not None:
            self._environment.dispose()


_SESSION = _Session()
release_licence = atexit.register(_SESSION.end)


class Gurobi(BaseSolver):
    """Keeps the LP in one model, and solves each MILP in a copy, so that no lazy row outlives its solve."""

    takes_lazy_rows = True

    def __init__(self, program: Program, seed: int = 0, threads: int = 1, logs: bool = False) -> None:
        with _SESSION.use():
            self._lp = _SESSION.new_model()
            self._lp.Params.Seed, self._lp.Params.Threads = seed % GRB.MAXINT, threads
            self._lp.Params.OutputFlag = int(logs)
            self._lp.ObjCon = program.offset
        self._variables: list[Any] = []
        self._constraints: list[Any] = []
        self._row_of_constraint = np.empty(0, dtype=np.int64)
        super().__init__(program)

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        with _SESSION.use():
            if matrix.nnz == 0:
                self._variables += self._lp.addMVar(len(cost), lb=lower, ub=upper, obj=cost).tolist()
                return
            entries = matrix[self._row_of_constraint, :]
            values, constraints = entries.data.tolist(), [self._constraints[i] for i in entries.indices.tolist()]
            for j, (first, end) in enumerate(pairwise(entries.indptr.tolist())):
                column = gurobipy.Column(values[first:end], constraints[first:end])
                self._variables.append(self._lp.addVar(lower[j], upper[j], cost[j], column=column))

    def _add_rows(self, rows: Rows) -> None:
        row, sense, side = _one_sided(rows)
        with _SESSION.use():
            self._lp.update()
            if len(row):
                self._constraints += self._lp.addMConstr(rows.matrix[row], None, sense, side).tolist()
        self._row_of_constraint = np.append(self._row_of_constraint, len(self._row_lower) + row)

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._set_attribute("LB", columns, lower)
        self._set_attribute("UB", columns, upper)

    def _set_costs(self, columns: Ints, cost: Floats) -> None:
        self._set_attribute("Obj", columns, cost)

    def _set_attribute(self, name: str, columns: Ints, values: Floats) -> None:
        with _SESSION.use():
            self._lp.setAttr(name, [self._variables[j] for j in columns.tolist()], values.tolist())

    def _solve(self, request: Request) -> Outcome:
        with _SESSION.use():
            self._lp.update()
            if not self._integer.any() and not request.relay.watch.lazy_rows:
                return self._solve_lp(request)
            with self._lp.copy() as milp:
                return self._solve_milp(milp, request)

    def _ray(self) -> Floats | None:
        with _SESSION.use():
            try:
                return -self._by_row("FarkasDual")
            except (gurobipy.GurobiError, AttributeError):
                return None

    def _solve_lp(self, request: Request) -> Outcome:
        if request.is_retry:
            self._lp.reset()
        self._lp.Params.InfUnbdInfo = 1
        self._lp.Params.Method = GRB.METHOD_PRIMAL if self._basis_is_feasible else GRB.METHOD_DUAL
        status = self._optimize(self._lp, request)
        if status is not Status.OPTIMAL:
            return Outcome(status)
        values = np.array(self._lp.getAttr("X", self._variables))
        return Outcome(status, values, self._lp.ObjVal, self._lp.ObjVal, self._by_row("Pi"))

    def _solve_milp(self, milp: Any, request: Request) -> Outcome:
        variables = milp.getVars()
        milp.setAttr("VType", variables, np.where(self._integer, GRB.INTEGER, GRB.CONTINUOUS).tolist())
        if not self._integer.any():
            milp.addVar(vtype=GRB.BINARY)  # only a MILP offers its candidates to a callback
        if request.start is not None:
            milp.setAttr("Start", variables, request.start.tolist())
        milp.Params.InfUnbdInfo = 0
        milp.Params.Method = GRB.METHOD_AUTO
        milp.Params.MIPGap = request.gap
        milp.Params.MIPGapAbs = 0.0
        milp.Params.IntFeasTol = INTEGRALITY_TOLERANCE
        milp.Params.NodeLimit = GRB.INFINITY if request.nodes is None else request.nodes
        milp.Params.LazyConstraints = int(request.relay.watch.lazy_rows is not None)
        status = self._optimize(milp, request, _callback(variables, request.relay))
        if status is Status.INFEASIBLE:
            return Outcome(status)
        bound = _as_bound(getattr(milp, "ObjBound", -np.inf))
        if milp.SolCount == 0:
            return Outcome(status, bound=bound)
        return Outcome(status, np.array(milp.getAttr("X", variables)), milp.ObjVal, min(bound, milp.ObjVal))

    def _optimize(self, model: Any, request: Request, callback: Callable[[Any, int], None] | None = None) -> Status:
        model.Params.TimeLimit = request.seconds_left
        model.Params.DualReductions = int(not request.is_retry)  # they blur infeasible and unbounded
        model.Params.NumericFocus = 3 if request.is_retry else 0
        _SESSION.optimize(model, callback)
        if model.Status == GRB.OPTIMAL:
            return Status.OPTIMAL
        if model.Status in _STOPPED:
            return Status.STOPPED
        if model.Status == GRB.INFEASIBLE or (model.Status == GRB.INF_OR_UNBD and self._cannot_be_unbounded()):
            return Status.INFEASIBLE
        raise SolverError(f"Gurobi ended with the status code {model.Status}.")

    def _by_row(self, attribute: str) -> Floats:
        by_row = np.zeros(len(self._row_lower))
        if self._constraints:
            np.add.at(by_row, self._row_of_constraint, self._lp.getAttr(attribute, self._constraints))
        return by_row


def _callback(variables: list[Any], relay: Relay) -> Callable[[Any, int], None]:
    def on_candidate(milp: Any) -> None:
        values = np.array(milp.cbGetSolution(variables))
        violated = relay.watch.lazy_rows(values) if relay.watch.lazy_rows else None
        if violated is None or len(violated.lower) == 0:
            relay.solution(values, milp.cbGet(GRB.Callback.MIPSOL_OBJ))
            return
        matrix = tidy(sparse.csr_array(violated.matrix, dtype=float, copy=True), (len(violated.lower), len(variables)))
        for row, sense, side in zip(*_one_sided(violated), strict=True):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            total = gurobipy.LinExpr(matrix.data[entries].tolist(), [variables[j] for j in matrix.indices[entries]])
            milp.cbLazy(total, str(sense), float(side))

    def callback(milp: Any, where: int) -> None:
        with relay.guard():
            if where == GRB.Callback.MIPSOL and not relay.failed:
                on_candidate(milp)
            elif where == GRB.Callback.MIP:
                relay.bound(_as_bound(milp.cbGet(GRB.Callback.MIP_OBJBND)))
        if relay.should_stop():
            milp.terminate()

    return callback


def _one_sided(rows: Rows) -> tuple[Ints, Any, Floats]:
    """The row, sense and right-hand side of each constraint. A range makes two, and a free row none."""
    is_equation = rows.lower == rows.upper
    equal = np.flatnonzero(is_equation)
    at_least = np.flatnonzero(~is_equation & np.isfinite(rows.lower))
    at_most = np.flatnonzero(~is_equation & np.isfinite(rows.upper))
    sense = np.repeat([GRB.EQUAL, GRB.GREATER_EQUAL, GRB.LESS_EQUAL], [len(equal), len(at_least), len(at_most)])
    side = np.concatenate([rows.lower[equal], rows.lower[at_least], rows.upper[at_most]])
    return np.concatenate([equal, at_least, at_most]), sense, side


def _as_bound(value: float) -> float:
    return value if abs(value) < GRB.INFINITY else -np.inf


@contextmanager
def _our_errors() -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverUnavailableError(
                "This problem is too large for the licence that comes with `pip install gurobipy`, which allows "
                "2,000 variables and 2,000 constraints. Point GRB_LICENSE_FILE at a full Gurobi licence, "
                "or use a solver without a size limit: highs (the default) or scip."
            ) from error
        if error.errno == GRB.Error.NO_LICENSE:
            raise SolverUnavailableError(
                f"Gurobi has no valid licence ({error}). Point GRB_LICENSE_FILE at one, "
                "or use a solver that needs none: highs (the default) or scip."
            ) from error
        kind = SolverMemoryError if error.errno == GRB.Error.OUT_OF_MEMORY else SolverError
        raise kind(f"Gurobi failed: {error}") from error
