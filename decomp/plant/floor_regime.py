"""The regime `floor`: a generated plant whose cells are places on a grid, with rules on what may stand where."""

import math
from typing import Any

import numpy as np

Record = dict[str, Any]

_CELL_WIDTH = 20
_AREAS = (8, 12, 16, 24)
_ROOM = 1.05  # of a cell, in full cells of average machines
_TYPES_FOR_EACH_PAIR = 5


def as_a_floor(plant: Record, seed: int) -> Record:
    random, cells, names = np.random.default_rng([seed, 2]), plant["cells"], list(plant["machines"])
    spots = np.array(np.divmod(np.arange(cells["max_count"]), math.ceil(math.sqrt(cells["max_count"])))).T
    cells["distances"] = (_CELL_WIDTH * np.abs(spots[:, None] - spots).sum(axis=2)).tolist()
    areas = random.choice(_AREAS, len(names)).tolist()
    cells["area"] = max(*areas, round(_ROOM * cells["max_machines"] * float(np.mean(areas))))
    cells["apart"] = random.permutation(names)[: len(names) // _TYPES_FOR_EACH_PAIR * 2].reshape(-1, 2).tolist()
    cells["max_moves"] = cells["max_count"]
    for machine, area in zip(plant["machines"].values(), areas, strict=True):
        machine |= {"area": area, "movable": bool(random.random() > 0.2)}
    for part in plant["parts"].values():
        part |= {"inter_cell_cost": 15, "distance_cost": float(random.choice([0.4, 0.8, 1.2]))}
    return plant
