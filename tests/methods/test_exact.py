"""Proofs, against answers that were found without this package."""

from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, seed, settings, strategies
from plants import KNOWN, OPTIMA, assert_honest, assert_proves, known, known_optima, prove, random_plant

import decomp
from decomp import Settings, Stages, reference

pytestmark = pytest.mark.usefixtures("shared_workers")


@pytest.mark.parametrize("method", ["benders", "monolithic"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(name, method):
    assert_proves(known(name), prove(known(name), method), OPTIMA[name])


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
@pytest.mark.parametrize("name", KNOWN)
def test_the_other_solvers_agree(name, solver):
    assert_proves(known(name), prove(known(name), solver=solver), OPTIMA[name])


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_the_other_solvers_run_the_other_methods(solver):
    instance, optimum = known("tiny-22"), OPTIMA["tiny-22"]
    assert_proves(instance, prove(instance, "monolithic", solver=solver), optimum)
    rolled = prove(instance, "rolling", solver=solver, window=1)
    assert rolled.plan is not None
    assert_honest(instance, rolled, optimum)


@pytest.mark.slow
def test_optima_of_the_instances_folder(instances):
    for name, optimum in known_optima(instances / "exact").items():
        if name not in OPTIMA:
            instance = decomp.read(instances / "exact" / f"{name}.json")
            assert_proves(instance, prove(instance), optimum)


VARIANTS = {
    "single cut": Settings(cuts="single"),
    "plain cuts": Settings(cut_strength="plain"),
    "no trust region": Settings(trust_region=False),
    "no pooled plan": Settings(pooled_plan=False),
    **{f"no {stage}": Settings(stages=Stages(**{stage: False})) for stage in vars(Stages())},
    "textbook": Settings.load("textbook"),
    "textbook, closed": replace(
        Settings.load("textbook"), stages=replace(Settings.load("textbook").stages, close=True)
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "name", ["tiny-22", *(pytest.param(f"tiny-{n}", marks=pytest.mark.slow) for n in (13, 17, 26))]
)
def test_no_option_changes_the_optimum(name, variant):
    chosen = VARIANTS[variant]
    result = prove(known(name), settings=chosen, iterations=None if chosen.stages.close else 25)
    if chosen.stages.close:
        assert_proves(known(name), result, OPTIMA[name])
    else:
        assert_honest(known(name), result, OPTIMA[name])
        assert result.bound is not None or OPTIMA[name] is None
        assert result.statistics["exact_periods"] == 0
    assert chosen.stages.cut or not result.cuts


def test_the_result_says_how_many_periods_the_proof_took():
    instance = known("tiny-22")  # no pooled bound proves it
    statistics = prove(instance, iterations=1000).statistics  # paced by work, so the stages take the same turns
    assert 1 <= statistics["exact_periods"] <= len(instance.periods)
    assert statistics["iterations"] >= 1
    assert statistics["master_solves"] >= 2
    assert {"relax", "cut", "close"} <= set(statistics["stage_seconds"])


@pytest.mark.parametrize("shard", [pytest.param(1, marks=pytest.mark.slow), 2])
def test_benders_the_monolith_and_the_reference_agree(shard, request):
    has_plan = []

    @seed(shard)
    @settings(
        max_examples=request.config.getoption("--plants") // 2,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(strategies.randoms(use_true_random=True).map(random_plant))
    def agree(data):
        instance, optimum = decomp.Instance.from_dict(data), reference.solve(data, time_limit=240)
        has_plan.append(optimum is not None)
        for method in ("benders", "monolithic"):
            assert_proves(instance, prove(instance, method), optimum)

    agree()
    print(f"agreed on {len(has_plan)} plants, {sum(has_plan)} of them with a plan")
    assert any(has_plan)
