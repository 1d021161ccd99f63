"""What the strands of one decomposition share, besides the coordinator's best plan and bound."""

import threading
from dataclasses import dataclass, field

from decomp.search.pooled import PooledPlan


@dataclass(eq=False)
class Board:
    window: int  # the first periods, on whose layout the search spends its time
    pooled: PooledPlan | None = None  # on the cheapest fleet so far
    has_failed: bool = False  # whether the pooled fleet could not be turned into a plan
    fleet_is_settled: bool = False  # until then better fleets may come at any moment
    pooling_misleads: bool = False  # its lean fleets force so many moves between cells that they are of no use
    cycle_seconds: float = 0.0  # how long the cycles of annealing have grown; a worker that joins starts there
    constructed: threading.Event = field(default_factory=threading.Event)
    proof_ended: threading.Event = field(default_factory=threading.Event)

    def offer_pooled(self, pooled: PooledPlan | None) -> None:
        if pooled is not None and (self.pooled is None or pooled.cost < self.pooled.cost * (1 - 1e-7)):
            self.pooled = pooled
