"""`decomp generate`"""

from enum import StrEnum
from typing import Annotated

from typer import Option

from decomp import files
from decomp.cli.shared import command
from decomp.files.writing import require_json_ending
from decomp.plant.consistency import MOST_CELLS, MOST_MACHINE_TYPES, MOST_PARTS, MOST_PERIODS
from decomp.report.summary import describe_instance
from decomp.report.text import open_console, say


class Regime(StrEnum):
    BASE = "base"
    MOVES = "moves"
    SETUPS = "setups"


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
    with command():
        from decomp.plant import generator

        require_json_ending(out)
        files.require_writable(out)
        instance = generator.generate(parts, machines, cells, periods, regime.value, seed)
        files.write(instance, out)
        say(open_console(), f"Wrote {out}: {describe_instance(instance)}.")
