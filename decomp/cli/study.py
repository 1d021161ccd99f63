"""`decomp compare` and `decomp experiment`"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table
from typer import Argument, Option

from decomp.cli.shared import Exit, command
from decomp.cli.signals import Interruption
from decomp.options import DEFAULT_GAP, DEFAULT_SECONDS
from decomp.plant.errors import InputError
from decomp.plant.wording import counted
from decomp.report.text import literal, open_console, say

if TYPE_CHECKING:
    from decomp.study import table
    from decomp.study.runner import Study

Out = Annotated[list[str], Option(metavar="FOLDER", help="For the results and the page. Runs already in it are kept.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]
_MOST_ROWS = 60


def compare(
    sources: Annotated[list[str], Argument(metavar="INSTANCE...", help="Files, folders of CSV, or examples.")],
    out: Out,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each run.")] = DEFAULT_SECONDS,
    gap: Annotated[float, Option(metavar="SHARE", help="A run stops at this proven gap; 0.01 is 1%.")] = DEFAULT_GAP,
    solver: Annotated[str, Option(metavar="NAME", help="highs, gurobi or scip.")] = "highs",
    workers: Annotated[int | None, Option(metavar="N", help="Cores for each run.", show_default="all")] = None,
    seed: Annotated[list[int] | None, Option(metavar="N", help="May be repeated.", show_default="1")] = None,
    quiet: Quiet = False,
) -> None:
    """Run all three methods on the same plants, with equal time and cores."""
    with _resumable() as interruption:
        from decomp.study import compare

        folder, seeds = _only(out), seed or [1]
        study = compare(
            sources, folder, time_limit=time_limit, gap=gap, solver=solver, workers=workers, seeds=seeds, quiet=quiet
        )
        _show(study, interruption)


def experiment(
    suite: Annotated[str, Argument(metavar="SUITE.toml", help="The plants, methods, solvers and seeds.")],
    out: Out,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Spread the runs over a Dask cluster.")] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Repeat the runs that crashed, were killed or ran out of memory.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run a study, or what is missing of it, and write its tables, figures and page."""
    with _resumable() as interruption:
        from decomp.study import experiment

        study = experiment(suite, _only(out), scheduler=scheduler, retry_failed=retry_failed, quiet=quiet)
        _show(study, interruption)


def _only(folders: list[str]) -> str:
    if len(set(folders)) > 1:
        raise InputError(f"--out: a study has one folder, but {len(folders)} were given")
    return folders[0]


@contextmanager
def _resumable() -> Iterator[Interruption]:
    with command() as interruption:
        try:
            yield interruption
        except KeyboardInterrupt:
            interruption.hold()
            say(open_console(stderr=True), "Interrupted. The finished runs are kept; run again to resume.")
            raise typer.Exit(interruption.exit_code) from None


def _show(study: "Study", interruption: Interruption) -> None:
    from decomp.study import tables
    from decomp.study.measures import by_plant
    from decomp.study.page import warnings_about

    console, records = open_console(), study.records
    plants = by_plant(records)
    if len({(record.run.plant.name, record.run.label) for record in records}) <= _MOST_ROWS:
        for plant, own in plants.items():
            say(console, plant, "bold")
            keys = "method status objective bound gap first_plan_seconds seconds"
            console.print(_for_terminal(tables.plant_by_plant(own).only(keys)), "")
    if len(plants) > 1:
        say(console, "Over all plants (shifted geometric means)", "bold")
        keys = "method runs proven no_plan failed proof_seconds gap primal_gap"
        console.print(_for_terminal(tables.summary(records).only(keys)), "")
    for sentence in warnings_about(records):
        say(console, sentence, "yellow")
    missing = f"; {counted(study.missing, 'run')} still to do" if study.missing else ""
    count = counted(len(records), "run")
    if study.outdated:
        say(console, f"Kept {count} in {study.folder / 'results'}{missing}.")
    else:
        say(console, f"Wrote {study.folder / 'index.html'} and runs.csv with {count}{missing}.")
    if study.missing:
        raise typer.Exit(interruption.exit_code)
    if study.outdated:
        raise typer.Exit(Exit.BAD_INPUT)


def _for_terminal(source: "table.Table") -> Table:
    """The figures without their spread, so that they fit."""
    shown = Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in source.columns:
        title = column.title.replace("proven gap", "gap").replace("first plan", "first\nplan")
        shown.add_column(title, justify="right" if column.style else "left", overflow="fold")
    for row in source.rows:
        shown.add_row(*(literal(column.texts(cell)[0]) for column, cell in zip(source.columns, row, strict=True)))
    return shown
