"""Roll a plan forward: carry out one period, take a new forecast, add a period, and solve on from the real state."""

import decomp

plant = decomp.read("paper")
result = decomp.solve(plant, time_limit=30, gap=0.03)

forecasts = {
    "T4": {"P1": {"T4": 60}, "P2": {"T3": 20, "T4": 80}},
    "T5": {"P1": {"T5": 90}, "P3": {"T4": 70, "T5": 70}},
}
for period, forecast in forecasts.items():
    new = decomp.replan(plant, result, through=1, add_periods=[period], demand=forecast, time_limit=30, gap=0.03)
    print(f"{plant.periods[0]} is done. {new}\n")
    plant, result = new.instance, new.result
