"""`decomp report`"""

from typing import Annotated

import typer
from typer import Argument, Option

from decomp import files
from decomp.cli.shared import Exit, InstanceArgument, command, read_instance, require_output
from decomp.files.json_reader import blaming
from decomp.report.text import open_console, say


def report(
    source: InstanceArgument,
    result: Annotated[str, Argument(metavar="RESULT", help="A result file, as solve --out writes it.")],
    out: Annotated[str, Option(metavar="FILE.html", help="Where to write the page.")],
) -> None:
    """Check a result's plan and write it as one page, to read offline or to print."""
    with command():
        from decomp.report.page.writing import require_html_ending, write_page

        require_html_ending(out)
        require_output(out, instance=source, result=result)
        instance, stated = read_instance(source), files.read_result(result)
        with blaming(result):
            claims = write_page(instance, stated, out)

        console = open_console()
        for doubt in claims.doubts:
            say(console, f"Note: {doubt}", "yellow")
        say(console, f"Wrote {out}." if stated.plan is not None else f"Wrote {out}. The result holds no plan.")
        if claims.verdict == "invalid":
            say(console, "The plan is not valid; the page lists the rules that it breaks.", "bold red")
            raise typer.Exit(Exit.FAILED_CHECK)
