"""What the activities of one decomposition share, besides the coordinator's best plan and bound."""

import math
import threading
from collections import deque
from dataclasses import dataclass, field

from decomp.methods.benders.pooled_milp import PooledSolution
from decomp.relaxation.pooled import PooledPlan


@dataclass(eq=False)
class SearchState:
    window: int  # the first periods, on whose layout the search spends its time
    pooled: PooledPlan | None = None  # on the cheapest fleet so far
    is_roomy: bool = False  # whether the first fleet was only rounded up
    has_failed: bool = False  # whether the pooled fleet could not be turned into a plan
    fleet_is_settled: bool = False  # until then better fleets may come at any moment
    pooling_misleads: bool = False  # its lean fleets force so many moves between cells that they are of no use
    batch_gain: float = 0.0  # the share by which counting batches raised the bound
    has_tried_whole_model: bool = False
    has_exchanged: bool = False  # whether annealing has changed the fleet
    lost_trials: int = 0  # cycles in which it tried to, and did not beat the best plan
    cycle_seconds: float = 0.0  # how long the cycles of annealing have grown; a worker that joins starts there
    constructed: threading.Event = field(default_factory=threading.Event)
    proof_ended: threading.Event = field(default_factory=threading.Event)
    _whole_units: deque[PooledSolution] = field(default_factory=lambda: deque(maxlen=1))  # the one that waits for cells
    _whole_units_cost: float = math.inf

    def offer_pooled(self, pooled: PooledPlan | None) -> None:
        if pooled is not None and (self.pooled is None or _is_cheaper(pooled.cost, self.pooled.cost)):
            self.pooled = pooled

    def offer_whole_units(self, found: PooledSolution | None) -> None:
        if found is not None and _is_cheaper(found.cost, self._whole_units_cost):
            self._whole_units_cost = found.cost
            self._whole_units.append(found)

    def take_whole_units(self) -> PooledSolution | None:
        try:
            return self._whole_units.pop()
        except IndexError:
            return None


def _is_cheaper(cost: float, other: float) -> bool:
    """Rounding can leave a cost of 0 a little below it."""
    return cost + 1e-7 * abs(cost) < other
