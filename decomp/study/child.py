"""The program of a run's process: take a task, say when the clock starts and stops, and send the result."""

import json
import os
import pickle
import sys
import traceback

from decomp.files import Result
from decomp.model.memory import require_room_for_monolith
from decomp.plant.errors import InputError, SolverError
from decomp.plant.instance import Instance
from decomp.runtime.process import Parent
from decomp.study.checker import Checker
from decomp.study.task import Task


def main(parent: Parent) -> None:
    os.dup2(2, 1)  # whatever a method prints goes to the log
    sys.stdout = sys.stderr
    try:
        parent.send("result", json.dumps(_run(pickle.loads(parent.receive()), parent).to_dict()))
    except BaseException as error:
        traceback.print_exc()
        is_ours = isinstance(error, InputError | SolverError)
        cause = str(error) if is_ours else traceback.format_exception_only(error)[-1].strip()
        parent.send("failure", ("out_of_memory" if _lacks_memory(error) else "crashed", cause))


def _lacks_memory(error: BaseException) -> bool:
    """It was refused memory, or its monolith was refused because it would not fit."""
    origins = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
    return isinstance(error, MemoryError) or require_room_for_monolith.__code__ in origins


def _run(task: Task, parent: Parent) -> Result:
    """Starting Python, importing and reading the plant come before the clock starts."""
    instance = Instance.from_dict(json.loads(task.plant))
    sys.path += task.import_paths
    extensions = [pickle.loads(packed) for packed in task.extensions]
    if task.function is None:
        from decomp.api import solve

        parent.send("started", None)
        result = solve(instance, task.method, **task.keywords, extensions=extensions)
        parent.send("ended", _own_peak_mb())
        return result

    function, own_copy = pickle.loads(task.function), Instance.from_dict(json.loads(task.plant))
    parent.send("started", None)
    checker = Checker(instance, task, extensions)
    returned = checker.call(function, own_copy)
    parent.send("ended", _own_peak_mb())
    return checker.result(returned)


def _own_peak_mb() -> float:
    """The system's own count, which misses no peak between two samples."""
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
