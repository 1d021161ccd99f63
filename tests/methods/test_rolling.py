from random import Random

import pytest
from plants import KNOWN, OPTIMA, assert_honest, assert_proves, known, network_of, prove, random_plant

import decomp
from decomp.model.assembly import PlantModel, Shape
from decomp.plant.evaluator import assess
from decomp.plant.horizon import joined, periods_of, plant_after
from decomp.runtime.activities import Activity
from decomp.solvers.backend import Backend

pytestmark = pytest.mark.usefixtures("shared_workers")


def one_part(demand, machine, route=None, **plant):
    operation = {"holding_cost": 1, "machines": {"Lathe": route or {"time": 1}}}
    return decomp.Instance.from_dict(
        {
            "format": 1,
            "periods": [f"T{t}" for t in range(1, len(demand) + 1)],
            "cells": {"max_count": 1, "max_machines": 4},
            "machines": {"Lathe": {"hours": 10, **machine}},
            "parts": {"Shaft": {"demand": demand, "operations": [operation]}},
            **plant,
        }
    )


@pytest.mark.parametrize("name", KNOWN)
def test_it_finds_a_plan_whenever_there_is_one(name):
    result = prove(known(name), "rolling", window=1)
    assert result.status in (("infeasible",) if OPTIMA[name] is None else ("feasible", "optimal"))
    assert (result.bound is None) == (OPTIMA[name] is None)
    assert_honest(known(name), result, OPTIMA[name])


def test_a_window_over_the_whole_horizon_gives_the_optimum():
    instance = known("tiny-29")
    assert_proves(instance, prove(instance, "rolling", window=len(instance.periods)), OPTIMA["tiny-29"])


def test_it_builds_ahead_for_a_peak_beyond_the_window():
    result = prove(one_part([0, 0, 0, 40], {"in_depot": 1}), "rolling", window=1)
    assert [row.quantity for row in result.plan.production] == [10] * 4
    assert result.objective == 10 + 20 + 30


def test_it_buys_ahead_for_a_peak_beyond_the_window():
    instance = one_part([0, 0, 0, 30], {"purchase_cost": 100}, purchase_budget=[100, 100, 100, 0], warehouse_capacity=0)
    result = prove(instance, "rolling", window=1)
    assert {row.period: row.purchased for row in result.plan.fleet if row.purchased} == {"T1": 1, "T2": 1, "T3": 1}


def test_a_window_without_a_solution_is_widened():
    # Pooled, the last two periods offer 10 / 4 units each, 5 in all. In whole units they offer 4.
    result = prove(one_part([0, 0, 5], {"in_depot": 1}, {"time": 4}), "rolling", window=1)
    assert result.statistics["widened_windows"] >= 1
    assert [row.quantity for row in result.plan.production] == [1, 2, 2]


@pytest.mark.slow
def test_large_windows_go_to_the_decomposition():
    instance = decomp.generate(24, 8, 4, 4, "moves", seed=5)
    result = decomp.solve(instance, "rolling", window=3, step=2, time_limit=15, workers=1)
    assert result.statistics["windows"] == 2
    assert decomp.evaluate(instance, result.plan).objective == pytest.approx(result.objective)
    assert result.bound < result.objective < 1.3 * result.bound


def test_a_run_that_only_iterations_end_gets_through_a_first_window_that_is_slow_to_give_a_plan(monkeypatch):
    budget = Activity.budget
    monkeypatch.setattr(Activity, "budget", lambda self, share: budget(self, share * (self.stage_name != "window")))
    result = prove(decomp.generate(24, 8, 4, 4, seed=5), "rolling", window=3, iterations=1, time_limit=60)
    assert result.stop_reason == "iterations"
    assert result.plan is not None


@pytest.mark.slow
def test_the_rest_of_a_plan_is_valid_from_the_state_that_is_handed_on():
    checked = 0
    for seed in range(60):
        network = network_of(random_plant(Random(seed)))
        plant, model = network.plant, PlantModel(network, Shape.monolith(network.plant))
        if plant.periods < 3 or (values := Backend().load(model.program).solve(gap=0.3).values) is None:
            continue
        plan = model.draft(values).to_nearest()
        done, rest = periods_of(plan, 0, 1), periods_of(plan, 1)
        assert assess(plant, joined(done, rest)).costs == assess(plant, plan).costs
        # Handing on twice equals handing on once, and what is left of the plan stays valid.
        later = plant_after(plant, done)
        twice, once = plant_after(later, periods_of(rest, 0, 1)), plant_after(plant, periods_of(plan, 0, 2))
        assert assess(later, rest).feasible
        assert assess(once, periods_of(plan, 2)).feasible
        assert assess(twice, periods_of(plan, 2)).costs == assess(once, periods_of(plan, 2)).costs
        checked += 1
    assert checked >= 5
