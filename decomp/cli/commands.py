"""The commands. Solvers, Pyomo and Matplotlib are imported inside them, so that each starts quickly."""

from typing import Annotated

import typer
from typer import Option

from decomp.cli import check, compile, convert, generate, planning, report, solve, study
from decomp.report.versions import version_lines

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

app.command()(solve.solve)
app.command()(check.check)
app.command()(report.report)
app.command()(planning.advance)
app.command()(planning.diff)
app.command()(planning.explain)
app.command()(convert.convert)
app.command()(generate.generate)
app.command()(study.compare)
app.command()(study.experiment)
app.command("compile")(compile.compile_ahead)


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
