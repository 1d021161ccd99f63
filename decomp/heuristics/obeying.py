"""Mending a layout that breaks a layout rule, by a MILP that keeps as much of it as it can."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.heuristics.layout import fleet_of, smallest_cell
from decomp.model.layout import LayoutModel
from decomp.model.matrix import pick_whole
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.horizon import floor_after, no_periods, plant_before
from decomp.plant.schedule import Layout, layout_of
from decomp.plant.tolerance import exceeds
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Rows, Solver

_NODES, _GAP = 50, 0.01
# In the dearest price of the layout's model: losing a type, losing a machine, one too few in a cell for its share of
# the work, and putting one in another cell.
_TYPE, _MACHINE, _SHARE, _PLACE = 20.0, 3.0, 1.0, 0.02


def breaks_a_rule(plant: Plant, layout: Layout) -> bool:
    if not plant.layout_rules:
        return False
    amounts = plant.numbering.amounts(layout.machines, layout.purchased)
    return any(exceeds(rule.load(amounts), rule.limit).any() for rule in plant.layout_rules if rule.is_hard)


def obeying(plant: Plant, backend: Backend, layout: Layout, deadline: Deadline) -> Layout:
    """Period by period. If that leads nowhere, all at once; and if that fails too, the layout comes back as it was."""
    if not breaks_a_rule(plant, layout):
        return layout
    done, fleet = no_periods(plant).layout, fleet_of(layout)
    # A machine that cannot be moved keeps its cell open.
    smallest = smallest_cell(plant, replace(fleet, cell_count=np.maximum.accumulate(fleet.cell_count)))
    for t in range(plant.periods):
        now = plant_before(floor_after(plant, done), 1)
        budget = deadline.share(min(0.5, 3 / (plant.periods - t)))
        found = _nearest(now, backend, layout.machines[[t]], layout.purchased[[t]], smallest[[t]], _NODES, budget)
        if found is None:
            return _nearest(plant, backend, layout.machines, layout.purchased, smallest, None, deadline) or layout
        done = Layout(*map(np.concatenate, zip(vars(done).values(), vars(found).values(), strict=True)))
    return done


def _nearest(
    plant: Plant,
    backend: Backend,
    machines: Ints,
    purchased: Ints,
    smallest: Ints,
    nodes: int | None,
    deadline: Deadline,
) -> Layout | None:
    model = LayoutModel(plant)
    solver = _close_to(model, backend, machines, purchased, smallest)
    values = solver.solve(deadline.left, gap=_GAP, nodes=nodes).values
    if values is None:
        return None
    return layout_of(plant, pick_whole(values, model.machines), pick_whole(values, model.purchased))


def _close_to(model: LayoutModel, backend: Backend, machines: Ints, purchased: Ints, smallest: Ints) -> Solver:
    """The model, with a price on each machine that it has fewer than these, or a cell than the `smallest` [t]."""
    program, installed = model.program, machines.sum(axis=2)
    each = sparse.eye_array(len(program.cost), format="csr")
    wishes: list[tuple[sparse.csr_array, Ints, float]] = [
        (each[table[wanted > 0]], wanted[wanted > 0], weight)
        for table, wanted, weight in [
            (model.installed, np.minimum(installed, 1), _TYPE),
            (model.installed, installed, _MACHINE),
            (model.purchased, purchased, _MACHINE / 2),
            (model.machines, machines, _PLACE),
        ]
    ]
    sizes = sum(each[model.machines[:, m].ravel()] for m in range(machines.shape[1]))
    needed = each[model.formed.ravel()] * np.repeat(smallest, machines.shape[2])[:, None]
    wishes.append((sizes - needed, np.zeros(model.formed.size, np.int64), _SHARE))

    least: Floats = np.concatenate([1.0 * wanted for _, wanted, _ in wishes])
    prices = np.concatenate([np.full(len(wanted), weight) for _, wanted, weight in wishes])
    count, dearest = len(least), float(np.abs(program.cost).max(initial=0)) or 1.0
    solver, unlimited = backend.load(program), np.full(count, np.inf)
    solver.add_columns(dearest * prices, np.zeros(count), unlimited, sparse.csc_array((0, count)))
    standing = sparse.vstack([rows for rows, _, _ in wishes])
    solver.add_rows(Rows(sparse.hstack([standing, sparse.eye_array(count)], "csr"), least, unlimited))
    return solver
