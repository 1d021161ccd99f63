"""`decomp generate`"""

from enum import StrEnum
from typing import Annotated

from typer import Option

from decomp.cli.shared import command, write_instance
from decomp.files.instances import require_target
from decomp.plant.consistency import MOST_CELLS, MOST_MACHINE_TYPES, MOST_PARTS, MOST_PERIODS


class Regime(StrEnum):
    BASE = "base"
    MOVES = "moves"
    SETUPS = "setups"


def generate(
    parts: Annotated[int, Option(metavar="N", min=1, max=MOST_PARTS, help="Parts.")],
    machines: Annotated[int, Option(metavar="N", min=1, max=MOST_MACHINE_TYPES, help="Machine types.")],
    cells: Annotated[int, Option(metavar="N", min=1, max=MOST_CELLS, help="Most cells.")],
    periods: Annotated[int, Option(metavar="N", min=1, max=MOST_PERIODS, help="Periods.")],
    out: Annotated[str, Option(metavar="FILE", help="A .json or .xlsx file, a folder for CSV, or .mps or .lp.")],
    regime: Annotated[Regime, Option(help="Ordinary costs, dear moves between cells, or dear set-ups.")] = Regime.BASE,
    seed: Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same plant.")] = 0,
) -> None:
    """Make up a plant of any size."""
    with command():
        from decomp.plant import generator

        require_target(out)
        write_instance(generator.generate(parts, machines, cells, periods, regime.value, seed), out)
