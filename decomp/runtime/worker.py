"""The program of a worker process: take a task, report plans and bounds on the way, and send its result."""

import gc
import sys
import traceback
from importlib import import_module
from types import ModuleType

from decomp.plant.clock import CLOCK
from decomp.plant.errors import SolverError
from decomp.runtime.context import Context
from decomp.runtime.process import Parent
from decomp.solvers.backend import release_licences
from decomp.solvers.protocol import SolverMemoryError

_LEAST_WORK = 0.005


def main(parent: Parent) -> None:
    parent.before_exit = release_licences
    gc.set_threshold(200_000, 50, 1000)  # graphs and Pyomo models are millions of objects that are no garbage
    _import_pyomo()
    context = None
    while True:
        job, task, arguments, clock = parent.receive()
        CLOCK.follow(clock)
        CLOCK.spend(_LEAST_WORK)
        if job is not None:
            context = Context(job, lambda news: parent.send("news", news, CLOCK))
        try:
            parent.send("result", task(context, *arguments), CLOCK)
        except Exception as error:
            parent.send("error", _as_solver_error(error), CLOCK)


def _as_solver_error(error: Exception) -> SolverError:
    if isinstance(error, SolverError):
        return error
    if isinstance(error, MemoryError):
        return SolverMemoryError("A worker ran out of memory.")
    return SolverError(f"This is a fault in decomp; please report it.\n{traceback.format_exc()}")


def _import_pyomo() -> None:
    """Pyomo imports parts of SciPy that nothing here uses, which would cost each worker 0.7 s and 50 MB."""
    unused = [name for name in ("scipy.stats", "scipy.integrate", "scipy.spatial") if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in unused})
    try:
        import_module("pyomo.repn.plugins.standard_form")
    finally:
        for name in unused:
            del sys.modules[name]
