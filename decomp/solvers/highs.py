"""HiGHS, the default solver."""

import threading
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus
from scipy import sparse

from decomp.plant.arrays import Floats, Ints
from decomp.plant.errors import SolverError
from decomp.solvers.base import INTEGRALITY_TOLERANCE, BaseSolver, Request
from decomp.solvers.protocol import Outcome, Program, Rows, Status
from decomp.solvers.relay import Relay

_DUAL: dict[str, Any] = {"solver": "simplex", "simplex_strategy": 1, "simplex_iteration_limit": highspy.kHighsIInf}
_PRIMAL, _INTERIOR = _DUAL | {"simplex_strategy": 4}, _DUAL | {"solver": "ipx", "ipm_iteration_limit": 80}
_FEASIBLE_SOLUTION = 2
_MANY_BOUNDS = 100
_MANY_PIVOTS = 2500  # take about as long as the interior point method from scratch, at a few thousand rows
_PARALLEL_ROWS_AND_COLUMNS = 1 << 13  # this rule of presolve cuts off optima where a unit takes very little time
_NO_SOLUTION_EXISTS = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)
_STOPPED = (
    HighsModelStatus.kTimeLimit,
    HighsModelStatus.kSolutionLimit,  # also the node limit
    HighsModelStatus.kInterrupt,
)

_this_thread = threading.local()


