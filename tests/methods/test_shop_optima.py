"""The fields of the shop and of the floor, against optima from a separate MILP and against the reference model."""

from random import Random

import extremes
import pytest
from plants import SHOP_OPTIMA, assert_honest, assert_proves, known, network_of, prove, random_shop

import decomp
from decomp.model.assembly import PlantModel, Shape
from decomp.plant.clock import Deadline
from decomp.relaxation.batch_bound import share_setups
from decomp.relaxation.fleet_tree import FleetTree
from decomp.relaxation.pooled import PooledLP
from decomp.solvers.backend import Backend

pytestmark = pytest.mark.usefixtures("shared_workers")

slow = pytest.mark.slow
QUICK = ("shop-02", "floor-14")
SOLVERS = ("highs", "scip", "gurobi")


@pytest.mark.parametrize("method", ["benders", "monolithic"])
@pytest.mark.parametrize("name", [name if name in QUICK else pytest.param(name, marks=slow) for name in SHOP_OPTIMA])
def test_the_known_optima_are_proven(name, method):
    instance = known(name)
    assert_proves(instance, prove(instance, method), SHOP_OPTIMA[name])


@slow
def test_the_methods_and_the_reference_agree_on_random_shops(request):
    optima = []
    for seed in range(request.config.getoption("--plants")):
        data, solver = random_shop(Random(seed)), SOLVERS[seed % 3]
        instance, optimum = decomp.Instance.from_dict(data), extremes.optimum(data)
        for method in ("benders", "monolithic"):
            assert_proves(instance, prove(instance, method, solver=solver), optimum)
        assert_honest(instance, prove(instance, "rolling", solver=solver, window=1), optimum)
        optima.append(optimum)
    assert any(optima)


@pytest.mark.slow
def test_no_relaxation_of_a_shop_exceeds_its_optimum():
    raised = 0
    for seed in range(40):
        data = random_shop(Random(seed))
        if (optimum := extremes.optimum(data)) is None:
            continue
        network = network_of(data)
        lp = PooledLP(network, Backend())
        plain, (batched, shared) = lp.meet_demand(Deadline())[1], share_setups(lp, Deadline())
        branched = max(FleetTree(PooledLP(network, Backend(), lp.known_paths(), shared)).bounds(Deadline()))
        pooled = Backend().load(PlantModel(network, Shape.pooled(network.plant, batches=True)).program).solve()
        assert max(plain, batched, branched, pooled.objective) <= optimum + 1e-6 * (1 + optimum), seed
        raised += batched > plain + 0.1
    assert raised >= 5


@pytest.mark.parametrize("method", ["benders", "rolling"])
@pytest.mark.parametrize(("levels", "optimum"), [(3, 3 + 3), ([1, 4, 3], 1 + 4)])
def test_a_safety_stock_that_must_hold_although_nothing_may_be_late(method, levels, optimum):
    part = {"demand": 3, "safety_stock": levels, "operations": [{"holding_cost": 1, "machines": {"M": {"time": 1}}}]}
    cells, machines = {"max_count": 1, "max_machines": 1}, {"M": {"hours": 20, "in_depot": 1}}
    instance = decomp.Instance(periods=["a", "b", "c"], cells=cells, machines=machines, parts={"P": part})
    assert_proves(instance, prove(instance, method), optimum)


@slow
def test_a_large_shop_whose_safety_stocks_must_hold_gets_a_plan():
    data = decomp.generate(parts=20, machines=8, cells=3, periods=5, regime="shop").to_dict()
    for part in data["parts"].values():
        part.pop("shortfall_cost", None)
        if "safety_stock" in part:
            del part["backorder_cost"]
            part["safety_stock"] = part["safety_stock"][0]  # at the end too, or it could not be used up
            part["operations"] = [operation | {"lead_time": 0} for operation in part["operations"]]
    result = decomp.solve(decomp.Instance.from_dict(data), time_limit=240, stop=lambda now: (now.gap or 1) < 0.15)
    assert result.gap < 0.15
