"""Random plants with a valid plan each, found in this process so that many cost little."""

from functools import cache
from random import Random

import pytest
from plants import network_of, random_plant, random_shop

import decomp
from decomp.model.assembly import PlantModel, Shape
from decomp.solvers.backend import Backend

FEW = range(48)
SEEDS = [FEW, pytest.param(range(48, 160), marks=pytest.mark.slow)]


def some_plan(instance, gap=0.3):
    network = network_of(instance)
    model = PlantModel(network, Shape.monolith(network.plant))
    values = Backend().load(model.program).solve(gap=gap).values
    return None if values is None else decomp.Plan.from_schedule(network.plant, model.draft(values).to_nearest())


@cache
def solved_plants(seeds):
    """Those that have several periods and a plan. Every third has no demand until its end."""
    found = []
    for seed in seeds:
        data = random_plant(Random(seed))
        periods = len(data["periods"])
        if periods == 1:
            continue
        if seed % 3 == 0:
            data["purchase_budget"] = [0, *[200] * (periods - 2), 0 if periods > 2 else 200]
            for part in data["parts"].values():
                part.update(demand=[0] * (periods - 1) + [5], opening_backorder=0)
        instance = decomp.Instance.from_dict(data)
        if plan := some_plan(instance):
            found.append((instance, plan))
    return found


@cache
def solved_shops(seeds):
    """Likewise, with set-up hours, overtime, lost sales and the other fields of a shop."""
    instances = (decomp.Instance.from_dict(random_shop(Random(seed))) for seed in seeds)
    return [(one, plan) for one in instances if len(one.periods) > 1 and (plan := some_plan(one))]
