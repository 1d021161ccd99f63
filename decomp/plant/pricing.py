"""The sixteen cost terms of a schedule, written straight from the model and not from any formulation of it."""

import numpy as np

from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Runs, Tally, add_up


def price(plant: Plant, schedule: Schedule, tally: Tally) -> dict[str, float]:
    layout, runs, part = schedule.layout, tally.runs, plant.operation_part
    in_cells = layout.machines.sum(axis=2)
    worked = tally.hours_worked.sum(axis=2)
    batches = -(-runs.quantity // plant.batch_size[runs.route])
    carried = schedule.stored + np.where(plant.is_last, 0, schedule.retrieved)

    cell = runs.period * plant.cells + runs.cell
    direct = _handed_over(plant, runs, within=runs.period)
    same_cell = _handed_over(plant, runs, within=cell)
    same_machine = _handed_over(plant, runs, within=cell * plant.machines + runs.machine)

    taken_out = np.maximum(tally.machines_before - layout.machines, 0).sum(axis=2)
    relocated = np.maximum(taken_out - layout.to_depot, 0)

    return {
        "cell_forming": _charge(plant.forming_cost, tally.formed.sum(axis=1)),
        "idle": _charge(plant.idle_cost, plant.hours * in_cells - worked),
        "overhead": _charge(plant.overhead_cost, in_cells),
        "processing": _charge(plant.hourly_cost, worked),
        "production": _charge(plant.unit_cost, tally.made),
        "setup": _charge(plant.setup_cost[runs.route], batches),
        "outsourcing": _charge(plant.outsourcing_cost, schedule.outsourced),
        "backorder": _charge(plant.backorder_cost, np.maximum(tally.backorders, 0)),
        "holding": _charge(plant.holding_cost, np.maximum(tally.stock[:-1], 0)),
        "warehouse_moves": _charge(plant.warehouse_move_cost[part], carried),
        "intra_cell_moves": _charge(plant.intra_cell_cost[part], same_cell - same_machine),
        "inter_cell_moves": _charge(plant.inter_cell_cost[part], direct - same_cell),
        "purchase": _charge(plant.purchase_cost + plant.install_cost, layout.purchased),
        "from_depot": _charge(plant.depot_transfer_cost + plant.install_cost, layout.from_depot),
        "to_depot": _charge(plant.depot_transfer_cost + plant.uninstall_cost, layout.to_depot),
        "relocation": _charge(plant.uninstall_cost + plant.relocation_cost + plant.install_cost, relocated),
    }


def _charge(rate: Floats | float, amount: Floats | Ints) -> float:
    """What cannot be had has no price. Having it all the same is a broken rule, not an infinite cost."""
    return float((np.where(np.isfinite(rate), rate, 0.0) * amount).sum()) + 0.0  # never -0.0


def _handed_over(plant: Plant, runs: Runs, within: Ints) -> Floats:
    """[o]: the lesser of what an operation and its successor make in the same group of runs, summed over groups."""
    keys, made = add_up(within * plant.operations + runs.operation, runs.quantity)
    operation = keys[:-1] % max(plant.operations, 1)
    # Operations are numbered in order, so a successor in the same group is the very next key.
    followed = (np.diff(keys) == 1) & ~plant.is_last[operation]
    units = np.minimum(made[:-1], made[1:])
    return np.bincount(operation[followed], units[followed], plant.operations).astype(float)
