"""Ctrl-C, SIGTERM and SIGHUP: each ends a command with what it has, and with 128 plus its number as exit status."""

import _thread
import os
import signal
import threading
from types import FrameType

_PAUSE = 0.05
_MOST_PAUSES = 60  # a user's own module may never finish importing


def ending_signals() -> list[signal.Signals]:
    """Windows has no SIGHUP, and under nohup it stays ignored."""
    hears_hangup = hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if hears_hangup else [])]


def exit_on_signals() -> None:
    """For the time before and after a command's work, when there is nothing to save."""
    for number in ending_signals():
        signal.signal(number, lambda number, _: os._exit(128 + number))


class Interruption:
    """A handler that makes every signal act like Ctrl-C, and remembers which came first."""

    def __init__(self) -> None:
        self._signal: int | None = None
        self._held = self._has_raised = False
        self._pauses = 0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self._signal = self._signal or number
        # A closing terminal sends its signal twice. Only a person means something by repeating one.
        if self._held or (self._has_raised and number != signal.SIGINT):
            return
        if _is_importing(frame) and self._pauses < _MOST_PAUSES:
            self._pauses += 1
            threading.Timer(_PAUSE, self._repeat, [signal.Signals(number)]).start()
            return
        self._has_raised = True
        raise KeyboardInterrupt

    def _repeat(self, number: signal.Signals) -> None:
        if self._held:
            return
        if hasattr(signal, "pthread_kill"):  # which also ends a wait
            signal.pthread_kill(threading.main_thread().ident or 0, number)
        else:
            _thread.interrupt_main(number)

    def hold(self) -> None:
        """From here on a signal could only lose the result that is about to be written."""
        self._held = True

    @property
    def has_come(self) -> bool:
        return self._signal is not None

    @property
    def exit_code(self) -> int:
        return 128 + (self._signal or signal.SIGINT)


def _is_importing(frame: FrameType | None) -> bool:
    """A library that is being imported may swallow a KeyboardInterrupt, or turn it into an ImportError."""
    while frame is not None and not frame.f_code.co_filename.startswith("<frozen importlib._bootstrap"):
        frame = frame.f_back
    return frame is not None
