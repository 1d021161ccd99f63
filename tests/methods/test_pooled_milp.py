"""The pooled MILP in whole units, with and without its start."""

from random import Random

import numpy as np
import pytest
from plants import random_plant

import decomp
from decomp.methods.benders.pooled_milp import solve_on_plain_fleet, solve_pooled
from decomp.model.assembly import Shape
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.runtime.context import Context, Job
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Status


@pytest.mark.parametrize("seed", range(8))
def test_a_start_on_a_fixed_fleet_bounds_nothing_and_leaves_the_optimum_alone(seed):
    bounds = []
    plant = Plant.of(decomp.Instance.from_dict(random_plant(Random(seed))))
    context = Context(Job(plant, Backend(), decomp.Settings()), bounds.append)
    shape = Shape.pooled(context.plant, batches=True, whole_units=True)
    start = solve_on_plain_fleet(context, shape, 0, Deadline())
    assert not bounds
    (status, cold), (started_status, started) = (solve_pooled(context, shape, s, 0, Deadline()) for s in (None, start))
    assert started_status is status
    if status is Status.INFEASIBLE:
        assert start is None
    else:
        assert started.cost == pytest.approx(cold.cost)
        assert start.cost >= cold.cost - 1e-6
        assert max(bound.value for bound in bounds) == pytest.approx(cold.cost * context.job.money)
        assert start.draft.production[:, 3] == pytest.approx(np.rint(start.draft.production[:, 3]))
