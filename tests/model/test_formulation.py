from dataclasses import replace
from random import Random

import numpy as np
import pytest
from plants import DATA, network_of, random_plant

import decomp
from decomp.model.assembly import Detail, PlantModel, Shape
from decomp.plant.evaluator import assess
from decomp.solvers.backend import Backend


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
