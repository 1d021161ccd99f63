"""Plants for the tests: those with known answers, and random small ones that use every field."""

import csv
import sys
from functools import partial
from pathlib import Path

import pytest

import decomp
from decomp.network.arrays import Network
from decomp.plant.arrays import Plant

DATA = Path(__file__).parent / "data"
LADDER = Path(__file__).parent.parent / "experiments" / "ladder"
AMPLE = 240  # seconds: a limit that no test is meant to reach


def known_optima(folder=DATA / "exact"):
    with open(folder / "optima.csv", newline="") as file:
        rows = csv.DictReader(file)
        return {row["instance"]: None if row["optimum"] == "infeasible" else float(row["optimum"]) for row in rows}


OPTIMA = known_optima()
QUICK = ("tiny-05", "tiny-19", "tiny-22", "tiny-29", "lot-sizing")
KNOWN = [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in OPTIMA]
SHOP_OPTIMA = known_optima(DATA / "exact-2")


def known_file(name):
    return DATA / ("exact" if name in OPTIMA else "exact-2") / f"{name}.json"


def known(name):
    return decomp.read(known_file(name))


def network_of(instance):
    if isinstance(instance, dict):
        instance = decomp.Instance.from_dict(instance)
    return Network.of(Plant.of(instance))


def prove(instance, method="benders", **options):
    return decomp.solve(instance, method, **{"gap": 0, "time_limit": AMPLE, "workers": 1, **options})


def assert_proves(instance, result, optimum):
    assert result.notes == []
    if optimum is None:
        assert (result.status, result.plan, result.bound) == ("infeasible", None, None)
        return
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.objective == pytest.approx(optimum, rel=2e-6, abs=1e-6)
    assert_honest(instance, result, optimum)


def assert_honest(instance, result, optimum):
    """No bound at any time exceeds the optimum, and the plan is valid and priced as stated."""
    assert not any("bound" in note or "infeasible" in note for note in result.notes)
    if optimum is None:
        assert result.plan is None
        return
    assert result.status != "infeasible"
    assert all(row["bound"] is None or row["bound"] <= optimum * (1 + 1e-6) + 1e-6 for row in result.history)
    if result.plan is not None:
        evaluation = decomp.evaluate(instance, result.plan)
        assert not evaluation.violations
        assert evaluation.objective == pytest.approx(result.objective)
        assert result.objective >= optimum * (1 - 1e-6) - 1e-6


def _sometimes(random, chance, **fields):
    return {name: value for name, value in fields.items() if random.randint(0, 99) < chance}


def _series(random, periods, low, high):
    values = [random.randint(low, high) for _ in range(periods)]
    return values if random.randint(0, 1) else values[0]


def random_plant(random):
    """Small enough to be solved to the end in about a second. Most have a plan."""
    periods, cells = random.randint(1, 3), random.randint(1, 3)
    largest = random.randint(1, 3)
    names = [f"M{m}" for m in range(random.randint(1, 3))]
    sometimes, series = partial(_sometimes, random), partial(_series, random, periods)

    def machine():
        return {
            "hours": series(5, 24),
            **sometimes(80, purchase_cost=series(0, 60), in_depot=random.randint(0, 2)),
            **sometimes(25, in_cells=[random.randint(0, 1) for _ in range(cells)], max_count=random.randint(2, 5)),
            **sometimes(75, **{name: random.randint(0, 8) for name in MACHINE_COSTS}),
        }

    def route():
        batch = {"batch_size": random.randint(1, 4), "setup_cost": random.randint(0, 12)}
        return {"time": random.choice([1, 0.5, 2, 1.5, 3]), **sometimes(75, **batch, workers=random.randint(0, 2))}

    def operation():
        choices = [name for name in names if random.randint(0, 99) < 65]
        return {
            "machines": {name: route() for name in choices},
            **sometimes(45 if choices else 100, outsourcing_cost=series(3, 40)),
            **sometimes(80 if choices else 100, lead_time=random.choice([0, 1, 0, 2] if choices else [0, 0, 0, 1])),
            **sometimes(75, unit_cost=random.randint(0, 4), holding_cost=random.randint(0, 4), name="step"),
            **sometimes(15, opening_stock=random.randint(0, 2), on_order=[random.randint(0, 1) for _ in range(3)]),
        }

    def part():
        intra = random.randint(0, 3)
        return {
            "demand": series(0, 7),
            "operations": [operation() for _ in range(random.randint(1, 3))],
            "intra_cell_cost": intra,
            "inter_cell_cost": intra + random.randint(0, 9),
            **sometimes(70, backorder_cost=random.randint(0, 25), warehouse_move_cost=random.randint(0, 3)),
            **sometimes(25, opening_backorder=random.randint(0, 3), closing_stock=random.randint(0, 2)),
            **sometimes(50, volume=random.choice([1, 0.5, 2, 0])),
        }

    return {
        "format": 1,
        "periods": [f"T{t}" for t in range(periods)],
        **sometimes(35, inflation=random.choice([1.1, 0.8]), purchase_budget=series(20, 150)),
        **sometimes(30, labour_hours=series(15, 80), warehouse_capacity=random.randint(2, 12)),
        "cells": {
            "max_count": cells,
            "max_machines": largest,
            **sometimes(50, min_machines=random.randint(1, largest), balance=random.choice([0.3, 0.7, 0.9, 1])),
            **sometimes(70, idle_cost=random.randint(0, 3), forming_cost=series(0, 30)),
            **sometimes(25, forming_budget=series(25, 70)),
        },
        "machines": {name: machine() for name in names},
        "parts": {f"P{p}": part() for p in range(random.randint(1, 2))},
    }


