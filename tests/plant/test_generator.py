import json
from pathlib import Path

import numpy as np
import pytest

from decomp.plant.errors import InputError
from decomp.plant.evaluator import evaluate
from decomp.plant.generator import generate
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan

LADDER = Path(__file__).parents[2] / "experiments" / "ladder"
REGIME_FIELDS = {"name", "intra_cell_cost", "inter_cell_cost", "batch_size", "setup_cost"}


def statistics(data):
    parts, machines, cells = list(data["parts"].values()), list(data["machines"].values()), data["cells"]
    operations = [operation for part in parts for operation in part["operations"]]
    routes = [route for operation in operations for route in operation["machines"].values()]
    demand = np.array([part["demand"] for part in parts])
    means = {
        field: np.mean([record[field] for record in records])
        for records in (parts, machines, operations, routes)
        for field in records[0]
        if field not in ("operations", "machines")
    }
    return means | {
        "operations of a part": len(operations) / len(parts),
        "routes of an operation": len(routes) / len(operations),
        "types of a part": np.mean([len({m for o in part["operations"] for m in o["machines"]}) for part in parts]),
        "in demand at the ends": (demand[:, [0, -1]] > 0).mean(),
        "in demand in the middle": (demand[:, 4:-4] > 0).mean(),
        "spread of demand": demand[demand > 0].std(),
        **{f"cells {field}": np.mean(amount) for field, amount in cells.items()},
        **{field: np.mean(data[field]) for field in ("purchase_budget", "labour_hours", "warehouse_capacity")},
    }


def without(fields, data):
    if isinstance(data, dict):
        return {key: without(fields, entry) for key, entry in data.items() if key not in fields}
    return [without(fields, entry) for entry in data] if isinstance(data, list) else data


def outsource_everything(instance):
    """Order all units as late as possible, so that they arrive in the last period."""
    rows = []
    for name, part in instance.parts.items():
        period = len(instance.periods) - 1
        for k, operation in reversed(list(enumerate(part.operations, 1))):
            period -= operation.lead_time
            assert period >= 0
            label = instance.periods[period]
            rows.append({"period": label, "part": name, "operation": k, "quantity": sum(part.demand)})
    return Plan.from_dict({"outsourcing": rows})


@pytest.mark.parametrize(
    ("name", "size"),
    [(f"l-{regime}", (100, 25, 10, 12)) for regime in ("base", "moves", "setups")] + [("xl-base", (300, 40, 20, 12))],
)
def test_plants_resemble_the_ladder(name, size):
    ladder = json.loads((LADDER / f"{name}.json").read_text())
    samples = [statistics(generate(*size, name.split("-")[1], seed).to_dict()) for seed in range(4)]
    assert {key: np.mean([sample[key] for sample in samples]) for key in samples[0]} == pytest.approx(
        statistics(ladder), rel=0.15
    )


@pytest.mark.parametrize(
    "size", [(1, 1, 1, 1), (1, 60, 40, 2), (200, 1, 1, 3), (2, 2, 5, 24), (10, 6, 3, 4), (30, 12, 5, 7)], ids=str
)
def test_every_plant_has_the_size_asked_for_and_a_plan(size):
    for seed in range(5):
        instance = generate(*size, seed=seed)
        assert (len(instance.parts), len(instance.machines), instance.cells.max_count, len(instance.periods)) == size
        assert all(any(part.demand) for part in instance.parts.values())
        assert not evaluate(instance, outsource_everything(instance)).violations


def test_the_largest_plant_survives_json():
    instance = generate(parts=1000, machines=60, cells=40, periods=24)
    assert Instance.from_dict(json.loads(json.dumps(instance.to_dict()))) == instance


def test_the_seed_decides_the_plant():
    assert generate(5, 4, 2, 3, seed=1).parts == generate(5, 4, 2, 3, seed=1).parts
    assert generate(5, 4, 2, 3, seed=1).parts != generate(5, 4, 2, 3, seed=2).parts


@pytest.mark.parametrize("regime", ["moves", "setups"])
def test_a_regime_changes_only_its_own_fields(regime):
    base, other = generate(10, 6, 3, 4, seed=7).to_dict(), generate(10, 6, 3, 4, regime, 7).to_dict()
    assert base["parts"] != other["parts"]
    assert without(REGIME_FIELDS, base) == without(REGIME_FIELDS, other)


@pytest.mark.parametrize(
    ("argument", "bad", "cause"),
    [
        ("parts", 0, "at least 1"),
        ("parts", 10**9, "at most"),
        ("machines", 2.5, "whole"),
        ("cells", "3", "number"),
        ("periods", -1, "negative"),
        ("periods", 1000, "at most"),
        ("seed", -1, "negative"),
        ("regime", "setup", "did you mean .setups"),
        ("regime", ["base"], "unknown"),
    ],
)
def test_bad_arguments_are_named(argument, bad, cause):
    with pytest.raises(InputError, match=f"^{argument}: .*{cause}"):
        generate(**{"parts": 2, "machines": 2, "cells": 2, "periods": 2, argument: bad})
