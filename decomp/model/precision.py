"""Plants whose numbers the solvers cannot tell apart. There they have proven bounds that a valid plan refutes."""

import numpy as np

from decomp.network.flows import most_made
from decomp.plant.arrays import Plant
from decomp.plant.wording import operation_name

_MOST_UNITS = 1e7  # beyond, one unit is within the solvers' relative tolerance
_LEAST_TIME = 1e-8  # hours; near where solvers take a coefficient for 0


def too_fine_for_proofs(plant: Plant) -> str | None:
    """Why no MILP's bound, and no solver's word that there is no plan, is believed. None if they are."""
    units = np.max([most_made(future).max(axis=0) for future in plant.futures], axis=0)
    if units.max(initial=0) > _MOST_UNITS:
        cause = f"{operation_name(plant, int(units.argmax()))} can run to {units.max():,.0f} units"
    elif plant.time.min(initial=1) < _LEAST_TIME:
        cause = f"{operation_name(plant, plant.route_operation[plant.time.argmin()])} takes {plant.time.min():g} hours"
    else:
        return None
    return (
        f"Only bounds from LPs are reported: {cause}, which is beyond the precision of a MILP solver. "
        "For a closer proof, count that part in packs, such as thousands."
    )
