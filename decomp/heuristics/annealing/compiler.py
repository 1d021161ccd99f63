"""Compiling the kernels once, in a process of its own that outlives the run. Asking after it does not load Numba."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache as once

from decomp.heuristics.annealing import cache
from decomp.plant.errors import SolverError

_START = "import sys; sys.path[:] = sys.argv[1:]; from decomp.heuristics.annealing.compiler import main; main()"
_TICK = 0.1

is_this_process = False
_were_ready = False


def kernels_are_ready(wait: bool = False) -> bool:
    """If not, they are being compiled from now on. Raises SolverError if they never will be."""
    global _were_ready
    while not (_were_ready := _were_ready or _look()) and wait:
        time.sleep(_TICK)
    return _were_ready


def _look() -> bool:
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip("0 "):
        raise _failure("NUMBA_DISABLE_JIT is set")
    try:
        if cache.is_sealed():
            return True
        with _lock() as is_free:
            pass
        if not is_free or (status := _process().poll()) is None:
            return False
        if cache.is_sealed():
            return True
        last_words = (cache.folder() / cache.LOG).read_text(errors="replace").strip().rpartition("\n")[2]
    except OSError as error:
        raise _failure(str(error)) from None
    cause = last_words or f"the process ended with exit status {status}"
    raise _failure(f"{cause} (see {cache.folder() / cache.LOG})")


def _failure(cause: str) -> SolverError:
    return SolverError(f"The annealing's kernels cannot be compiled: {cause}.")


@once
def _process() -> "subprocess.Popen[bytes]":
    """It shares no pipe, terminal or working folder with this one, so nobody waits for it or ends it by accident."""
    with open(cache.folder() / cache.LOG, "wb") as log:
        return subprocess.Popen(
            [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=cache.folder().parent,
            env=os.environ | _same_folder(),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def _same_folder() -> dict[str, str]:
    """A relative name would mean another folder there."""
    return {name: os.path.abspath(os.environ[name]) for name in ("NUMBA_CACHE_DIR", "TMPDIR") if os.environ.get(name)}


@contextmanager
def _lock() -> Iterator[bool]:
    """Whether it was free. It is the system's, which lets go of it however its holder ends."""
    with open(cache.folder() / cache.LOCK, "ab") as file:
        is_free = False
        with suppress(BlockingIOError, PermissionError):
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_free = True
        yield is_free


def main() -> None:
    global is_this_process
    is_this_process = True
    while not cache.is_sealed():
        with _lock() as is_free:
            if is_free and not cache.is_sealed():
                cache.start_afresh()
                from decomp.heuristics.annealing.annealer import compile_kernels

                compile_kernels()
                if cache.key() != cache.folder().name:
                    sys.exit("their sources changed meanwhile")
                cache.seal()
                return
        time.sleep(_TICK)
