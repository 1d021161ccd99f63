"""Stage 5 after annealing: the cut loop that exchanges machines, with the quantities free.

Annealing holds the fleet, and judges a move with soft capacities and with each lot in its period. Here an LP over all
periods judges, so a machine can also change its type, come or go.
"""

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.exchange import Centre, try_layout
from decomp.methods.benders.exchange_master import ExchangeMaster
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Strand
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Layout, Schedule
from decomp.search.annealing.cycle import Cycle

_LEAST_GAIN = 1e-5  # as a share of the cost
_PATIENCE = 40  # proposals in a row that do not pay
_MOST_BATCH_WASTE = 0.025  # as a share of the cost; beyond it, batches decide more than an LP can see


class ExchangeLoop:
    def __init__(self, strand: Strand, shortest_cycle: float) -> None:
        self.strand, self.master, self.shortest_cycle = strand, ExchangeMaster(strand.plant), shortest_cycle
        self.coordinator, self.money = strand.coordinator, strand.run.job.money
        self.markup = 0.0  # of the last plan over the LP that it was made of

    def suits(self, plan: Schedule) -> bool:
        plant, (_, route, _, units) = self.coordinator.plant, plan.production.T
        unfilled = -units % plant.batch_size[route] / plant.batch_size[route]
        return bool(plant.setup_cost[route] @ unfilled <= _MOST_BATCH_WASTE * self.coordinator.cost)

    def finish(self, plan: Schedule, prices: Floats | None, seconds: float | None, seed: int) -> None:
        """Improve an annealed plan, and settle its lots again if it may be the best. Without `seconds`, end the run."""
        strand, coordinator, end = self.strand, self.coordinator, self.coordinator.deadline
        settling = min((3 if seconds else 6) * self.shortest_cycle, 0.4 * end.left)
        with strand.stage("cut"):
            start = self.start_at(plan.layout)
            is_behind = start is None or start.cost * self.money + self.markup > 1.001 * coordinator.cost
            if seconds is None and is_behind and coordinator.best is not None:
                start = self.start_at(coordinator.best.layout)
            if start is None:
                return
            if seconds is None:
                centre = self.run(end.within(end.left - settling), np.inf)
            else:
                centre = self.run(end.share(0.3).within(seconds), _PATIENCE)
        if centre.cost * self.money + 0.8 * self.markup < coordinator.cost:
            with strand.stage("improve"):
                settled = strand.lane.run(tasks.anneal, centre.draft, prices, Cycle(settling, 0, 0, seed), end)
            if settled is not None:
                self.markup = assess(coordinator.plant, settled).objective - centre.cost * self.money

    def start_at(self, layout: Layout) -> Centre | None:
        """None if the LP does not meet the demand there."""
        _, centre = self.strand.lane.run(try_layout, layout, np.inf, self.coordinator.deadline)
        if centre is not None:
            self._move_to(centre, is_next_door=False)
        return centre

    def run(self, deadline: Deadline, patience: float) -> Centre:
        """Until the deadline, or until so many proposals in a row have not paid."""
        master, coordinator, in_vain = self.master, self.coordinator, 0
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
