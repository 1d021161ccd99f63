"""The answer does not depend on the units, the names or the order in which a plant is stated."""

import numpy as np
import pytest
from plants import DATA, OPTIMA, assert_honest, assert_proves, known, prove

import decomp
from decomp.model.precision import too_fine_for_proofs
from decomp.plant.arrays import Plant

pytestmark = pytest.mark.usefixtures("shared_workers")

slow = pytest.mark.slow
METHODS = ["benders", pytest.param("monolithic", marks=slow)]
PLANTS = ["tiny-22", *(pytest.param(f"tiny-{number:02}", marks=slow) for number in (5, 13, 26))]
UNITS = ("demand", "opening_backorder", "closing_stock", "opening_stock", "on_order", "batch_size")


def scaled(data, factor_of):
    def times(value, factor):
        return [entry * factor for entry in value] if isinstance(value, list) else value * factor

    if isinstance(data, list):
        return [scaled(entry, factor_of) for entry in data]
    if not isinstance(data, dict):
        return data
    return {k: scaled(v, factor_of) if factor_of(k) is None else times(v, factor_of(k)) for k, v in data.items()}


def in_money(factor):
    return lambda name: factor if name.endswith(("_cost", "_budget")) else None


IN_SECONDS = {"time": 3600, "hours": 3600, "labour_hours": 3600, "idle_cost": 1 / 3600, "hourly_cost": 1 / 3600}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize(
    ("factor_of", "factor"),
    [(in_money(1e6), 1e6), (in_money(1e-3), 1e-3), (IN_SECONDS.get, 1)],
    ids=["1e6", "1e-3", "s"],
)
def test_other_units_give_the_scaled_optimum(name, method, factor_of, factor):
    instance = decomp.Instance.from_dict(scaled(known(name).to_dict(), factor_of))
    assert_proves(instance, prove(instance, method), OPTIMA[name] and OPTIMA[name] * factor)


def test_costs_far_below_the_solvers_tolerances_and_their_cuts():
    data = known("tiny-22").to_dict()
    data.pop("purchase_budget", None)  # a limit's tolerance does not shrink with the unit
    data["cells"].pop("forming_budget", None)
    options = {"settings": "textbook", "iterations": 8}
    instances = [decomp.Instance.from_dict(scaled(data, in_money(factor))) for factor in (2.0**20, 2.0**-30)]
    large, small = (prove(instance, **options) for instance in instances)
    assert small.bound * 2.0**50 == pytest.approx(large.bound)
    graph = decomp.flow_graph(instances[0])
    prices = [
        [price for cut in run.cuts if cut.kind == "optimality" for price in cut.arc_prices(graph).values()]
        for run in (large, small)
    ]
    assert prices[0]
    assert np.array(prices[1]) * 2.0**50 == pytest.approx(prices[0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["tiny-22", pytest.param("tiny-26", marks=slow)])
def test_demand_in_millions_leads_to_no_false_proof(name, method):
    """A million times the optimal plan is a plan of the larger plant, so no bound may exceed its cost."""
    larger = (*UNITS, "hours", "labour_hours", "warehouse_capacity")
    data = known(name).model_dump(exclude_none=True)
    instance = decomp.Instance.from_dict(scaled(data, lambda field: 10**6 if field in larger else None))
    quantities = ("quantity", "stored", "retrieved")
    plan = scaled(prove(known(name), "monolithic").plan.to_dict(), lambda field: 10**6 if field in quantities else None)
    witness = decomp.evaluate(instance, decomp.Plan.from_dict(plan))
    assert witness.feasible
    result = decomp.solve(instance, method, workers=1, gap=0, iterations=6)
    assert result.plan is not None
    assert result.notes == list(filter(None, [too_fine_for_proofs(Plant.of(instance))]))
    assert all(row["bound"] is None or row["bound"] <= witness.objective * (1 + 1e-6) for row in result.history)


@pytest.mark.parametrize("method", ["benders", "monolithic"])
@pytest.mark.parametrize(("number", "optimum"), [(1, 421_040.7951), (2, 87_706.4554)])
def test_units_that_take_under_a_second_lead_to_no_false_proof(number, optimum, method):
    """SCIP and Gurobi agree on these optima. HiGHS with all of its presolve proves higher ones."""
    instance = decomp.read(DATA / "quick-units" / f"{number}.json")
    assert_proves(instance, prove(instance, method), optimum)


@pytest.mark.parametrize("name", PLANTS)
def test_names_and_order_do_not_matter(name):
    def turned(records):
        return {
            f"=[{len(records) - n}] <{key}>": value for n, (key, value) in reversed(list(enumerate(records.items())))
        }

    data = known(name).to_dict()
    renamed = dict(zip(reversed(data["machines"]), turned(data["machines"]), strict=True))
    for part in data["parts"].values():
        for operation in part["operations"]:
            operation["machines"] = {renamed[m]: route for m, route in reversed(operation.get("machines", {}).items())}
    instance = decomp.Instance.from_dict(data | {"machines": turned(data["machines"]), "parts": turned(data["parts"])})
    assert_proves(instance, prove(instance), OPTIMA[name])


@pytest.mark.parametrize("method", ["benders", "rolling", "monolithic"])
@pytest.mark.parametrize("zero", ["demand", "costs"])
def test_nothing_to_do_and_nothing_to_pay(method, zero):
    data = decomp.generate(parts=2, machines=2, cells=2, periods=3).to_dict()
    fields = ("_cost",) if zero == "costs" else UNITS[:-1]
    instance = decomp.Instance.from_dict(scaled(data, lambda field: 0 if field.endswith(fields) else None))
    assert_proves(instance, prove(instance, method), 0)


@pytest.mark.parametrize("method", ["benders", "rolling", "monolithic"])
def test_no_machine_is_needed_in_some_period(method):
    instance = decomp.Instance(
        periods=["a", "b", "c", "d"],
        cells={"max_count": 2, "max_machines": 2, "forming_cost": 9, "balance": 0.9},
        machines={"M": {"hours": 10, "in_depot": 1, "overhead_cost": 4, "depot_transfer_cost": 1}},
        parts={"P": {"demand": [0, 5, 0, 5], "operations": [{"machines": {"M": {"time": 2}}}]}},
        warehouse_capacity=0,
    )
    result = prove(instance, method)
    assert_honest(instance, result, 2 * (9 + 4) + 3)
    assert (result.objective, {row.period for row in result.plan.cells}) == (29, {"b", "d"})
