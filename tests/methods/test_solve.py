"""`solve` as its users meet it, with real processes."""

import json
import signal
import subprocess
import sys
import threading
from dataclasses import astuple, replace
from itertools import pairwise
from operator import attrgetter

import psutil
import pytest
from plants import AMPLE, DATA, LADDER, OPTIMA, assert_honest, assert_proves, command, known, prove

import decomp
from decomp import InputError, Settings, Stages
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.runtime.context import Job
from decomp.runtime.coordinator import Coordinator
from decomp.runtime.workers import Executor, Pool, lasting_workers
from decomp.solvers.backend import Backend

BEST = decomp.read_result(DATA / "paper" / "best-known-plan.json")


@pytest.mark.slow
def test_the_command_solves_the_paper_and_its_plan_passes_the_check(tmp_path):
    out = tmp_path / "plan.json"
    solved = subprocess.run(
        command("solve", "paper", "--gap", 0.01, "--time-limit", AMPLE, "--out", out), capture_output=True, text=True
    )
    assert solved.returncode == 0, solved.stderr
    result = json.loads(out.read_text())
    assert result["status"] == "optimal"
    assert result["bound"] <= 301_738 <= result["objective"] * 1.0001 <= 1.011 * 301_738
    assert f"{result['objective']:,.0f}" in solved.stdout
    assert "bound" in solved.stderr
    assert subprocess.run(command("check", "paper", out), capture_output=True).returncode == 0


def test_the_command_exits_3_on_a_proof_that_there_is_no_plan():
    assert subprocess.run(command("solve", DATA / "exact" / "tiny-05.json"), capture_output=True).returncode == 3


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "plan.py"
    script.write_text("import decomp\nprint('once')\nprint(decomp.solve(decomp.read('paper'), gap=0.1).status)\n")
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "once\noptimal\n"


def test_lasting_workers_serve_one_plant_after_another_and_then_end():
    seen = []
    with lasting_workers():
        for name in ("tiny-22", "tiny-29"):
            with Pool(1) as pool:
                job = Job(Plant.of(known(name)), Backend(), decomp.Settings())
                assert (
                    Executor(pool, 0, job, print).run(attrgetter("job.plant.demand")).tolist()
                    == job.plant.demand.tolist()
                )
                seen.append(pool.workers[0]._process)
        assert (seen[0] is seen[1], seen[0].poll()) == (True, None)
    assert seen[0].poll() is not None


def test_it_runs_outside_the_main_thread_and_leaves_no_process():
    results = []
    thread = threading.Thread(target=lambda: results.append(decomp.solve(decomp.read("paper"), gap=0.1)))
    thread.start()
    thread.join()
    assert results[0].status == "optimal"
    assert psutil.Process().children() == []


def test_a_solver_that_does_not_come_back_is_killed_at_the_time_limit():
    def freeze_workers(_):
        for worker in psutil.Process().children():
            worker.suspend()

    result = decomp.solve(decomp.read("paper"), time_limit=1, on_progress=freeze_workers)
    assert (result.status, result.stop_reason, result.plan) == ("unknown", "time_limit", None)
    assert psutil.Process().children() == []


def test_a_dead_worker_costs_only_its_task():
    killed = []

    def kill_once(progress):
        if progress.stage == "relax" and not killed:
            killed.extend(psutil.Process().children())
            killed[0].kill()

    result = prove(known("tiny-22"), on_progress=kill_once)
    assert killed
    assert (result.status, result.objective) == ("optimal", OPTIMA["tiny-22"])


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_ends_the_workers_too(tmp_path, number, code):
    out = tmp_path / "plan.json"
    arguments = command("solve", LADDER / "s-moves.json", "--time-limit", AMPLE, "--out", out)
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "%" in line)
        workers = psutil.Process(process.pid).children()
        process.send_signal(number)
        process.stderr.read()  # until the workers have let go of it too
        assert process.wait() == code
    _, left = psutil.wait_procs(workers, timeout=1)
    assert workers
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in left)
    if number != signal.SIGKILL:
        assert decomp.evaluate(decomp.read(LADDER / "s-moves.json"), decomp.read_result(out).plan).feasible


