"""Mending a layout that breaks a layout rule, by a MILP that keeps as much of it as it can."""

import numpy as np
from scipy import sparse

from decomp.heuristics.layout import layout_of
from decomp.model.layout import LayoutModel
from decomp.model.matrix import pick_whole
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.horizon import floor_after, no_periods, plant_before
from decomp.plant.schedule import Layout
from decomp.plant.tolerance import exceeds
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Rows, Solver

_NODES, _GAP = 50, 0.01
# In the dearest price of the layout's model: losing a type, losing a machine, and putting one in another cell.
_TYPE, _MACHINE, _PLACE = 20.0, 3.0, 0.02


def breaks_a_rule(plant: Plant, layout: Layout) -> bool:
    if not plant.layout_rules:
        return False
    amounts = plant.numbering.amounts(layout.machines, layout.purchased)
    return any(exceeds(rule.load(amounts), rule.limit).any() for rule in plant.layout_rules if rule.is_hard)


def obeying(plant: Plant, backend: Backend, layout: Layout, deadline: Deadline) -> Layout:
    """Period by period. If that leads nowhere, all at once; and if that fails too, the layout comes back as it was."""
    if not breaks_a_rule(plant, layout):
        return layout
    done = no_periods(plant).layout
    for t in range(plant.periods):
        now = plant_before(floor_after(plant, done), 1)
        budget = deadline.share(min(0.5, 3 / (plant.periods - t)))
        if (found := _nearest(now, backend, layout.machines[[t]], layout.purchased[[t]], _NODES, budget)) is None:
            return _nearest(plant, backend, layout.machines, layout.purchased, None, deadline) or layout
        done = Layout(*map(np.concatenate, zip(vars(done).values(), vars(found).values(), strict=True)))
    return done


def _nearest(
    plant: Plant, backend: Backend, machines: Ints, purchased: Ints, nodes: int | None, deadline: Deadline
) -> Layout | None:
    model = LayoutModel(plant)
    values = _close_to(model, backend, machines, purchased).solve(deadline.left, gap=_GAP, nodes=nodes).values
    if values is None:
        return None
    return layout_of(plant, pick_whole(values, model.machines), pick_whole(values, model.purchased))


def _close_to(model: LayoutModel, backend: Backend, machines: Ints, purchased: Ints) -> Solver:
    """The model, with a price on each machine that it has fewer than these."""
    program, installed = model.program, machines.sum(axis=2)
    solver, width = backend.load(program), len(program.cost)
    wishes: list[tuple[Ints, Ints, float]] = [
        (model.installed, np.minimum(installed, 1), _TYPE),
        (model.installed, installed, _MACHINE),
        (model.purchased, purchased, _MACHINE / 2),
        (model.machines, machines, _PLACE),
    ]
    columns = np.concatenate([table[wanted > 0] for table, wanted, _ in wishes])
    least: Floats = np.concatenate([1.0 * wanted[wanted > 0] for _, wanted, _ in wishes])
    prices = np.concatenate([np.full((wanted > 0).sum(), weight) for _, wanted, weight in wishes])
    count, dearest = len(columns), float(np.abs(program.cost).max(initial=0)) or 1.0
    solver.add_columns(dearest * prices, np.zeros(count), least, sparse.csc_array((0, count)))
    standing = sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))
    solver.add_rows(Rows(sparse.hstack([standing, sparse.eye_array(count)], "csr"), least, np.full(count, np.inf)))
    return solver
