"""Plants that can neither outsource nor deliver late: is there a plan, and is it no dearer than the naive one?"""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import decomp
from decomp.plant.in_house import plant_around_a_plan

Case = tuple[decomp.Instance, float]  # with the cost of a known plan


def fresh(seeds: range) -> Iterator[Case]:
    for seed in seeds:
        random = np.random.default_rng([seed, 1])
        choices = ([4, 8, 20, 50], [3, 6, 12, 20], range(2, 17), [1, 2, 4, 12])
        parts, machines, cells, periods = (int(random.choice(sizes)) for sizes in choices)
        instance, plan = plant_around_a_plan(parts, machines, cells, periods, seed)
        yield instance, decomp.evaluate(instance, plan).objective


def stored(folder: Path) -> Iterator[Case]:
    with open(folder / "known.csv", newline="") as file:
        for row in csv.DictReader(file):
            yield decomp.read(folder / f"{row['instance']}.json"), float(row["known_cost"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="plants with a known.csv, in place of generated ones")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--to-the-end", action="store_true", help="go on after the known cost is reached")
    options = parser.parse_args()

    seeds = range(options.first_seed, options.first_seed + options.count)
    reached, firsts, gaps = [], [], []
    for instance, known in stored(options.folder) if options.folder else fresh(seeds):

        def is_reached(cost: float | None, known: float = known) -> bool:
            return cost is not None and cost <= known * (1 + 1e-6)

        result = decomp.solve(
            instance,
            workers=options.workers,
            time_limit=options.time_limit,
            stop=None if options.to_the_end else lambda progress: is_reached(progress.objective),
        )
        reached.append(is_reached(result.objective))
        firsts.append(next((row["seconds"] for row in result.history if row["objective"] is not None), np.inf))
        gaps.append(np.inf if result.gap is None else result.gap)
        cost = f"cost / known {(result.objective or np.inf) / known:.4f}"
        times = f"first plan {firsts[-1]:4.1f} s, end {result.seconds:4.1f} s"
        print(f"{instance.name:30} {times}, {cost}, gap {gaps[-1]:6.2%}", *result.notes, flush=True)
    print(f"{sum(reached)} of {len(reached)} are no dearer than the known plan.")
    print(f"First plan: median {median(firsts):.1f} s, slowest {max(firsts):.1f} s. Median gap: {median(gaps):.2%}.")


if __name__ == "__main__":
    main()