MACHINE_COSTS = (
    "hourly_cost",
    "overhead_cost",
    "install_cost",
    "uninstall_cost",
    "relocation_cost",
    "depot_transfer_cost",
)


def random_shop(random):
    """A random plant with the shop's fields of format 2 drawn on top."""
    data = random_plant(random) | {"format": 2}
    cells, parts, periods = data["cells"], data["parts"], len(data["periods"])
    sometimes, series = partial(_sometimes, random), partial(_series, random, periods)

    def happens(chance):
        return random.randint(0, 99) < chance

    def product(*components):
        return {
            "components": {name: random.choice([1, 1, 2]) for name in components},
            **sometimes(70, demand=series(0, 1), lead_time=random.randint(0, 2)),
        }

    data |= sometimes(45, keep_surplus=happens(85))
    cells |= sometimes(25, names=[f"Bay {letter}" for letter in "CAB"[: cells["max_count"]]])
    if happens(20):  # an hour of set-up saves more than it costs
        cells["idle_cost"] = random.randint(6, 12)

    for machine in data["machines"].values():
        if happens(45):
            machine |= {"overtime_hours": series(0, 8), **sometimes(80, overtime_cost=random.randint(0, 6))}
            if happens(50):  # few hours or none, so that overtime is needed
                machine["hours"] = series(0, 6)
        machine |= sometimes(5, overtime_cost=random.randint(0, 6))
        machine |= sometimes(35, life=random.choice([1, 2, 3, 12]))
        machine |= sometimes(20, delivery_time=random.choice([0, 1, 1, 2, 4]))

    for part in parts.values():
        part |= sometimes(50, lost_sale_cost=random.choice([0, 5, 15, 30, 60, 120]))
        if happens(40):
            part["safety_stock"] = series(0, 3)
            part |= sometimes(60, shortfall_cost=random.choice([0, 2, 10, 40]))
            part |= sometimes(25, closing_stock=random.randint(0, 1))
        if happens(12):
            del part["demand"]
        numbered = happens(25)
        for position, operation in enumerate(part["operations"], 1):
            if numbered:
                operation["number"] = 10 * position
            operation |= sometimes(25, **{"yield": random.choice([0.5, 0.8, 0.9, 1])})
            if "outsourcing_cost" in operation:
                operation |= sometimes(45, min_order=random.choice([1, 2, 4, 6, 30]))
            if data.get("keep_surplus"):
                operation |= sometimes(25, opening_stock=random.randint(1, 9))
                operation |= sometimes(15, on_order=[random.randint(0, 4) for _ in range(periods + 1)])
            for route in operation["machines"].values():
                route |= sometimes(40, setup_time=random.choice([0, 0.5, 1, 2, 4]))
                route |= sometimes(15, batch_size="all")

    if happens(35):
        data["products"] = {"Kit": product(*(name for name in parts if name == "P0" or happens(50)))}
        if happens(60):
            data["products"] = {"Set": product("Kit", *(name for name in parts if happens(30)))} | data["products"]
    return data


def command(*arguments):
    return [sys.executable, "-m", "decomp", *map(str, arguments)]


def random_futures(random):
    """A random plant or shop with one to three scenarios, and perhaps a weight on risk."""
    data = (random_shop if random.random() < 0.5 else random_plant)(random) | {"format": 2}
    sometimes, series = partial(_sometimes, random), partial(_series, random, len(data["periods"]))

    def some(table, chance, **draws):
        return {
            name: {key: draw() for key, draw in draws.items()}
            for name in data.get(table, ())
            if random.random() < chance
        }

    def scenario():
        tables = {
            "parts": some("parts", 0.7, demand=partial(series, 0, 8)),
            "products": some("products", 0.5, demand=partial(series, 0, 1)),
            "machines": some("machines", 0.25, hours=partial(series, 0, 24)),
        }
        return sometimes(60, probability=random.choice([0.2, 1, 3])) | {
            name: rows for name, rows in tables.items() if rows
        }

    risk = {"weight": random.choice([0.3, 1]), "level": random.choice([0, 0.5, 0.9])}
    return (
        data
        | {"scenarios": {f"S{s}": scenario() for s in range(random.choice([1, 2, 2, 3]))}}
        | sometimes(40, risk=risk)
    )


def random_floor(random):
    """A random plant, shop or plant with scenarios, with the floor's fields drawn on top."""
    data = random.choice([random_plant, random_plant, random_shop, random_futures])(random) | {"format": 2}
    cells, names = data["cells"], list(data["machines"])
    sometimes, series = partial(_sometimes, random), partial(_series, random, len(data["periods"]))
    if random.random() < 0.6:  # so that units have somewhere to go
        cells |= {"max_count": 3, "max_machines": random.randint(1, 2), "min_machines": 1}
        cells.pop("names", None)
    every = range(cells["max_count"])
    distances = [[random.choice([0, 1, 2, 3, 7, 12]) * (c != d) for d in every] for c in every]
    areas = [random.choice([1, 2, 2.5, 3, 5]) for _ in every]
    cells |= sometimes(90, distances=distances) | sometimes(45, area=random.choice([areas, areas[0]]))
    cells |= sometimes(35, max_moves=series(0, 2))
    if len(names) > 1:
        cells |= sometimes(35, apart=[random.sample(names, 2) for _ in range(random.randint(1, 2))])
    for machine in data["machines"].values():
        machine |= sometimes(50, area=random.choice([0, 0.5, 1, 2])) | sometimes(25, movable=random.random() < 0.2)
    for part in data["parts"].values():
        part |= sometimes(85, distance_cost=random.choice([0.5, 1, 3]))
        if random.random() < 0.25:
            part |= {"intra_cell_cost": 0, "inter_cell_cost": 0}
    return data
