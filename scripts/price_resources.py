"""Find out what one more hour of each machine type, of labour, or a unit of warehouse space is worth."""

import decomp

plant = decomp.read("paper")
prices = decomp.resource_prices(plant, decomp.solve(plant, time_limit=30, gap=0.02))
print(prices)

best = max(prices.rows, key=lambda row: row.price or 0)
print(f"\nThe bottleneck is {best.machine or best.resource} in {best.period}.")
