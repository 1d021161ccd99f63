"""`experiment` and `compare`: do the runs that a folder lacks, then write its tables, figures and page."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from decomp.files.json_reader import StrPath
from decomp.options import DEFAULT_GAP, DEFAULT_SECONDS
from decomp.plant.errors import InputError, SolverUnavailableError
from decomp.plant.instance import Instance
from decomp.report.text import open_console, say
from decomp.runtime.cluster import connect
from decomp.study.cluster import spread
from decomp.study.display import Display
from decomp.study.folder import Folder, opened
from decomp.study.launch import launch
from decomp.study.runs import Record, Run, runs_of
from decomp.study.suite import Suite
from decomp.study.task import Outcome


@dataclass(frozen=True)
class Study:
    """`runs` holds the rows of runs.csv, each with the path of its `result` file. `missing` counts the runs that an
    interruption left undone. `outdated` names the files that could not be replaced."""

    folder: Path
    runs: list[dict[str, Any]] = field(repr=False)
    missing: int
    records: list[Record] = field(repr=False)  # what the tables and figures are computed from
    outdated: list[str] = field(default_factory=list)


def experiment(
    suite: Suite | StrPath,
    out: StrPath,
    *,
    scheduler: str | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> Study:
    """Run what the folder `out` still lacks of a suite or a suite file. After Ctrl-C, the study so far is returned."""
    if not isinstance(suite, Suite | str | os.PathLike):
        raise InputError(f"suite: must be a Suite or the name of a TOML file, not {type(suite).__name__}")
    suite = suite if isinstance(suite, Suite) else Suite.load(suite)
    runs = runs_of(suite.grid)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        folder = stack.enter_context(opened(out, suite.name, runs))
        folder.load(retry_failed)
        pending = [run for run in runs if run not in folder.done]
        pending.sort(key=lambda run: suite.grid.seeds.index(run.seed))  # so that a part of a study is balanced
        if client is None:
            _require_solvers(pending)
        folder.prepare()
        with Display(pending, len(runs), quiet) as display:
            outcomes = spread(client, pending, display.start, display.tell) if client else _in_turn(pending, display)
            try:
                for run, outcome in outcomes:
                    display.end(folder.store(run, outcome))
            except KeyboardInterrupt:
                display.tell("Interrupted; run again to resume. Writing the page, which another Ctrl-C skips.")
            finally:
                if client is not None:
                    client.close()  # stops the runs under way
                folder.list_runs()

        from decomp.study.page import outputs

        records = folder.records
        folder.replace_outputs(outputs(suite.name, runs, records, suite.grid.latex))
    _warn_of_outdated(folder)
    rows = [row | {"result": folder.path / record.run.file} for row, record in zip(folder.rows(), records, strict=True)]
    return Study(folder.path, rows, len(runs) - len(records), records, list(folder.outdated))


def compare(
    instances: Sequence[StrPath | Instance] | StrPath | Instance,
    out: StrPath,
    *,
    time_limit: float = DEFAULT_SECONDS,
    gap: float = DEFAULT_GAP,
    solver: str = "highs",
    workers: int | None = None,
    seeds: Sequence[int] = (1,),
    quiet: bool = False,
) -> Study:
    """All three methods on each plant, one run at a time, with equal time and cores."""
    options: dict[str, Any] = {"instances": instances, "time_limit": time_limit, "gap": gap, "workers": workers}
    return experiment(Suite(name="The methods compared", solvers=[solver], seeds=seeds, **options), out, quiet=quiet)


def _warn_of_outdated(folder: Folder) -> None:
    console = open_console(stderr=True)
    for name, cause in folder.outdated.items():
        say(console, f"Warning: {folder.path / name} is out of date, since it {cause}.", "yellow")
    if folder.outdated:
        say(console, "No run is lost. Close what is open in Excel or elsewhere, and run again: no run is repeated.")


def _require_solvers(runs: list[Run]) -> None:
    from decomp.solvers.backend import Backend

    problems = []
    for solver in sorted({run.configuration.solver for run in runs} - {""}):
        try:
            Backend(solver).require()
        except SolverUnavailableError as error:
            problems.append(f"solvers: {error}")
    if problems:
        raise InputError(*problems)


def _in_turn(runs: list[Run], display: Display) -> Iterator[tuple[Run, Outcome]]:
    for run in runs:
        display.start(run)
        yield run, launch(run.task())
