"""`decomp check`"""

from typing import Annotated

import typer
from typer import Argument

from decomp.cli.shared import Exit, InstanceArgument, command, read_instance, read_plan
from decomp.report.summary import describe_instance, show_evaluation
from decomp.report.text import open_console, say


def check(
    source: InstanceArgument,
    result: Annotated[
        str | None, Argument(metavar="[RESULT]", help="A result file whose plan is to be checked.")
    ] = None,
) -> None:
    """Validate an instance. With a result, also price its plan and list every broken rule."""
    with command():
        console = open_console()
        instance = read_instance(source)
        say(console, f"The instance is well-formed: {describe_instance(instance)}.")
        if result is not None:
            stated, evaluation = read_plan(result, instance)
            show_evaluation(console, evaluation, stated.objective)
            raise typer.Exit(Exit.OK if evaluation.feasible else Exit.FAILED_CHECK)
