"""`decomp generate`"""

from enum import StrEnum
from functools import partial
from typing import Annotated

import typer
from typer import Option

from decomp.cli.shared import Exit, command, write_each, write_instance
from decomp.files.instances import require_target
from decomp.files.overwriting import generated_like, require_no_loss
from decomp.plant.consistency import MOST_CELLS, MOST_MACHINE_TYPES, MOST_PARTS, MOST_PERIODS, MOST_SCENARIOS


class Regime(StrEnum):
    BASE = "base"
    MOVES = "moves"
    SETUPS = "setups"
    SHOP = "shop"
    FLOOR = "floor"
    IN_HOUSE = "in-house"


def generate(
    parts: Annotated[int, Option(metavar="N", min=1, max=MOST_PARTS, help="Parts.")],
    machines: Annotated[int, Option(metavar="N", min=1, max=MOST_MACHINE_TYPES, help="Machine types.")],
    cells: Annotated[int, Option(metavar="N", min=1, max=MOST_CELLS, help="Most cells.")],
    periods: Annotated[int, Option(metavar="N", min=1, max=MOST_PERIODS, help="Periods.")],
    out: Annotated[
        list[str], Option(metavar="FILE", help="A .json or .xlsx file, a folder for CSV, .mps or .lp. May be repeated.")
    ],
    regime: Annotated[
        Regime,
        Option(
            help="Ordinary costs, dear moves, dear set-ups, a real shop, a real floor, or nothing outsourced or late."
        ),
    ] = Regime.BASE,
    seed: Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same plant.")] = 0,
    scenarios: Annotated[int, Option(metavar="N", min=0, max=MOST_SCENARIOS, help="Scenarios of demand.")] = 0,
    force: Annotated[bool, Option("--force", help="Replace other data than an unchanged generated plant.")] = False,
) -> None:
    """Make up a plant of any size."""
    with command():
        from decomp.plant import generator

        for name in out:
            require_target(name)
        instance = generator.generate(parts, machines, cells, periods, regime.value, seed, scenarios)
        for name in out:
            require_no_loss(instance, name, force, generated_like)
        if write_each(out, partial(write_instance, instance)) != out:
            raise typer.Exit(Exit.BAD_INPUT)
