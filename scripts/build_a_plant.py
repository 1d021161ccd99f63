"""Build a plant in code, then ask what 20% more demand would cost, and what a month without the mill would."""

import decomp

turn = {"name": "turn", "unit_cost": 4, "holding_cost": 1, "machines": {"Lathe": {"time": 0.5}}}
slot = {
    "name": "slot",
    "holding_cost": 2,
    "outsourcing_cost": 45,
    "machines": {"Mill": {"time": 0.4, "batch_size": 50, "setup_cost": 60}},
}
plant = decomp.Instance(
    name="Shaft shop",
    periods=["Jan", "Feb", "Mar"],
    cells={"max_count": 2, "max_machines": 3, "forming_cost": 300},
    machines={
        "Lathe": {"hours": 160, "in_cells": [1], "hourly_cost": 12, "purchase_cost": 9000},
        "Mill": {"hours": 160, "in_cells": [1], "hourly_cost": 15},
    },
    parts={"Shaft": {"demand": [220, 300, 340], "backorder_cost": 20, "operations": [turn, slot]}},
)

variants = {
    "as it is": plant,
    "20% more demand": decomp.scale_demand(plant, 1.2),
    "no mill in February": decomp.take_out_of_service(plant, "Mill", "Feb"),
}
for name, variant in variants.items():
    result = decomp.solve(variant, time_limit=30, gap=0.01)
    print(f"{name:20}{result.status:>10}" + ("" if result.objective is None else f"{result.objective:10,.0f}"))
