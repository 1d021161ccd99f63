"""Stage 5 after annealing: the cut loop that exchanges machines.

Annealing holds the fleet, and judges a move with soft capacities. Here LPs judge, so a machine can also change its
type, come or go.
"""

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.exchange import Centre
from decomp.methods.benders.exchange_judges import FloorJudge, HorizonJudge
from decomp.methods.benders.exchange_master import ExchangeMaster
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Schedule
from decomp.search.annealing.cycle import Cycle

_LEAST_GAIN = 1e-5  # as a share of the cost
_PATIENCE = 40  # proposals in a row that do not pay
_MOST_BATCH_WASTE = 0.025  # as a share of the cost; beyond it, batches decide more than an LP can see


class ExchangeLoop:
    def __init__(self, strand: Strand, judge: HorizonJudge | FloorJudge, shortest_cycle: float) -> None:
        self.strand, self.judge, self.shortest_cycle = strand, judge, shortest_cycle
        self.master = ExchangeMaster(strand.plant, judge.between_cells)
        self.coordinator, self.money = strand.coordinator, strand.run.job.money
        self.unsettled: Centre | None = None
        self.markup = 0.0  # of the last plan over the LP that it was made of

    def suits(self, plan: Schedule) -> bool:
        plant, (_, route, _, units) = self.coordinator.plant, plan.production.T
        unfilled = -units % plant.batch_size[route] / plant.batch_size[route]
        return bool(plant.setup_cost[route] @ unfilled <= _MOST_BATCH_WASTE * self.coordinator.cost)

    def follow(self, plan: Schedule, prices: Floats | None, seconds: float, seed: int) -> bool:
        """Between two cycles. False if it found too little to be worth another turn."""
        coordinator, judge = self.coordinator, self.judge
        if assess(coordinator.plant, plan).objective > (1 + judge.reach) * coordinator.cost:
            return True
        with self.strand.stage("cut"):
            if (start := self.start_at(plan, prices)) is None:
                return True
            centre = self.run(coordinator.deadline.share(0.3).within(seconds), _PATIENCE)
        if self._is_promising(centre):
            if judge.settles_at_once:
                self._settle(centre, prices, min(3 * self.shortest_cycle, 0.4 * coordinator.deadline.left), seed)
            else:
                self.unsettled = centre
        return start.cost - centre.cost >= judge.least_gain * abs(start.cost)

    def take_draft(self) -> Draft | None:
        """What `follow` has left for annealing to start from, unless a better plan has come since."""
        centre, self.unsettled = self.unsettled, None
        return centre.draft if centre is not None and self._is_promising(centre) else None

    def finish(self, plan: Schedule, prices: Floats | None, seed: int) -> None:
        """With all the time that is left: improve the last annealed plan, or else the best, and settle its lots."""
        coordinator, end = self.coordinator, self.coordinator.deadline
        settling = min(self.judge.settling * self.shortest_cycle, 0.4 * end.left)
        with self.strand.stage("cut"):
            start = self.start_at(plan, prices)
            is_behind = start is None or start.cost * self.money + self.markup > 1.001 * coordinator.cost
            if is_behind and coordinator.best is not None:
                start = self.start_at(coordinator.best, prices)
            if start is None:
                return
            centre = self.run(end.within(end.left - settling), np.inf)
        if self._is_promising(centre):
            self._settle(centre, prices, settling, seed)

    def _is_promising(self, centre: Centre) -> bool:
        return centre.cost * self.money + 0.8 * self.markup < self.coordinator.cost

    def _settle(self, centre: Centre, prices: Floats | None, seconds: float, seed: int) -> None:
        with self.strand.stage("improve"):
            cycle = Cycle(seconds, 0, 0, seed)
            settled = self.strand.lane.run(tasks.anneal, centre.draft, prices, cycle, self.coordinator.deadline)
        if settled is not None:
            self.markup = assess(self.coordinator.plant, settled).objective - centre.cost * self.money

    def start_at(self, plan: Schedule, prices: Floats | None) -> Centre | None:
        """None if the LP does not meet the demand there."""
        centre = self.judge.start(plan, prices)
        if centre is not None:
            self._move_to(centre, is_next_door=False)
        return centre

    def run(self, deadline: Deadline, patience: float) -> Centre:
        """Until the deadline, or until so many proposals in a row have not paid."""
        master, coordinator, in_vain = self.master, self.coordinator, 0
        while in_vain < patience and not deadline.passed and (proposal := master.propose()) is not None:
            coordinator.counts["master_solves"] += 1
            to_beat = master.centre.cost - _LEAST_GAIN * abs(master.centre.cost)
            cost, better = self.judge.judge(proposal.layout, to_beat, deadline)
            master.learn(proposal, cost)
            in_vain += 1
            if better is not None:
                self._move_to(better, is_next_door=True)
                in_vain = 0
        return master.centre

    def _move_to(self, centre: Centre, is_next_door: bool) -> None:
        self.master.move_to(centre, is_next_door)
        record_cuts(self.strand, [[cut] for cut in centre.cuts])
