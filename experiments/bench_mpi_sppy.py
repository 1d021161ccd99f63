"""mpi-sppy on a server location plant: progressive hedging, with a Lagrangian bound and a search for plans beside it.

In an environment with mpi-sppy, mpi4py and highspy:

    mpiexec -np 3 python -m mpi4py -m mpisppy.generic_cylinders --module-name experiments.bench_mpi_sppy \\
        --plant sslp.json --solver-name appsi_highs --max-solver-threads 1 --default-rho 10 --max-iterations 1000 \\
        --lagrangian --xhatshuffle --rel-gap 0.001 --time-limit 300 --linearize-binary-proximal-terms \\
        --linearize-proximal-terms --num-scens N

Such a plant has one period, machines to buy with overtime, and parts of one operation with a demand of 0 or 1.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import pyomo.environ as pyo


@cache
def _plant(path: str) -> Any:
    return json.loads(Path(path).read_bytes())


def scenario_creator(name: str, plant: str) -> Any:
    from mpisppy.utils import sputils

    data = _plant(plant)
    machines, scenario = data["machines"], list(data["scenarios"].values())[int(name.removeprefix("s"))]
    present = [p for p, part in data["parts"].items() if scenario.get("parts", {}).get(p, part)["demand"]]
    steps = {p: data["parts"][p]["operations"][0] for p in present}
    routes = {(p, m): route for p, step in steps.items() for m, route in step["machines"].items()}
    model = pyo.ConcreteModel()
    model.bought, model.served = pyo.Var(list(machines), domain=pyo.Binary), pyo.Var(list(routes), domain=pyo.Binary)
    model.overtime = pyo.Var(list(machines), domain=pyo.NonNegativeReals)
    model.sent_out = pyo.Var([p for p in steps if "outsourcing_cost" in steps[p]], domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for p, step in steps.items():
        outside = model.sent_out[p] if "outsourcing_cost" in step else 0
        model.rows.add(sum(model.served[p, m] for m in step["machines"]) + outside == 1)
    for m, machine in machines.items():
        load = sum(route["time"] * model.served[key] for key, route in routes.items() if key[1] == m)
        model.rows.add(load <= machine["hours"] * model.bought[m] + model.overtime[m])
    first = sum(machine["purchase_cost"] * model.bought[m] for m, machine in machines.items())
    second = sum(route.get("setup_cost", 0) * model.served[key] for key, route in routes.items())
    second += sum(machine["overtime_cost"] * model.overtime[m] for m, machine in machines.items())
    second += sum(steps[p]["outsourcing_cost"] * units for p, units in model.sent_out.items())
    model.cost = pyo.Objective(expr=first + second)
    sputils.attach_root_node(model, first, [model.bought])
    weights = sum(other.get("probability", 1) for other in data["scenarios"].values())
    model._mpisppy_probability = scenario.get("probability", 1) / weights
    return model


def scenario_names_creator(count: int, start: int | None = None) -> list[str]:
    return [f"s{s}" for s in range(start or 0, (start or 0) + count)]


def inparser_adder(config: Any) -> None:
    config.num_scens_required()
    config.add_to_config("plant", description="a JSON file", domain=str, default=None)


def kw_creator(config: Any) -> dict[str, str]:
    return {"plant": config.plant}


def scenario_denouement(*_: Any) -> None:
    """mpi-sppy asks for it."""
