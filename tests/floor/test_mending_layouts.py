"""The MILP that mends a layout which breaks a rule of the floor."""

import numpy as np

import decomp
from decomp.heuristics.obeying import breaks_a_rule, obeying
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import layout_of
from decomp.solvers.backend import Backend


def test_a_cell_that_cannot_be_emptied_keeps_enough_machines_for_its_share_of_the_work():
    data = decomp.generate(parts=2, machines=2, cells=2, periods=2).to_dict() | {"format": 2}
    data["cells"] |= {"min_machines": 1, "max_machines": 8, "balance": 0.6, "forming_budget": 1e9}
    for machine, movable in zip(data["machines"].values(), (True, False), strict=True):
        machine |= {"in_depot": 12, "max_count": 12, "movable": movable}
    plant = Plant.of(decomp.Instance.from_dict(data))
    machines = np.array([[[7, 4], [0, 1]], [[7, 0], [1, 0]]])  # [t, m, c]; the second cell closes
    layout = layout_of(plant, machines, np.zeros((2, 2), int))
    assert breaks_a_rule(plant, layout)

    mended = obeying(plant, Backend(), layout, Deadline())
    sizes = mended.machines.sum(axis=1)
    assert not breaks_a_rule(plant, mended)
    assert (mended.machines.sum(axis=2) == machines.sum(axis=2)).all()
    assert (sizes >= 0.6 * sizes.mean(axis=1, keepdims=True)).all()
