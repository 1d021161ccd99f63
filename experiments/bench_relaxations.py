"""What `decomp solve` advises for large plants that have no plan, each for one reason. Exits 1 if it misses one.

python -m experiments.bench_relaxations [--seeds 71 72 73] [--time-limit 60]
"""

import argparse
import itertools
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import decomp

LADDER = Path(__file__).parent / "ladder"
REASONS = [
    "hours",
    "labour",
    "purchase_budget",
    "forming_budget",
    "cell_size",
    "warehouse",
    "due_dates",
    "leftover_stock",
]
_INFEASIBLE = 3


def starved(size: str | int, reason: str) -> dict[str, Any]:
    """A plant that must do all its work itself, and lacks one thing for that. A number is a seed for one of size l."""
    if isinstance(size, int):
        data = decomp.generate(parts=100, machines=25, cells=10, periods=12, seed=size).to_dict()
    else:
        data = json.loads((LADDER / f"{size}-base.json").read_text())
    cells, machines, parts = data["cells"], data["machines"].values(), data["parts"].values()
    for part in parts:
        for operation in part["operations"]:
            operation.pop("outsourcing_cost", None)
    for machine in machines:
        machine["hours"] *= 0.6 if reason in ("hours", "hours and labour") else 1.2
    if reason in ("labour", "hours and labour"):
        data["labour_hours"] *= 0.5
    if reason == "purchase_budget":
        data["purchase_budget"] = 5000
    if reason == "forming_budget":
        cells["forming_budget"] = [budget / 2 for budget in cells["forming_budget"]]
    if reason == "cell_size":
        cells["max_machines"] //= 2
    first = data["parts"]["P1"]
    if reason == "warehouse":
        first["closing_stock"] = round(1.2 * data["warehouse_capacity"] / first["volume"])
    if reason == "leftover_stock":
        first["operations"][0]["on_order"] = [sum(first["demand"]) + first.get("opening_backorder", 0) + 50]
    if reason == "due_dates":
        data["labour_hours"] = [data["labour_hours"] * (2 if t else 0.3) for t in range(len(data["periods"]))]
        for part in parts:
            part.pop("backorder_cost", None)
    return data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="*", default=[71, 72, 73], help="of plants to add to l-base")
    parser.add_argument("--time-limit", default="60", help="in seconds, for each run")
    options = parser.parse_args()
    print("| plant | lacks | seconds | relaxation | at most this much too large | verdict |\n|" + " --- |" * 6)
    missed = []
    for plant, reason in itertools.product(["l", *options.seeds], REASONS):
        began = time.monotonic()
        relaxations = _relaxations(starved(plant, reason), options.time_limit)
        seconds = time.monotonic() - began
        for kind, text in relaxations.items():
            verdict = text[text.rindex("That is") :]
            print(f"| {plant} | {reason} | {seconds:.0f} | {kind} | {_excess(verdict)} | {verdict} |", flush=True)
        missed += [f"{reason} of plant {plant}"] * (reason not in relaxations)
    sys.exit(f"No relaxation of its own kind for: {', '.join(missed)}" if missed else 0)


def _excess(verdict: str) -> str:
    if "smallest" in verdict:
        return "0"
    figures = [float(figure.replace(",", "")) for figure in re.findall(r"\d[\d,]*(?:\.\d+)?", verdict)]
    return f"{figures[0] / figures[1] - 1:.2%}" if figures else "unknown"


def _relaxations(plant: dict[str, Any], time_limit: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "plant.json"), Path(folder, "result.json")
        source.write_text(json.dumps(plant))
        command = [sys.executable, "-m", "decomp", "solve", str(source), "--quiet", "--out", str(result)]
        command += ["--time-limit", time_limit]
        if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode != _INFEASIBLE:
            return {}
        return {found["kind"]: found["text"] for found in json.loads(result.read_text())["diagnosis"]["relaxations"]}


if __name__ == "__main__":
    main()