class Highs(BaseSolver):
    """Keeps the LP in one HiGHS object, and solves each MILP in a fresh copy.

    The LP keeps its basis that way. The MILP inherits no clock, no interrupt flag, and no old solution, which HiGHS
    would take for a partial start.
    """

    def __init__(self, program: Program, seed: int = 0, threads: int = 1, logs: bool = False) -> None:
        self._options = {"output_flag": logs, "random_seed": int(seed) % 2**31, "threads": int(threads)}
        self._lp = highspy.Highs()
        self._new_columns, self._pivots_per_column = 0, 1.0
        self._new_bounds = 0
        self._interior_works: bool | None = None  # until it has been needed
        _set(self._lp, **self._options)
        _check(self._lp.changeObjectiveOffset(float(program.offset)), "set the offset")
        super().__init__(program)

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        _check(self._lp.addCols(len(cost), cost, lower, upper, *_entries(matrix)), "add columns")
        self._new_columns += len(cost)

    def _add_rows(self, rows: Rows) -> None:
        _check(self._lp.addRows(len(rows.lower), rows.lower, rows.upper, *_entries(rows.matrix)), "add rows")

    def _set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._lp.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper), "change bounds")
        self._new_bounds += len(columns)

    def _set_costs(self, columns: Ints, cost: Floats) -> None:
        _check(self._lp.changeColsCost(len(columns), columns.astype(np.int32), cost), "change costs")

    def _solve(self, request: Request) -> Outcome:
        return self._solve_milp(request) if self._integer.any() else self._solve_lp(request)

    def _ray(self) -> Floats | None:
        _set(self._lp, **_DUAL, time_limit=np.inf)
        _, has_ray, ray = self._lp.getDualRay()
        return np.array(ray) if has_ray else None

    def _solve_lp(self, request: Request) -> Outcome:
        if request.is_retry:
            self._lp.clearSolver()
        if self._basis_is_feasible:
            status = self._go_on(request)
        elif self._interior_works and self._new_bounds >= _MANY_BOUNDS and not request.is_retry:
            status = self._start_again(request, otherwise=_DUAL)
        else:
            status = self._run_lp(request, _DUAL, presolve=not request.is_retry)
        self._new_columns = self._new_bounds = 0
        if status in _NO_SOLUTION_EXISTS and not self._lp.getDualRayExist()[1]:
            status = self._run_lp(request, _DUAL, presolve=False)
        if status != HighsModelStatus.kOptimal:
            return Outcome(self._translate(status))
        solution, objective = self._lp.getSolution(), self._lp.getObjectiveValue()
        return Outcome(Status.OPTIMAL, np.array(solution.col_value), objective, objective, np.array(solution.row_dual))

    def _go_on(self, request: Request) -> Any:
        """From a feasible basis, unless that takes longer than starting again, as it does where capacity is scarce."""
        if self._interior_works is False:
            return self._run_lp(request, _PRIMAL)
        most, added = _MANY_PIVOTS * max(1, len(self._row_lower) // 5000), self._new_columns
        if added * self._pivots_per_column <= most:
            status = self._run_lp(request, _PRIMAL | {"simplex_iteration_limit": most})
            is_cut_short = status == HighsModelStatus.kIterationLimit
            if added:
                self._pivots_per_column = (
                    self._lp.getInfo().simplex_iteration_count / added * (3 if is_cut_short else 1)
                )
            if not is_cut_short:
                return status
        return self._start_again(request, otherwise=_PRIMAL)

    def _start_again(self, request: Request, otherwise: dict[str, Any]) -> Any:
        """By the interior point method, which stalls where costs differ by many orders."""
        basis = self._lp.getBasis()
        self._lp.clearSolver()
        status = self._run_lp(request, _INTERIOR)
        self._interior_works = status in (HighsModelStatus.kOptimal, HighsModelStatus.kTimeLimit)
        if status != HighsModelStatus.kOptimal:
            self._lp.setBasis(basis)
        return status if self._interior_works else self._run_lp(request, otherwise)

    def _run_lp(self, request: Request, method: dict[str, Any], presolve: bool = True) -> Any:
        time_limit = self._lp.getRunTime() + request.seconds_left  # an LP's clock runs over the object's life
        _set(self._lp, **method, time_limit=time_limit, presolve="choose" if presolve else "off")
        return _run(self._lp)

    def _solve_milp(self, request: Request) -> Outcome:
        milp = self._milp(request, presolve=not request.is_retry)
        status = _run(milp)
        if status in _NO_SOLUTION_EXISTS and not request.is_retry:
            # Presolve has a history of false proofs.
            milp = self._milp(request, presolve=False)
            status = _run(milp)
        ending = self._translate(status)
        if ending is Status.INFEASIBLE:
            return Outcome(ending)
        info = milp.getInfo()
        # Without a count of nodes the search never began, and the bound is a leftover 0.
        bound = info.mip_dual_bound if info.mip_node_count >= 0 and np.isfinite(info.mip_dual_bound) else -np.inf
        if info.primal_solution_status != _FEASIBLE_SOLUTION:
            if ending is Status.OPTIMAL:
                raise SolverError("HiGHS called a solution optimal that is not feasible.")
            return Outcome(ending, bound=bound)
        objective = info.objective_function_value
        return Outcome(ending, np.array(milp.getSolution().col_value), objective, min(bound, objective))

    def _milp(self, request: Request, *, presolve: bool) -> Any:
        milp = highspy.Highs()
        _set(milp, **self._options, presolve="choose" if presolve else "off")
        _set(milp, mip_rel_gap=float(request.gap), mip_abs_gap=0.0, presolve_rule_off=_PARALLEL_ROWS_AND_COLUMNS)
        if not request.is_retry:  # the usual failure is a solution that just misses this tolerance
            _set(milp, mip_feasibility_tolerance=INTEGRALITY_TOLERANCE)
        if request.nodes is not None:
            _set(milp, mip_max_nodes=int(min(request.nodes, highspy.kHighsIInf)))
        _check(milp.passModel(self._lp.getLp()), "copy the problem")
        columns = np.arange(len(self._cost), dtype=np.int32)
        _check(milp.changeColsIntegrality(len(columns), columns, self._integer.astype(np.uint8)), "set integrality")
        if request.start is not None:
            start = highspy.HighsSolution()
            start.col_value = request.start
            milp.setSolution(start)
        _subscribe(milp, request.relay)
        _set(milp, time_limit=request.seconds_left)
        return milp

    def _translate(self, status: Any) -> Status:
        if status == HighsModelStatus.kOptimal:
            return Status.OPTIMAL
        if status in _STOPPED:
            return Status.STOPPED
        if status == HighsModelStatus.kInfeasible or (status in _NO_SOLUTION_EXISTS and self._cannot_be_unbounded()):
            return Status.INFEASIBLE
        raise SolverError(f"HiGHS ended with the status {status.name}.")


def _subscribe(milp: Any, relay: Relay) -> None:
    def on_solution(event: Any) -> None:
        with relay.guard():
            relay.solution(np.array(event.data_out.mip_solution), event.data_out.objective_function_value)

    def on_poll(event: Any) -> None:
        with relay.guard():
            relay.bound(min(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound))
        event.interrupt(relay.should_stop())

    if relay.watch.solution:
        milp.cbMipImprovingSolution.subscribe(on_solution)
    if relay.watch.solution or relay.watch.bound or relay.watch.should_stop:
        milp.cbMipInterrupt.subscribe(on_poll)


def _run(highs: Any) -> Any:
    is_nested = getattr(_this_thread, "is_solving", False)
    _this_thread.is_solving = True
    try:
        if highs.run() == HighsStatus.kError and highs.getModelStatus() == HighsModelStatus.kNotset:
            # An earlier run gave this thread's scheduler another size. Inside a callback it is still in use.
            if is_nested:
                _set(highs, threads=0)
            else:
                highspy.Highs.resetGlobalScheduler(True)
            highs.run()
    finally:
        _this_thread.is_solving = is_nested
    return highs.getModelStatus()


def _entries(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def _set(highs: Any, **options: object) -> None:
    for name, value in options.items():
        _check(highs.setOptionValue(name, value), f"set {name} to {value}")


def _check(status: Any, action: str) -> None:
    if status == HighsStatus.kError:
        raise SolverError(f"HiGHS refused to {action}.")
