"""Plan one floor for eight futures with ever more weight on the dearest, and draw expected cost against risk."""

from matplotlib.figure import Figure

import decomp

LEVEL = 0.75  # the risk is the mean cost of the dearest quarter

forecast = decomp.generate(parts=4, machines=3, cells=2, periods=3, seed=4)
plant = decomp.sample_scenarios(forecast, 8, error=0.2, drift=0.25, correlation=0.8, seed=1)

result, points = None, dict[tuple[int, int], list[str]]()
for weight in (0, 0.5, 1):
    careful = decomp.Instance.from_dict(plant.to_dict() | {"risk": {"weight": weight, "level": LEVEL}})
    result = decomp.solve(careful, time_limit=10, gap=0.01, start=result)
    costs = sorted(scenario["cost"] for scenario in result.scenarios.values())
    expected, risk = round(sum(costs) / len(costs)), round(sum(costs[-2:]) / 2)
    print(f"weight {weight}: expected cost {expected:,}, dearest quarter {risk:,}, gap {result.gap:.1%}")
    points.setdefault((expected, risk), []).append(str(weight))

figure = Figure(figsize=(6, 4), layout="constrained")
ax = figure.subplots()
ax.plot(*zip(*points, strict=True), marker="o")
for point, weights in points.items():
    ax.annotate(f"weight {', '.join(weights)}", point, xytext=(6, 6), textcoords="offset points")
ax.set(xlabel="expected cost", ylabel="mean cost of the dearest quarter")
ax.ticklabel_format(style="plain", useOffset=False)
ax.margins(0.25)
figure.savefig("cost-against-risk.png")
