"""Random small plants whose numbers span many orders of magnitude, and their optima by the reference model."""

from plants import random_plant
from pyomo.environ import ConcreteModel

from decomp import reference

COUNTED = ("demand", "opening_backorder", "closing_stock", "opening_stock", "on_order", "batch_size")  # of a plant
QUANTITIES = ("quantity", "stored", "retrieved")  # of a plan


def records(data):
    """Every record of a plant that can hold a price."""
    operations = [operation for part in data["parts"].values() for operation in part["operations"]]
    routes = [route for operation in operations for route in operation["machines"].values()]
    return [data["cells"], *data["machines"].values(), *data["parts"].values(), *operations, *routes]


def mapped(data, change):
    """A copy in which `change(field, number)` replaces each number."""

    def visit(field, value):
        if isinstance(value, dict):
            return {name: visit(name, entry) for name, entry in value.items()}
        if isinstance(value, list):
            return [visit(field, entry) for entry in value]
        return value if isinstance(value, str) else change(field, value)

    return visit("", data)


def forbidding_plant(random):
    """Prices of 1e7 to 1e12 stand for "forbidden", beside few other kinds of cost. Some plants must pay them."""
    data, usual = random_plant(random), 10.0 ** random.randint(7, 12)

    def forbidding():
        return usual if random.random() < 0.8 else 10.0 ** random.randint(7, 12)

    kinds = sorted({field for record in records(data) for field in record if field.endswith("_cost")})
    dropped = {kind for kind in kinds if random.random() < 0.6}
    for record in records(data):
        for field in [field for field in record if field.endswith("_cost")]:
            if field in dropped:
                del record[field]
            elif random.random() < 0.04:
                record[field] = forbidding()
    for machine in data["machines"].values():
        machine.setdefault("purchase_cost", forbidding())
        machine["in_depot"] = max(machine.get("in_depot", 0), random.randint(0, 2))
        machine.pop("max_count", None)
    for part in data["parts"].values():
        part.setdefault("backorder_cost", forbidding())
        part["inter_cell_cost"] = max(part.get("inter_cell_cost", 0), part.get("intra_cell_cost", 0))
        for operation in part["operations"]:
            operation.setdefault("outsourcing_cost", forbidding() if operation["machines"] else 9)
    return data


def plant_of_mixed_scales(random):
    """Each machine type counts time in its own unit, and some parts come in thousands."""
    data = forbidding_plant(random) if random.random() < 0.3 else random_plant(random)
    for name, machine in data["machines"].items():
        factor = random.choice([1, 1, 0.01, 60, 3600])
        machine.update(mapped(machine, lambda field, n, by=factor: n * by if field == "hours" else n))
        for record in records(data):
            if name in record.get("machines", ()):
                record["machines"][name]["time"] *= factor
    for part in data["parts"].values():
        factor = random.choice([1, 10, 1000])
        factors = dict.fromkeys(COUNTED, factor) | {"time": 1 / factor, "volume": 1 / factor}
        part.update(mapped({"volume": 1} | part, lambda field, n, by=factors: n * by.get(field, 1)))
    return data


def optimum(data):
    """The reference is given prices of at most 1e5. That changes no optimum far below it; else the unit grows."""
    for unit in (1e0, 1e3, 1e6, 1e9, 1e12, 1e15):
        prices = mapped(data, lambda field, n, unit=unit: min(n / unit, 1e5) if field.endswith("_cost") else n)
        model, rules = ConcreteModel(), reference.Plant(mapped(data, _beyond_any_budget))
        for add in ("variables", "cells", "fleet", "floor", "workload", "material", "moves", "transport"):
            getattr(reference, f"add_{add}")(model, rules)
        reference.add_costs(model, reference.Plant(prices))
        found = reference.optimise(model, time_limit=240)
        if found is None or found < 2e4 or prices == mapped(data, lambda f, n, u=unit: n / u if "_cost" in f else n):
            return found and found * unit
    raise AssertionError("no unit was large enough")


def _beyond_any_budget(field, number):
    return min(number, 1e4) if field in ("purchase_cost", "forming_cost") else number


def in_smaller_units(data, factor):
    """The same plant with each unit cut into `factor` pieces. The multiple of a plan costs what the plan did."""
    data = mapped(data, lambda _, number: number)
    for record in records(data):
        if "demand" in record:
            record.setdefault("volume", 1)
        if "time" in record:
            record.setdefault("batch_size", 1)
    per_unit = ("unit", "holding", "outsourcing", "backorder", "intra_cell", "inter_cell", "warehouse_move")
    factors = dict.fromkeys((*COUNTED, "hours", "labour_hours", "warehouse_capacity"), factor)
    factors |= {f"{name}_cost": 1 / factor for name in (*per_unit, "idle", "hourly")}
    return mapped(data, lambda field, number: number * factors.get(field, 1))
