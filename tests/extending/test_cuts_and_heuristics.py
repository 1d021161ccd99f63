"""A user's cut generators and heuristics: what they are shown, and that their faults cost no plan and no honesty."""

import os
import threading
import time
from dataclasses import replace

import psutil
import pytest
from cluster import local_cluster
from plants import OPTIMA, known, prove

import decomp
from decomp import CutGenerator, Heuristic, InputError, reference
from scripts.own_cuts import hours_cover

NAME = "tiny-22"
LOOP_ALONE = {"pooled_plan": False, "stages": {"relax": False, "improve": False}}
FIRST_PLAN_ALONE = {"stages": {"improve": False, "cut": False, "close": False, "fleet": False}}


def copies(round):
    """The subproblems' own cuts, written out from their prices."""
    graph = decomp.flow_graph(round.instance)
    for period, answer in round.answers.items():
        if cut := answer.cut:
            total = cut.constant
            for (_, head), price in cut.arc_prices(graph).items():
                is_release = head.state == "aisle"
                total += price * (round.released if is_release else round.collected)[period, head.part, head.operation]
            for (machine, cell, _), price in cut.resource_prices(graph).items():
                total += price * (round.machines[period, machine, cell] if machine else round.formed[period, cell])
            if cut.kind == "optimality":
                assert round.value(total) == pytest.approx(answer.cost, rel=1e-6, abs=1e-5)
            yield total <= (round.floor_cost[period] if cut.kind == "optimality" else 0)


def test_a_generators_cuts_can_stand_in_for_the_subproblems():
    result = prove(known(NAME), settings=LOOP_ALONE, extensions=[CutGenerator(copies, valid_everywhere=True)])
    assert result.objective == pytest.approx(OPTIMA[NAME])
    assert (result.status, result.extensions["copies"]["failure"]) == ("optimal", None)
    own, ours = ([cut for cut in result.cuts if cut.source == source] for source in ("copies", "subproblem"))
    assert len(own) == result.extensions["copies"]["cuts"] > 0
    assert {(cut.round, cut.period) for cut in own} == {(cut.round, cut.period) for cut in ours}
    assert sum(row["cuts"] for row in result.rounds) == len(result.cuts)
    assert all(cut.violation > 0 for cut in result.cuts)


def too_dear(round):
    for period in round.answers:
        yield round.floor_cost[period] >= 1e6


def no_solution(round):
    yield round.cell_count[round.periods[0]] <= -1


@pytest.mark.parametrize("function", [too_dear, no_solution])
def test_a_false_cut_loses_its_bounds(function, tmp_path):
    generator = CutGenerator(function, valid_everywhere=True)
    result = prove(known(NAME), settings=LOOP_ALONE, extensions=[generator], checkpoint=tmp_path / "saved")
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[NAME]))
    assert all((row["bound"] or 0) <= OPTIMA[NAME] * (1 + 1e-6) for row in result.history + result.rounds)
    assert result.bound_source == "master"
    assert any(function.__name__ in note and "discarded" in note for note in result.notes)


def test_a_bound_on_a_users_word_says_so_and_is_not_saved(tmp_path):
    options = {"settings": "textbook", "workers": 1, "checkpoint": tmp_path / "saved"}
    result = decomp.solve("paper", iterations=4, extensions=[hours_cover], **options)
    assert result.bound_source == "master with the cuts of enough_hours"
    assert any("holds only if those are valid" in note for note in result.notes)
    resumed = decomp.solve("paper", stop=lambda _: True, **options)
    assert (resumed.bound or 0) < result.bound
    assert {cut.source for cut in resumed.cuts} == {"subproblem"}


def test_cuts_that_are_not_valid_everywhere_stay_in_the_trust_region():
    seen, plant = [], decomp.generate(parts=10, machines=6, cells=3, periods=3, regime="moves")

    def steer(round):
        seen.append(round.in_trust_region)
        yield round.floor_cost[round.periods[0]] >= 10 + round.value(round.floor_cost[round.periods[0]])

    options = {"settings": {"stages": {"improve": False}}, "iterations": 3, "in_process": True}
    result = decomp.solve(plant, extensions=[CutGenerator(steer, valid_everywhere=False)], **options)
    assert seen and all(seen)
    assert [cut.valid_everywhere for cut in result.cuts if cut.source == "steer"] == [False] * len(seen)
    assert "steer" not in result.bound_source


