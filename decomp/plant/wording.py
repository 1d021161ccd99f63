"""Names, amounts, money and lists as they stand in a sentence or a table."""

import math
from collections.abc import Iterable

from decomp.plant.arrays import Ints, Plant


def amount(value: float) -> str:
    """Six digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def usable(value: float, up: bool = True) -> float:
    """As a person would state it: whole, or with three digits if it is below 100."""
    if not 0 < value < math.inf:
        return value
    scale = 10 ** max(0, 2 - math.floor(math.log10(value)))
    return (math.ceil(value * scale * (1 - 1e-13)) if up else math.floor(value * scale * (1 + 1e-13))) / scale


def counted(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], most: int = 4, joint: str = "and") -> str:
    shown = list(dict.fromkeys(words))
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} more"]
    return f" {joint} ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def machines_listed(plant: Plant, counts: Ints, most: int = 6) -> str:
    """`counts` is by type."""
    named = zip(plant.machine_names, counts.tolist(), strict=True)
    return listed((name if count == 1 else f"{count} of {name}" for name, count in named if count), most)


def operation_name(plant: Plant, operation: int, otherwise: str = "") -> str:
    """Its number, with its name if it has one."""
    part, name = plant.operation_part[operation], plant.operation_names[operation] or otherwise
    return f"operation {plant.operation_labels[operation]}{f' ({name})' if name else ''} of {plant.part_names[part]}"


def described_operation(plant: Plant, operation: int) -> str:
    """For a sentence that says nothing else to know it by: one without a name goes by its machines."""
    machines = listed((plant.machine_names[plant.route_machine[r]] for r in plant.routes_of(operation)), 3, "or")
    return operation_name(plant, operation, f"on {machines}" if machines else "outsourced")


def the_first(sentences: Iterable[str], most: int = 5) -> list[str]:
    """Sentences of one sort, cut short so that they do not bury those of another."""
    shown = list(sentences)
    if len(shown) > most + 1:
        shown[most:] = [f"There are {len(shown) - most:,} more cases like the one before."]
    return shown


def decimals_for(*amounts: float | None) -> int:
    """None for whole amounts, else two, or as many as show four digits of the largest."""
    known = [abs(amount) for amount in amounts if amount is not None and math.isfinite(amount)]
    if all(math.isclose(amount, round(amount), rel_tol=1e-12, abs_tol=1e-9) for amount in known):
        return 0
    return max(2, 3 - math.floor(math.log10(max(known))))


def money(amount: float | None, decimals: int | None = None) -> str:
    if amount is None or not math.isfinite(amount):
        return "-"
    return f"{amount:z,.{decimals_for(amount) if decimals is None else decimals}f}"


def percent(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    return "<0.001%" if 0 < share < 1e-5 else f"{share:z.3%}"
