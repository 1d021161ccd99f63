"""Stage 5 after annealing: the cut loop that exchanges machines, judged by one LP over all periods and cells.

Annealing judges a move with soft capacities and the quantities held. This LP has hard ones, and plans all anew.
"""

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.exchange import Centre, try_layout
from decomp.methods.benders.exchange_master import ExchangeMaster
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Strand
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.search.annealing.cycle import Cycle

_LEAST_GAIN = 1e-5  # as a share of the cost
_STANDSTILL = 10  # proposals in a row that do not pay, after which the whole slack is allowed
_MOST_BATCH_WASTE = 0.025  # as a share of the cost; beyond it, batches decide more than an LP can see
_SLACK = 3e-4  # how much dearer, as a share, the next layout may be, to get out of a local optimum
_PATIENCE = 100  # proposals in a row that find no better layout, between two cycles
_FINISHING, _SETTLING = 26, 6  # the run's last loop with its settling, and that alone, in shortest cycles


class ExchangeLoop:
    """Its methods take a plan along with its cost, in the user's money."""

    def __init__(self, strand: Strand, shortest_cycle: float) -> None:
        self.strand, self.shortest_cycle, self.master = strand, shortest_cycle, ExchangeMaster(strand.plant)
        self.coordinator, self.money = strand.coordinator, strand.run.job.money
        self.finishing_seconds = _FINISHING * shortest_cycle

    def suits(self, plan: Schedule) -> bool:
        plant, (_, route, _, units) = self.coordinator.plant, plan.production.T
        unfilled = -units % plant.batch_size[route] / plant.batch_size[route]
        return bool(plant.setup_cost[route] @ unfilled <= _MOST_BATCH_WASTE * self.coordinator.cost)

    def follow(self, plan: Schedule, cost: float, prices: Floats | None, seconds: float, seed: int) -> None:
        """Between two cycles."""
        coordinator = self.coordinator
        with self.strand.stage("cut"):
            if (start := self.start_at(plan)) is None:
                return
            centre = self.run(coordinator.deadline.share(0.3).within(seconds), _PATIENCE)
        if centre is not start and cost - (start.cost - centre.cost) * self.money < coordinator.cost:
            self._settle(centre, prices, min(3 * self.shortest_cycle, 0.4 * coordinator.deadline.left), seed)

    def finish(self, plan: Schedule, cost: float, prices: Floats | None, seed: int) -> None:
        """With all the time that is left: improve the last annealed plan, or else the best, and settle its lots."""
        coordinator, end = self.coordinator, self.coordinator.deadline
        settling = min(_SETTLING * self.shortest_cycle, 0.4 * end.left)
        with self.strand.stage("cut"):
            start = self.start_at(plan) if cost <= 1.001 * coordinator.cost else None
            if start is None and coordinator.best is not None:
                start = self.start_at(coordinator.best)
            if start is None:
                return
            centre = self.run(end.within(end.left - settling), np.inf)
        self._settle(centre, prices, settling, seed)

    def _settle(self, centre: Centre, prices: Floats | None, seconds: float, seed: int) -> None:
        with self.strand.stage("improve"):
            cycle = Cycle(seconds, 0, 0, seed)
            self.strand.lane.run(tasks.anneal, centre.draft, prices, cycle, self.coordinator.deadline)

    def start_at(self, plan: Schedule) -> Centre | None:
        """None if the LP does not meet the demand there."""
        _, centre = self._judge(plan.layout, np.inf, self.coordinator.deadline)
        if centre is not None:
            self._move_to(centre, is_next_door=False)
        return centre

    def _judge(self, layout: Layout, to_beat: float, deadline: Deadline) -> tuple[float, Centre | None]:
        return self.strand.lane.run(try_layout, layout, to_beat, deadline)

    def run(self, deadline: Deadline, patience: float) -> Centre:
        """The best centre by the deadline, or once so many proposals in a row have found no better.

        The longer it stands still, the dearer a layout it moves to, though never to one where it has been.
        """
        master, best, in_vain, still = self.master, self.master.centre, 0, 0
        visited, slack = {best.draft.layout.machines.tobytes()}, _SLACK * abs(best.cost)
        while in_vain < patience and not deadline.passed and (proposal := master.propose()) is not None:
            if (name := proposal.layout.machines.tobytes()) in visited:
                continue
            self.coordinator.counts["master_solves"] += 1
            tolerated = min(master.centre.cost + slack * min(still / _STANDSTILL, 1), best.cost + 3 * slack)
            cost, centre = self._judge(proposal.layout, tolerated - _LEAST_GAIN * abs(best.cost), deadline)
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
