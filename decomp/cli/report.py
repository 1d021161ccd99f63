"""`decomp report`"""

from typing import Annotated

import typer
from typer import Argument, Option

from decomp import files
from decomp.cli.shared import Exit, InstanceArgument, command, read_instance, require_output, write_each
from decomp.files.json_reader import blaming
from decomp.report.text import open_console, say


def report(
    source: InstanceArgument,
    result: Annotated[str, Argument(metavar="RESULT", help="A result file, as solve --out writes it.")],
    out: Annotated[list[str], Option(metavar="FILE.html", help="Where to write the page. May be repeated.")],
    scenario: Annotated[str | None, Option(metavar="NAME", help="Show the plan for this scenario.")] = None,
) -> None:
    """Check a result's plan and write it as one page, to read offline or to print."""
    with command():
        from decomp.report.page.writing import page_of, require_html_ending
        from decomp.report.scenarios import one_scenario

        for name in out:
            require_html_ending(name)
            require_output(name, instance=source, result=result)
        instance, stated = read_instance(source), files.read_result(result)
        with blaming(result):
            page, claims = page_of(
                *((instance, stated) if scenario is None else one_scenario(instance, stated, scenario))
            )
        written = write_each(out, lambda name: files.write_atomically(name, page))

        console = open_console()
        for doubt in claims.doubts:
            say(console, f"Note: {doubt}", "yellow")
        for name in written:
            say(console, f"Wrote {name}." + " The result holds no plan." * (stated.plan is None))
        if written != out:
            raise typer.Exit(Exit.BAD_INPUT)
        if claims.verdict == "invalid":
            say(console, "The plan is not valid; the page lists the rules that it breaks.", "bold red")
            raise typer.Exit(Exit.FAILED_CHECK)
