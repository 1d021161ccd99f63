"""The relaxed plant as both models see it, and its limit put back in a form that can be overstepped."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind
from decomp.model.limits import for_solvers, margin
from decomp.network.arrays import Network
from decomp.plant.arrays import Plant
from decomp.plant.tolerance import allowance
from decomp.solvers.protocol import Program, Rows


class Networks:
    """Most kinds leave the flow network as it is, and a large one takes seconds to build."""

    def __init__(self) -> None:
        self._built: dict[bytes, Network] = {}

    def relaxed(self, plant: Plant, kind: Kind) -> Network:
        relaxed = _for_any_plan(plant, kind.relax(plant))
        material = (relaxed.demands, relaxed.opening_stock, relaxed.on_order, relaxed.backorder_cost < np.inf)
        key = b"".join(table.tobytes() for table in material)
        if key not in self._built:
            self._built[key] = Network.of(relaxed)
        return replace(self._built[key], plant=relaxed)


def _for_any_plan(plant: Plant, relaxed: Plant) -> Plant:
    """Costs do not matter here, and without those of set-ups and moves the model needs no columns for them."""
    with np.errstate(over="ignore"):
        return replace(
            relaxed,
            setup_cost=np.zeros(plant.routes),
            min_order=np.zeros_like(plant.min_order),
            intra_cell_cost=np.zeros(plant.parts),
            inter_cell_cost=np.zeros(plant.parts),
            distance_cost=np.zeros(plant.parts),
            cell_area=for_solvers(relaxed).cell_area,
            purchase_budget=relaxed.purchase_budget + 0.8 * allowance(relaxed.purchase_budget),
            labour_hours=relaxed.labour_hours + margin(relaxed, relaxed.labour_hours),
            warehouse_capacity=float(relaxed.warehouse_capacity + margin(relaxed, relaxed.warehouse_capacity)),
            max_machines=max(for_solvers(plant).max_machines, for_solvers(relaxed).max_machines),
        )


def with_excess(program: Program, excess: Excess) -> Program:
    """The program with the excess's rows and columns after its own, and the size of the change as its only cost."""
    rows = program.rows
    return Program(
        cost=np.append(np.zeros(len(program.cost)), excess.weight),
        lower=np.append(program.lower, np.zeros(len(excess.weight))),
        upper=np.append(program.upper, excess.upper),
        integer=np.append(program.integer, excess.whole),
        rows=Rows(
            sparse.block_array([[rows.matrix, None], [excess.used, -excess.eased]], format="csr"),
            np.append(rows.lower, np.full(len(excess.limit), -np.inf)),
            np.append(rows.upper, excess.limit),
        ),
    )
