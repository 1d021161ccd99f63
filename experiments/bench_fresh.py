"""Whole runs on generated plants that are not on the ladder, as studies with Markdown tables.

python -m experiments.bench_fresh growth tight-budgets --plant-seed 7
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import decomp
from decomp.study.measures import by_method, by_plant
from decomp.study.runs import Record
from decomp.study.table import Column, Spread, Table
from experiments.bench_ladder import markdown

# Parts, machine types, cells and periods.
SIZES = {
    "s": (10, 6, 3, 4),
    "m": (30, 12, 5, 6),
    "m-300-parts": (300, 12, 5, 6),
    "m-60-periods": (30, 12, 5, 60),
    "l": (100, 25, 10, 12),
    "xl": (300, 40, 20, 12),
    "xxl": (1000, 60, 40, 24),
}
LADDER_SECONDS = {"m": 60, "l": 120, "xl": 300}
TIGHT_BUDGET_SHARE = 0.5


def plant(size: str, regime: str, seed: int, budget_share: float = 1) -> decomp.Instance:
    data = decomp.generate(*SIZES[size], regime=regime, seed=seed).to_dict()
    budget = [round(budget_share * amount) for amount in data["purchase_budget"]]
    return decomp.Instance.from_dict(data | {"name": f"{size}-{regime}", "purchase_budget": budget})


def growth(seed: int) -> dict[str, Any]:
    return {"instances": [plant(size, "base", seed) for size in ("m", "m-300-parts", "m-60-periods")], "time_limit": 60}


def tight_budgets(seed: int) -> dict[str, Any]:
    kinds = [("m", "base"), ("m", "setups"), ("l", "base"), ("l", "moves"), ("xl", "base")]
    return {
        "instances": [plant(size, regime, seed, TIGHT_BUDGET_SHARE) for size, regime in kinds],
        "time_limits": {f"{size}-{regime}": LADDER_SECONDS[size] for size, regime in kinds},
    }


def thousand_parts(seed: int) -> dict[str, Any]:
    return {"instances": [plant("xxl", "base", seed)], "time_limit": 900, "gap": 0.03, "memory_limit_mb": 8000}


def workers(seed: int) -> dict[str, Any]:
    return {
        "instances": [plant("l", regime, seed) for regime in ("base", "moves")],
        "variants": {"one-worker": {"workers": 1}, "two-workers": {"workers": 2}},
        "time_limit": LADDER_SECONDS["l"],
    }


def scenarios(seed: int) -> dict[str, Any]:
    return {
        "instances": [decomp.generate(*SIZES["s"], "moves", seed, count) for count in (5, 20, 100, 500)],
        "variants": {"benders": {}, "extensive-form": {"method": "monolithic"}},
        "time_limit": 60,
        "gap": 0.03,
        "memory_limit_mb": 8000,
    }


BENCHMARKS: dict[str, Callable[[int], dict[str, Any]]] = {
    benchmark.__name__.replace("_", "-"): benchmark
    for benchmark in (growth, tight_budgets, thousand_parts, workers, scenarios)
}


def table(name: str, records: list[Record]) -> Table:
    columns = [Column("instance", "plant"), Column("method", "run"), Column("first_plan", "first plan, s", ".1f")]
    columns += [Column("common_cost", "to the dearest final cost, s", ".1f"), Column("seconds", "run, s", ".0f")]
    columns += [Column("cost", "cost", ",.0f"), Column("gap", "gap", ".2%"), Column("peak_mb", "peak MB", ",.0f")]
    rows = [
        [plant_name, label, *(Spread.median_of(map(measure, runs)) for measure in _measures(own))]
        for plant_name, own in by_plant(records).items()
        for label, runs in by_method(own).items()
    ]
    return Table(name, name, "Medians over the seeds, with their range.", columns, rows)


def _measures(records: list[Record]) -> list[Callable[[Record], float | None]]:
    dearest = max((record.objective for record in records if record.objective is not None), default=None)
    return [
        lambda record: record.first_plan_seconds,
        lambda record: None if dearest is None else record.seconds_to(dearest),
        lambda record: record.seconds,
        lambda record: record.objective,
        lambda record: record.gap,
        lambda record: record.peak_mb,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(BENCHMARKS)}")
    parser.add_argument("--plant-seed", type=int, default=101, help="another seed makes other plants")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1], help="of the runs")
    parser.add_argument("--out", type=Path, default=Path("out/fresh"), help="runs already in it are not repeated")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

    for name in arguments.names or BENCHMARKS:
        try:
            fields = BENCHMARKS[name](arguments.plant_seed)
            fields.setdefault("variants", {"benders": {}})
            study = decomp.experiment(decomp.Suite(name=name, seeds=arguments.seeds, **fields), arguments.out / name)
        except (OSError, decomp.InputError) as error:
            parser.error(str(error))
        print(markdown(table(name, study.records)), flush=True)
        if study.missing:
            sys.exit(130)


if __name__ == "__main__":
    main()
