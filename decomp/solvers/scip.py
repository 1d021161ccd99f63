"""SCIP for a MILP, and its LP solver for an LP, because only that one gives sound duals and rays."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPPARAM, SCIP_STAGE
from pyscipopt.scip import Term
from scipy import sparse

from decomp.plant.arrays import Floats, Ints
from decomp.plant.errors import SolverError
from decomp.solvers.base import INTEGRALITY_TOLERANCE, BaseSolver, Request
from decomp.solvers.protocol import Outcome, Program, Rows, Status
from decomp.solvers.relay import Relay

_WALL_CLOCK = 2
_CLOCK_RESOLUTION = 0.01
_LONGEST_TIME = 1e20
_RAY_NOISE = 1e-7
_STOPPED = ("timelimit", "totalnodelimit", "userinterrupt")


class Scip(BaseSolver):
    """Builds the LP when it is first solved and edits it from then on. Each MILP is built anew. Uses one thread."""

    def __init__(self, program: Program, seed: int = 0, threads: int = 1, logs: bool = False) -> None:
        self._seed, self._logs = seed % 2**31, logs
        self._lp: Any = None
        self._entries: list[tuple[Floats, Ints, Ints]] = []  # blocks of the matrix: values, rows, columns
        super().__init__(program)

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        block = matrix.tocoo()
        self._entries.append((block.data, block.row, block.col + len(self._cost)))
        if self._lp is not None:
            self._lp.addCols(_pairs(matrix), cost.tolist(), self._finite(lower), self._finite(upper))

    def _add_rows(self, rows: Rows) -> None:
        block = rows.matrix.tocoo()
        self._entries.append((block.data, block.row + len(self._row_lower), block.col))
        if self._lp is not None:
            self._lp.addRows(_pairs(rows.matrix), self._finite(rows.lower), self._finite(rows.upper))

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        if self._lp is not None:
            for change in zip(columns.tolist(), self._finite(lower), self._finite(upper), strict=True):
                self._lp.chgBound(*change)

    def _set_costs(self, columns: Ints, cost: Floats) -> None:
        if self._lp is not None:
            for change in zip(columns.tolist(), cost.tolist(), strict=True):
                self._lp.chgObj(*change)

    def _solve(self, request: Request) -> Outcome:
        with _our_errors():
            return self._solve_milp(request) if self._integer.any() else self._solve_lp(request)

    def _ray(self) -> Floats | None:
        ray = self._lp.getDualRay()
        return None if ray is None else np.array(ray)

    def _solve_lp(self, request: Request) -> Outcome:
        if self._lp is None or request.is_retry:
            self._build_lp()
        if request.seconds_left == 0:
            return Outcome(Status.STOPPED)
        self._lp.setRealParam(SCIP_LPPARAM.LPTILIM, min(request.seconds_left + _CLOCK_RESOLUTION, _LONGEST_TIME))
        objective = self._lp.solve(dual=not self._basis_is_feasible) + self._offset
        if self._lp.isOptimal():
            return Outcome(
                Status.OPTIMAL, np.array(self._lp.getPrimal()), objective, objective, np.array(self._lp.getDual())
            )
        # The interface does not tell why a solve ended.
        if (ray := self._ray()) is not None and self._proves_infeasible(ray):
            return Outcome(Status.INFEASIBLE)
        if request.seconds_left == 0:
            return Outcome(Status.STOPPED)
        raise SolverError("SCIP neither solved an LP nor proved it infeasible.")

    def _proves_infeasible(self, ray: Floats) -> bool:
        """By Farkas' lemma. From a warm start SoPlex can give a ray that proves nothing."""
        rows = self._rows()
        side = np.where(ray > 0, rows.lower, rows.upper)
        ray = np.where(np.isfinite(side), ray, 0)
        weights = ray @ rows.matrix
        counts = np.abs(weights) > _RAY_NOISE * (np.abs(ray) @ abs(rows.matrix)) + 1e-12 * np.abs(ray).max()
        most = weights[counts] @ np.where(weights > 0, self._upper, self._lower)[counts]
        return bool(ray[ray != 0] @ side[ray != 0] > most)

    def _build_lp(self) -> None:
        self._lp = pyscipopt.LP()
        self._lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)  # it proves infeasibility without a ray
        self._lp.setIntParam(SCIP_LPPARAM.LPINFO, int(self._logs))
        self._lp.setIntParam(SCIP_LPPARAM.TIMING, _WALL_CLOCK)
        self._lp.setIntParam(SCIP_LPPARAM.RANDOMSEED, self._seed)
        lower, upper = self._finite(np.minimum(self._lower, self._upper)), self._finite(self._upper)
        self._lp.addCols([[]] * len(self._cost), self._cost.tolist(), lower, upper)
        if len(self._row_lower):
            rows = self._rows()
            self._lp.addRows(_pairs(rows.matrix), self._finite(rows.lower), self._finite(rows.upper))

    def _solve_milp(self, request: Request) -> Outcome:
        milp, listener = pyscipopt.Model(), _Listener(request.relay)
        try:
            milp.hideOutput(not self._logs)
            milp.setParams(self._milp_settings(request))
            listener.variables = variables = self._fill(milp)
            if request.start is not None:
                start = milp.createSol()
                for variable, value in zip(variables, request.start.tolist(), strict=True):
                    milp.setSolVal(start, variable, value)
                milp.addSol(start)  # checked when the solve begins
            milp.includeEventhdlr(listener, "listener", "reports progress")
            milp.setParam("limits/time", min(request.seconds_left, _LONGEST_TIME))
            milp.optimizeNogil()
            return self._milp_outcome(milp, variables)
        finally:
            listener.is_muted = True  # freeing drops the open nodes, which SCIP reports as a rise of the bound
            milp.free()  # the model and its listener refer to each other, so memory would wait for the collector

    def _milp_settings(self, request: Request) -> dict[str, object]:
        settings: dict[str, object] = {
            "limits/gap": request.gap,
            "limits/absgap": 0.0,
            "limits/totalnodes": -1 if request.nodes is None else request.nodes,
            "misc/catchctrlc": False,
            "randomization/randomseedshift": self._seed,
        }
        if request.is_retry:  # dual reductions blur infeasible and unbounded
            return settings | {"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False}
        return settings | {"numerics/feastol": INTEGRALITY_TOLERANCE}

    def _fill(self, milp: Any) -> list[Any]:
        kinds = np.where(self._integer, "I", "C").tolist()
        lowers, uppers = np.minimum(self._lower, self._upper).tolist(), self._upper.tolist()
        variables = [
            milp.addVar(vtype=kind, lb=_or_none(lower), ub=_or_none(upper), obj=cost)
            for kind, lower, upper, cost in zip(kinds, lowers, uppers, self._cost.tolist(), strict=True)
        ]
        milp.addObjoffset(self._offset)
        terms, rows = [Term(variable) for variable in variables], self._rows()
        for entries, lower, upper in zip(_pairs(rows.matrix), rows.lower.tolist(), rows.upper.tolist(), strict=True):
            if entries and (lower > -np.inf or upper < np.inf):
                total = pyscipopt.Expr({terms[column]: value for column, value in entries})
                milp.addCons(pyscipopt.ExprCons(total, lhs=_or_none(lower), rhs=_or_none(upper)))
        return variables

    def _milp_outcome(self, milp: Any, variables: list[Any]) -> Outcome:
        ending = milp.getStatus()
        if ending == "infeasible" or (ending == "inforunbd" and self._cannot_be_unbounded()):
            return Outcome(Status.INFEASIBLE)
        if ending not in ("optimal", "gaplimit", *_STOPPED):
            raise SolverError(f"SCIP ended with the status {ending}.")
        status = Status.STOPPED if ending in _STOPPED else Status.OPTIMAL
        if milp.getNSols() == 0:
            return Outcome(status, bound=_dual_bound(milp))
        values, objective = _best_solution(milp, variables)
        return Outcome(status, values, objective, min(_dual_bound(milp), objective))

    def _rows(self) -> Rows:
        values, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self._row_lower), len(self._cost)))
        return Rows(matrix, np.minimum(self._row_lower, self._row_upper), self._row_upper)

    def _finite(self, bounds: Floats) -> list[float]:
        return np.clip(bounds, -self._lp.infinity(), self._lp.infinity()).tolist()


