"""Stage 5 after annealing: the cut loop that exchanges machines, with the quantities free.

Annealing holds the fleet, and judges a move with soft capacities and with each lot in its period. Here an LP over all
periods judges, so a machine can also change its type, come or go.
"""

import numpy as np

from decomp.methods.benders.exchange import Centre, try_layout
from decomp.methods.benders.exchange_master import ExchangeMaster
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Strand
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout

_LEAST_GAIN = 1e-5  # as a share of the cost


class ExchangeLoop:
    def __init__(self, strand: Strand) -> None:
        self.strand, self.master = strand, ExchangeMaster(strand.plant)

    def start_at(self, layout: Layout) -> Centre | None:
        """None if the LP does not meet the demand there."""
        _, centre = self.strand.lane.run(try_layout, layout, np.inf, self.strand.coordinator.deadline)
        if centre is not None:
            self._move_to(centre, is_next_door=False)
        return centre

    def run(self, deadline: Deadline, patience: float) -> Centre:
        """Until the deadline, or until so many proposals in a row have not paid."""
        master, coordinator, in_vain = self.master, self.strand.coordinator, 0
        while in_vain < patience and not deadline.passed and (proposal := master.propose()) is not None:
            coordinator.counts["master_solves"] += 1
            to_beat = master.centre.cost - _LEAST_GAIN * abs(master.centre.cost)
            cost, better = self.strand.lane.run(try_layout, proposal.layout, to_beat, deadline)
            master.learn(proposal, cost)
            in_vain += 1
            if better is not None:
                self._move_to(better, is_next_door=True)
                in_vain = 0
        return master.centre

    def _move_to(self, centre: Centre, is_next_door: bool) -> None:
        self.master.move_to(centre, is_next_door)
        record_cuts(self.strand, [[cut] for cut in centre.cuts])
