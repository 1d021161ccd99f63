"""Showing a run's progress: one live line on a terminal, a few plain lines in a log."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live

from decomp.plant.wording import money, percent
from decomp.report.text import literal, say
from decomp.runtime.progress import EXPLAINING, Progress


@contextmanager
def progress_display(console: Console) -> Iterator[Callable[[Progress], None]]:
    """Gives the callback for `on_progress`."""
    if not console.is_interactive:
        log = ProgressLog(console)
        yield log
        log.flush()
        return

    # No refresh thread and no redirected streams: worker processes may be forked while the line is up.
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False)
    drawn_at = -math.inf

    def draw(progress: Progress) -> None:
        nonlocal drawn_at
        if progress.seconds - drawn_at >= 0.05:
            drawn_at = progress.seconds
            live.update(literal(progress_line(progress)), refresh=True)

    with live:
        yield draw


class ProgressLog:
    """Prints the first plan at once, other news at most once a second, and a sign of life every ten seconds."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._printed: Progress | None = None
        self._held_back: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        last = self._printed
        if last is None or (last.objective is None and progress.objective is not None):
            self._print(progress)
            return
        is_news = (progress.stage, progress.objective, progress.bound) != (last.stage, last.objective, last.bound)
        if progress.seconds - last.seconds >= (1 if is_news else 10):
            self._print(progress)
        elif is_news:
            self._held_back = progress

    def flush(self) -> None:
        if self._held_back is not None:
            self._print(self._held_back)

    def _print(self, progress: Progress) -> None:
        self._printed, self._held_back = progress, None
        say(self._console, progress_line(progress))


def progress_line(progress: Progress) -> str:
    if progress.stage == EXPLAINING:
        return f"{progress.seconds:6.1f} s  No plan exists. Seeking the least change; Ctrl-C keeps what is found."
    cost, bound = (money(amount, _decimals(amount)) for amount in (progress.objective, progress.bound))
    gap = percent(progress.gap)
    return f"{progress.seconds:6.1f} s  {progress.stage:<10} cost {cost:>12}  bound {bound:>12}  gap {gap:>8}"


def _decimals(amount: float | None) -> int | None:
    """Cents of a large amount would only make the line flicker."""
    return 0 if amount is not None and abs(amount) >= 100_000 else None
