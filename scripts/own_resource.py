"""Add a resource that routes use: a cap on each period's energy, with a price for going over."""

import decomp

KILOWATTS = {"M1": 12, "M2": 30, "M3": 8, "M4": 20}


def energy(cap: float | list[float], price: float | None = None) -> decomp.Resource:
    """`per_hour` counts set-up hours too. Without a price, the cap must hold."""
    return decomp.Resource("energy", cap, per_hour=KILOWATTS, price=price)


def energy_used(plant: decomp.Instance, plan: decomp.Plan) -> list[float]:
    """By period, in a plant without set-up hours or yields."""
    used = dict.fromkeys(plant.periods, 0.0)
    for row in plan.production:
        route = plant.parts[row.part].operations[row.operation - 1].machines[row.machine]
        used[row.period] += KILOWATTS[row.machine] * route.time * row.quantity
    return list(used.values())


if __name__ == "__main__":
    plant = decomp.generate(parts=8, machines=4, cells=3, periods=3, seed=1)
    usual = decomp.solve(plant, time_limit=20, gap=0.03)
    assert usual.plan
    cap = round(0.85 * max(energy_used(plant, usual.plan)))
    print(f"Without a cap, the plan costs {usual.objective:,.0f}. The cap is {cap:,} kWh.")

    for price in (None, 0.05):
        result = decomp.solve(plant, time_limit=20, gap=0.03, extensions=[energy(cap, price)])
        assert result.plan and result.costs
        print(*result.restrictions)
        print(f"  cost {result.objective:,.0f}, with {result.costs.get('energy', 0):,.0f} for going over")
        print("  kWh by period:", ", ".join(f"{used:,.0f}" for used in energy_used(plant, result.plan)))
