"""Machines that stand in the cells at the start, and that the floor's rules neither allow there nor let go."""

from collections.abc import Iterator

import numpy as np

from decomp.plant.arrays import Ints, Plant
from decomp.plant.tolerance import affordable, surely_exceeds
from decomp.plant.wording import amount, counted, machines_listed, the_first


def opening_floor_causes(plant: Plant) -> Iterator[str]:
    cells, needed, reasons = np.flatnonzero(plant.in_cells.any(axis=0)).tolist(), 0, []
    if plant.movable.all() and plant.max_moves[0] == np.inf:
        return
    for c in cells:
        subject = f"Cell {plant.cell_label(c)} holds"
        for _, fault in (stuck := list(_faults(plant, c, plant.in_cells[:, c] * ~plant.movable))):
            yield f"{subject} {fault}; none of them can be moved."
        if not stuck and (faults := list(_faults(plant, c, plant.in_cells[:, c]))):
            needed += max(faults)[0]
            reasons.append(f"{subject} {max(faults)[1]}.")
    if needed > plant.max_moves[0]:
        yield (
            f"The opening layout cannot be mended in {plant.period_names[0]}: at least {counted(needed, 'machine')} "
            f"must be taken out, but max_moves is {amount(plant.max_moves[0])}. {' '.join(the_first(reasons))}"
        )


def _faults(plant: Plant, c: int, machines: Ints) -> Iterator[tuple[int, str]]:
    """Of a cell with these machines, each with the fewest that must leave for it."""
    count, held = int(machines.sum()), machines_listed(plant, machines)
    if count and c >= affordable(plant.forming_budget, plant.forming_cost)[0]:
        yield count, f"{held}, although the forming budget does not pay for the cell"
    if count > plant.max_machines:
        yield count - plant.max_machines, f"{held}, which is more than the {plant.max_machines:,} that a cell takes"
    if surely_exceeds(taken := float(plant.area @ machines), plant.cell_area[c]):
        largest = plant.area[machines > 0].max()
        fewest = max(1, int(np.ceil((taken - plant.cell_area[c]) / largest - 1e-3)))
        held = machines_listed(plant, machines * (plant.area > 0))
        yield fewest, f"{held}, with an area of {amount(taken)} where there is {amount(plant.cell_area[c])}"
    for pair in plant.apart[(machines[plant.apart] > 0).all(axis=1)]:
        one, other = (plant.machine_names[m] for m in pair)
        yield int(machines[pair].min()), f"both {one} and {other}, which must stand apart"