def test_the_callback_gets_every_better_plan_and_the_stopping_rule_ends_the_run():
    instance, seen = decomp.read(LADDER / "s-moves.json"), []
    result = prove(instance, on_plan=lambda *found: seen.append(found), stop=lambda _: len(seen) >= 2)
    assert result.stop_reason == "stop_rule"
    costs = [decomp.evaluate(instance, plan).objective for plan, _ in seen]
    assert costs == pytest.approx([progress.objective for _, progress in seen])
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == pytest.approx(result.objective)
    for earlier, later in pairwise(result.history):
        assert earlier["seconds"] <= later["seconds"]
        assert earlier["bound"] < later["bound"] or later["objective"] < (earlier["objective"] or float("inf"))


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        prove(decomp.read("paper"), on_plan=lambda *_: 1 / 0)
    assert psutil.Process().children() == []


@pytest.mark.parametrize("method", ["benders", "rolling", "monolithic"])
def test_a_run_never_ends_worse_than_its_start(method):
    result = decomp.solve(decomp.read("paper"), method, start=BEST, time_limit=2, workers=1)
    assert result.objective <= 301_738
    assert result.history[0]["stage"] == "start"


def test_a_start_that_breaks_a_rule_is_set_aside_with_a_note():
    data = decomp.read("paper").to_dict()
    data["labour_hours"] = 3400
    result = decomp.solve(decomp.Instance.from_dict(data), start=BEST, gap=0.1)
    assert "breaks a rule" in result.notes[0]
    assert result.objective > 301_738


def test_the_layout_of_a_start_that_breaks_a_rule_is_where_the_search_begins():
    def first_cells(start):
        plans = []
        prove(instance, start=start, on_plan=lambda plan, _: plans.append(plan), stop=lambda _: bool(plans))
        return plans[0].cells

    instance = decomp.read(LADDER / "s-moves.json")
    usual = first_cells(None)
    swapped = [replace(row, cell={1: 2, 2: 1}.get(row.cell, row.cell)) for row in usual]
    found = first_cells(decomp.Plan(cells=swapped))
    assert set(map(astuple, found)) == set(map(astuple, swapped)) != set(map(astuple, usual))


def test_what_a_checked_plan_refutes_is_never_claimed():
    plant = Plant.of(decomp.read("paper"))
    coordinator = Coordinator(plant, Deadline(), gap=0.0001)
    coordinator.offer_bound(300_000, "relax")
    coordinator.offer_bound(305_000, "cut")
    coordinator.offer_plan(BEST.plan.to_schedule(plant), "route")
    coordinator.offer_bound(302_000, "cut")
    coordinator.prove_infeasible()
    assert (coordinator.progress().bound, coordinator.stop_reason) == (300_000, None)
    assert [row["bound"] for row in coordinator.history] == [300_000, None, 300_000]


def test_a_model_beyond_the_pip_licence_of_gurobi():
    instance = decomp.read(LADDER / "s-base.json")
    try:
        decomp.solve(instance, "monolithic", solver="gurobi", gap=0.5)
    except decomp.SolverUnavailableError as error:
        assert "highs" in str(error)
    else:
        pytest.skip("this Gurobi has a full licence")
    # The decomposition's first steps fit the licence and its master does not.
    result = prove(instance, solver="gurobi", settings=Settings(stages=Stages(fleet=False, improve=False, cut=False)))
    assert decomp.evaluate(instance, result.plan).feasible
    assert any("licence" in note for note in result.notes)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr("decomp.solvers.backend.find_spec", lambda _: None)
    with pytest.raises(decomp.SolverUnavailableError, match="pip install pyscipopt"):
        decomp.solve(decomp.read("paper"), solver="scip")


def degenerate(**changes):
    operation = {"machines": {"M": {"time": 1}}, "unit_cost": 2}
    return {
        "format": 1,
        "periods": ["only"],
        "cells": {"max_count": 2, "max_machines": 2},
        "machines": {"M": {"hours": 10, "purchase_cost": 5}},
        "parts": {"P": {"demand": 3, "operations": [operation]}},
        **changes,
    }


OUTSOURCED = {"P": {"demand": 3, "operations": [{"outsourcing_cost": 4, "lead_time": 0}]}}


