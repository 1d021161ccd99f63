"""A plant with an easy plan gets a plan, from the constructive stages alone."""

import itertools
import warnings

import numpy as np
import pytest
from plants import AMPLE, DATA

import decomp
from decomp.heuristics.reassignment import reassign
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.in_house import plant_around_a_plan
from decomp.plant.schedule import Schedule, layout_of
from decomp.solvers.backend import Backend

pytestmark = pytest.mark.usefixtures("shared_workers")

slow = pytest.mark.slow


def constructed(instance, **options):
    """The first plan. It must come from stage 4, not from a search or a MILP of the whole plant."""
    result = decomp.solve(instance, workers=1, time_limit=AMPLE, stop=lambda now: now.objective is not None, **options)
    assert next(row["stage"] for row in result.history if row["objective"] is not None) == "route"
    assert decomp.evaluate(instance, result).feasible
    return result


@pytest.mark.parametrize(
    ("name", "naive_cost"),
    [
        ("high-volume", 18_685_538),
        ("balance-95.json", 3_284_680),
        pytest.param("balance-95-outsourceable.json", 6_571_350, marks=slow),
        pytest.param("thousand-periods.json", 25_000, marks=slow),
        pytest.param("long-routes.json", np.inf, marks=slow),
    ],
)
def test_plants_that_defeat_plain_rounding(name, naive_cost):
    with warnings.catch_warnings(action="ignore"):
        instance = decomp.read(DATA / "faults" / name)
    assert constructed(instance).objective <= naive_cost


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 14))])
def test_generated_plants_without_a_way_out(seed):
    instance, plan = plant_around_a_plan(3 + seed % 5, 2 + seed % 7, 2 + seed % 4, 1 + seed % 3, seed)
    assert constructed(instance).bound <= decomp.evaluate(instance, plan).objective


def test_the_regime_in_house_has_the_size_asked_for_and_its_plan_is_valid():
    seen = set()
    for seed, size in enumerate(list(itertools.product((1, 7), (1, 5, 30), (1, 6), (1, 5))) * 2):
        instance, plan = plant_around_a_plan(*size, seed)
        plant = Plant.of(instance)
        assert instance == decomp.generate(*size, "in-house", seed)
        assert (plant.parts, plant.machines, plant.cells, plant.periods) == size
        assert np.isinf(plant.outsourcing_cost).all() and np.isinf(plant.backorder_cost).all()
        assert decomp.evaluate(instance, plan).violations == []
        is_for_sale = bool(np.isfinite(plant.purchase_cost).all())
        seen |= {("sale", is_for_sale), ("balance", plant.balance > 0.7), ("volume", bool(plant.dues.max() > 1e4))}
    assert len(seen) == 6


def uneven(**operation):
    """Two cells of one machine can never work the same hours on one unit."""
    return {
        "periods": ["a"],
        "cells": {"max_count": 2, "max_machines": 1, "balance": 1},
        "machines": {"A": {"hours": 9, "in_depot": 1}, "B": {"hours": 9, "in_depot": 1}},
        "parts": {"P": {"demand": 1, "operations": [{"machines": {"A": {"time": 3}}} | operation for _ in "12"]}},
    }


def test_fewer_cells_are_tried_where_several_cannot_be_balanced():
    data = uneven()
    data["machines"]["A"]["hourly_cost"] = 5
    data["parts"]["P"]["operations"][1] = {"machines": {"A": {"time": 3}, "B": {"time": 2}}}
    assert constructed(decomp.Instance.from_dict(data)).objective == 6 * 5


def test_work_is_outsourced_where_no_cells_can_be_balanced():
    data = uneven(outsourcing_cost=50, lead_time=0)
    data["parts"]["P"]["operations"][1]["machines"] = {"B": {"time": 2}}
    assert constructed(decomp.Instance.from_dict(data)).objective in (50, 100)


def test_a_cell_is_filled_up_to_its_least_size():
    data = uneven() | {"cells": {"max_count": 1, "max_machines": 9, "min_machines": 4}}
    data["machines"]["B"] |= {"purchase_cost": 7}
    assert constructed(decomp.Instance.from_dict(data)).objective == 2 * 7


def test_units_that_do_not_fit_are_not_sent_out_at_a_forbidding_price():
    data = plant_around_a_plan(6, 4, 4, 3, 5)[0].to_dict()
    for part in data["parts"].values():
        for operation in part["operations"]:
            operation |= {"outsourcing_cost": 1e9, "lead_time": 0}
    early = decomp.Settings(stages=decomp.Stages(fleet=False, cut=False, improve=False, close=False))
    result = decomp.solve(decomp.Instance.from_dict(data), workers=1, time_limit=AMPLE, settings=early)
    assert result.costs["outsourcing"] == 0


@pytest.mark.parametrize(("balance", "hours", "mended"), [(0, 7, True), (1, 14, True), (0, 6.9, False)])
def test_units_are_reassigned_to_clear_an_overload_or_an_imbalance(balance, hours, mended):
    """The work is 2 + 2 + 2 + 3 and 5 hours, and only 2 + 2 + 3 and 2 + 5 is even."""
    times = {"P": (3, 2), "Q": (1, 3), "R": (1, 5)}
    plant = Plant.of(
        decomp.Instance(
            periods=["a"],
            cells={"max_count": 2, "max_machines": 1, "balance": balance},
            machines={"M": {"hours": hours, "in_cells": [1, 1]}},
            parts={p: {"demand": n, "operations": [{"machines": {"M": {"time": t}}}]} for p, (n, t) in times.items()},
        )
    )
    layout, none = layout_of(plant, plant.in_cells[None], np.zeros((1, 1), dtype=int)), np.zeros((1, 3), dtype=int)
    plan = Schedule(layout, np.array([[0, 0, 0, 3], [0, 1, 0, 1], [0, 2, 1, 1]]), none, none, none, none)
    assert not assess(plant, plan).feasible
    found = reassign(plant, Backend(), plan, Deadline())
    assert assess(plant, found).feasible if mended else found is None


def test_the_last_master_lets_a_single_worker_improve_the_first_plan():
    """Nine like cells make this master hopeless, and it is reached before anything else has had a turn."""
    instance, plan = plant_around_a_plan(8, 3, 9, 1, 3014)
    known = decomp.evaluate(instance, plan).objective
    result = decomp.solve(instance, workers=1, time_limit=20, stop=lambda now: now.stage == "improve" and now.objective)
    assert result.statistics["stage_seconds"].get("improve", 0) > 0 or result.objective <= known
