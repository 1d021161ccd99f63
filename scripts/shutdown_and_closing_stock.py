"""Plan around a summer shutdown, and end the horizon with stock for the autumn."""

import decomp

press = {"unit_cost": 3, "holding_cost": 1, "machines": {"Press": {"time": 0.5}}}
plant = decomp.Instance(
    periods=["Jun", "Jul", "Aug"],
    cells={"max_count": 1, "max_machines": 1},
    machines={"Press": {"hours": [160, 40, 120], "in_cells": [1], "depot_transfer_cost": 100}},
    parts={"Bracket": {"demand": 180, "closing_stock": 80, "operations": [press]}},
)
result = decomp.solve(plant, time_limit=30)
if result.plan is None:
    raise SystemExit(f"No plan: the run ended as {result.status}.")

for run in result.plan.production:
    print(f"{run.period}: make {run.quantity}")
print(f"left in stock: {sum(row.stored - row.retrieved for row in result.plan.warehouse)}")
