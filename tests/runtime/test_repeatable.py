"""One worker, one seed and a limit on iterations give one plan, however the run is held up."""

import contextlib
import time

import psutil
import pytest
from plants import LADDER

import decomp

slow = pytest.mark.slow


def stall_the_worker(_):
    for worker in psutil.Process().children():
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.suspend()
            time.sleep(0.05)
            worker.resume()


@pytest.mark.parametrize(
    ("source", "options"),
    [
        pytest.param(LADDER / "s-moves.json", {"iterations": 2}, marks=slow),
        pytest.param(LADDER / "s-setups.json", {"iterations": 8}, marks=slow),
        pytest.param("paper", {"iterations": 6, "solver": "scip"}, marks=slow),
        pytest.param("paper", {"iterations": 3, "method": "rolling", "window": 1}, marks=slow),
        pytest.param("paper", {"iterations": 5, "method": "monolithic"}, marks=slow),
    ],
)
def test_the_same_plan_and_the_same_history(source, options):
    runs = [
        decomp.solve(decomp.read(source), workers=1, seed=3, gap=1e-5, on_progress=hindrance, **options)
        for hindrance in (None, stall_the_worker)
    ]
    assert runs[0].plan is not None
    assert runs[0].plan == runs[1].plan
    steps = [[(row["objective"], row["bound"], row["stage"]) for row in run.history] for run in runs]
    assert steps[0] == steps[1]
    assert runs[0].stop_reason == runs[1].stop_reason == "iterations"
