"""Plants with scenarios, against optima from a separate MILP and against the reference model."""

import os
import signal
from random import Random

import numpy as np
import psutil
import pytest
from cluster import local_cluster
from plants import DATA, OPTIMA, assert_honest, assert_proves, known, known_optima, prove, random_futures

import decomp
from decomp import InputError, Instance, reference
from decomp.benders.scenario_subproblems import plan_exactly, price_fleet, price_layout
from decomp.heuristics.annealing.cycle import Cycle
from decomp.methods.scenarios import tasks
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.schedule import layout_of
from decomp.runtime.context import Context, Job
from decomp.solvers.backend import Backend

slow = pytest.mark.slow
FUTURES = known_optima(DATA / "futures")
SOLVERS = ("highs", "scip", "gurobi")


def futures(name):
    return decomp.read(DATA / "futures" / f"{name}.json")


def context_of(instance):
    return Context(Job(Plant.of(instance), Backend(), decomp.Settings()), print)


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--plants")))


@pytest.mark.parametrize("name", [name if name == "futures-11" else pytest.param(name, marks=slow) for name in FUTURES])
def test_the_known_optima_are_proven(name, shared_workers):
    instance = futures(name)
    assert reference.solve(instance) == (FUTURES[name] and pytest.approx(FUTURES[name]))
    for method in ("benders", "monolithic"):
        assert_proves(instance, prove(instance, method, diagnose=False), FUTURES[name])


@slow
def test_the_methods_and_the_reference_agree(seed, shared_workers):
    instance = Instance.from_dict(random_futures(Random(9000 + seed)))
    optimum = reference.optimise(model := reference.build(instance), 120)
    if optimum is not None:
        evaluation = decomp.evaluate(instance, reference.to_plan(model))
        assert (evaluation.violations, evaluation.objective) == ([], pytest.approx(optimum, abs=1e-5))
    for method in ("benders", "monolithic"):
        assert_proves(instance, prove(instance, method, solver=SOLVERS[seed % 3], diagnose=False), optimum)


def test_one_scenario_gives_the_plain_optimum(shared_workers):
    instance = Instance.from_dict(
        known("tiny-19").to_dict() | {"scenarios": {"only": {}}, "risk": {"weight": 0.7, "level": 0.9}}
    )
    assert_proves(instance, prove(instance), OPTIMA["tiny-19"])


@pytest.mark.parametrize(("weight", "taken_in"), [(1, 1), (0.5, 2)])
def test_a_scenario_that_cannot_count_stays_out_of_the_master(weight, taken_in, shared_workers):
    instance = Instance.from_dict(random_futures(Random(12)) | {"risk": {"weight": weight, "level": 0.9}})
    assert_proves(instance, result := prove(instance), reference.solve(instance))
    assert result.statistics["exact_scenarios"] == taken_in


def test_no_cut_overprices_a_scenario_on_any_layout():
    checked = 0
    for seed in range(8):
        context, random = context_of(Instance.from_dict(random_futures(Random(seed)))), np.random.default_rng(seed)
        plant = context.plant
        counts = [random.integers(0, 2, plant.least_machines.shape) for _ in range(5)]
        counts = [n * (n.cumsum(axis=1) <= plant.max_machines) for n in counts]
        layouts = [layout_of(plant, n * n.any(axis=1).cumprod(axis=1)[:, None], 0 * n[:, :, 0]) for n in counts]
        cuts = [price_fleet(context, 0, None, True, Deadline()).cut]
        cuts += [price_layout(context, 0, layout, Deadline()).cut for layout in layouts]
        answers = [plan_exactly(context, 0, layout, 0, 60, Deadline()) for layout in layouts]
        for layout, answer in zip(layouts, answers, strict=True):
            point = {"machines": layout.machines, "installed": layout.machines.sum(2), "formed": layout.machines.any(1)}
            for cut in filter(None, cuts + [one.cut for one in answers]) if answer.plan else ():
                assert cut.excess(point, [answer.cost]) <= 1e-5 * (1 + answer.cost)
                checked += 1
    assert checked > 100


def servers(count):
    """Each site holds one machine at most, and there are too many scenarios to take them in."""
    random = Random(1)
    machines = {f"M{m}": {"hours": 30, "max_count": 1, "purchase_cost": random.randint(20, 40)} for m in range(4)}

    def client():
        routes = {name: {"time": random.randint(5, 20), "setup_cost": random.randint(1, 20)} for name in machines}
        return {"operations": [{"machines": routes, "outsourcing_cost": 30, "lead_time": 0}]}

    parts = {f"P{p}": client() for p in range(10)}
    scenarios = {f"S{s}": {"parts": {name: {"demand": random.randint(0, 1)} for name in parts}} for s in range(count)}
    return Instance(
        periods=["T"], cells={"max_count": 1, "max_machines": 4}, machines=machines, parts=parts, scenarios=scenarios
    )


