"""Locks between processes. The system holds them, so they end with their process, however it ends."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from decomp.files.json_reader import StrPath

_PATIENCE = 10.0  # seconds; whoever holds a turn for longer has been suspended


def try_lock(file: IO[bytes]) -> bool:
    """False if another has the lock. Closing the file gives it up."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network file systems have no locks; every write is atomic all the same
        pass
    return True


@contextmanager
def turn_at(path: StrPath) -> Iterator[None]:
    """Keeps others from replacing a file between reading and rewriting it. Goes on without a lock if none is had."""
    target = Path(os.path.realpath(path))
    lock = target.with_name(f".{target.name}.lock")  # not the file itself, which each write replaces by another
    file = _wait_for(lock)
    try:
        yield
    finally:
        if file is not None:
            with file, suppress(OSError):  # Windows removes no file that is open
                lock.unlink()


def _wait_for(lock: Path) -> IO[bytes] | None:
    given_up = time.monotonic() + _PATIENCE
    while time.monotonic() < given_up:
        try:
            file = lock.open("ab")
        except OSError:
            return None
        with suppress(OSError):  # the last holder may have removed the very file that was opened here
            if try_lock(file) and os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                return file
        file.close()
        time.sleep(0.01)
    return None
