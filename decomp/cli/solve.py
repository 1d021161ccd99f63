"""`decomp solve`"""

import math
import os
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from decomp import files
from decomp.cli import restrictions as flags
from decomp.cli.extending import Extensions, extensions_of, logging_to
from decomp.cli.shared import Exit, InstanceArgument, command, read_instance, read_plan, require_output, write_each
from decomp.files.instances import reading_notes
from decomp.files.overwriting import require_result_or_nothing
from decomp.options import DEFAULT_GAP, DEFAULT_SECONDS
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.report.progress import progress_display
from decomp.report.streams import output_failure
from decomp.report.summary import show_result
from decomp.report.text import open_console, say

_GRACE = 1.0
_PAGES = (".html", ".htm")


def solve(
    source: InstanceArgument,
    method: Annotated[str, Option(metavar="NAME", help="benders, rolling or monolithic.")] = "benders",
    solver: Annotated[str, Option(metavar="NAME", help="highs, gurobi or scip.")] = "highs",
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS", help="For the whole run, reading included.", show_default="60, or none with --iterations"
        ),
    ] = None,
    gap: Annotated[float, Option(metavar="SHARE", help="Stop at this proven gap; 0.01 is 1%.")] = DEFAULT_GAP,
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use.", show_default="all")] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of all random choices.")] = 0,
    start: Annotated[
        str | None, Option(metavar="RESULT", help="An earlier result to improve on, or last month's.")
    ] = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FILE", help="Save here as it goes, and resume from here.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster.")] = None,
    out: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="The result as .json or .xlsx, or a report as .html. May be repeated."),
    ] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
    settings: Annotated[
        str | None, Option(metavar="FILE.toml", help="The method's settings, classical or textbook.")
    ] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="Stop after this many iterations.")] = None,
    window: Annotated[int | None, Option(metavar="N", help="For rolling: periods solved at once.")] = None,
    step: Annotated[int | None, Option(metavar="N", help="For rolling: periods committed at once.")] = None,
    keep_layout_until: flags.KeepLayoutUntil = None,
    buy_nothing: flags.BuyNothing = False,
    do_not_buy: flags.DoNotBuy = None,
    pin: flags.Pin = None,
    extension: Extensions = None,
    log: Annotated[str | None, Option(metavar="FILE", help="Add the run's log to this file.")] = None,
    solver_log: Annotated[bool, Option("--solver-log", help="Put the solver's own log there too.")] = False,
    in_process: Annotated[bool, Option("--in-process", help="Start no workers; for debuggers and profilers.")] = False,
) -> None:
    """Find a plan, check it, and prove how far from the optimum it can be."""
    began, outs = time.monotonic(), out or []
    with command() as interruption:
        if time_limit is None:
            time_limit = DEFAULT_SECONDS if iterations is None else math.inf
        if not time_limit > 0:
            raise InputError(f"--time-limit: must be above 0 seconds, but is {time_limit:g}")
        for name in outs:
            _require_output(name, instance=source, checkpoint=checkpoint, settings=settings)
        if solver_log and log is None and not in_process:
            raise InputError("--solver-log: needs --log FILE")
        if log is not None:
            require_output(log, instance=source, checkpoint=checkpoint, settings=settings, start=start)
        with _giving_up_after(time_limit + _GRACE):
            instance = read_instance(source)
            earlier = None if start is None else read_plan(start, instance, may_be_earlier=True)[0]
            restrictions = flags.restrictions_of(instance, keep_layout_until, buy_nothing, do_not_buy, pin)
            extensions = extensions_of(extension)

        from decomp import api
        from decomp.plant.errors import SolverError, SolverUnavailableError

        errors = open_console(stderr=True)
        try:
            with logging_to(log), nullcontext() if quiet else progress_display(errors) as on_progress:
                result = api.solve(
                    instance,
                    method,
                    solver=solver,
                    time_limit=max(time_limit - (time.monotonic() - began), 0.001),
                    gap=gap,
                    workers=workers,
                    seed=seed,
                    start=earlier,
                    restrictions=restrictions,
                    checkpoint=checkpoint,
                    scheduler=scheduler,
                    settings=settings,
                    iterations=iterations,
                    window=window,
                    step=step,
                    on_progress=on_progress,
                    extensions=extensions,
                    in_process=in_process,
                    solver_log=solver_log,
                )
                interruption.hold()
        except SolverError as error:
            say(errors, f"Error: {error}", "red")
            raise typer.Exit(Exit.BAD_INPUT if isinstance(error, SolverUnavailableError) else Exit.NO_PLAN) from None

        written = write_each(outs, partial(_write, instance, result))  # first, since printing can block
        told = set(reading_notes(instance))
        show_result(
            open_console(), instance, replace(result, notes=[note for note in result.notes if note not in told])
        )
        is_delivered = written == outs if outs else not output_failure()
        if not is_delivered and all(map(_is_page, written)):
            _rescue(result, next((Path(name).stem for name in outs if name not in written), "result"))
        if result.stop_reason == "interrupted" or interruption.has_come:
            raise typer.Exit(interruption.exit_code)
        if not is_delivered:
            raise typer.Exit(Exit.BAD_INPUT)
        if result.plan is None:
            raise typer.Exit(Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_PLAN)


@contextmanager
def _giving_up_after(seconds: float) -> Iterator[None]:
    """Reading has no clock of its own, and can be slow: a huge workbook, or a network drive."""

    class TimeIsUp(BaseException):  # which no reader takes for a fault of the file
        pass

    def ring(*_: object) -> None:
        raise TimeIsUp

    if not hasattr(signal, "setitimer") or seconds > 1e6:
        yield
        return
    before = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    except TimeIsUp:
        say(open_console(stderr=True), "Error: the time limit passed while the input was still being read.", "red")
        raise typer.Exit(Exit.NO_PLAN) from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def _require_output(out: str, **inputs: str | None) -> None:
    if Path(out).suffix.lower() not in (".json", ".xlsx", *_PAGES):
        raise InputError("the name must end in .json or .xlsx for the result, or in .html for a report", source=out)
    require_output(out, **inputs)
    if not _is_page(out):
        require_result_or_nothing(out)


def _is_page(out: str) -> bool:
    return Path(out).suffix.lower() in _PAGES


def _write(instance: Instance, result: files.Result, out: str) -> None:
    if Path(out).suffix.lower() != ".json":
        from decomp.report.page import write_report

        write_report(instance, result, out)
    else:
        result.write(out)


def _rescue(result: files.Result, name: str) -> None:
    errors = open_console(stderr=True)
    try:
        rescue = os.path.join(tempfile.mkdtemp(prefix="decomp-"), f"{name}.json")
        result.write(rescue)
        say(errors, f"The result was saved as {rescue} instead.")
    except (InputError, OSError):
        say(errors, "The result could not be saved among the temporary files either.", "red")
