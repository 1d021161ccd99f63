"""A child process that can be killed at any moment, ends with its parent, and exchanges pickled messages with it.

It is a fresh interpreter that imports only this package, never the caller's script as `multiprocessing` would. So a
script needs no `__main__` guard, and a notebook works too.
"""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from importlib import import_module
from pathlib import Path
from typing import IO, Any

_START = "import sys; sys.path[:] = sys.argv[1:]; from decomp.runtime.process import serve; serve({!r})"
_ROOT = str(Path(__file__).parents[2])


class Process(subprocess.Popen[bytes]):
    """Runs `main(parent)` of the named module."""

    stdin: IO[bytes]
    stdout: IO[bytes]

    def __init__(self, module: str, **options: Any) -> None:
        paths = [*map(str, sys.path)]
        if _ROOT not in paths:  # it may have been found by way of a working folder that has changed since
            paths.insert(0, _ROOT)
        command = [sys.executable, "-c", _START.format(module), *paths]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)

    def send(self, message: object) -> None:
        """If the process has ended, `receive` says so."""
        _write(self.stdin, message)

    def receive(self) -> Any:
        """Raises EOFError when the process has ended."""
        return pickle.loads(_read(self.stdout))

    def hang_up(self) -> None:
        """Have it end by itself. This waits for a message that is being sent."""
        with contextlib.suppress(OSError):
            self.stdin.close()

    def end(self) -> int:
        """Kill it. Returns its exit status."""
        self.kill()
        self.hang_up()
        self.stdout.close()
        return self.wait()


class Parent:
    """The other end of a `Process`. When the parent hangs up or dies, the process ends, even in mid-solve."""

    def __init__(self) -> None:
        # On Windows a library that is being loaded, such as OpenBLAS, waits for any read of standard input to end.
        self._from = os.fdopen(os.dup(0), "rb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self._to = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a library prints must not end up among the messages
        self._received: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._sending = threading.Lock()
        self.before_exit = lambda: None
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *message: object) -> None:
        with self._sending:
            _write(self._to, message)

    def receive(self) -> Any:
        return pickle.loads(self._received.get())

    def exit(self, status: int) -> None:
        """Without waiting for any thread."""
        try:
            self.before_exit()
        finally:
            os._exit(status)

    def _listen(self) -> None:
        try:
            while True:
                self._received.put(_read(self._from))
        finally:
            self.exit(0)


def serve(module: str) -> None:
    parent = Parent()
    try:
        gc.disable()  # importing makes many objects and no garbage
        main = import_module(module).main
        gc.freeze()
        gc.enable()
        main(parent)
        parent.exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        parent.exit(1)


def _write(pipe: IO[bytes], message: object) -> None:
    """Pickled twice, so that reading a message imports nothing, and a failure to unpickle it leaves the pipe sound."""
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    with contextlib.suppress(OSError, ValueError):
        pickle.dump(content, pipe, pickle.HIGHEST_PROTOCOL)
        pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    try:
        return pickle.load(pipe)
    except (OSError, ValueError, pickle.UnpicklingError):
        raise EOFError from None
