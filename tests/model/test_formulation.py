from dataclasses import replace
from random import Random

import numpy as np
import pytest
from plants import DATA, network_of, random_floor, random_plant

import decomp
from decomp import reference
from decomp.model.assembly import Detail, PlantModel, Shape
from decomp.plant.evaluator import assess
from decomp.solvers.backend import Backend
from decomp.tuning import THRESHOLDS


def price(model, schedule):
    values = model.complete(model.plan_columns(schedule), Backend(), np.inf)
    return model.program.cost @ values + model.program.offset


@pytest.mark.parametrize(("name", "cost"), [("published-plan", 307_755), ("best-known-plan", 301_738)])
def test_the_monolith_prices_the_plans_of_the_paper(name, cost):
    network = network_of(decomp.read("paper"))
    schedule = decomp.read_result(DATA / "paper" / f"{name}.json").plan.to_schedule(network.plant)
    assert price(PlantModel(network, Shape.monolith(network.plant)), schedule) == pytest.approx(cost)


@pytest.mark.parametrize("first_seed", range(0, 60, 15))
def test_the_objective_is_the_evaluators_price_and_relaxations_stay_below(first_seed):
    checked = 0
    for seed in range(first_seed, first_seed + 15):
        network = network_of(random_plant(Random(seed)))
        plant = network.plant
        model = PlantModel(network, Shape.monolith(plant))
        # Random costs lead to odd plans, which try more of the formulation than optimal ones would.
        odd_costs = np.random.default_rng(seed).random(len(model.program.cost)) ** 4
        values = Backend().load(replace(model.program, cost=odd_costs)).solve(gap=0.5).values
        if values is None:
            continue
        schedule = model.draft(values).to_nearest()
        evaluation = assess(plant, schedule)
        assert not evaluation.violations
        assert price(model, schedule) == pytest.approx(evaluation.objective, abs=1e-5)
        for shape in (
            Shape.pooled(plant),
            Shape.pooled(plant, batches=True, whole_units=True),
            Shape((Detail.NONE,) * plant.periods),
            Shape(tuple(Detail((seed + t) % 3) for t in range(plant.periods))),
        ):
            assert price(PlantModel(network, shape), schedule) <= evaluation.objective + 1e-5
        checked += 1
    assert checked >= 5


@pytest.mark.parametrize(("small_columns", "whole"), [(8, "direct same_cell trip"), (7, "direct same_cell")])
def test_moves_are_whole_only_for_a_part_with_few_units(small_columns, whole, monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "small_columns", small_columns)
    steps = [{"machines": {name: {"time": 1}}} for name in ("Saw", "Drill")]
    part = {"inter_cell_cost": 3, "distance_cost": 1, "operations": steps}
    instance = decomp.Instance(
        periods=["Jan"],
        cells={"max_count": 2, "max_machines": 1, "distances": [[0, 1], [1, 0]]},
        machines={name: {"hours": 1000, "in_depot": 1} for name in ("Saw", "Drill")},
        parts={"Pin": part | {"demand": 5}, "Bolt": part | {"demand": 500}},
    )
    network = network_of(instance)
    model = PlantModel(network, Shape.monolith(network.plant), labelled=True)
    columns = zip(model.labels.columns, model.program.integer, model.program.lower, strict=True)
    declared = {
        (name, network.plant.operation_part[at["o"]], least)
        for (name, at), is_whole, least in columns
        if is_whole and name in ("direct", "same_cell", "trip")
    }
    assert declared == {(name, 0, 0) for name in whole.split()}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 520))
def test_the_optimum_is_the_same_whether_or_not_moves_are_whole(seed, monkeypatch):
    data = {key: value for key, value in random_floor(Random(seed)).items() if key not in ("scenarios", "risk")}
    network, optimum = network_of(data), reference.solve(data)
    for few_units in (-1, np.inf):
        monkeypatch.setattr(THRESHOLDS, "few_units", few_units)
        outcome = Backend().load(PlantModel(network, Shape.monolith(network.plant)).program).solve(gap=0)
        assert outcome.objective == pytest.approx(np.inf if optimum is None else optimum, abs=1e-5)


@pytest.mark.parametrize(("relocation_cost", "trips"), [(0, 0), (5, 1)])
def test_a_solvers_free_trips_to_the_depot_are_no_part_of_the_plan(relocation_cost, trips):
    saw = {"hours": 10, "in_cells": [0, 1], "max_count": 1, "relocation_cost": relocation_cost}
    pin = {"demand": 5, "operations": [{"machines": {"Saw": {"time": 1}}}]}
    cells = {"max_count": 2, "max_machines": 3}
    network = network_of(decomp.Instance(periods=["Jan"], cells=cells, machines={"Saw": saw}, parts={"Pin": pin}))
    model, four = PlantModel(network, Shape.monolith(network.plant)), np.array([4.0])
    values = model.complete((model.fleet[1].ravel(), four), Backend(), np.inf)
    schedule = model.draft(values).to_nearest()
    assert (schedule.layout.from_depot.item(), schedule.layout.to_depot.item()) == (trips, trips)
    assert (assess(network.plant, schedule).feasible, assess(network.plant, schedule).objective) == (True, 0)
