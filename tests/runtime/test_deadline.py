"""The time limit ends a command whatever hangs. How soon it does is measured by `experiments/bench_deadlines.py`."""

import os
import subprocess

import psutil
import pytest
from plants import AMPLE, DATA, command

import decomp


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_an_input_that_never_ends(tmp_path):
    os.mkfifo(tmp_path / "plant.json")
    done = subprocess.run(
        command("solve", tmp_path / "plant.json", "--time-limit", 0.1), capture_output=True, timeout=AMPLE
    )
    assert done.returncode == 4
    assert b"still being read" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
@pytest.mark.parametrize("method", ["benders", "rolling", "monolithic"])
def test_the_best_plan_so_far_comes_back_when_the_solver_does_not(method, solver):
    def freeze_workers(now):
        for worker in psutil.Process().children() if now.seconds > 0.7 else ():
            worker.suspend()

    paper = decomp.read("paper")
    start = decomp.read_result(DATA / "paper" / "published-plan.json")
    result = decomp.solve(paper, method, solver=solver, start=start, time_limit=1, gap=0, on_progress=freeze_workers)
    assert result.stop_reason == "time_limit"
    assert decomp.evaluate(paper, result.plan).objective == result.objective <= 307_755
    assert psutil.Process().children() == []


def test_a_monolith_that_would_not_fit_is_refused_before_it_is_built():
    plant = decomp.generate(parts=20, machines=5, cells=2, periods=400).to_dict()
    plant["cells"]["max_count"] = 1000
    with pytest.raises(decomp.InputError, match=r"GB of memory.*benders"):
        decomp.solve(decomp.Instance.from_dict(plant), "monolithic")
