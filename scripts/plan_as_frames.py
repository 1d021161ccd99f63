"""Work on a plan's tables with pandas, which is optional: pip install pandas."""

import decomp

result = decomp.solve(decomp.read("paper"), time_limit=30, gap=0.02)
if result.plan is None:
    raise SystemExit(f"No plan: the run ended as {result.status}.")

frames = result.plan.frames()
for table, rows, column in (("cells", ["cell", "machine"], "count"), ("production", ["part", "operation"], "quantity")):
    print(frames[table].pivot_table(column, rows, "period", aggfunc="sum", fill_value=0), end="\n\n")
