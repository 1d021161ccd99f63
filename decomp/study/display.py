"""A study's progress: a line for each run that ends, and on a terminal a bar with the time left."""

import time

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from decomp.plant.wording import counted, money, percent
from decomp.report.text import literal, open_console, say
from decomp.study.runs import Record, Run


class Display:
    def __init__(self, pending: list[Run], total: int, quiet: bool) -> None:
        self._console = open_console(stderr=True)
        self._console.quiet = quiet
        self._total, self._done = total, total - len(pending)
        self._limits_left = sum(run.time_limit for run in pending)
        self._limits_done = self._seconds_done = 0.0
        self._running: dict[Run, float] = {}
        self._at_once = 1
        words = TextColumn("{task.fields[display].time_left} {task.description}", markup=False)
        columns = BarColumn(), MofNCompleteColumn(), words
        hidden = quiet or not self._console.is_interactive
        self._bar = Progress(*columns, console=self._console, transient=True, refresh_per_second=1, disable=hidden)
        self._task = self._bar.add_task("", total=total, completed=self._done, display=self)

    def __enter__(self) -> "Display":
        already = f", of which {self._done:,} are done" if self._done else ""
        self.tell(f"{counted(self._total, 'run')}{already}.")
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def tell(self, sentence: str) -> None:
        say(self._console, sentence)

    def start(self, run: Run) -> None:
        self._running[run] = time.monotonic()
        self._at_once = max(self._at_once, len(self._running))
        self._bar.update(self._task, description=literal(run.title).plain)

    def end(self, record: Record) -> None:
        run = record.run
        self._running.pop(run, None)
        self._done += 1
        self._limits_left -= run.time_limit
        self._limits_done += run.time_limit
        self._seconds_done += record.seconds + 1  # about what its processes take to start
        self._bar.update(self._task, completed=self._done)
        found = f", cost {money(record.objective)}, gap {percent(record.gap)}" if record.objective is not None else ""
        left = f"; {self.time_left}" if self._done < self._total else ""
        self.tell(f"{self._done}/{self._total} {run.title}: {record.status}{found} in {record.seconds:.1f} s{left}")
        if record.objective is None and record.notes:
            self.tell(f"  {record.notes[0]}")

    @property
    def time_left(self) -> str:
        """Supposes that the other runs will use as much of their limits as those so far."""
        pace = self._seconds_done / self._limits_done if self._limits_done else 1
        now = time.monotonic()
        under_way = sum(min(now - since, pace * run.time_limit) for run, since in self._running.copy().items())
        minutes, seconds = divmod(max(0, round((pace * self._limits_left - under_way) / self._at_once)), 60)
        return f"about {minutes // 60}:{minutes % 60:02}:{seconds:02} left"
