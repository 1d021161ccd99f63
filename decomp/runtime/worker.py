"""The program that a worker process runs: take a task from standard input, answer on standard output."""

import contextlib
import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from importlib import import_module
from types import ModuleType
from typing import Any, BinaryIO

from decomp.plant.clock import CLOCK
from decomp.plant.errors import SolverError
from decomp.runtime.context import Context
from decomp.solvers.backend import release_licences

_LEAST_WORK = 0.005


def main() -> None:
    # On Windows a library that is being loaded, such as OpenBLAS, waits for any read of standard input to end.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a library prints must not end up among the answers
    gc.set_threshold(200_000, 50, 1000)  # graphs and Pyomo models are millions of objects that are no garbage
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    _import_pyomo()
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    sending = threading.Lock()

    def send(kind: str, content: object) -> None:
        message = pickle.dumps((kind, content, CLOCK), pickle.HIGHEST_PROTOCOL)
        with sending, contextlib.suppress(OSError):  # the parent is gone, which `_listen` sees too
            answers.write(message)
            answers.flush()

    context = None
    while True:
        job, task, arguments, clock = tasks.get()
        CLOCK.follow(clock)
        CLOCK.spend(_LEAST_WORK)
        if job is not None:
            context = Context(job, lambda news: send("news", news))
        try:
            send("result", task(context, *arguments))
        except SolverError as error:
            send("error", error)
        except MemoryError:
            send("error", SolverError("A worker ran out of memory."))
        except Exception:
            send("error", SolverError(f"This is a fault in decomp; please report it.\n{traceback.format_exc()}"))


def _import_pyomo() -> None:
    """Pyomo imports parts of SciPy that nothing here uses, which would double a worker's start-up time."""
    unused = [name for name in ("scipy.stats", "scipy.integrate", "scipy.spatial") if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in unused})
    try:
        import_module("pyomo.repn.plugins.standard_form")
    finally:
        for name in unused:
            del sys.modules[name]


def _listen(stream: BinaryIO, tasks: queue.SimpleQueue[Any]) -> None:
    """The pipe closes when the parent ends, however it ends. Then so does this process, even in mid-solve."""
    try:
        while True:
            tasks.put(pickle.load(stream))
    except (EOFError, pickle.UnpicklingError):
        pass
    except Exception:
        traceback.print_exc()
    finally:
        try:
            release_licences()
        finally:
            os._exit(0)
