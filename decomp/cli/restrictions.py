"""The flags that restrict a plan."""

from typing import Annotated, Any

from typer import Option

from decomp.files.instances import stated_restrictions
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.restrictions import Restrictions, restrict

KeepLayoutUntil = Annotated[
    str | None, Option(metavar="PERIOD", help="Keep the floor as it is, up to and including this period.")
]
BuyNothing = Annotated[bool, Option("--buy-nothing", help="Buy no machine.")]
DoNotBuy = Annotated[list[str] | None, Option(metavar="MACHINE", help="Buy none of this type. May be repeated.")]
Pin = Annotated[list[str] | None, Option(metavar="MACHINE=CELL", help="Keep one in that cell. May be repeated.")]


def restrictions_of(
    instance: Instance, until: str | None, buys_nothing: bool, not_bought: list[str] | None, pins: list[str] | None
) -> Restrictions:
    """Together with those of the plant's tables."""
    stated: Any = stated_restrictions(instance) or Restrictions()
    pinned: dict[str, list[Any]] = {}
    for pin in pins or ():
        machine, _, cell = pin.rpartition("=")
        if not machine:
            raise InputError(f"--pin: must be a machine type and a cell, such as Lathe=2, but is {pin!r}")
        pinned.setdefault(machine, []).append(cell)
    restrictions = Restrictions(
        keep_layout_until=stated.keep_layout_until if until is None else until,
        buy_nothing=buys_nothing or stated.buy_nothing is True or [*(stated.buy_nothing or ()), *(not_bought or ())],
        pin=dict(stated.pin) | pinned,
    )
    restrict(Plant.of(instance), restrictions)
    return restrictions
