"""Standard output and error that cannot end a run: a closed pipe or a full disk loses only what is printed."""

import io
import os
import sys
from typing import Any, TextIO, cast


class _Guarded:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self.failure = error
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self.failure = error

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def guarded(stream: TextIO) -> TextIO:
    return stream if stream is None or isinstance(stream, _Guarded) else cast(TextIO, _Guarded(stream))


def guard_standard_streams() -> None:
    """For the whole process, and so for what libraries print and for Python's last flush too."""
    # The next file or pipe would take a closed stream's number, and get whatever a solver or a worker prints.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for a name that the terminal cannot show
        setattr(sys, name, guarded(stream))


def output_failure() -> str | None:
    """Why standard output lost text, if it did. A reader that leaves early, as `head` does, has all that it wants."""
    failure = getattr(sys.stdout, "failure", None)
    return None if failure is None or isinstance(failure, BrokenPipeError) else failure.strerror
