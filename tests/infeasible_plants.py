"""Plants that have no plan, each for one reason, and the means to apply a relaxation to one."""

import copy
import json

from plants import LADDER


def changed(data, changes):
    data = copy.deepcopy(data)
    for change in changes:
        *steps, field = change["path"]
        record = data
        for step in steps:
            record = record[step]
        record[field] = change["to"]
    return data


def starved(size, reason):
    """A plant of the ladder that must do all its work itself, and lacks one thing for that."""
    data = json.loads((LADDER / f"{size}-base.json").read_text())
    cells, machines, parts = data["cells"], data["machines"].values(), data["parts"].values()
    for part in parts:
        for operation in part["operations"]:
            operation.pop("outsourcing_cost", None)
    for machine in machines:
        machine["hours"] *= 0.6 if reason in ("hours", "hours and labour") else 1.2
    if reason in ("labour", "hours and labour"):
        data["labour_hours"] *= 0.5
    if reason == "purchase_budget":
        data["purchase_budget"] = 5000
    if reason == "forming_budget":
        cells["forming_budget"] = [budget / 2 for budget in cells["forming_budget"]]
    if reason == "cell_size":
        cells["max_machines"] //= 2
    first = data["parts"]["P1"]
    if reason == "warehouse":
        first["closing_stock"] = round(1.2 * data["warehouse_capacity"] / first["volume"])
    if reason == "leftover_stock":
        first["operations"][0]["on_order"] = [sum(first["demand"]) + first.get("opening_backorder", 0) + 50]
    if reason == "due_dates":
        data["labour_hours"] = [data["labour_hours"] * (2 if t else 0.3) for t in range(len(data["periods"]))]
        for part in parts:
            part.pop("backorder_cost", None)
    return data
