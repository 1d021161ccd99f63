"""Whole runs on folders of plants as a study, each with the same cores and its plant's time limit, and a table.

python -m experiments.bench_ladder --runs benders monolith-highs --plants s-base m-moves --seeds 1 2 3
"""

import argparse
import csv
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import decomp
from decomp.study.measures import Best, by_method, by_plant
from decomp.study.runs import Record, slug
from decomp.study.table import Column, Spread, Table
from experiments import baselines
from experiments.run_suites import RESULTS, keep_tables

Yardsticks = dict[str, dict[str, float]]

USUAL_RUNS = ("benders", "monolith-highs", "monolith-scip", "monolith-started", "relax-and-fix", "cp-sat")
_FIGURES = [(name, name) for name in ("seconds", "cost", "best_bound")]
_FIGURES += [("known_cost", "cost"), ("optimum", "cost"), ("optimum", "best_bound")]
CUTS_ALONE = {"stages": {"layout": False, "improve": False, "close": False}}


def variants() -> dict[str, Any]:
    return {
        "benders": {},
        "rolling": {"method": "rolling"},
        "monolith-highs": {"method": "monolithic"},
        "monolith-scip": {"method": "monolithic", "solver": "scip"},
        "monolith-started": baselines.started_monolith,
        "relax-and-fix": baselines.relax_and_fix,
        "cp-sat": baselines.cp_sat,
        "cuts-alone": {"settings": CUTS_ALONE},
        "plain-cuts-alone": {"settings": CUTS_ALONE | {"cut_strength": "plain"}},
        "single-cut-alone": {"settings": CUTS_ALONE | {"cuts": "single"}},
        "classical": {"settings": "classical"},
        "textbook": {"settings": "textbook"},
        **{f"no-{stage}": {"settings": {"stages": {stage: False}}} for stage in vars(decomp.Stages())},
    }


def table(records: list[Record], yardsticks: Yardsticks) -> Table:
    columns = [
        Column("instance", "plant"),
        Column("method", "run"),
        Column("first_plan_seconds", "first plan, s", ".1f"),
    ]
    columns += [Column("cost", "cost", ",.0f"), Column("cost_ratio", "cost / yardstick", ".4f")]
    columns += [Column("bound_ratio", "bound / best known", ".4f"), Column("gap", "gap", ".2%")]
    columns += [Column("primal_integral", "primal integral, s", ".2f")]
    columns += [Column("matched_seconds", "benders has its cost in, s", ".1f"), Column("peak_mb", "peak MB", ",.0f")]
    rows = [
        [plant, label, *(Spread.median_of(map(measure, runs)) for measure in _measures(own, yardsticks[plant]))]
        for plant, own in by_plant(records).items()
        for label, runs in by_method(own).items()
    ]
    return Table("ladder", "The ladder", "Medians over the seeds, with their range.", columns, rows)


def _measures(records: list[Record], yardstick: dict[str, float]) -> list[Callable[[Record], float | None]]:
    ours = {record.run.seed: record for record in records if record.run.label == "benders"}

    def ratio(value: float | None, known: str) -> float | None:
        return value / yardstick[known] if value and known in yardstick else None

    def matched_in(record: Record) -> float | None:
        rival = ours.get(record.run.seed, record)
        return None if rival is record or record.objective is None else rival.seconds_to(record.objective)

    return [
        lambda record: record.first_plan_seconds,
        lambda record: record.objective,
        lambda record: ratio(record.objective, "cost"),
        lambda record: ratio(record.bound, "best_bound"),
        lambda record: record.gap,
        Best(records).primal_integral,
        matched_in,
        lambda record: record.peak_mb,
    ]


def yardsticks_in(folder: Path) -> Yardsticks:
    """Of each plant: its time limit, and a cost and a bound if the folder has a table of them."""
    known = {
        path.stem: {"seconds": 120.0 if path.stem.startswith("l-") else 60.0} for path in sorted(folder.glob("*.json"))
    }
    for table in folder.glob("*.csv"):
        with open(table, newline="") as file:
            for row in csv.DictReader(file):
                known.setdefault(row["instance"], {}).update(
                    {name: float(row[column]) for column, name in _FIGURES if column in row}
                )
    return known


def markdown(source: Table) -> str:
    lines = [[column.title for column in source.columns], ["---"] * len(source.columns), *source.texts()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    known = variants()
    parser.add_argument("--ladder", nargs="+", type=Path, default=[Path(__file__).parent / "ladder"], help="folders")
    parser.add_argument("--plants", nargs="+", help="default: all")
    parser.add_argument("--runs", nargs="+", choices=known, default=USUAL_RUNS, metavar="RUN", help=", ".join(known))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--time-share", type=float, default=1, help="of each plant's time limit")
    parser.add_argument("--out", type=Path, default=Path("out/ladder"), help="runs already in it are not repeated")
    parser.add_argument("--keep", metavar="NAME", help="copy the tables to experiments/results/ladder-NAME")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    arguments = parser.parse_args()

    try:
        found = [(folder, *entry) for folder in arguments.ladder for entry in yardsticks_in(folder).items()]
        yardsticks = {name: figures for _, name, figures in found}
        files = {name: folder / f"{name}.json" for folder, name, _ in found}
        plants = arguments.plants or [name for name in files if not decomp.read(files[name]).scenarios]
        if unknown := set(plants) - set(yardsticks):
            parser.error(f"no such plant: {', '.join(sorted(unknown))}")
        suite = decomp.Suite(
            name="The ladder",
            instances=[files[plant] for plant in plants],
            variants={run: known[run] for run in arguments.runs},
            seeds=arguments.seeds,
            time_limits={plant: arguments.time_share * yardsticks[plant]["seconds"] for plant in plants},
            reference_costs={plant: yardsticks[plant]["cost"] for plant in plants if "cost" in yardsticks[plant]},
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
