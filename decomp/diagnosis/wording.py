"""Names, amounts and lists as they stand in a sentence."""

from collections.abc import Iterable

from decomp.plant.arrays import Plant


def amount(value: float) -> str:
    """Six digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def counted(count: float, noun: str) -> str:
    return f"{amount(count)} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], most: int = 4) -> str:
    shown = list(dict.fromkeys(words))
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


def operation_name(plant: Plant, operation: int) -> str:
    part = plant.operation_part[operation]
    return f"operation {operation - plant.first_operation[part] + 1} of {plant.part_names[part]}"


def the_first(sentences: Iterable[str], most: int = 5) -> list[str]:
    """Sentences of one sort, cut short so that they do not bury those of another."""
    shown = list(sentences)
    if len(shown) > most + 1:
        shown[most:] = [f"There are {len(shown) - most:,} more cases like the one before."]
    return shown
