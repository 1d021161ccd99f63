"""Run a few rounds of textbook Benders, and read the last cut as prices on the flow graph."""

import decomp

plant = decomp.read("paper")
result = decomp.solve(plant, settings="textbook", iterations=10)
print(f"{len(result.cuts)} cuts gave a bound of {result.bound:,.0f}")

graph, cut = decomp.flow_graph(plant), result.cuts[-1]
print(f"The last is a cut for {cut.kind} in period {cut.period}, with the constant {cut.constant:,.2f}")
for (tail, head), price in cut.arc_prices(graph).items():
    print(f"  {head.part} operation {head.operation}, {tail.state} to {head.state}: {price:,.2f} a unit")
for (machine, cell, _), price in cut.resource_prices(graph).items():
    print(f"  {machine or 'forming'} in cell {cell}: {price:,.2f}")
