"""`decomp check`"""

from typing import Annotated

import typer
from typer import Argument

from decomp.cli.extending import Extensions, extensions_of
from decomp.cli.shared import Exit, InstanceArgument, command, read_instance, read_plan
from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.suspicions import suspicions
from decomp.files.instances import stated_restrictions
from decomp.files.tables.gaps import period_gaps
from decomp.plant.arrays import Plant
from decomp.plant.instance import Instance
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.sampling import at_mean
from decomp.report.figures.claims import doubt_about_plant
from decomp.report.summary import describe_instance, show_evaluation, show_warnings
from decomp.report.text import open_console, say


def _usual(instance: Instance, plant: Plant) -> tuple[Instance, Plant]:
    """Scenarios are judged by their mean."""
    return (mean := at_mean(instance), Plant.of(mean)) if instance.scenarios else (instance, plant)


def check(
    source: InstanceArgument,
    result: Annotated[
        str | None, Argument(metavar="[RESULT]", help="A result file whose plan is to be checked.")
    ] = None,
    extension: Extensions = None,
) -> None:
    """Validate an instance and warn of likely mistakes. With a result, price its plan and list broken rules."""
    with command():
        console = open_console()
        instance = read_instance(source)
        say(console, f"The instance is well-formed: {describe_instance(instance)}.")
        plant = Plant.of(instance)
        for sentence in restrict(plant, stated_restrictions(instance) or Restrictions())[1]:
            say(console, f"Restriction: {sentence}")
        show_warnings(
            console, period_gaps(list(instance.periods)) + suspicions(*_usual(instance, plant)), plain_causes(plant)
        )
        if result is not None:
            stated, evaluation = read_plan(result, instance, extensions=(extensions := extensions_of(extension)))
            for name in stated.extensions_beyond(extensions):
                say(
                    console,
                    f"Note: the extension {name} was not checked or priced; give it with --extension.",
                    "yellow",
                )
            if doubt := doubt_about_plant(instance, stated):
                say(console, f"Note: {doubt}", "yellow")
            show_evaluation(console, evaluation, stated.objective)
            raise typer.Exit(Exit.OK if evaluation.feasible else Exit.FAILED_CHECK)
