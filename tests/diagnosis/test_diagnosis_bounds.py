"""The bounds on relaxations as they are found for large plants, against the whole model's and ones worked by hand."""

import random

import numpy as np
import pytest
from plants import AMPLE, random_plant

import decomp
from decomp.diagnosis import pooled
from decomp.diagnosis.kinds import KINDS
from decomp.diagnosis.relaxed import Networks
from decomp.diagnosis.remedies import RemedySearch, has_plan
from decomp.diagnosis.remedy import Remedy
from decomp.diagnosis.spreading import _deal_units
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.solvers.backend import Backend
from experiments.bench_relaxations import starved

pytestmark = pytest.mark.usefixtures("shared_workers")

slow = pytest.mark.slow


def plant_of(data):
    return Plant.of(decomp.Instance.from_dict(data))


def single_remedies(plant):
    return [
        remedy for remedy in RemedySearch(plant, Backend()).remedies(Deadline.after(AMPLE)) if len(remedy.kinds) == 1
    ]


def as_if_large(patch):
    patch.setattr("decomp.diagnosis.remedies._POOLED_FROM", -1)
    patch.setattr("decomp.diagnosis.remedies._EXACT_UP_TO", -1)


def last_of(kind, plant):
    return [remedy for remedy in single_remedies(plant) if remedy.kinds[0].name == kind][-1]


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 90), marks=slow)], ids=["few", "many"])
def test_no_bound_exceeds_the_change_that_the_whole_model_finds(monkeypatch, seeds):
    claims, proven, with_bounds = [], 0, Remedy.with_bounds

    def overheard(remedy, bound, overtime):  # a bound above the remedy's own size would be dropped unseen
        claims.append((remedy.kinds, bound, overtime))
        return with_bounds(remedy, bound, overtime)

    for seed in seeds:
        plant = plant_of(random_plant(random.Random(seed)))
        if has_plan(plant, Backend(), Deadline.after(AMPLE)):
            continue
        exact = {remedy.kinds: remedy for remedy in single_remedies(plant)}
        with monkeypatch.context() as patch:
            as_if_large(patch)
            patch.setattr(Remedy, "with_bounds", overheard)
            found = single_remedies(plant)
        assert all(assess(remedy.after, remedy.schedule).feasible for remedy in found), seed
        proven += len({remedy.kinds for remedy in found if remedy.is_smallest})
        while claims:
            kinds, bound, overtime = claims.pop()
            if kinds in exact:
                assert bound <= exact[kinds].size + 1e-4, seed
                assert overtime <= exact[kinds].pooled_size + 1e-4, seed
    assert proven >= len(seeds) / 15


def test_small_budgets_do_not_add_up_to_a_machine(monkeypatch):
    """The work takes three lathe-periods, so one lathe bought in Jan is the cheapest way."""
    as_if_large(monkeypatch)
    data = {
        "periods": ["Jan", "Feb", "Mar"],
        "purchase_budget": 10,
        "cells": {"max_count": 1, "max_machines": 4},
        "machines": {"Lathe": {"hours": 100, "purchase_cost": 50}},
        "parts": {"Shaft": {"demand": [0, 0, 250], "operations": [{"machines": {"Lathe": {"time": 1}}}]}},
    }
    remedy = last_of("purchase_budget", plant_of(data))
    assert remedy.after.purchase_budget.tolist() == [50, 10, 10]
    assert remedy.is_smallest


@pytest.mark.parametrize(
    ("kind", "limits", "cells", "lathe", "least"),
    [
        ("purchase_budget", {"purchase_budget": 10}, {}, {"purchase_cost": 50}, 90),
        ("machines", {}, {}, {"in_depot": 1}, 1),
        ("cell_size", {}, {"max_count": 1}, {"in_depot": 5}, 1),
        ("forming_budget", {}, {"forming_cost": 30, "forming_budget": 40}, {"in_depot": 5}, 60),
        ("labour", {"labour_hours": 150}, {}, {"in_depot": 5}, 150),
        ("hours", {}, {}, {"in_depot": 1}, 300),
    ],
)
def test_the_bound_allows_for_machines_that_are_busy_to_the_last_hour(kind, limits, cells, lathe, least):
    """The work fills two lathes exactly in each of three periods, and a cell holds one."""
    data = {
        "periods": ["Jan", "Feb", "Mar"],
        "cells": {"max_count": 4, "max_machines": 1} | cells,
        "machines": {"Lathe": {"hours": 100} | lathe},
        "parts": {"Shaft": {"demand": 200, "operations": [{"machines": {"Lathe": {"time": 1, "workers": 1}}}]}},
    }
    plant, kind = plant_of(data | limits), next(known for known in KINDS if known.name == kind)
    found = pooled.least_change(plant, kind, Networks(), Backend(), Deadline.after(AMPLE))
    assert 0.99 * least <= kind.rounded_bound(max(found.bound, found.overtime)) <= least + 1e-6


@slow
@pytest.mark.parametrize(("size", "reason"), [("m", "warehouse"), ("l", "leftover_stock")])
def test_what_a_large_plant_lacks_is_proven(size, reason):
    found = RemedySearch(plant_of(starved(size, reason)), Backend()).remedies(Deadline.after(5 * AMPLE))
    remedy = next(remedy for remedy in found if remedy.kinds[0].name == reason and remedy.is_smallest)
    assert assess(remedy.after, remedy.schedule).feasible


def one_period(times):
    """A part for each dictionary of times by machine type."""
    parts = {
        f"P{p}": {"demand": 1, "operations": [{"machines": {m: {"time": t, "workers": 1} for m, t in its.items()}}]}
        for p, its in enumerate(times)
    }
    machines = {name: {"hours": 100} for name in sorted({name for its in times for name in its})}
    cells = {"max_count": 3, "max_machines": 4}
    return plant_of({"periods": ["Jan"], "cells": cells, "machines": machines, "parts": parts})


@pytest.mark.parametrize(("made", "machines", "each"), [([3, 3, 8], [1, 1, 1], 20), ([10, 1, 5], [2, 1, 0], 30)])
def test_cells_are_filled_to_the_hour_where_the_units_allow(made, machines, each):
    plant = one_period([{"A": 7}, {"A": 5}, {"A": 3}])
    dealt = _deal_units(plant, np.array([machines]), np.array(made, dtype=float), plant.time)
    assert dealt.sum(axis=1).tolist() == made
    assert (plant.time @ dealt).tolist() == [each * count for count in machines]
