"""The program of one run: take an order from standard input, and report on standard output in lines of JSON."""

import json
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from typing import Any

from decomp.files import Result
from decomp.plant.errors import InputError, SolverError
from decomp.plant.instance import Instance
from decomp.study.order import Order


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a method prints goes to the log
    sys.stdout = sys.stderr

    def send(kind: str, content: Any = None) -> None:
        print(json.dumps([kind, content]), file=answers, flush=True)

    try:
        send("result", _run(pickle.load(sys.stdin.buffer), send).to_dict())
    except BaseException as error:
        traceback.print_exc()
        is_ours = isinstance(error, InputError | SolverError)
        lacks_memory = isinstance(error, MemoryError) or (is_ours and "memory" in str(error).partition("\n")[0])
        cause = str(error) if is_ours else traceback.format_exception_only(error)[-1].strip()
        send("failure", ["out_of_memory" if lacks_memory else "crashed", cause])
    os._exit(0)  # without waiting for threads that a method has left behind


def _run(order: Order, send: Callable[..., None]) -> Result:
    """Starting Python, importing and reading the plant come before the clock starts."""
    instance = Instance.from_dict(json.loads(order.plant))
    if order.function is None:
        from decomp.api import solve

        send("started")
        result = solve(instance, order.method, **order.keywords)
        send("ended", _own_peak_mb())
        return result

    from decomp.study.checker import Checker

    sys.path += order.import_paths
    function, own_copy = pickle.loads(order.function), Instance.from_dict(json.loads(order.plant))
    send("started")
    checker = Checker(instance, order)
    returned = checker.call(function, own_copy)
    send("ended", _own_peak_mb())
    return checker.result(returned)


def _own_peak_mb() -> float:
    """The system's own count, which misses no peak between two samples."""
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
