"""`decomp advance`, `decomp diff` and `decomp explain`"""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from decomp import files
from decomp.cli import restrictions as flags
from decomp.cli.shared import (
    Exit,
    InstanceArgument,
    command,
    read_instance,
    read_plan,
    require_output,
    write_each,
    write_instance,
)
from decomp.files.instances import MODEL_ENDINGS, require_target
from decomp.files.json_reader import blaming
from decomp.files.overwriting import require_no_loss, require_page_or_nothing
from decomp.options import DEFAULT_SECONDS
from decomp.plant.errors import InputError, SolverError
from decomp.plant.instance import Instance
from decomp.plant.wording import money, percent
from decomp.report.figures.claims import doubt_about_plant
from decomp.report.text import open_console, say

ResultArgument = Annotated[str, Argument(metavar="RESULT", help="Its plan, as solve --out writes it.")]


def advance(
    source: InstanceArgument,
    result: ResultArgument,
    out: Annotated[str, Option(metavar="FILE", help="The plant that remains: .xlsx, .json, or a folder for CSV.")],
    through: Annotated[
        str | None, Option(metavar="PERIOD", help="The last period that is carried out.", show_default="the first")
    ] = None,
    add_periods: Annotated[int, Option(metavar="N", min=0, help="Periods to add at the end.")] = 0,
    force: Annotated[bool, Option("--force", help="Replace a target that holds other data.")] = False,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="The scenario that came true, if there are any.")
    ] = None,
) -> None:
    """Carry out the first periods of a plan, and write the plant that is to be planned next."""
    with command():
        from decomp.planning import advancing

        require_target(out)
        if out.lower().endswith(MODEL_ENDINGS):
            raise InputError("the name must end in .xlsx or .json; for CSV files, name a folder", source=out)
        require_output(out, instance=source, result=result)
        instance = read_instance(source)
        stated = _plan_of(result, instance)
        handover = advancing.advance(
            instance, stated, 1 if through is None else through, add_periods, scenario=scenario
        )
        require_no_loss(handover.instance, out, force, lambda _: ())
        write_instance(handover.instance, out)
        console, periods = open_console(), handover.instance.periods
        say(
            console,
            f"It runs from {periods[0]} to {periods[-1]}. What was carried out cost {money(handover.objective)}.",
        )
        for note in handover.notes:
            say(console, f"Note: {note}", "yellow")
        say(console, "Now enter the new forecast in Demand, and the counted stock in Opening state.")


def diff(
    source: InstanceArgument,
    result: ResultArgument,
    other_result: Annotated[str, Argument(metavar="OTHER_RESULT", help="The plan to compare it with.")],
    other: Annotated[
        str | None, Option(metavar="INSTANCE", help="The second plan's plant.", show_default="the same")
    ] = None,
    out: Annotated[list[str] | None, Option(metavar="FILE.html", help="Write it as a page too.")] = None,
) -> None:
    """Show two plans side by side, over the periods that they share."""
    with command():
        from decomp.planning import difference

        outs = _pages(out, (".html", ".htm"), instance=source, result=result, other_result=other_result, other=other)
        first = read_instance(source)
        second, before = first if other is None else read_instance(other), _plan_of(result, first)
        try:
            after = _plan_of(other_result, second)
        except InputError as error:
            advice = ["if this is a plan of a later or changed plant, name that with --other"] * (other is None)
            raise InputError(*error.problems, *advice, source=error.source) from None
        found = difference.diff(before, after, (first, second))
        found.print(open_console())
        _write(outs, partial(found.write, names=(Path(result).name, Path(other_result).name)))


def explain(
    source: InstanceArgument,
    result: ResultArgument,
    out: Annotated[list[str] | None, Option(metavar="FILE", help="A page as .html, or .json. May be repeated.")] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For all cases together.")] = DEFAULT_SECONDS,
    solver: Annotated[str, Option(metavar="NAME", help="highs, gurobi or scip.")] = "highs",
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use.", show_default="all")] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of all random choices.")] = 0,
    keep_layout_until: flags.KeepLayoutUntil = None,
    buy_nothing: flags.BuyNothing = False,
    do_not_buy: flags.DoNotBuy = None,
    pin: flags.Pin = None,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """What does the plan save, what is each purchase and move worth, and what if demand is 20% off?"""
    began = time.monotonic()
    with command() as interruption:
        from decomp.planning.explanation import inquiry
        from decomp.planning.explanation.cases import Case

        if not 0 < time_limit < math.inf:
            raise InputError(f"--time-limit: must be a number of seconds above 0, but is {time_limit:g}")
        outs = _pages(out, (".html", ".htm", ".json"), instance=source, result=result)
        instance, errors = read_instance(source), open_console(stderr=True)
        stated = _plan_of(result, instance)
        restrictions = flags.restrictions_of(instance, keep_layout_until, buy_nothing, do_not_buy, pin)

        def tell(case: Case) -> None:
            found = case.status if case.cost is None else f"{money(case.cost)}, gap {percent(case.gap)}"
            say(errors, f"{case.title}: {found}", "dim")

        try:
            with blaming(result):
                answer = inquiry.explain(
                    instance, stated, time_limit=max(time_limit - (time.monotonic() - began), 0.01), solver=solver,
                    restrictions=restrictions, workers=workers, seed=seed, on_case=None if quiet else tell,
                )  # fmt: skip
        except SolverError as error:
            raise InputError(str(error)) from None
        interruption.hold()
        answer.print(open_console())
        _write(outs, answer.write)
        if interruption.has_come:
            raise typer.Exit(interruption.exit_code)


def _plan_of(path: str, instance: Instance) -> files.Result:
    stated = read_plan(path, instance)[0]
    if stated.fingerprint is not None and doubt_about_plant(instance, stated):
        say(open_console(stderr=True), f"Note: {path} was computed for other data than this plant's.", "yellow")
    return stated


def _pages(out: list[str] | None, endings: tuple[str, ...], **inputs: str | None) -> list[str]:
    for name in out or []:
        if Path(name).suffix.lower() not in endings:
            raise InputError(f"the name must end in .html{' or .json' * ('.json' in endings)}", source=name)
        require_output(name, **inputs)
        require_page_or_nothing(name)
    return out or []


def _write(outs: list[str], write: Callable[[str], object]) -> None:
    for name in (written := write_each(outs, write)):
        say(open_console(), f"Wrote {name}.")
    if written != outs:
        raise typer.Exit(Exit.BAD_INPUT)