def the_optimum(search):
    assert search.evaluate(search.plan).objective == pytest.approx(search.cost)
    assert set(search.prices["hours"]) == {(t, m) for t in search.instance.periods for m in search.instance.machines}
    model = reference.build(search.instance)
    reference.optimise(model)
    return reference.to_plan(model)


def test_a_heuristics_plan_is_kept_under_its_name():
    heuristic = Heuristic(the_optimum, seconds=60)
    result = prove(known("tiny-29"), settings=FIRST_PLAN_ALONE, extensions=[heuristic], iterations=1)
    assert result.objective == pytest.approx(OPTIMA["tiny-29"])
    assert "the_optimum" in {row["stage"] for row in result.history}
    assert result.extensions["the_optimum"] | {"seconds": 0} == {
        "kind": "heuristic", "calls": 1, "plans": 1, "better_plans": 1, "broken_plans": 0, "seconds": 0,
        "failure": None,
    }  # fmt: skip


def raises(search):
    yield the_optimum(search)
    raise KeyError("lathe")


def hangs(search):
    yield the_optimum(search)
    while True:
        pass


def dies(search):
    yield the_optimum(search)
    os._exit(3)


def cheats(search):
    yield replace(search.plan, production=[])
    yield "a plan"
    yield the_optimum(search)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (raises, "failed: KeyError: 'lathe' (test_cuts_and_heuristics.py, line"),
        pytest.param(hangs, "had not returned after 8 s", marks=pytest.mark.slow),
        (dies, "ended its process"),
        (cheats, "offered a plan that is not valid"),
    ],
)
def test_a_faulty_heuristic_is_named_and_loses_no_plan(function, words):
    before = psutil.Process().children()
    heuristic = Heuristic(function, seconds=8)
    result = prove(known("tiny-29"), settings=FIRST_PLAN_ALONE, extensions=[heuristic], iterations=1)
    assert result.objective == pytest.approx(OPTIMA["tiny-29"])
    assert any(f"The heuristic {function.__name__} {words}" in note for note in result.notes), result.notes
    assert psutil.Process().children() == before


def test_a_generator_that_hangs_or_spans_periods_is_dropped():
    sleeper = CutGenerator(lambda _: time.sleep(600), name="sleeper", valid_everywhere=True, seconds=0.2)
    wide = CutGenerator(lambda r: sum(r.floor_cost[t] for t in r.periods) >= 1e9, name="wide", valid_everywhere=True)
    result = prove(known(NAME), settings=LOOP_ALONE, extensions=[sleeper, wide])
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[NAME]))
    assert "had not returned" in result.extensions["sleeper"]["failure"]
    assert "must be about one period" in result.extensions["wide"]["failure"]


def test_one_that_cannot_be_sent_or_is_never_called_says_so():
    lock = threading.Lock()
    locking = Heuristic(lambda _: lock.locked() or None, name="locking")
    with pytest.raises(InputError, match="the heuristic locking cannot be sent"):
        decomp.solve("paper", extensions=[locking])
    result = decomp.solve(known(NAME), "monolithic", extensions=[locking], in_process=True)
    assert "The heuristic locking was never called in this run." in result.notes


@pytest.mark.slow
def test_all_four_kinds_work_on_a_cluster():
    plant = known("lot-sizing")
    gas = decomp.Resource("gas", 3, per_hour=1, price=0.25)
    rule = decomp.Rule(lambda layout: (layout.cell_count[period] >= 1 for period in layout.periods), name="open")
    extensions = [gas, rule, CutGenerator(copies, valid_everywhere=True), Heuristic(lambda search: search.plan)]
    with local_cluster() as cluster:
        options = {"settings": {"pooled_plan": False, "stages": {"fleet": False}}, "scheduler": cluster.address}
        result = prove(plant, extensions=extensions, workers=2, **options)
    assert result.objective == pytest.approx(prove(plant, "monolithic", extensions=[gas, rule]).objective)
    assert all(
        result.extensions[name]["calls"] and not result.extensions[name]["failure"] for name in ("copies", "<lambda>")
    )
