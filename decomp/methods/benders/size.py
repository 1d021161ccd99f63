"""Which work a plant's size allows."""

from decomp.plant.arrays import Plant


def routing_columns(plant: Plant) -> int:
    """The production variables of the monolith, which has about four times as many columns in all."""
    return plant.periods * plant.routes * plant.cells


def is_small(plant: Plant, periods: int | None = None) -> bool:
    """A MILP over the whole plant, or over so many of its periods, gets somewhere within seconds."""
    return (periods or plant.periods) * plant.routes * plant.cells <= 600


def milp_may_pay(columns: int, seconds: float) -> bool:
    """Whether a MILP with this many production variables is likely to get past its root node in the time."""
    return columns <= max(1000.0, 80 * seconds)


def loop_is_quick(plant: Plant, seconds: float) -> bool:
    """Whether some hundred rounds in a trust region fit into the time."""
    return (routing_columns(plant) / 9000) ** 2 * 12 <= seconds
