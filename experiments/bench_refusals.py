"""Time and peak memory of `decomp check` on files just past each limit. Exits 1 if one takes 2 s or 300 MB.

    python -m experiments.bench_refusals

The time is the processor's, so that other work on the machine does not count.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

from decomp.plant import consistency as limits

MOST_SECONDS, MOST_MEGABYTES = 2, 300
ROW = '{"period":"T1","cell":1,"machine":"M1","count":1},'


def plant(periods: int = 12, cells: int = 2, machines: int = 2, parts: int = 1, operations: int = 1) -> Iterator[str]:
    """In pieces: a child's peak memory counts what this process held when it started the child."""
    route = {"time": 2.5, "batch_size": 50, "setup_cost": 40}
    operation = {"unit_cost": 31, "holding_cost": 7, "machines": {"M0": route, "M1": route}}
    part = json.dumps({"demand": 100, "backorder_cost": 208, "operations": [operation] * operations})
    head = {
        "periods": [f"T{t}" for t in range(periods)],
        "cells": {"max_count": cells, "max_machines": 5},
        "machines": {f"M{m}": {"hours": 2000} for m in range(machines)},
    }
    yield json.dumps(head)[:-1] + ', "parts": {'
    yield from (f'{"," if p else ""}"P{p}": {part}' for p in range(parts))
    yield "}}"


def rows(thousands: int, last: str = "{}") -> Iterable[str]:
    return chain(['{"plan":{"cells":['], repeat(ROW * 1000, thousands), [last, "]}}"])


CASES: dict[str, Iterable[str]] = {
    "instance: size": repeat(" " * 10**6, 33),
    "instance: nesting": repeat("[" * 10**6, 31),
    "instance: values": chain("[", repeat("{}," * 10**5, 100), ["{}]"]),
    "instance: periods": plant(periods=limits.MOST_PERIODS + 1),
    "instance: a million periods": chain(['{"periods":['], (f'"T{t}",' for t in range(10**6)), ['"T"]}']),
    "instance: cells": plant(cells=10**9),
    "instance: machine types": plant(machines=limits.MOST_MACHINE_TYPES + 1),
    "instance: parts": plant(parts=limits.MOST_PARTS + 1, operations=4),
    "instance: operations": plant(parts=limits.MOST_OPERATIONS // 10 + 1, operations=10),
    "instance: periods × types × cells": plant(periods=1000, machines=1000, cells=1000),
    "instance: periods × operations": plant(periods=1000, parts=5000, operations=5),
    "instance: types × operations": plant(machines=2000, parts=5000, operations=5),
    "result: size": repeat(" " * 10**6, 257),
    "result: nesting at the end": rows(3000, "[" * 100),
    "result: values": rows(5000),
}


def measure(name: str, path: Path) -> bool:
    with path.open("w") as file:
        file.writelines(CASES[name])
    command = [sys.executable, "-m", "decomp", "check", *["paper"] * name.startswith("result"), str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        message = process.stderr.read().strip().replace(f"Error: {path}: ", "")
        _, status, usage = os.wait4(process.pid, 0)
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{name:36}{path.stat().st_size / 1e6:6.1f} MB file {seconds:5.2f} s {megabytes:4.0f} MB  {message}", flush=True
    )
    is_refused = os.waitstatus_to_exitcode(status) == 2 and "limit" in message
    return is_refused and seconds < MOST_SECONDS and megabytes < MOST_MEGABYTES


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        failed = [name for name in CASES if not measure(name, Path(folder) / "file.json")]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