@pytest.mark.parametrize("method", ["benders", "monolithic"])
@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        ({"parts": {}}, 0),
        ({"parts": OUTSOURCED, "machines": {}}, 12),
        ({"parts": OUTSOURCED, "cells": {"max_count": 0, "max_machines": 1}}, 12),
        ({"cells": {"max_count": 0, "max_machines": 1}}, None),
        ({"machines": {"M": {"hours": 0, "in_depot": 1}}}, None),
        ({"purchase_budget": 1e99, "labour_hours": 1e99, "warehouse_capacity": 1e99}, 11),
    ],
)
def test_degenerate_plants(method, changes, optimum):
    instance = decomp.Instance.from_dict(degenerate(**changes))
    assert_proves(instance, prove(instance, method), optimum)


@pytest.mark.slow
def test_a_short_run_claims_nothing_it_has_not_shown():
    assert_honest(known("tiny-08"), prove(known("tiny-08"), iterations=1), OPTIMA["tiny-08"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "bender"}, "did you mean 'benders'"),
        ({"solver": "cplex"}, "highs"),
        ({"gap": 5}, "gap: must lie between 0 and 1"),
        ({"workers": 0}, "workers: must be at least 1"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"window": 2}, "only to the method rolling"),
        ({"method": "rolling", "window": 1, "step": 2}, "at most the window"),
        ({"settings": "missing.toml"}, "missing.toml: cannot be read"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        decomp.solve(decomp.read("paper"), **options)


def test_settings_load_from_toml_and_every_mistake_is_listed(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text('cuts = "single"\n[stages]\nimprove = false\n', encoding="utf-8-sig")
    assert Settings.load(path) == Settings(cuts="single", stages=Stages(improve=False))
    path.write_text('cuts = "many"\ntrust_regoin = true\n[stages]\nclose = "no"\n')
    with pytest.raises(InputError) as caught:
        Settings.load(path)
    assert [problem.split(":")[0] for problem in caught.value.problems] == ["cuts", "trust_regoin", "stages.close"]


def one_operation(route, demand, **changes):
    return degenerate(parts={"P": {"demand": demand, "operations": [{"machines": {"M": route}}]}}, **changes)


@pytest.mark.parametrize("method", ["benders", "monolithic"])
@pytest.mark.parametrize(
    "limit",
    [
        {"machines": {"M": {"hours": 2, "in_depot": 1, "overhead_cost": 7}}},
        {"machines": {"M": {"hours": 9, "in_depot": 1, "overhead_cost": 7}}, "labour_hours": 2},
        {"machines": {"M": {"hours": 9, "purchase_cost": 7.0000004}}, "purchase_budget": 7},
    ],
)
def test_a_limit_that_is_exceeded_within_its_tolerance_holds(method, limit):
    instance = decomp.Instance.from_dict(one_operation({"time": 0.1666667, "workers": 1}, 12, **limit))
    assert_proves(instance, prove(instance, method), 7)


def test_a_huge_cell_size_does_not_make_cells_free():
    cells = {"max_count": 2, "max_machines": 10**12, "forming_cost": 100, "balance": 0.5}
    instance = decomp.Instance.from_dict(one_operation({"time": 1}, 25, cells=cells))
    assert_proves(instance, prove(instance), 100 + 3 * 5)


def test_a_gap_far_smaller_than_the_idle_cost_is_closed():
    operations = [{"machines": {name: {"time": 1}}} for name in "AB"]
    data = degenerate(
        cells={"max_count": 2, "max_machines": 1, "idle_cost": 1000},
        machines={name: {"hours": 1000, "in_depot": 1} for name in "AB"},
        parts={"P": {"demand": 1000, "inter_cell_cost": 1e-4, "operations": operations}},
    )
    instance = decomp.Instance.from_dict(data)
    assert_proves(instance, prove(instance), 0.1)


@pytest.mark.parametrize("changes", [{"machines": {}}, {"cells": {"max_count": 0, "max_machines": 1}}])
def test_fractional_flows_in_a_plant_without_machines(changes):
    operation = {"outsourcing_cost": [1, 10], "lead_time": 0}
    parts = {"P": {"demand": [0, 5], "volume": 2, "operations": [operation]}}
    instance = decomp.Instance.from_dict(degenerate(periods=["a", "b"], warehouse_capacity=5, parts=parts, **changes))
    assert_proves(instance, prove(instance), 2 * 1 + 3 * 10)
