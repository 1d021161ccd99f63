"""Fix or forbid decisions, and see what each restriction costs."""

import decomp

turn = {"holding_cost": 2, "outsourcing_cost": 30, "lead_time": 0, "machines": {"Lathe": {"time": 1}}}
grind = {"holding_cost": 3, "machines": {"Grinder": {"time": 0.5}}}
plant = decomp.Instance(
    periods=["Jan", "Feb", "Mar"],
    cells={"max_count": 2, "max_machines": 3, "forming_cost": 200},
    machines={
        "Lathe": {"hours": 100, "in_cells": [1], "purchase_cost": 1500},
        "Grinder": {"hours": 100, "in_cells": [1]},
    },
    parts={"Shaft": {"demand": [100, 180, 200], "inter_cell_cost": 1, "operations": [turn, grind]}},
)

cases = {
    "free": None,
    "keep the layout": decomp.Restrictions(keep_layout_until="Feb"),
    "buy nothing": decomp.Restrictions(buy_nothing=True),
    "pin the grinder": decomp.Restrictions(pin={"Grinder": 2}),
}
for name, restrictions in cases.items():
    result = decomp.solve(plant, restrictions=restrictions, time_limit=30)
    if result.plan is None:
        print(f"{name}: {result.status}")
    else:
        print(f"{name}: {result.objective:,.0f}, with a bound of {result.bound:,.0f}.", *result.restrictions)
