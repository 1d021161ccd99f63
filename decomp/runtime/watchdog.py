"""A process that runs another, passes on its messages, measures its memory, and ends all that it has started.

The other cannot see to that itself: it runs a user's code, which may hold the interpreter's lock for ever.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import IO

import psutil

from decomp.runtime.process import Parent, Process

_ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER
_TICK = 0.05


@contextlib.contextmanager
def watched(module: str, content: bytes, log: IO[bytes]) -> Iterator[Process]:
    """Starts the module's `main` and sends it `content`. Its messages, which must be of built-in types, come back as
    (seconds since the start, kind, content). So do "memory", in MB, twenty times a second, and at last "exit"."""
    watchdog = Process(__name__, stderr=log, start_new_session=True)  # Ctrl-C is the parent's to handle
    try:
        watchdog.send((module, content))
        yield watchdog
    finally:
        watchdog.hang_up()
        if watchdog.wait() < 0 and sys.platform != "win32":  # someone killed the watchdog, so its work is left to us
            with contextlib.suppress(OSError):
                os.killpg(watchdog.pid, signal.SIGKILL)
        watchdog.end()


def main(parent: Parent) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
    parent.before_exit = _kill_descendants
    module, content = parent.receive()
    child, began = Process(module), time.monotonic()

    def send(kind: str, content: object) -> None:
        parent.send(time.monotonic() - began, kind, content)  # the parent may read it late, as after Ctrl-Z

    def pass_on() -> None:
        child.send(content)
        with contextlib.suppress(EOFError):
            while True:
                send(*child.receive())

    passing = threading.Thread(target=pass_on, daemon=True)
    passing.start()
    while child.returncode is None:
        send("memory", _resident_mb())
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(_TICK)
    _kill_descendants()  # a forked one would keep the pipe open
    passing.join()
    send("exit", child.returncode)


def _resident_mb() -> float:
    total = 0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 2**20


def _kill_descendants() -> None:
    for _ in range(5):  # one may start another just before it is killed
        if not (left := psutil.Process().children(recursive=True)):
            return
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(left, timeout=1)
