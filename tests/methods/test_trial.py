"""MILPs on trial: when they lose their worker, and what they add."""

import itertools
import math
from random import Random

import pytest

import decomp
from decomp.methods.trial import Judge, Trial
from decomp.plant.clock import CLOCK, Deadline


def seconds_until_stopped(monkeypatch, bound_after):
    """Of 100, with a trial of 24 against a bound of 1000."""
    monkeypatch.setattr(CLOCK, "counts_work", True)
    monkeypatch.setattr(CLOCK, "ahead", 0.0)
    judge = Judge(Trial(1000, Deadline.after(24)), Deadline.after(100))
    for second in range(1, 100):
        CLOCK.spend(1)
        if (bound := bound_after(second)) is not None:
            judge.hear(bound)
        if judge.should_stop():
            return second
    return None


@pytest.mark.parametrize(
    ("bound_after", "stopped"),
    [
        pytest.param(lambda s: 900, 6, id="stalled"),
        pytest.param(lambda s: 900 + 10 * math.log2(s), 6, id="would reach 966"),
        pytest.param(lambda s: 900 + 20 * math.log2(s), 24, id="would lead only after 32 s"),
        pytest.param(lambda s: 900 + 25 * math.log2(s), None, id="leads after 16 s"),
        pytest.param(lambda s: 1001, None, id="leads and stalls"),
        pytest.param(lambda s: 1000, 24, id="level"),
        pytest.param(lambda s: None, 24, id="no bound"),
        pytest.param(lambda s: 900 if s >= 8 else None, 16, id="slow root"),
    ],
)
def test_a_milp_keeps_its_worker_while_it_may_still_take_the_lead(monkeypatch, bound_after, stopped):
    assert seconds_until_stopped(monkeypatch, bound_after) == stopped


def test_the_whole_model_bounds_a_floor_of_which_pooling_sees_nothing(tmp_path, monkeypatch):
    """The cost is the number of visits outside a part's own cell, which is 0 with the cells pooled."""
    monkeypatch.setattr(decomp.tuning.THRESHOLDS, "small_columns", 0)
    monkeypatch.setattr("decomp.methods.benders.proof.routing_columns", lambda plant: 10**9)
    random = Random(3)
    visits = [random.sample(range(6), 3) for _ in range(7)]
    path = tmp_path / "matrix.csv"
    path.write_text("".join(",".join(str(int(m in own)) for own in visits) + "\n" for m in range(6)))
    fewest = min(
        sum(min(inside := len({*own} & {*cell}), 3 - inside) for own in visits)
        for cell in itertools.combinations(range(6), 3)
    )
    result = decomp.solve(decomp.read(path, cells=2, cell_size=3), time_limit=60, workers=2)
    assert fewest > 0
    assert (result.objective, result.bound) == pytest.approx((fewest, fewest), rel=1e-3)
    assert result.bound_source == "monolith"
