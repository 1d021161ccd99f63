"""Solve the paper's example, then again with 10% less demand, and compare the costs."""

import decomp

plant = decomp.read("paper")
data = plant.to_dict()
for part in data["parts"].values():
    part["demand"] = [round(0.9 * units) for units in part["demand"]]

before, after = (decomp.solve(case, time_limit=30, gap=0.01) for case in (plant, decomp.Instance.from_dict(data)))
if before.costs is None or after.costs is None:
    raise SystemExit(f"No plan: the two runs ended as {before.status} and {after.status}.")
print(f"{'':20}{'as published':>14}{'10% less':>14}")
for term, cost in before.costs.items():
    print(f"{term:20}{cost:14,.0f}{after.costs[term]:14,.0f}")
print(f"{'total':20}{before.objective:14,.0f}{after.objective:14,.0f}")
