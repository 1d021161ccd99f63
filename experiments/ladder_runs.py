"""Whole runs on the ladder, one after another, each with the same cores and the plant's time limit.

python -m experiments.ladder_runs --runs benders monolith-highs --plants s-base m-moves --seeds 1 2 3
"""

import argparse
import contextlib
import csv
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import psutil

import decomp
from decomp import Settings, Stages
from experiments.ladder_table import Measurement, Yardstick, table

RUNS: dict[str, dict[str, Any]] = {
    "benders": {},
    "rolling": {"method": "rolling"},
    "monolith-highs": {"method": "monolithic"},
    "monolith-scip": {"method": "monolithic", "solver": "scip"},
    "monolith-started": {"method": "monolithic"},
    "cuts-alone": {"settings": Settings(stages=Stages(layout=False, improve=False, close=False))},
    "plain-cuts": {"settings": Settings(cut_strength="plain")},
    "single-cut": {"settings": Settings(cuts="single")},
    "textbook": {"settings": "textbook"},
    **{f"no-{stage}": {"settings": Settings(stages=replace(Stages(), **{stage: False}))} for stage in vars(Stages())},
}


def measure(path: Path, yardstick: Yardstick, run: str, seed: int) -> Measurement:
    instance, peak = decomp.read(path), 0

    def sample_memory(_: decomp.Progress) -> None:
        nonlocal peak
        with contextlib.suppress(psutil.Error):
            processes = [psutil.Process(), *psutil.Process().children()]
            peak = max(peak, sum(process.memory_info().rss for process in processes))

    options = {"time_limit": yardstick.seconds, "seed": seed, "on_progress": sample_memory, **RUNS[run]}
    if run == "monolith-started":
        options["start"] = decomp.solve(
            instance,
            time_limit=yardstick.seconds,
            seed=seed,
            stop=lambda now: now.objective is not None and now.objective <= yardstick.first_plan_cost,
        ).plan
    result = decomp.solve(instance, **options)
    plans = [(row["seconds"], row["objective"]) for row in result.history if row["objective"] is not None]
    return Measurement(path.stem, run, seed, result.objective, result.bound, result.gap, peak / 2**20, plans)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--ladder", type=Path, default=Path(__file__).parent / "ladder", help="holds yardstick.csv")
    parser.add_argument("--plants", nargs="+", help="default: all")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=["benders"], metavar="RUN", help=", ".join(RUNS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument(
        "--log", type=Path, default=Path("out/ladder.jsonl"), help="runs already in it are not repeated"
    )
    arguments = parser.parse_args()

    with open(arguments.ladder / "yardstick.csv", newline="") as file:
        yardsticks = {
            row.pop("instance"): Yardstick(**{k: float(v) for k, v in row.items()}) for row in csv.DictReader(file)
        }
    if unknown := set(arguments.plants or ()) - set(yardsticks):
        parser.error(f"not in yardstick.csv: {', '.join(sorted(unknown))}")
    arguments.log.parent.mkdir(parents=True, exist_ok=True)
    arguments.log.touch()
    logged = [Measurement(**json.loads(line)) for line in arguments.log.read_text().splitlines()]
    done = {(row.plant, row.run, row.seed): row for row in logged}
    wanted = [
        (plant, run, seed)
        for plant in arguments.plants or yardsticks
        for run in arguments.runs
        for seed in arguments.seeds
    ]
    for key in wanted:
        if key not in done:
            plant, run, seed = key
            row = done[key] = measure(arguments.ladder / f"{plant}.json", yardsticks[plant], run, seed)
            print(f"{plant} {run} seed {seed}: cost {row.cost}, bound {row.bound}", flush=True)
            with open(arguments.log, "a") as log:
                print(json.dumps(asdict(row)), file=log)
    print(table([done[key] for key in wanted], yardsticks))


if __name__ == "__main__":
    main()
