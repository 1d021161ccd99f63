"""`decomp compile`"""

from decomp.cli.shared import command
from decomp.plant.errors import InputError, SolverError
from decomp.report.text import open_console, say


def compile_ahead() -> None:
    """Compile the search now, so that the first run need not do without it."""
    with command():
        from decomp.heuristics.annealing import cache
        from decomp.heuristics.annealing.compiler import kernels_are_ready

        try:
            if not kernels_are_ready():
                say(open_console(), "Compiling the search, which takes up to a minute.")
                kernels_are_ready(wait=True)
        except SolverError as error:
            raise InputError(str(error)) from None
        say(open_console(), f"The compiled search is in {cache.folder()}.")
