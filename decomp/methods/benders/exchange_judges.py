"""The subproblems of the cut loop over exchanges: all periods at once, or on a large plant each period alone."""

from dataclasses import replace

import numpy as np

from decomp.methods.benders.exchange import Centre, Floor, floor_cost, solve_floor, try_layout
from decomp.methods.strands import Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Layout, Schedule
from decomp.search.exchanges import layout_cost
from decomp.search.site_values import SiteValues

_SPREAD = 1e-3  # how much an exchange's effect varies between periods, as a share of a period's cost


class HorizonJudge:
    """One LP over all periods, with the quantities free."""

    between_cells = True  # whether it is asked about swaps and shifts
    reach = np.inf  # how far, as a share, a plan may be behind the best and still be worth the loop
    slack = 3e-4  # how much dearer, as a share, the next layout may be, to get out of a local optimum
    patience = 100  # proposals in a row that find no better layout, between two cycles
    least_gain = 0.0  # the share of the cost that a turn must save, or it is the last
    arranging = 0.9  # see `Cycle`; the lots need little settling if the LP may change their quantities
    settles_at_once = True  # or leaves its result to the next cycle of annealing
    finishing, settling = 26, 6  # the run's last loop with its settling, and that alone, in shortest cycles

    def __init__(self, strand: Strand) -> None:
        self.strand = strand

    def start(self, plan: Schedule, prices: Floats | None) -> Centre | None:
        return self.judge(plan.layout, np.inf, self.strand.coordinator.deadline)[1]

    def judge(self, layout: Layout, to_beat: float, deadline: Deadline) -> tuple[float, Centre | None]:
        """The cost, if only roughly, and the new centre if that is below `to_beat`."""
        return self.strand.lane.run(try_layout, layout, to_beat, deadline)


class FloorJudge:
    """Each period's floor, with the quantities held. It finds no better swaps than annealing, so it is asked none."""

    between_cells = False
    reach = 0.002
    slack = 0.0
    patience = 40
    least_gain = 5e-4
    arranging = 0.8
    settles_at_once = False
    finishing, settling = 8, 3.5

    def __init__(self, strand: Strand) -> None:
        self.strand, self.plant = strand, strand.plant
        self.floors: dict[int, Floor] = {}  # of the periods in which anything is made

    def start(self, plan: Schedule, prices: Floats | None) -> Centre | None:
        """The centre is given the plan's cost; the floors tell only how that changes."""
        plant, coordinator = self.plant, self.strand.coordinator
        self.draft, self.cost = Draft.of(plant, plan), assess(plant, plan).objective
        self.prices = 0 * plant.hours if prices is None else prices[: plant.hours.size].reshape(plant.hours.shape)
        busy = np.flatnonzero(self.draft.flows.made.any(axis=1)).tolist()
        if not (floors := self._solve(plan.layout, busy, coordinator.deadline)):
            return None
        self.floors = floors
        return self._move_to(plan.layout, self.cost, floors)

    def judge(self, layout: Layout, to_beat: float, deadline: Deadline) -> tuple[float, Centre | None]:
        """Periods are much alike, so the first few tell whether the rest can make up for them."""
        plant, present = self.plant, self.draft.layout
        periods = [t for t in self.floors if (layout.machines[t] != present.machines[t]).any()]
        cost = unchanged = self.cost + layout_cost(plant, layout) - layout_cost(plant, present)
        change, spread = 0.0, _SPREAD * abs(self.cost) / plant.periods
        for done, t in enumerate(periods, 1):
            question = t, layout.machines[t], self.draft.flows, self.prices[t], deadline
            change += self.strand.lane.run(floor_cost, *question) - self.floors[t].cost
            cost = unchanged + change * len(periods) / done
            if cost >= to_beat + (len(periods) - done) * spread / np.sqrt(done):
                break
        if cost >= to_beat or (floors := self._solve(layout, periods, deadline)) is None:
            return cost, None
        return cost, self._move_to(layout, cost, floors)

    def _solve(self, layout: Layout, periods: list[int], deadline: Deadline) -> dict[int, Floor] | None:
        """On the strand's own worker, which keeps the LPs warm."""
        floors = {}
        for t in periods:
            floor = self.strand.lane.run(solve_floor, t, layout.machines[t], self.draft.flows, self.prices[t], deadline)
            if floor is None:
                return None
            floors[t] = floor
        return floors

    def _move_to(self, layout: Layout, cost: float, floors: dict[int, Floor]) -> Centre:
        self.floors |= floors
        production = np.concatenate([floor.production for floor in self.floors.values()])
        self.draft, self.cost = replace(self.draft, layout=layout, production=production), cost
        idle = SiteValues(*np.zeros((4, *self.plant.in_cells.shape)))
        sites = [self.floors[t].sites if t in self.floors else idle for t in range(self.plant.periods)]
        return Centre(self.draft, cost, SiteValues.stacked(sites), [floor.cut for floor in floors.values()])
