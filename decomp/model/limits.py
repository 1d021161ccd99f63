"""The plant's limits as the solvers must see them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.model.cells import most_cells
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.layout_rules import LayoutRule
from decomp.plant.tolerance import allowance
from decomp.plant.work_limits import WorkLimit


def _tolerance(limit: Any) -> Any:
    """What a plan may exceed a limit by, less room for the solver's own tolerance."""
    return 0.8 * allowance(limit)


def margin(plant: Plant, limit: Any) -> Any:
    """Times like 0.1666667 can add up to a hair above a limit, which is allowed and must not be proven impossible.

    Round data cannot, and get no margin, since it would turn whole flows into nearly whole ones.
    """
    times = np.array([plant.time, plant.setup_time])
    tables = [times, plant.volume, plant.hours, plant.overtime_hours]
    tables += [plant.scenarios.hours] if plant.scenarios else []
    for one in plant.work_limits:
        tables += [one.unit * amounts for amounts in (one.per_unit, one.per_batch, one.capacity) if one.is_hard]
    amounts = np.concatenate([*map(np.ravel, tables), [plant.warehouse_capacity]])
    steps = 1e5 * amounts[amounts < 1e7]
    return _tolerance(limit) if (np.abs(steps - np.rint(steps)) > 1e-4).any() else 0.0 * np.isfinite(limit)


def usable_hours(plant: Plant) -> Floats:
    """[t, m]: the regular ones of a machine, in a relaxation. The margin is due once a cell, so this is generous."""
    return plant.hours + margin(plant, plant.most_hours)


def most_cell_hours(plant: Plant) -> Floats:
    """[t]: no cell works longer."""
    return plant.max_machines * (usable_hours(plant) + plant.overtime_hours).max(axis=1, initial=0)


def all_work(plant: Plant) -> Floats:
    """[m]: no type works longer in the whole horizon, even with a set-up for every unit in every cell."""
    units = plant.most_units[plant.operation_part[plant.route_operation]]
    batches = np.minimum(units, units / plant.batch_size + plant.periods * plant.cells)
    return np.bincount(plant.route_machine, plant.time * units + plant.setup_time * batches, plant.machines).astype(
        float
    )


def imbalance_of(balance: float, formed: Any, cell: Ints) -> sparse.csr_array:
    """The balance rule for given cells: times the hours worked in each `cell`, no row may be positive.

    A row is a formed cell's share of all hours, less its own. There are none if the rule cannot bind.
    """
    cells = np.flatnonzero(formed & (balance > 0) & (formed.sum() > 1))
    return sparse.csr_array(balance / max(len(cells), 1) - (cells[:, None] == cell))


def for_solvers(plant: Plant) -> Plant:
    """The same problem, with the tolerances added to its limits and no needlessly large big-M."""
    with np.errstate(over="ignore"):
        return replace(
            plant,
            forming_budget=(most_cells(plant) + 0.5) * plant.forming_cost,  # the same in any unit of money
            purchase_budget=plant.purchase_budget + _tolerance(plant.purchase_budget),
            labour_hours=plant.labour_hours + margin(plant, plant.labour_hours),
            warehouse_capacity=float(plant.warehouse_capacity + margin(plant, plant.warehouse_capacity)),
            max_machines=int(
                min(plant.max_machines, max(plant.min_machines, sum(map(_most_machines_of_use, plant.futures))))
            ),
            cell_area=_loosened(plant.cell_area, is_whole=not (plant.area % 1).any()),
            own_rules=tuple(map(_with_tolerance, plant.own_rules)),
            own_limits=tuple(_in_hours(plant, limit) for limit in plant.own_limits),
        )


def _with_tolerance(rule: LayoutRule) -> LayoutRule:
    is_whole = np.bincount(rule.row, rule.factor % 1, len(rule.limit)) == 0
    return replace(rule, limit=_loosened(rule.limit, is_whole)) if rule.is_hard else rule


def _loosened(limit: Floats, is_whole: Any) -> Floats:
    """A row of whole factors has a whole load, and so a whole limit."""
    return np.where(is_whole, np.floor(limit + allowance(limit)), limit + _tolerance(limit))


def _in_hours(plant: Plant, limit: WorkLimit) -> WorkLimit:
    """In about what an hour of work uses, so that the user's unit does not matter."""
    per_hour = (limit.per_unit / plant.time)[limit.per_unit > 0]
    limit = replace(limit, capacity=limit.capacity + margin(plant, limit.capacity)) if limit.is_hard else limit
    return limit.in_units_of(2.0 ** round(np.log2(np.median(per_hour)))) if len(per_hour) else limit


def _most_machines_of_use(plant: Plant) -> float:
    """Those at hand, and for every period new ones enough to do all work of the horizon and to fill each cell."""
    if any(rule.rewards(plant.numbering, "installed", "machines", "present", "purchased") for rule in plant.own_rules):
        return np.inf
    hours = np.where(plant.hours > 0, plant.hours, plant.overtime_hours)
    needed = np.ceil(all_work(plant) / np.where(hours > 0, hours, np.inf)) + plant.cells * (1 + plant.min_machines)
    at_hand = plant.in_cells.sum(axis=1) + plant.in_depot + plant.least_machines.sum(axis=2).max(axis=0)
    return float(np.minimum(at_hand + needed.sum(axis=0), np.maximum(plant.max_owned, at_hand)).sum())
