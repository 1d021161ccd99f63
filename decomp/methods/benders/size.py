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


def horizon_lp_may_pay(plant: Plant, seconds: float) -> bool:
    """Whether some hundred LPs over all periods and cells fit into the time, and all exchanges into memory."""
    steps = plant.cells * (plant.cells * plant.max_machines + plant.machines)
    return 0 < plant.periods * steps**2 <= 4e6 and (routing_columns(plant) / 9000) ** 2 * 12 <= seconds
