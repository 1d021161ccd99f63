"""Whole runs on the ladder as a study, each with the same cores and its plant's time limit, and a Markdown table.

python -m experiments.bench_ladder --runs benders monolith-highs --plants s-base m-moves --seeds 1 2 3
"""

import argparse
import csv
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import decomp
from decomp.study.measures import by_method, by_plant
from decomp.study.runs import FIRST_PLAN_MARGIN, Record, slug
from decomp.study.table import Column, Spread, Table
from experiments.run_suites import RESULTS, keep_tables

Yardsticks = dict[str, dict[str, float]]

COLD_BASELINES = ("monolith-highs", "monolith-scip")
USUAL_RUNS = ("benders", *COLD_BASELINES, "monolith-started")
CUTS_ALONE = {"stages": {"layout": False, "improve": False, "close": False}}


def started_monolith(
    instance: decomp.Instance, costs: dict[str, float], time_limit: float, **options: Any
) -> decomp.Result:
    """The harder baseline: the monolith, started from our first plan. The time to find that counts."""
    began, enough = time.monotonic(), (1 + FIRST_PLAN_MARGIN) * costs[instance.name]
    first = decomp.solve(
        instance,
        time_limit=time_limit,
        stop=lambda now: now.objective is not None and now.objective <= enough,
        **options,
    )
    left = max(time_limit - (time.monotonic() - began), 0.001)
    return decomp.solve(instance, "monolithic", time_limit=left, start=first.plan, **options)


def variants(yardsticks: Yardsticks) -> dict[str, Any]:
    return {
        "benders": {},
        "rolling": {"method": "rolling"},
        "monolith-highs": {"method": "monolithic"},
        "monolith-scip": {"method": "monolithic", "solver": "scip"},
        "monolith-started": partial(started_monolith, costs={name: row["cost"] for name, row in yardsticks.items()}),
        "cuts-alone": {"settings": CUTS_ALONE},
        "plain-cuts-alone": {"settings": CUTS_ALONE | {"cut_strength": "plain"}},
        "single-cut-alone": {"settings": CUTS_ALONE | {"cuts": "single"}},
        "classical": {"settings": "classical"},
        "textbook": {"settings": "textbook"},
        **{f"no-{stage}": {"settings": {"stages": {stage: False}}} for stage in vars(decomp.Stages())},
    }


def table(records: list[Record], yardsticks: Yardsticks) -> Table:
    columns = [Column("instance", "plant"), Column("method", "run")]
    columns += [Column("first_plan_seconds", "first plan, s", ".1f")]
    columns += [Column("baseline_seconds", "to the monolith's cost, s", ".1f"), Column("cost", "cost", ",.0f")]
    columns += [Column("cost_ratio", "cost / yardstick", ".4f"), Column("bound_ratio", "bound / best known", ".4f")]
    columns += [Column("gap", "gap", ".2%"), Column("peak_mb", "peak MB", ",.0f")]
    rows = [
        [plant, label, *(Spread.median_of(map(measure, runs)) for measure in _measures(own, yardsticks[plant]))]
        for plant, own in by_plant(records).items()
        for label, runs in by_method(own).items()
    ]
    return Table("ladder", "The ladder", "Medians over the seeds, with their range.", columns, rows)


def _measures(records: list[Record], yardstick: dict[str, float]) -> list[Callable[[Record], float | None]]:
    """The monolith's cost is the lowest that a cold baseline ends with, or that of a first plan if that is lower."""
    cold = [record for record in records if record.run.label in COLD_BASELINES]
    costs = [record.objective for record in cold if record.objective is not None]
    target = min([(1 + FIRST_PLAN_MARGIN) * yardstick["cost"], *costs])
    return [
        lambda record: record.first_plan_seconds,
        lambda record: record.seconds_to(target) if cold else None,
        lambda record: record.objective,
        lambda record: record.objective and record.objective / yardstick["cost"],
        lambda record: record.bound and record.bound / yardstick["best_bound"],
        lambda record: record.gap,
        lambda record: record.peak_mb,
    ]


def markdown(source: Table) -> str:
    lines = [[column.title for column in source.columns], ["---"] * len(source.columns), *source.texts()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    known = variants({})
    parser.add_argument("--ladder", type=Path, default=Path(__file__).parent / "ladder", help="holds yardstick.csv")
    parser.add_argument("--plants", nargs="+", help="default: all")
    parser.add_argument("--runs", nargs="+", choices=known, default=USUAL_RUNS, metavar="RUN", help=", ".join(known))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--time-share", type=float, default=1, help="of each plant's time limit")
    parser.add_argument("--out", type=Path, default=Path("out/ladder"), help="runs already in it are not repeated")
    parser.add_argument("--keep", metavar="NAME", help="copy the tables to experiments/results/ladder-NAME")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()

    try:
        with open(arguments.ladder / "yardstick.csv", newline="") as file:
            yardsticks = {row.pop("instance"): {k: float(v) for k, v in row.items()} for row in csv.DictReader(file)}
        plants = arguments.plants or list(yardsticks)
        if unknown := set(plants) - set(yardsticks):
            parser.error(f"not in yardstick.csv: {', '.join(sorted(unknown))}")
        suite = decomp.Suite(
            name="The ladder",
            instances=[arguments.ladder / f"{plant}.json" for plant in plants],
            variants={run: variants(yardsticks)[run] for run in arguments.runs},
            seeds=arguments.seeds,
            time_limits={plant: arguments.time_share * yardsticks[plant]["seconds"] for plant in plants},
            reference_costs={plant: yardsticks[plant]["cost"] for plant in plants},
        )
        study = decomp.experiment(suite, arguments.out, scheduler=arguments.scheduler)
    except (OSError, decomp.InputError) as error:
        parser.error(str(error))
    print(markdown(table(study.records, yardsticks)), end="")
    if arguments.keep and not study.missing:
        keep_tables(study.folder, RESULTS / f"ladder-{slug(arguments.keep)}")
    sys.exit(130 if study.missing else 0)


if __name__ == "__main__":
    main()
