"""No false proof, whatever the range of a plant's numbers."""

from random import Random

import extremes
import pytest
from plants import DATA, assert_honest, assert_proves, prove, random_plant

import decomp
from decomp.model.precision import too_fine_for_proofs
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.runtime.coordinator import Coordinator

pytestmark = pytest.mark.usefixtures("shared_workers")

FAULTS = DATA / "faults"
slow = pytest.mark.slow
RUNS = [(method, solver) for method in ("benders", "monolithic", "rolling") for solver in ("highs", "scip", "gurobi")]


def assert_right(instance, optimum, method, solver="highs"):
    """The rolling horizon is a heuristic, so it need only claim nothing false."""
    if method == "rolling":
        assert_honest(instance, prove(instance, method, solver=solver, window=1), optimum)
    else:
        assert_proves(instance, prove(instance, method, solver=solver), optimum)


@pytest.mark.parametrize(("method", "solver"), [RUNS[0], *(pytest.param(*run, marks=slow) for run in RUNS[1:])])
@pytest.mark.parametrize(("name", "optimum"), [("forbidding-costs", 561), ("forbidding-costs-1e12", 285)])
def test_forbidding_prices_do_not_drown_the_real_costs(name, optimum, method, solver):
    assert_right(decomp.read(FAULTS / f"{name}.json"), optimum, method, solver)


@pytest.mark.parametrize("method", ["benders", "monolithic", pytest.param("rolling", marks=slow)])
def test_the_least_of_several_forbidding_prices_is_paid_where_one_must_be(method):
    operation = {"machines": {"M": {"time": 1}}, "unit_cost": 2, "outsourcing_cost": 1e12, "lead_time": 0}
    instance = decomp.Instance(
        periods=["a", "b"],
        cells={"max_count": 1, "max_machines": 2},
        machines={"M": {"hours": 10, "in_depot": 1, "purchase_cost": 1e10}},
        parts={"P": {"demand": [13, 5], "backorder_cost": 1e7, "operations": [operation]}},
    )
    result = prove(instance, method, **({"window": 1} if method == "rolling" else {}))
    assert result.objective == pytest.approx(3 * 1e7 + 18 * 2)
    assert_honest(instance, result, 3 * 1e7 + 18 * 2)


@slow
@pytest.mark.parametrize("draw", [extremes.forbidding_plant, extremes.plant_of_mixed_scales])
def test_the_methods_and_the_reference_agree_on_extreme_plants(draw, request):
    optima = []
    for seed in range(request.config.getoption("--plants")):
        data = draw(Random(seed))
        optima.append(extremes.optimum(data))
        for run in (RUNS[0], RUNS[1 + seed % 8]):
            assert_right(decomp.Instance.from_dict(data), optima[-1], *run)
    assert any(optima)


@pytest.mark.parametrize(
    ("seed", "method", "solver"),
    [(13, "monolithic", "scip"), pytest.param(7, "monolithic", "gurobi", marks=slow), (33, "benders", "highs")],
)
def test_with_hundreds_of_millions_of_units_less_is_claimed(seed, method, solver):
    """On these plants the solvers prove bounds that a multiple of the small plant's plan refutes."""
    data = random_plant(Random(seed))
    small = prove(decomp.Instance.from_dict(data), "monolithic")
    instance = decomp.Instance.from_dict(extremes.in_smaller_units(data, 10**8))
    larger = extremes.mapped(small.plan.to_dict(), lambda f, n: n * 10**8 if f in extremes.QUANTITIES else n)
    witness = decomp.evaluate(instance, decomp.Plan.from_dict(larger))
    assert witness.feasible
    result = decomp.solve(instance, method, solver=solver, workers=1, gap=0, time_limit=3)
    assert too_fine_for_proofs(Plant.of(instance)) in result.notes
    assert result.status != "infeasible"
    assert all(row["bound"] is None or row["bound"] <= witness.objective * (1 + 1e-6) for row in result.history)


def test_a_forbidding_price_does_not_hide_that_there_is_no_plan():
    """The floor is to be kept, but the budget pays for no cell."""
    operation = {"machines": {"M": {"time": 1}}, "unit_cost": 2, "outsourcing_cost": 1e12, "lead_time": 0}
    instance = decomp.Instance(
        periods=["a"],
        cells={"max_count": 1, "max_machines": 2, "forming_cost": 5, "forming_budget": 4},
        machines={"M": {"hours": 10, "in_cells": [1]}},
        parts={"P": {"demand": 3, "operations": [operation]}},
    )
    assert prove(instance, restrictions=decomp.Restrictions(keep_layout_until="a")).status == "infeasible"


def test_work_on_a_type_that_is_not_in_the_cell_breaks_a_rule_however_short():
    instance, result = (
        decomp.read(FAULTS / "absent-machine.json"),
        decomp.read_result(FAULTS / "absent-machine.plan.json"),
    )
    assert {violation.rule for violation in decomp.evaluate(instance, result).violations} == {"machine_hours"}


def test_a_relaxation_that_a_plan_has_refuted_is_not_believed_again():
    plant = Plant.of(decomp.read("paper"))
    coordinator = Coordinator(plant, Deadline(), gap=0.0001)
    coordinator.offer_bound(290_000, "relax", "pooled LP")
    for bound in (295_000, 305_000):
        coordinator.offer_bound(bound, "cut", "master")
    coordinator.offer_plan(decomp.read_result(DATA / "paper" / "best-known-plan.json").plan.to_schedule(plant), "route")
    coordinator.offer_bound(301_000, "close", "master")
    assert (coordinator.progress().bound, coordinator.bound_source) == (290_000, "pooled LP")
    assert [row["bound"] for row in coordinator.history] == [290_000, None, None, 290_000]


def test_a_false_bound_in_an_earlier_version_s_checkpoint_is_set_aside(tmp_path):
    checkpoint = tmp_path / "run.checkpoint"
    checkpoint.write_bytes((DATA / "formats" / "forbidding-costs.checkpoint").read_bytes())
    result = prove(decomp.read(FAULTS / "forbidding-costs.json"), checkpoint=checkpoint)
    assert (result.history[0]["objective"], result.objective, result.status) == (564, 561, "optimal")
    resumed = prove(decomp.read(FAULTS / "forbidding-costs.json"), checkpoint=checkpoint)
    assert resumed.history[1]["bound"] == pytest.approx(561, rel=1e-12)


def test_forbidding_prices_do_not_blur_what_an_hour_is_worth():
    routes = {"Cheap": {"time": 1}, "Dear": {"time": 1}}
    instance = decomp.Instance(
        periods=["a", "b", "c"],
        cells={"max_count": 1, "max_machines": 2, "min_machines": 2},
        machines={"Cheap": {"hours": 10, "in_cells": [1]}, "Dear": {"hours": 99, "in_cells": [1], "hourly_cost": 3}},
        parts={
            "P": {
                "demand": 15,
                "backorder_cost": 1e12,
                "operations": [{"machines": routes, "outsourcing_cost": 1e12, "lead_time": 0, "holding_cost": 1e12}],
            }
        },
    )
    assert decomp.resource_prices(instance, prove(instance)).machines["Cheap"] == pytest.approx(dict.fromkeys("abc", 3))
