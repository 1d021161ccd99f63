"""The `decomp` command. Solvers and Pyomo are imported only inside `solve`, so that the rest starts quickly."""

import io
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from enum import IntEnum, StrEnum
from typing import Annotated

import typer
from typer import Argument, Option

from decomp import files
from decomp.files.json_reader import blaming
from decomp.files.writing import require_json_ending
from decomp.plant.consistency import MOST_CELLS, MOST_MACHINE_TYPES, MOST_PARTS, MOST_PERIODS
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation, evaluate
from decomp.plant.instance import Instance
from decomp.report.progress import progress_display
from decomp.report.summary import describe_instance, show_evaluation, show_input_error, show_result
from decomp.report.text import open_console, say
from decomp.report.versions import version_lines

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

InstanceArgument = Annotated[
    str, Argument(metavar="INSTANCE", help="A JSON file, or the name of a bundled example such as paper.")
]


class Exit(IntEnum):
    OK = 0
    FAILED_CHECK = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4


class Regime(StrEnum):
    BASE = "base"
    MOVES = "moves"
    SETUPS = "setups"


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show must not end the run
    app(prog_name="decomp")


def _show_version(wanted: bool) -> None:
    if wanted:
        print("\n".join(version_lines()))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version and the solvers found.")
    ] = False,
) -> None:
    """Plan a cellular factory over several periods. To see it work, run: decomp solve paper"""


@app.command()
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
    with _command() as interruption:
        if not time_limit > 0:
            raise InputError(f"--time-limit: must be above 0 seconds, but is {time_limit:g}")
        if out is not None:
            _require_output(out, source)
        instance = _read(source)
        earlier = None if start is None else _read_plan(start, instance)[0]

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


@app.command()
def check(
    source: InstanceArgument,
    result: Annotated[
        str | None, Argument(metavar="[RESULT]", help="A result file whose plan is to be checked.")
    ] = None,
) -> None:
    """Validate an instance. With a result, also price its plan and list every broken rule."""
    with _command():
        console = open_console()
        instance = _read(source)
        say(console, f"The instance is well-formed: {describe_instance(instance)}.")
        if result is not None:
            stated, evaluation = _read_plan(result, instance)
            show_evaluation(console, evaluation, stated.objective)
            raise typer.Exit(Exit.OK if evaluation.feasible else Exit.FAILED_CHECK)


@app.command()
def generate(
    parts: Annotated[int, Option(metavar="N", min=1, max=MOST_PARTS, help="Parts.")],
    machines: Annotated[int, Option(metavar="N", min=1, max=MOST_MACHINE_TYPES, help="Machine types.")],
    cells: Annotated[int, Option(metavar="N", min=1, max=MOST_CELLS, help="Most cells.")],
    periods: Annotated[int, Option(metavar="N", min=1, max=MOST_PERIODS, help="Periods.")],
    out: Annotated[str, Option(metavar="FILE.json", help="Where to write the instance.")],
    regime: Annotated[Regime, Option(help="Ordinary costs, dear moves between cells, or dear set-ups.")] = Regime.BASE,
    seed: Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same plant.")] = 0,
) -> None:
    """Make up a plant of any size."""
    with _command():
        from decomp.plant import generator

        _require_output(out)
        instance = generator.generate(parts, machines, cells, periods, regime.value, seed)
        files.write(instance, out)
        say(open_console(), f"Wrote {out}: {describe_instance(instance)}.")


class _Interruption:
    """Makes SIGTERM act like Ctrl-C, and remembers which of the two came first."""

    def __init__(self) -> None:
        self._signal: int | None = None
        self._held = False

    def __call__(self, number: int, frame: object) -> None:
        self._signal = self._signal or number
        if not self._held:
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From here on a signal could only lose the result that is about to be written."""
        self._held = True

    @property
    def exit_code(self) -> int:
        return 128 + (self._signal or signal.SIGINT)


@contextmanager
def _command() -> Iterator[_Interruption]:
    """Turn bad input and signals into a message and an exit code."""
    interruption = _Interruption()
    before = {number: signal.signal(number, interruption) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield interruption
    except InputError as error:
        show_input_error(open_console(stderr=True), error)
        raise typer.Exit(Exit.BAD_INPUT) from None
    except KeyboardInterrupt:
        interruption.hold()
        say(open_console(stderr=True), "Interrupted before there was a result.")
        raise typer.Exit(interruption.exit_code) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _read(source: str) -> Instance:
    instance = files.read(source)
    if files.bundled_example(source) == "paper":
        caveat = "the operation that each processing time belongs to was inferred"
        say(open_console(), f"The example paper is partly a reconstruction: {caveat}.", "dim")
    return instance


def _read_plan(path: str, instance: Instance) -> tuple[files.Result, Evaluation]:
    """Evaluating here lets a row that does not fit the instance be reported with its file's name."""
    result = files.read_result(path)
    with blaming(path):
        if result.plan is None:
            raise InputError(f"plan: this result holds no plan; its status is {result.status}")
        return result, evaluate(instance, result.plan)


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
