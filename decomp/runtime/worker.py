"""The program of a worker process: take a task, report plans and bounds on the way, and send its result."""

import ctypes
import gc
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from types import ModuleType

from decomp.plant.clock import CLOCK, LEAST_WORK
from decomp.plant.errors import SolverError
from decomp.runtime.context import Context, Printed
from decomp.runtime.process import Parent
from decomp.solvers.backend import release_licences
from decomp.solvers.protocol import SolverMemoryError


def main(parent: Parent) -> None:
    parent.before_exit = release_licences
    gc.set_threshold(200_000, 50, 1000)  # graphs and Pyomo models are millions of objects that are no garbage
    _import_pyomo()
    context = None
    while True:
        job, task, arguments, clock = parent.receive()
        CLOCK.follow(clock)
        CLOCK.spend(LEAST_WORK)
        if job is not None:
            context = Context(job, lambda news: parent.send("news", news, CLOCK))
        try:
            assert context is not None
            with _passing_on_output(parent) if context.backend.logs else nullcontext():
                result = task(context, *arguments)
            parent.send("result", result, CLOCK)
        except Exception as error:
            parent.send("error", _as_solver_error(error), CLOCK)


@contextmanager
def _passing_on_output(parent: Parent) -> Iterator[None]:
    """All three solvers can print their log, and only that do they have in common."""
    usual, (reading, writing) = os.dup(1), os.pipe()

    def pass_on() -> None:
        with open(reading, errors="replace") as pipe:
            for line in pipe:
                parent.send("news", Printed(line.rstrip()), CLOCK)

    reader = threading.Thread(target=pass_on, daemon=True)
    reader.start()
    os.dup2(writing, 1)
    os.close(writing)
    try:
        yield
    finally:
        sys.stdout.flush()
        with suppress(OSError, TypeError):  # Windows has no such handle on the C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(usual, 1)
        os.close(usual)
        reader.join()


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
