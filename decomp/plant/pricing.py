"""The cost terms of a schedule, written straight from the model and not from any formulation of it."""

import numpy as np

from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Runs, Tally, add_up
from decomp.plant.transport import Trips

TERMS = (
    "cell_forming", "idle", "overhead", "processing", "production", "setup", "outsourcing", "backorder", "holding",
    "warehouse_moves", "intra_cell_moves", "inter_cell_moves", "purchase", "from_depot", "to_depot", "relocation",
    "overtime", "lost_sales", "shortfall", "transport", "risk",
)  # fmt: skip


def price(plant: Plant, schedule: Schedule, tally: Tally) -> dict[str, float]:
    return {
        term: float(costs.sum()) + 0.0 for term, costs in price_by_period(plant, schedule, tally).items()
    }  # no -0.0


def price_by_period(plant: Plant, schedule: Schedule, tally: Tally) -> dict[str, Floats]:
    layout, runs, part = schedule.layout, tally.runs, plant.operation_part
    in_cells = layout.machines.sum(axis=2)
    worked = tally.hours_worked.sum(axis=2)
    overtime = tally.overtime.sum(axis=2)
    billed = np.where(schedule.outsourced > 0, np.maximum(schedule.outsourced, plant.min_order), schedule.outsourced)
    carried = schedule.stored + np.where(plant.is_last, 0, schedule.retrieved)

    cell = runs.period * plant.cells + runs.cell
    direct = _handed_over(plant, runs, within=runs.period, groups=1)
    same_cell = _handed_over(plant, runs, within=cell, groups=plant.cells)
    same_machine = _handed_over(
        plant, runs, within=cell * plant.machines + runs.machine, groups=plant.cells * plant.machines
    )

    taken_out = np.maximum(tally.machines_before - layout.machines, 0).sum(axis=2)
    relocated = np.maximum(taken_out - layout.to_depot, 0)

    further = {
        "overtime": _charge(plant.overtime_cost, overtime),
        "lost_sales": _charge(plant.lost_sale_cost, tally.lost),
        "shortfall": _charge(plant.shortfall_cost, tally.shortfall),
        "transport": _transport(plant, runs),
    }
    return {
        "cell_forming": _charge(plant.forming_cost, tally.formed.sum(axis=1)),
        "idle": _charge(plant.idle_cost, plant.hours * in_cells - worked + overtime),
        "overhead": _charge(plant.overhead_cost, in_cells),
        "processing": _charge(plant.hourly_cost, worked),
        "production": _charge(plant.unit_cost, tally.made),
        "setup": np.bincount(runs.period, plant.setup_cost[runs.route] * runs.batches, plant.periods).astype(float),
        "outsourcing": _charge(plant.outsourcing_cost, billed),
        "backorder": _charge(plant.backorder_cost, np.maximum(tally.backorders, 0)),
        "holding": _charge(plant.holding_cost, np.maximum(tally.stock[:-1], 0)),
        "warehouse_moves": _charge(plant.warehouse_move_cost[part], carried),
        "intra_cell_moves": _charge(plant.intra_cell_cost[part], same_cell - same_machine),
        "inter_cell_moves": _charge(plant.inter_cell_cost[part], direct - same_cell),
        "purchase": _charge(plant.purchase_cost * plant.life_used + plant.install_cost, layout.purchased),
        "from_depot": _charge(plant.depot_transfer_cost + plant.install_cost, layout.from_depot),
        "to_depot": _charge(plant.depot_transfer_cost + plant.uninstall_cost, layout.to_depot),
        "relocation": _charge(plant.uninstall_cost + plant.relocation_cost + plant.install_cost, relocated),
        **{term: further[term] for term in plant.further_terms},
        **_own_terms(plant, tally),
    }


def floor_costs(plant: Plant, schedule: Schedule) -> Floats:
    """[t]: the part of the cost that a period's subproblem answers for. Work counts as saving idle cost."""
    terms = price_by_period(plant, schedule, Tally.of(plant, schedule))
    names = {"idle", "processing", "production", "setup", "intra_cell_moves", "inter_cell_moves"}
    names |= {"overtime", "transport", *(limit.name for limit in plant.own_limits)}
    all_idle = plant.idle_cost * (plant.hours * schedule.layout.machines.sum(axis=2)).sum(axis=1)
    return sum(costs for term, costs in terms.items() if term in names) - all_idle


def _transport(plant: Plant, runs: Runs) -> Floats:
    trips = Trips.of(plant, runs, plant.distance_cost > 0)
    return np.bincount(trips.period, trips.cost(plant), plant.periods).astype(float)


def _own_terms(plant: Plant, tally: Tally) -> dict[str, Floats]:
    """Of the rules and resources that have a price."""
    terms = {}
    for rule, load in zip(plant.own_rules, tally.rule_loads, strict=True):
        if not rule.is_hard:
            excess = np.bincount(rule.last_periods(plant.numbering), np.maximum(load - rule.limit, 0), plant.periods)
            terms[rule.name] = _charge(rule.price, excess)
    for limit, use in zip(plant.own_limits, tally.own_use, strict=True):
        if not limit.is_hard:
            terms[limit.name] = _charge(limit.price, np.maximum(use - limit.capacity, 0))
    return terms


def _charge(rate: Floats | float, amount: Floats | Ints) -> Floats:
    """[t]. What cannot be had has no price. Having it all the same is a broken rule, not an infinite cost."""
    return (np.where(np.isfinite(rate), rate, 0.0) * amount).sum(axis=tuple(range(1, amount.ndim)))


def _handed_over(plant: Plant, runs: Runs, within: Ints, groups: int) -> Floats:
    """[t, o]: the lesser of what an operation and its successor make in a group of runs, over a period's groups."""
    keys, made = add_up(within * plant.operations + runs.operation, runs.quantity)
    operation = keys[:-1] % max(plant.operations, 1)
    # Operations are numbered in order, so a successor in the same group is the very next key.
    followed = (np.diff(keys) == 1) & ~plant.is_last[operation]
    units = np.minimum(made[:-1], made[1:])
    handed = np.zeros((plant.periods, plant.operations))
    np.add.at(handed, (keys[:-1][followed] // max(plant.operations * groups, 1), operation[followed]), units[followed])
    return handed
