"""What every back end promises, checked on the real solvers against answers found without them."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from decomp.options import SOLVERS
from decomp.plant.errors import SolverError, SolverUnavailableError
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows, Status, Watch

INF = np.inf
SAFETY_NET = 20  # seconds, for solves that something else should stop


@pytest.fixture(params=SOLVERS)
def backend(request):
    return installed(request.param)


@pytest.fixture
def gurobi():
    return installed("gurobi")


def installed(name):
    try:
        Backend(name).require()
    except SolverUnavailableError as error:
        pytest.skip(str(error))
    return Backend(name)


def rows(matrix, lower, upper):
    matrix = sparse.csr_array(np.array(matrix, dtype=float))
    return Rows(matrix, np.full(matrix.shape[0], lower, dtype=float), np.full(matrix.shape[0], upper, dtype=float))


def program(cost, constraints=None, lower=0, upper=INF, integer=False, offset=0.0):
    count = len(cost)
    return Program(
        np.array(cost, dtype=float),
        np.full(count, lower, dtype=float),
        np.full(count, upper, dtype=float),
        np.full(count, integer),
        constraints or rows(np.zeros((0, count)), 0, 0),
        offset,
    )


def random_lp(seed, columns=14, count=10):
    """Feasible, with equations, ranges, one-sided rows and a free row."""
    random = np.random.default_rng(seed)
    matrix = random.integers(-5, 6, (count, columns)) * (random.random((count, columns)) < 0.6)
    activity = matrix @ random.uniform(0, 3, columns)
    below, above = np.resize([0, 1, INF, 2, INF], count), np.resize([0, 1, 2, INF, INF], count)
    return program(random.normal(size=columns), rows(matrix, activity - below, activity + above), -1, 4, offset=7.5)


def knapsack(seed, columns=12, count=3, offset=1000.0):
    random = np.random.default_rng(seed)
    weights = random.integers(1, 100, (count, columns))
    cost = -weights.mean(axis=0) - random.uniform(0, 20, columns)
    return program(cost, rows(weights, -INF, weights.sum(axis=1) // 2), upper=1, integer=True, offset=offset)


def endless_knapsack():
    return knapsack(0, columns=150, count=30)


def market_split():
    """Has a solution, returned with it, that no solver finds soon."""
    random = np.random.default_rng(0)
    weights, hidden = random.integers(0, 100, (8, 70)), random.integers(0, 2, 70).astype(float)
    return program(np.ones(70), rows(weights, weights @ hidden, weights @ hidden), upper=1, integer=True), hidden


def brute_force(binary):
    points = np.array(list(itertools.product([0, 1], repeat=len(binary.cost))))
    activity = points @ binary.rows.matrix.T
    allowed = ((activity >= binary.rows.lower) & (activity <= binary.rows.upper)).all(axis=1)
    return (points[allowed] @ binary.cost).min() + binary.offset


def scipy_optimum(lp):
    constraints = optimize.LinearConstraint(lp.rows.matrix, lp.rows.lower, lp.rows.upper)
    answer = optimize.milp(lp.cost, constraints=constraints, bounds=optimize.Bounds(lp.lower, lp.upper))
    return answer.fun + lp.offset if answer.success else None


def least(weights, lower, upper):
    """The minimum of weights @ x over a box."""
    used = np.abs(weights) > 1e-9
    return weights[used] @ np.where(weights > 0, lower, upper)[used]


def assert_solution(problem, values, objective):
    activity = problem.rows.matrix @ values
    assert np.all((activity >= problem.rows.lower - 1e-6) & (activity <= problem.rows.upper + 1e-6))
    assert np.all((values >= problem.lower - 1e-6) & (values <= problem.upper + 1e-6))
    assert values[problem.integer] == pytest.approx(values[problem.integer].round(), abs=1e-6)
    assert problem.cost @ values + problem.offset == pytest.approx(objective)


def assert_proves_optimum(lp, outcome):
    assert outcome.status is Status.OPTIMAL
    assert_solution(lp, outcome.values, outcome.objective)
    reduced_costs = lp.cost - lp.rows.matrix.T @ outcome.duals
    dual_value = least(outcome.duals, lp.rows.lower, lp.rows.upper) + least(reduced_costs, lp.lower, lp.upper)
    assert dual_value + lp.offset == pytest.approx(outcome.objective)
    assert outcome.bound == pytest.approx(outcome.objective)


def assert_proves_infeasible(lp, ray):
    """Farkas: the rows demand more of ray @ matrix @ x than the bounds allow."""
    ray = ray / np.abs(ray).max()
    assert least(ray, lp.rows.lower, lp.rows.upper) + least(-(lp.rows.matrix.T @ ray), lp.lower, lp.upper) > 1e-7


def with_rows(problem, more):
    matrix = sparse.csr_array(more.matrix, copy=True)
    matrix.resize((len(more.lower), len(problem.cost)))
    old = problem.rows
    stacked = sparse.vstack([old.matrix, matrix], format="csr")
    return replace(problem, rows=Rows(stacked, np.append(old.lower, more.lower), np.append(old.upper, more.upper)))


def edit_at_random(solver, lp, random):
    """Make one edit to the solver, and return the program that it should now hold."""
    count, columns = lp.rows.matrix.shape
    chosen = random.permutation(columns)[: random.integers(0, 5)]
    match random.integers(4):
        case 0:
            lower, upper = lp.lower.copy(), lp.upper.copy()
            lower[chosen] = random.integers(-3, 3, len(chosen))
            upper[chosen] = lower[chosen] + random.integers(0, 6, len(chosen))
            solver.set_bounds(chosen, lower[chosen], upper[chosen])
            return replace(lp, lower=lower, upper=upper)
        case 1:
            cost = lp.cost.copy()
            cost[chosen] = random.normal(size=len(chosen))
            solver.set_costs(chosen, cost[chosen])
            return replace(lp, cost=cost)
        case 2:
            more = rows(random.integers(-3, 4, (2, columns - 3)), [-5, -INF], [5, 3])
            solver.add_rows(more)
            return with_rows(lp, more)
    cost, matrix = random.normal(size=2), sparse.csc_array(random.integers(-3, 4, (count - 2, 2)).astype(float))
    solver.add_columns(cost, np.zeros(2), np.ones(2), matrix)
    assert matrix.shape == (count - 2, 2), "the caller's matrix was changed"
    matrix.resize((count, 2))
    wider = replace(lp.rows, matrix=sparse.hstack([lp.rows.matrix, matrix], format="csr"))
    lower, upper = np.append(lp.lower, [0, 0]), np.append(lp.upper, [1, 1])
    return program(np.append(lp.cost, cost), wider, lower, upper, offset=lp.offset)


class TestLinearPrograms:
    @pytest.mark.parametrize("seed", range(3))
    def test_duals_prove_the_optimum(self, backend, seed):
        lp = random_lp(seed)
        assert_proves_optimum(lp, backend.load(lp).solve())

    def test_every_answer_in_a_series_of_edits_comes_with_its_proof(self, backend):
        seen = set()
        for seed in range(8):
            lp, random = random_lp(seed), np.random.default_rng(seed)
            solver = backend.load(lp)
            for _ in range(20):
                for _ in range(random.integers(3)):
                    lp = edit_at_random(solver, lp, random)
                outcome = solver.solve()
                seen.add(outcome.status)
                if outcome.status is Status.INFEASIBLE:
                    assert_proves_infeasible(lp, solver.ray())
                else:
                    assert_proves_optimum(lp, outcome)
                    assert solver.ray() is None
        assert seen == {Status.OPTIMAL, Status.INFEASIBLE}

    @pytest.mark.parametrize(
        "lp",
        [
            program([1, 1], rows([[1, 1], [1, 1]], [3, -INF], [INF, 2])),
            program([1], rows([[1]], 2, INF), upper=1),
            program([1, 1], rows([[1, 1]], -4, -2)),
            program([1, 1], rows([[1, 1], [1, 1]], [1, 2], [1, 2]), lower=-INF),
            program([1], rows([[1], [0]], [0, 1], [5, 2])),
            program([1], rows([[0]], -INF, -1)),
            program([], rows(np.zeros((2, 0)), [0, 1], INF)),
        ],
        ids=["two rows", "row and bound", "range", "free columns", "empty row", "empty matrix", "no columns"],
    )
    def test_a_ray_proves_infeasibility(self, backend, lp):
        solver = backend.load(lp)
        outcome = solver.solve()
        assert (outcome.status, outcome.values) == (Status.INFEASIBLE, None)
        assert_proves_infeasible(lp, solver.ray())

    def test_a_solve_starts_from_the_last_basis(self, backend):
        # With equal costs every vertex is optimal, so only a warm solver stays where it was led.
        solver = backend.load(program(np.ones(6), rows([np.ones(6)], 1, 1)))
        for favourite in range(6):
            solver.set_costs(np.array([favourite]), np.array([0.0]))
            solver.solve()
            solver.set_costs(np.array([favourite]), np.array([1.0]))
            solver.add_rows(rows([np.arange(6)], -INF, 10))
            solver.add_columns(np.array([2.0]), np.zeros(1), np.ones(1), sparse.csc_array([[1.0]]))
            assert solver.solve().values.argmax() == favourite

    def test_columns_can_be_added_to_a_problem_that_has_none(self, backend):
        solver = backend.load(program([], rows(np.zeros((1, 0)), 2, 2), offset=1))
        assert solver.solve().status is Status.INFEASIBLE
        solver.add_columns(np.array([3.0]), np.zeros(1), np.array([INF]), sparse.csc_array([[1.0]]))
        outcome = solver.solve()
        assert (outcome.objective, *outcome.duals) == pytest.approx((7, 3))

    def test_the_last_of_repeated_indices_counts(self, backend):
        solver = backend.load(program([1, 1]))
        solver.set_bounds(np.array([1, 0, 1]), np.array([5.0, 1.0, 2.0]), np.full(3, 9.0))
        assert solver.solve().values == pytest.approx([1, 2])

    def test_repeated_entries_add_up_and_tiny_ones_do_not_lose_the_row(self, backend):
        solver = backend.load(program([1, 1], upper=10))
        matrix = sparse.csr_array(([1e-13, 1.0, 1.0], [1, 0, 0], [0, 3]), shape=(1, 2))
        solver.add_rows(Rows(matrix, np.array([6.0]), np.array([INF])))
        assert solver.solve().objective == pytest.approx(3)

    @pytest.mark.parametrize("coefficient", [1e16, np.nan])
    def test_an_unusable_coefficient_is_an_error(self, backend, coefficient):
        with pytest.raises(SolverError, match="coefficient"):
            backend.load(program([1])).add_rows(rows([[coefficient]], 1, INF))


@pytest.mark.parametrize("integer", [False, True], ids=["LP", "MILP"])
class TestDegenerateProblems:
    def test_no_columns(self, backend, integer):
        outcome = backend.load(program([], rows(np.zeros((1, 0)), -1, 0), integer=integer, offset=4)).solve()
        assert (outcome.status, outcome.objective, outcome.bound, len(outcome.values)) == (Status.OPTIMAL, 4, 4, 0)

    def test_no_rows(self, backend, integer):
        outcome = backend.load(program([2, -1], lower=1, upper=3, integer=integer, offset=4)).solve()
        assert (outcome.objective, outcome.bound, *outcome.values) == pytest.approx((3, 3, 1, 3))

    def test_only_empty_and_free_rows(self, backend, integer):
        problem = program([-1], rows([[0], [1]], [0, -INF], [0, INF]), upper=2, integer=integer)
        assert backend.load(problem).solve().objective == pytest.approx(-2)

    def test_crossed_bounds_are_infeasible_until_they_are_mended(self, backend, integer):
        solver = backend.load(program([1, 1], rows([[1, 1]], 1, INF), lower=[3, 0], upper=[2, 5], integer=integer))
        assert solver.solve().status is Status.INFEASIBLE
        solver.set_bounds(np.array([0]), np.array([3.0]), np.array([4.0]))
        assert solver.solve().objective == pytest.approx(3)
        solver.add_rows(rows([[1, 1]], 5, 4))
        assert solver.solve().status is Status.INFEASIBLE

    def test_unbounded_is_an_error_and_not_a_proof_of_infeasibility(self, backend, integer):
        with pytest.raises(SolverError):
            backend.load(program([-1, 0], rows([[1, -1]], -INF, 1), integer=integer)).solve()


def test_scip_takes_no_ray_on_trust():
    solver = installed("scip").load(program([1, 1], rows([[1, 1], [1, 0]], [3, -INF], [INF, 2])))
    assert not solver._proves_infeasible(np.array([1.0, -1.0]))
    solver.set_bounds(np.array([1]), np.zeros(1), np.array([0.5]))
    assert solver._proves_infeasible(np.array([1.0, -1.0]))


class TestIntegerPrograms:
    @pytest.mark.parametrize("offset", [0.0, 1e7])  # the second hides the choice inside any default gap
    @pytest.mark.parametrize("seed", range(2))
    def test_gap_zero_gives_the_optimum(self, backend, seed, offset):
        milp = knapsack(seed, offset=offset)
        outcome = backend.load(milp).solve()
        assert (outcome.status, outcome.duals) == (Status.OPTIMAL, None)
        assert_solution(milp, outcome.values, outcome.objective)
        assert (outcome.objective, outcome.bound) == pytest.approx((brute_force(milp),) * 2, abs=1e-4, rel=0)

    def test_a_gap_ends_the_search_and_the_bound_is_not_the_objective(self, backend):
        milp = endless_knapsack()
        outcome = backend.load(milp).solve(SAFETY_NET, gap=0.1)
        assert outcome.status is Status.OPTIMAL
        assert scipy_optimum(milp) - 1e-6 <= outcome.bound < outcome.objective
        assert outcome.objective - outcome.bound <= 0.1 * abs(outcome.objective)

    @pytest.mark.parametrize(
        "milp",
        [
            program([1, 1], rows([[2, 2]], 3, 3), upper=5, integer=True),
            program([1], lower=0.2, upper=0.8, integer=True),
        ],
        ids=["parity", "no whole number between the bounds"],
    )
    def test_infeasible_by_integrality_alone(self, backend, milp):
        solver = backend.load(milp)
        assert solver.solve().status is Status.INFEASIBLE
        assert solver.ray() is None

    def test_nothing_leaks_through_a_big_m(self, backend):
        # One unit must pass one of two gates. A gate that is open by 1 / M looks shut at the usual tolerance.
        gates = rows([[1, 0, -3e6, 0], [0, 1, 0, -3e6], [1, 1, 0, 0]], [-INF, -INF, 1], [0, 0, INF])
        milp = program([0, 0, 50, 60], gates, upper=[INF, INF, 1, 1], integer=[False, False, True, True])
        assert backend.load(milp).solve().objective == pytest.approx(50)

    def test_integrality_can_be_switched_and_edits_reach_both_forms(self, backend):
        milp = knapsack(2)
        solver, every_column = backend.load(milp), np.arange(12)[::-1]
        for _ in range(2):
            solver.set_integer(every_column, False)
            assert_proves_optimum(replace(milp, integer=np.zeros(12, dtype=bool)), solver.solve())
            solver.set_integer(every_column, True)
            solver.set_integer(np.array([], dtype=int), False)
            outcome = solver.solve()
            assert outcome.objective == pytest.approx(brute_force(milp))
            not_again = rows([outcome.values.round()], -INF, outcome.values.round().sum() - 1)
            solver.add_rows(not_again)
            milp = with_rows(milp, not_again)

    def test_a_column_added_to_a_milp_is_continuous(self, backend):
        solver = backend.load(program([1], rows([[1]], 2.5, INF), integer=True))
        assert solver.solve().objective == pytest.approx(3)
        solver.add_columns(np.array([1.5]), np.zeros(1), np.ones(1), sparse.csc_array([[1.0]]))
        assert solver.solve().values == pytest.approx([2, 0.5])

    def test_a_start_is_used(self, backend):
        milp, hidden = market_split()
        solver = backend.load(milp)
        assert solver.solve(SAFETY_NET, nodes=1).values is None
        assert solver.solve(SAFETY_NET, nodes=1, start=hidden).values == pytest.approx(hidden)

    @pytest.mark.parametrize("value", [1, 0.5, 7, np.nan, "partly fractional"])
    def test_a_bad_start_spoils_neither_answer_nor_bounds(self, backend, value):
        milp, bounds = knapsack(3), []
        start = np.repeat([0, 0.4], [4, 8]) if isinstance(value, str) else np.full(12, float(value))
        outcome = backend.load(milp).solve(start=start, watch=Watch(bound=bounds.append))
        assert (outcome.objective, max(bounds)) == pytest.approx((brute_force(milp),) * 2)


class TestLimits:
    @pytest.mark.parametrize("seconds", [0, -1])
    @pytest.mark.parametrize("problem", [random_lp(0), knapsack(0)], ids=["LP", "MILP"])
    def test_no_time(self, backend, problem, seconds):
        outcome = backend.load(problem).solve(seconds)
        assert (outcome.status, outcome.values, outcome.bound) == (Status.STOPPED, None, -INF)

    @pytest.mark.parametrize("limit", [{"seconds": 1e-6}, {"seconds": 0.2}, {"nodes": 2}], ids=str)
    def test_a_limit_stops_a_milp_with_a_valid_bound(self, backend, limit):
        milp, hidden = market_split()
        outcome = backend.load(replace(milp, offset=-1000)).solve(**limit)
        assert (outcome.status, outcome.values, outcome.objective) == (Status.STOPPED, None, INF)
        assert outcome.bound <= hidden.sum() - 1000
        assert outcome.bound > -INF or "seconds" in limit

    def test_a_stopped_lp_claims_nothing_and_can_go_on(self, backend):
        lp = random_lp(0, columns=250, count=200)
        solver = backend.load(lp)
        outcome = solver.solve(1e-6)
        assert (outcome.status, outcome.bound, outcome.duals) == (Status.STOPPED, -INF, None)
        assert_proves_optimum(lp, solver.solve())

    def test_time_spent_earlier_does_not_count(self, backend):
        solver, random = backend.load(random_lp(0, columns=100, count=80)), np.random.default_rng(0)
        until = time.monotonic() + 0.7
        while time.monotonic() < until:
            solver.set_costs(np.arange(100), random.normal(size=100))
            assert solver.solve(0.4).status is Status.OPTIMAL

    def test_limits_hold_for_one_solve(self, backend):
        milp = knapsack(1)
        solver = backend.load(milp)
        solver.solve(gap=0.5, nodes=1, watch=Watch(should_stop=lambda: True))
        outcome = solver.solve()
        assert outcome.status is Status.OPTIMAL
        assert outcome.bound == pytest.approx(brute_force(milp))


class TestWatch:
    def test_solutions_improve_and_bounds_rise_to_the_optimum(self, backend):
        milp, solutions, bounds = knapsack(4, columns=16, count=5), [], []
        backend.load(milp).solve(watch=Watch(lambda *solution: solutions.append(solution), bounds.append))
        for solution in solutions:
            assert_solution(milp, *solution)
        objectives = [objective for _, objective in solutions]
        assert len(objectives) > 1 and np.all(np.diff(objectives) < 0)
        assert len(bounds) > 1 and np.all(np.diff(bounds) > 0)
        assert (objectives[-1], bounds[-1]) == pytest.approx((brute_force(milp),) * 2)

    @pytest.mark.parametrize("limit", [{"nodes": 1}, {"gap": 0.02}], ids=str)
    def test_an_unfinished_search_reports_no_bound_above_its_last(self, backend, limit):
        bounds = []
        outcome = backend.load(endless_knapsack()).solve(watch=Watch(bound=bounds.append), **limit)
        assert max(bounds) == pytest.approx(outcome.bound)
        assert outcome.bound < outcome.objective - 1

    def test_an_interrupted_solve_keeps_its_best_solution(self, backend):
        milp, objectives = endless_knapsack(), []
        watch = Watch(lambda _, objective: objectives.append(objective), should_stop=lambda: bool(objectives))
        outcome = backend.load(milp).solve(watch=watch)
        assert (outcome.status, outcome.objective) == (Status.STOPPED, pytest.approx(objectives[-1]))
        assert_solution(milp, outcome.values, outcome.objective)

    @pytest.mark.parametrize("error", [SolverError, KeyboardInterrupt])
    @pytest.mark.parametrize("callback", ["solution", "bound", "should_stop"])
    def test_an_exception_ends_the_solve_and_reaches_the_caller(self, backend, callback, error, capfd):
        calls = []

        def fail(*_):
            calls.append(callback)
            raise error("from the callback")

        solver = backend.load(endless_knapsack())
        with pytest.raises(error, match="from the callback"):
            solver.solve(watch=Watch(**{callback: fail}))
        assert len(calls) == 1
        assert solver.solve(SAFETY_NET, gap=10).status is Status.OPTIMAL
        assert capfd.readouterr() == ("", "")

    def test_a_callback_may_solve_another_problem(self, backend):
        lp, outcomes = random_lp(0), []
        inner = replace(backend, threads=2).load(lp)
        backend.load(knapsack(0)).solve(watch=Watch(solution=lambda *_: outcomes.append(inner.solve())))
        assert_proves_optimum(lp, outcomes[0])


class TestLazyRows:
    @staticmethod
    def held_back(problem):
        def violated_rows(values):
            violated = np.flatnonzero(problem.rows.matrix @ values > problem.rows.upper + 1e-6)
            if len(violated) == 0:
                return None
            return Rows(problem.rows.matrix[violated], problem.rows.lower[violated], problem.rows.upper[violated])

        return replace(problem, rows=rows(np.zeros((0, len(problem.cost))), 0, 0)), violated_rows

    @pytest.mark.parametrize("integer", [True, False])
    def test_they_hold_for_one_solve(self, gurobi, integer):
        problem, solutions = replace(knapsack(5), integer=np.full(12, integer)), []
        relaxed, violated_rows = self.held_back(problem)
        solver = gurobi.load(relaxed)
        watch = Watch(solution=lambda *solution: solutions.append(solution), lazy_rows=violated_rows)
        outcome = solver.solve(start=np.ones(12), watch=watch)
        assert outcome.objective == pytest.approx(brute_force(problem) if integer else scipy_optimum(problem))
        for solution in solutions:
            assert_solution(problem, *solution)
        assert solver.solve().values == pytest.approx(np.ones(12))

    def test_they_can_prove_infeasibility(self, gurobi):
        watch = Watch(lazy_rows=lambda _: rows([[1, 1]], 3, INF))
        assert gurobi.load(knapsack(0)).solve(watch=watch).status is Status.INFEASIBLE

    def test_an_exception_reaches_the_caller(self, gurobi):
        with pytest.raises(ZeroDivisionError):
            gurobi.load(endless_knapsack()).solve(watch=Watch(lazy_rows=lambda _: 1 / 0))

    @pytest.mark.parametrize("name", ["highs", "scip"])
    def test_other_solvers_refuse_them(self, name):
        solver = installed(name).load(knapsack(0))
        assert not solver.takes_lazy_rows
        with pytest.raises(SolverError, match="lazy"):
            solver.solve(watch=Watch(lazy_rows=lambda _: None))


def test_a_failed_solve_is_retried_once(backend, monkeypatch):
    lp = random_lp(0)
    solver = backend.load(lp)
    real_solve, failures = solver._solve, [SolverError("first")]

    def flaky(request):
        if failures:
            raise failures.pop(0)
        return real_solve(request)

    monkeypatch.setattr(solver, "_solve", flaky)
    assert_proves_optimum(lp, solver.solve())
    failures += [SolverError("first"), SolverError("second")]
    with pytest.raises(SolverError, match="second"):
        solver.solve()


def test_highs_confirms_infeasibility_without_presolve(monkeypatch):
    from decomp.solvers import highs

    def run_with_faulty_presolve(model, run=highs._run):
        return run(model) if model.getOptionValue("presolve")[1] == "off" else highs.HighsModelStatus.kInfeasible

    monkeypatch.setattr(highs, "_run", run_with_faulty_presolve)
    assert Backend("highs").load(knapsack(0)).solve().objective == pytest.approx(brute_force(knapsack(0)))
    assert_proves_optimum(random_lp(0), Backend("highs").load(random_lp(0)).solve())


def test_solvers_run_side_by_side_and_with_different_thread_counts(backend):
    problems = [knapsack(seed) for seed in range(4)]
    solvers = [replace(backend, seed=i, threads=1 + i // 2).load(milp) for i, milp in enumerate(problems)]
    with ThreadPoolExecutor(2) as pool:
        objectives = list(pool.map(lambda solver: solver.solve().objective, solvers))
    assert objectives == pytest.approx([brute_force(milp) for milp in problems])


def test_outgrowing_the_gurobi_pip_licence_says_what_to_do(gurobi):
    solver = gurobi.load(program(np.ones(2000), upper=1))
    assert solver.solve().status is Status.OPTIMAL
    solver.add_columns(np.ones(1), np.zeros(1), np.ones(1), sparse.csc_array((0, 1)))
    try:
        solver.solve()
    except SolverUnavailableError as error:
        assert "GRB_LICENSE_FILE" in str(error) and "highs" in str(error)
    else:
        pytest.skip("this Gurobi licence has no size limit")
