"""How soon the command returns after its time limit and after a signal. Exits 1 if it is ever too late.

python -m experiments.bench_deadlines
"""

import contextlib
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

LADDER = Path(__file__).parent / "ladder"
_ALLOWED = 3.0


def main() -> None:
    delays: list[float] = []
    print("| plant | method | solver | what happens | exit status | seconds late |\n|" + " --- |" * 6)

    def measure(plant: str, method: str, solver: str, event: str, at: float, out: str) -> None:
        limit = 600.0 if event.startswith("SIG") else at
        options = ["--method", method, "--solver", solver, "--time-limit", str(limit), "--out", f"{folder}/plan.{out}"]
        began = time.monotonic()
        command = [sys.executable, "-m", "decomp", "solve", str(LADDER / f"{plant}.json"), "--quiet", *options]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _EVENTS[event](process, at)
        late = time.monotonic() - began - at
        delays.append(late - (0 if event.startswith("SIG") else 0.05 * at))
        print(f"| {plant} | {method} | {solver} | {event} at {at:g} s, .{out} | {process.returncode} | {late:.1f} |")

    with tempfile.TemporaryDirectory() as folder:
        for method in ("benders", "rolling", "monolithic"):
            measure("xl-base", method, "highs", "limit", 1, "json")
            for solver in ("highs", "scip"):
                measure("m-moves", method, solver, "limit", 4, "json")
            measure("s-moves", method, "highs", "frozen solver, limit", 4, "json")
        measure("l-moves", "benders", "highs", "limit", 10, "html")
        measure("l-moves", "benders", "highs", "SIGINT", 10, "xlsx")
        measure("l-moves", "monolithic", "highs", "SIGTERM", 4, "json")
    sys.exit(max(delays) > _ALLOWED)


def _freeze(process: subprocess.Popen[bytes], at: float) -> None:
    time.sleep(at - 1)
    for worker in psutil.Process(process.pid).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.suspend()


def _sending(number: int) -> Callable[[subprocess.Popen[bytes], float], None]:
    def send(process: subprocess.Popen[bytes], at: float) -> None:
        time.sleep(at)
        process.send_signal(number)

    return send


_EVENTS: dict[str, Callable[[subprocess.Popen[bytes], float], None]] = {
    "limit": lambda process, at: None,
    "frozen solver, limit": _freeze,
    "SIGINT": _sending(signal.SIGINT),
    "SIGTERM": _sending(signal.SIGTERM),
}

if __name__ == "__main__":
    main()
