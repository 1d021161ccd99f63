"""What the commands have in common: exit codes, signals, and reading their inputs."""

import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import Annotated, Any

import typer
from typer import Argument

from decomp import files
from decomp.cli.signals import Interruption, ending_signals
from decomp.files.findings import DoubtfulInputWarning, InputWarning
from decomp.files.instances import MODEL_ENDINGS, is_folder, names_file
from decomp.files.json_reader import blaming
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation, evaluate
from decomp.plant.extensions import Extension
from decomp.plant.instance import Instance
from decomp.plant.warm_start import in_shared_periods
from decomp.report.figures.claims import doubt_about_plant
from decomp.report.streams import output_failure
from decomp.report.summary import describe_instance, show_input_error
from decomp.report.text import open_console, say

_MOST_MISFITS = 3

InstanceArgument = Annotated[
    str,
    Argument(metavar="INSTANCE", help="A .json or .xlsx file, a folder of CSV, or an example such as paper."),
]


class Exit(IntEnum):
    OK = 0
    FAILED_CHECK = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4


@contextmanager
def command() -> Iterator[Interruption]:
    """Turn bad input and signals into a message and an exit code."""
    interruption = Interruption()
    before = {number: signal.signal(number, interruption) for number in ending_signals()}
    try:
        with _printing_notes():
            yield interruption
    except InputError as error:
        show_input_error(open_console(stderr=True), error)
        raise typer.Exit(Exit.BAD_INPUT) from None
    except KeyboardInterrupt:
        interruption.hold()
        say(open_console(stderr=True), "Interrupted before there was a result.")
        raise typer.Exit(interruption.exit_code) from None
    finally:
        interruption.hold()
        if cause := output_failure():
            say(open_console(stderr=True), f"Warning: standard output could not be written: {cause}.", "yellow")
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _printing_notes() -> Iterator[None]:
    """What a reader assumed or skipped is told by every command, wherever the file is read."""
    show_other = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, DoubtfulInputWarning):
            say(open_console(stderr=True), f"WARNING: {message}", "bold red")
        elif isinstance(message, InputWarning):
            say(open_console(stderr=True), f"Note: {message}", "yellow")
        else:
            show_other(message, *details, **more)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


def require_output(out: str, **inputs: str | None) -> None:
    """That it can be written, and is none of the inputs, whether they exist yet or not."""
    if not os.path.isdir(out) or not is_folder(out):
        files.require_writable(out)
    for role, path in inputs.items():
        if path is None:
            continue
        is_linked = os.path.exists(path) and os.path.exists(out) and os.path.samefile(path, out)
        if is_linked or os.path.realpath(path) == os.path.realpath(out):
            raise InputError(f"this would overwrite the {role}; give --out another name", source=out)


def write_each(outs: Sequence[str], write: Callable[[str], object]) -> list[str]:
    """Returns those that were written. One that fails is reported, and does not stop the others."""
    written = []
    for out in outs:
        try:
            write(out)
            written.append(out)
        except InputError as error:
            show_input_error(open_console(stderr=True), error)
        except Exception as error:  # whatever goes wrong with a page or a workbook, the plan must not be lost
            say(open_console(stderr=True), f"Error: {out}: cannot be written: {error!r}", "red")
    return written


def read_instance(source: str, **options: Any) -> Instance:
    instance = files.read(source, **options)
    if files.bundled_example(source) == "paper":
        caveat = "the operation that each processing time belongs to was inferred"
        say(open_console(), f"The example paper is partly a reconstruction: {caveat}.", "dim")
    return instance


def write_instance(instance: Instance, path: str) -> None:
    files.write(instance, path)
    tell_of_writing(instance, path)


def tell_of_writing(instance: Instance, path: str) -> None:
    console = open_console()
    say(console, f"Wrote {path}: {describe_instance(instance)}.")
    if path.lower().endswith(MODEL_ENDINGS):
        say(console, f"Wrote {names_file(path)}: what the model's variables stand for.")


def read_plan(
    path: str, instance: Instance, may_be_earlier: bool = False, extensions: Sequence[Extension] = ()
) -> tuple[files.Result, Evaluation]:
    """Evaluating here lets a row that does not fit the instance be reported with its file's name."""
    result = files.read_result(path)
    with blaming(path):
        if result.plan is None:
            remark = doubt_about_plant(instance, result) or f"Its status is {result.status}."
            raise InputError(f"plan: this result holds no plan. {remark}")
        try:
            rest = in_shared_periods(Plant.of(instance), result.plan) if may_be_earlier else None
            return result, evaluate(instance, rest or result.plan, extensions=extensions)
        except InputError as error:
            raise InputError(*_once_each(error.problems)) from None


def _once_each(problems: Sequence[str]) -> list[str]:
    """The plan of another plant has a wrong name in every row."""
    by_cause: dict[str, list[str]] = {}
    for problem in problems:
        by_cause.setdefault(problem.partition(": ")[2], []).append(problem)
    if len(by_cause) > _MOST_MISFITS:
        count = f"{len(problems):,} of its entries do not fit"
        return [f"this seems to be the plan of another plant: {count}. The first is {problems[0]}"]
    return [first + f" (and {len(rest):,} more like it)" * bool(rest) for first, *rest in by_cause.values()]
