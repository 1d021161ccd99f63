"""The regime `shop`: a generated plant with the fields of a real shop drawn on top. It still has a plan."""

from typing import Any

import numpy as np
from numpy.random import Generator

Record = dict[str, Any]

_SETUP_SHARE = (0.04, 0.2)  # of the hours of a usual period's run
_OVERTIME_SHARE = 0.15
_PARTS_IN_A_PRODUCT, _PARTS_FOR_EACH_PRODUCT = 3, 10


def as_a_shop(plant: Record, seed: int) -> Record:
    random = np.random.default_rng([seed, 1])
    plant["cells"]["names"] = [f"Bay {c + 1}" for c in range(plant["cells"]["max_count"])]
    for machine in plant["machines"].values():
        machine["overtime_hours"] = round(_OVERTIME_SHARE * machine["hours"])
        machine["overtime_cost"] = machine["hourly_cost"]
        machine["life"] = int(random.integers(2, 6)) * len(plant["periods"])
        machine["delivery_time"] = int(random.random() < 0.25)
    for part in plant["parts"].values():
        _draw_part(part, random)
    names = random.permutation(list(plant["parts"])).tolist()
    groups = (names[k :: len(names) // _PARTS_FOR_EACH_PRODUCT] for k in range(len(names) // _PARTS_FOR_EACH_PRODUCT))
    products = {f"A{k + 1}": _product([plant["parts"][n] for n in group], group) for k, group in enumerate(groups)}
    return plant | {"keep_surplus": True} | ({"products": products} if products else {})


def _draw_part(part: Record, random: Generator) -> None:
    usual = float(np.mean([units for units in part["demand"] if units]))
    for position, operation in enumerate(part["operations"], 1):
        operation["number"], operation["min_order"] = 10 * position, round(0.25 * usual)
        if random.random() < 0.3:
            operation["yield"] = round(random.uniform(0.94, 0.99), 2)
        for route in operation["machines"].values():
            del route["batch_size"]
            route["setup_cost"] *= 4
            route["setup_time"] = round(random.uniform(*_SETUP_SHARE) * usual * route["time"], 1)
    if random.random() < 0.5:
        part["safety_stock"] = [round(0.2 * usual)] * (len(part["demand"]) - 1) + [0]
        part["shortfall_cost"] = part["backorder_cost"] // 2
    if random.random() < 0.5:
        part["lost_sale_cost"] = 2 * sum(operation["outsourcing_cost"] for operation in part["operations"])


def _product(parts: list[Record], names: list[str]) -> Record:
    """It takes over half of the demand that its components have in common, so the load stays as it is."""
    parts, names = parts[:_PARTS_IN_A_PRODUCT], names[:_PARTS_IN_A_PRODUCT]
    demand = np.min([part["demand"] for part in parts], axis=0) // 2
    for part in parts:
        part["demand"] = (part["demand"] - demand).tolist()
    return {"demand": demand.tolist(), "components": dict.fromkeys(names, 1)}
