"""Solve the paper's example, then again with 10% less demand, and see which costs and decisions differ."""

import decomp

plant = decomp.read("paper")
before = decomp.solve(plant, time_limit=30, gap=0.02)
after = decomp.solve(decomp.scale_demand(plant, 0.9), time_limit=30, gap=0.02)
print(decomp.diff(before, after))
