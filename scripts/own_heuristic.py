"""Add a heuristic in place of annealing: let two cells exchange a machine and its work, and keep what pays."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import decomp


def swapped(plan: decomp.Plan, first: Any, second: Any) -> decomp.Plan:
    """All machines of each row's type in its cell go to the other row's cell, in every period."""
    goes_to = {(first.machine, first.cell): second.cell, (second.machine, second.cell): first.cell}

    def moved(rows: list[Any]) -> list[Any]:
        return [replace(row, cell=goes_to.get((row.machine, row.cell), row.cell)) for row in rows]

    return replace(plan, cells=moved(plan.cells), production=moved(plan.production))


def swap_machines(search: Any) -> Iterator[decomp.Plan]:
    """Types whose hours are worth most are drawn most often."""
    plan, cost = search.plan, search.cost
    for _ in range(300):
        worth = [1 + search.prices["hours"][row.period, row.machine] for row in plan.cells]
        first, second = search.random.choice(len(worth), 2, p=[one / sum(worth) for one in worth])
        trial = swapped(plan, plan.cells[first], plan.cells[second])
        if (evaluation := search.evaluate(trial)).feasible and evaluation.objective < cost - 0.01:
            plan, cost = trial, evaluation.objective
            yield plan
        if not search.seconds_left:
            return


if __name__ == "__main__":
    plant = decomp.generate(parts=10, machines=12, cells=3, periods=1, regime="moves", seed=2)
    # A random first layout, and neither annealing nor the loop.
    settings = {"stages": dict.fromkeys(["fleet", "layout", "improve", "cut", "close"], False)}
    for extensions in ([], [decomp.Heuristic(swap_machines)]):
        result = decomp.solve(plant, settings=settings, iterations=3, workers=1, extensions=extensions)
        print(f"{result.objective:,.0f}", result.extensions or "without the heuristic")
