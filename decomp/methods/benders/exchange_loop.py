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
_STANDSTILL = 10  # proposals in a row that do not pay, after which the whole slack is allowed
_MOST_BATCH_WASTE = 0.025  # as a share of the cost; beyond it, batches decide more than an LP can see


class ExchangeLoop:
    def __init__(self, strand: Strand, judge: HorizonJudge | FloorJudge, shortest_cycle: float) -> None:
        self.strand, self.judge, self.shortest_cycle = strand, judge, shortest_cycle
        self.master = ExchangeMaster(strand.plant, judge.between_cells)
        self.coordinator, self.money = strand.coordinator, strand.run.job.money
        self.outcome: Centre | None = None
        self.markup = 0.0  # of the plan that it last started at, over that plan's LP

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
            centre = self.run(coordinator.deadline.share(0.3).within(seconds), judge.patience)
        if centre is not start:
            self.outcome = centre
            if judge.settles_at_once and self._is_promising(centre):
                self._settle(centre, prices, min(3 * self.shortest_cycle, 0.4 * coordinator.deadline.left), seed)
        return start.cost - centre.cost >= judge.least_gain * abs(start.cost)

    def take_draft(self) -> Draft | None:
        """What `follow` has left for annealing to start from, if that may still beat the best plan."""
        centre, self.outcome = self.outcome, None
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
        self._settle(centre, prices, settling, seed)

    def _is_promising(self, centre: Centre) -> bool:
        return centre.cost * self.money + self.markup < self.coordinator.cost

    def _settle(self, centre: Centre, prices: Floats | None, seconds: float, seed: int) -> None:
        with self.strand.stage("improve"):
            cycle = Cycle(seconds, 0, 0, seed)
            self.strand.lane.run(tasks.anneal, centre.draft, prices, cycle, self.coordinator.deadline)

    def start_at(self, plan: Schedule, prices: Floats | None) -> Centre | None:
        """None if the LP does not meet the demand there."""
        centre = self.judge.start(plan, prices)
        if centre is not None:
            self.markup = assess(self.coordinator.plant, plan).objective - centre.cost * self.money
            self._move_to(centre, is_next_door=False)
        return centre

    def run(self, deadline: Deadline, patience: float) -> Centre:
        """The best centre by the deadline, or once so many proposals in a row have found no better.

        The longer it stands still, the dearer a layout it moves to, though never to one where it has been.
        """
        master, best, in_vain, still = self.master, self.master.centre, 0, 0
        visited, slack = {best.draft.layout.machines.tobytes()}, self.judge.slack * abs(best.cost)
        while in_vain < patience and not deadline.passed and (proposal := master.propose()) is not None:
            if (name := proposal.layout.machines.tobytes()) in visited:
                continue
            self.coordinator.counts["master_solves"] += 1
            tolerated = min(master.centre.cost + slack * min(still / _STANDSTILL, 1), best.cost + 3 * slack)
            cost, centre = self.judge.judge(proposal.layout, tolerated - _LEAST_GAIN * abs(best.cost), deadline)
            master.learn(proposal, cost)
            in_vain, still = in_vain + 1, still + 1
            if centre is not None:
                self._move_to(centre, is_next_door=True)
                visited.add(name)
                still = 0
                if centre.cost < best.cost:
                    best, in_vain = centre, 0
        return best

    def _move_to(self, centre: Centre, is_next_door: bool) -> None:
        self.master.move_to(centre, is_next_door)
        record_cuts(self.strand, [[cut] for cut in centre.cuts])
