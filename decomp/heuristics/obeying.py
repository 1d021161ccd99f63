"""Mending a layout that breaks a layout rule, by a MILP that keeps as much of it as it can."""

import numpy as np
from scipy import sparse

from decomp.heuristics.layout import layout_of
from decomp.model.layout import LayoutModel
from decomp.model.matrix import pick_whole
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.plant.tolerance import exceeds
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Rows, Solver

_NODES, _GAP = 50, 0.01
_MOST_BLOCKS = 12
# In the dearest price of the layout's model: losing a type, losing a machine, and putting one in another cell.
_TYPE, _MACHINE, _PLACE = 20.0, 3.0, 0.02


def breaks_a_rule(plant: Plant, layout: Layout) -> bool:
    if not plant.layout_rules:
        return False
    amounts = plant.numbering.amounts(layout.machines, layout.purchased)
    return any(exceeds(rule.load(amounts), rule.limit).any() for rule in plant.layout_rules if rule.is_hard)


def obeying(plant: Plant, model: LayoutModel, backend: Backend, layout: Layout, deadline: Deadline) -> Layout | None:
    """Period by period, with the later ones fractional. If that leads nowhere, all at once."""
    for blocks in sorted({min(plant.periods, _MOST_BLOCKS), 1}, reverse=True):
        solver, values = _close_to(model, backend, layout), None
        for block in np.array_split(np.arange(plant.periods), blocks):
            tables = model.machines, model.formed, model.purchased, model.present
            columns = np.concatenate([table[block][table[block] >= 0] for table in tables])
            solver.set_integer(columns, True)
            if (values := solver.solve(deadline.left, gap=_GAP, nodes=_NODES if blocks > 1 else None).values) is None:
                break
            solver.set_bounds(columns, np.rint(values[columns]), np.rint(values[columns]))
        if values is not None:
            return layout_of(plant, pick_whole(values, model.machines), pick_whole(values, model.purchased))
    return None


def _close_to(model: LayoutModel, backend: Backend, layout: Layout) -> Solver:
    """The model as an LP, with a price on each machine that it has fewer than the layout."""
    program, installed = model.program, layout.machines.sum(axis=2)
    solver, width = backend.load(program), len(program.cost)
    solver.set_integer(np.arange(width), False)
    wishes: list[tuple[Ints, Ints, float]] = [
        (model.installed, np.minimum(installed, 1), _TYPE),
        (model.installed, installed, _MACHINE),
        (model.machines, layout.machines, _PLACE),
    ]
    columns = np.concatenate([table[wanted > 0] for table, wanted, _ in wishes])
    least: Floats = np.concatenate([1.0 * wanted[wanted > 0] for _, wanted, _ in wishes])
    prices = np.concatenate([np.full((wanted > 0).sum(), weight) for _, wanted, weight in wishes])
    count, dearest = len(columns), float(np.abs(program.cost).max(initial=0)) or 1.0
    solver.add_columns(dearest * prices, np.zeros(count), least, sparse.csc_array((0, count)))
    standing = sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))
    solver.add_rows(Rows(sparse.hstack([standing, sparse.eye_array(count)], "csr"), least, np.full(count, np.inf)))
    return solver
