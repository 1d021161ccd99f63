"""`decomp solve`"""

import os
import tempfile
import time
from contextlib import nullcontext
from typing import Annotated

import typer
from typer import Option

from decomp import files
from decomp.cli.shared import Exit, InstanceArgument, command, read_instance, read_plan
from decomp.files.writing import require_json_ending
from decomp.plant.errors import InputError
from decomp.report.progress import progress_display
from decomp.report.summary import show_input_error, show_result
from decomp.report.text import open_console, say


def solve(
    source: InstanceArgument,
    method: Annotated[str, Option(metavar="NAME", help="benders, rolling or monolithic.")] = "benders",
    solver: Annotated[str, Option(metavar="NAME", help="highs, gurobi or scip.")] = "highs",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the whole run, reading included.")] = 60,
    gap: Annotated[float, Option(metavar="SHARE", help="Stop at this proven gap; 0.01 is 1%.")] = 0.001,
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use.", show_default="all")] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of all random choices.")] = 0,
    start: Annotated[str | None, Option(metavar="RESULT", help="An earlier result to improve on.")] = None,
    out: Annotated[str | None, Option(metavar="FILE.json", help="Where to write the result.")] = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
    settings: Annotated[str | None, Option(metavar="FILE.toml", help="The method's settings, or textbook.")] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="Stop after this many iterations.")] = None,
    window: Annotated[int | None, Option(metavar="N", help="For rolling: periods solved at once.")] = None,
    step: Annotated[int | None, Option(metavar="N", help="For rolling: periods committed at once.")] = None,
) -> None:
    """Find a plan, check it, and prove how far from the optimum it can be."""
    began = time.monotonic()
    with command() as interruption:
        if not time_limit > 0:
            raise InputError(f"--time-limit: must be above 0 seconds, but is {time_limit:g}")
        if out is not None:
            _require_output(out, source)
        instance = read_instance(source)
        earlier = None if start is None else read_plan(start, instance)[0]

        from decomp import api
        from decomp.plant.errors import SolverError, SolverUnavailableError

        errors = open_console(stderr=True)
        try:
            with nullcontext() if quiet else progress_display(errors) as on_progress:
                result = api.solve(
                    instance,
                    method,
                    solver=solver,
                    time_limit=max(time_limit - (time.monotonic() - began), 0.001),
                    gap=gap,
                    workers=workers,
                    seed=seed,
                    start=earlier,
                    settings=settings,
                    iterations=iterations,
                    window=window,
                    step=step,
                    on_progress=on_progress,
                )
                interruption.hold()
        except SolverError as error:
            say(errors, f"Error: {error}", "red")
            raise typer.Exit(Exit.BAD_INPUT if isinstance(error, SolverUnavailableError) else Exit.NO_PLAN) from None

        # The file comes first: printing can fail, for example into a closed pipe.
        saved = out is None or _save(result, out)
        show_result(open_console(), instance, result)
        if result.stop_reason == "interrupted":
            raise typer.Exit(interruption.exit_code)
        if not saved:
            raise typer.Exit(Exit.BAD_INPUT)
        if result.plan is None:
            raise typer.Exit(Exit.INFEASIBLE if result.status == "infeasible" else Exit.NO_PLAN)


def _require_output(out: str, source: str | None = None) -> None:
    require_json_ending(out)
    files.require_writable(out)
    if source is not None and os.path.exists(source) and os.path.exists(out) and os.path.samefile(source, out):
        raise InputError("the result would overwrite the instance; give --out another name", source=out)


def _save(result: files.Result, out: str) -> bool:
    """Whether the result reached `out`. If not, it is rescued to the folder for temporary files."""
    errors = open_console(stderr=True)
    try:
        result.write(out)
    except InputError as error:
        show_input_error(errors, error)
    else:
        return True
    try:
        rescue = os.path.join(tempfile.mkdtemp(prefix="decomp-"), os.path.basename(out))
        result.write(rescue)
        say(errors, f"The result was saved as {rescue} instead.")
    except (InputError, OSError):
        say(errors, "The result could not be saved among the temporary files either.", "red")
    return False