@slow
@pytest.mark.parametrize("alone", [False, True])
def test_integer_cuts_prove_the_optimum_of_the_extensive_form(alone):
    instance, aids = servers(16), ("relax", "fleet", "layout", "route", "improve")
    settings = {"stages": dict.fromkeys(aids, False), "trust_region": False} if alone else None
    result = prove(instance, workers=2, settings=settings)
    assert_proves(instance, result, prove(instance, "monolithic").objective)
    assert "exact_scenarios" not in result.statistics and result.rounds


@pytest.mark.slow
def test_annealing_for_several_scenarios_mends_a_shuffled_layout():
    instance = decomp.generate(parts=10, machines=12, cells=3, periods=2, regime="moves", scenarios=3)
    context = Context(Job(Plant.of(instance), Backend(), decomp.Settings(stages=decomp.Stages(layout=False))), print)

    def cost_on(layout):
        plans = [tasks.plan_scenario(context, s, layout, None, Cycle(0.1, 0, 0, 1), Deadline()) for s in range(3)]
        return assess(context.job.plant, type(plans[0]).of_scenarios(plans))

    _, shuffled = tasks.layout_for_mean(context, None, None, None, Deadline())
    annealed = tasks.layout_for_many(context, shuffled, dict.fromkeys(range(3), 1), Cycle(1.5, 0.3, 2, 1), Deadline())
    before, after = cost_on(shuffled), cost_on(annealed)
    assert after.feasible and after.costs["inter_cell_moves"] < 0.8 * before.costs["inter_cell_moves"]


@slow
@pytest.mark.parametrize("regime", ["base", "shop", "in-house"])
def test_a_larger_plant_gets_a_plan_and_a_bound_although_a_worker_dies(regime):
    instance, killed = decomp.generate(parts=12, machines=6, cells=3, periods=4, regime=regime, scenarios=4, seed=2), []
    if regime == "in-house":  # its machines are too full for a higher demand
        instance = decomp.scale_demand(instance, 0.5)

    def stop(now):
        if now.objective and not killed:
            killed.append(psutil.Process().children()[-1].pid)
            os.kill(killed[0], signal.SIGKILL)
        return now.iterations > 3 and now.gap is not None

    result = decomp.solve(instance, workers=2, time_limit=240, stop=stop)
    assert decomp.evaluate(instance, result).costs == pytest.approx(result.costs)
    assert decomp.evaluate(instance, result).feasible and 0.7 * result.objective < result.bound <= result.objective


@slow
def test_it_runs_on_a_cluster_and_resumes_from_a_checkpoint(tmp_path):
    instance = futures("futures-13")
    with local_cluster() as cluster:
        result = prove(instance, workers=2, scheduler=cluster.address, checkpoint=tmp_path / "saved")
    assert_proves(instance, result, FUTURES["futures-13"])
    resumed = decomp.solve(instance, gap=0, checkpoint=tmp_path / "saved")
    assert_honest(instance, resumed, FUTURES["futures-13"])
    assert (resumed.plan, resumed.bound_source) == (result.plan, "checkpoint")


def workshop(**scenarios):
    machine = {"hours": 10, "in_depot": 1}
    parts = {
        name: {"demand": 0, "operations": [{"machines": {on: {"time": 1}}}]}
        for name, on in (("A", "Saw"), ("B", "Mill"))
    }
    cells = {"max_count": 1, "max_machines": 1}
    return Instance(
        periods=["Jan"], cells=cells, machines={"Saw": machine, "Mill": machine}, parts=parts, scenarios=scenarios
    )


def test_a_scenario_that_no_layout_can_serve_is_named(shared_workers):
    result = prove(workshop(calm={}, boom={"parts": {"A": {"demand": 11}}}))
    assert result.status == "infeasible" and result.diagnosis["causes"][0].startswith("In scenario boom: ")
    both = prove(workshop(calm={}, both={"parts": {"A": {"demand": 1}, "B": {"demand": 1}}}), time_limit=30)
    assert both.status == "infeasible" and both.diagnosis["causes"][0].startswith("In scenario both: ")
    either = prove(workshop(a={"parts": {"A": {"demand": 1}}}, b={"parts": {"B": {"demand": 1}}}))
    assert either.status == "infeasible" and "no one floor and fleet serves them all" in either.diagnosis["causes"][0]


def test_rolling_refuses():
    with pytest.raises(InputError, match="rolling cannot plan for scenarios"):
        decomp.solve(workshop(calm={}), "rolling")