class _Listener(pyscipopt.Eventhdlr):
    _EVENTS = (
        SCIP_EVENTTYPE.BESTSOLFOUND
        | SCIP_EVENTTYPE.PRESOLVEROUND
        | SCIP_EVENTTYPE.LPEVENT
        | SCIP_EVENTTYPE.NODESOLVED
        | SCIP_EVENTTYPE.DUALBOUNDIMPROVED
    )

    def __init__(self, relay: Relay) -> None:
        self.variables: list[Any] = []
        self.is_muted = False
        self._relay = relay

    def eventinit(self) -> None:
        self.model.catchEvent(self._EVENTS, self)

    def eventexec(self, event: Any) -> None:
        if self.is_muted:
            return
        stage = self.model.getStage()
        with self._relay.guard():
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                if self._relay.watch.solution:
                    self._relay.solution(*_best_solution(self.model, self.variables))
            elif stage == SCIP_STAGE.SOLVING:
                self._relay.bound(_dual_bound(self.model))
        # SCIP refuses an interrupt between two stages.
        if stage in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING) and self._relay.should_stop():
            self.model.interruptSolve()


def _best_solution(milp: Any, variables: list[Any]) -> tuple[Floats, float]:
    best = milp.getBestSol()
    return np.array([milp.getSolVal(best, variable) for variable in variables]), milp.getSolObjVal(best)


def _dual_bound(milp: Any) -> float:
    bound = milp.getDualbound()
    return -np.inf if milp.isInfinity(abs(bound)) else bound


def _pairs(matrix: Any) -> list[list[tuple[int, float]]]:
    """The (index, value) pairs of each row of a CSR matrix, or each column of a CSC matrix."""
    pairs = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return [pairs[first:end] for first, end in pairwise(matrix.indptr.tolist())]


def _or_none(bound: float) -> float | None:
    return None if abs(bound) == np.inf else bound


@contextmanager
def _our_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if type(error) is not Exception:  # PySCIPOpt reports SCIP's failures as plain exceptions
            raise
        raise SolverError(str(error)) from error
