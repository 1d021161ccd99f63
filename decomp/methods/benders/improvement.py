"""The search for better plans: annealing and exact neighbourhoods (stage 6) take turns with the loop (stage 5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.construction import put_into_cells
from decomp.methods.benders.first_plan import plan_on
from decomp.methods.benders.region_loop import RegionLoop
from decomp.methods.benders.size import is_small, loop_is_quick, routing_columns
from decomp.methods.kernels import Kernels
from decomp.methods.strands import WAITING, Steps, Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats
from decomp.plant.errors import SolverError, SolverUnavailableError
from decomp.plant.evaluator import Evaluation, assess
from decomp.plant.schedule import Schedule
from decomp.search.annealing.cycle import Cycle
from decomp.search.layout import fleet_of
from decomp.search.pooled import PooledPlan

_PATIENCE = 40  # fruitless turns in a row, after which a way of improving has nothing more to give
_MOST_FAILURES = 3
_HEAT = 0.7
# If a machine is worth more moves of a lot than this in a period, the pooled LP chooses a better fleet than exchanges.
_MOST_WORTH = 5
_FINISHING, _SETTLING = 26, 6  # a turn of the loop with its settling, and that alone, in shortest cycles
_CLEAR_LOSS = 0.005  # as a share of the cost; less may be the luck of one cycle


@dataclass(eq=False)
class _Way:
    """A way of improving. Its share of the time grows while it pays, and shrinks while it does not."""

    attempt: Callable[[], bool]  # False if there was nothing to try
    share: float
    seconds: float = 0.0
    fruitless: int = 0
    failures: int = 0

    @property
    def due(self) -> float:
        return self.seconds / self.share * (1 + self.fruitless / 5)


class Improver:
    def __init__(self, strand: Strand, board: Board, leads_loop: bool, anneals: bool = True) -> None:
        self.strand, self.board, self.coordinator, self.plant = strand, board, strand.coordinator, strand.plant
        self.random = np.random.default_rng([strand.run.job.backend.seed, strand.index])
        self.visits = int(((self.plant.dues > 0) @ np.diff(self.plant.first_operation)).sum()) + 10
        self.shortest_cycle = max(0.05, 5e-4 * self.visits)  # the least in which the lots settle
        self.cycle_seconds = max(self.shortest_cycle, board.cycle_seconds)
        self.longest_cycle = max(10 * self.shortest_cycle, 3e-5 * self.visits**2)  # beyond it a fresh start pays more
        self.adopted: PooledPlan | None = None
        self.loop: RegionLoop | None = None
        self.loop_start: Schedule | None = None  # the best plan when the loop last stopped
        self.kernels = Kernels(strand)

        stages, columns = strand.settings.stages, routing_columns(self.plant)
        self.ways = [_Way(self._anneal, 1.0)] if stages.improve and anneals else []
        if self.ways and columns <= 2000:
            self.ways.append(_Way(self._solve_neighbourhood, 1.0 if is_small(self.plant) else 0.2))
        self.loop_is_quick = loop_is_quick(self.plant, self.coordinator.planned_seconds)
        if stages.cut and strand.settings.trust_region and leads_loop:
            # With the first plan, annealing gains more. A worker that joins later has a plan for the loop to start from.
            self.ways.insert(
                0 if strand.index else len(self.ways), _Way(self._cut, 0.1 if is_small(self.plant) else 0.6)
            )

    def steps(self) -> Steps:
        coordinator, board = self.coordinator, self.board
        ways, situation, pooled = self.ways.copy(), self._situation(), board.pooled
        while self.ways:
            if board.pooled is not pooled:
                for way in self.ways:
                    way.fruitless = 0
            if self._situation() != situation:
                ways, situation, pooled = self.ways.copy(), self._situation(), board.pooled
            ways = [way for way in ways if way in self.ways and way.fruitless < _PATIENCE]
            proof_has_ended = board.proof_ended.is_set()  # read first, so that its last plan is not missed
            can_start = coordinator.best is not None or board.pooled is not None
            usable = [way for way in ways if can_start and (way.attempt != self._anneal or self.kernels.are_ready())]
            if self._put_into_cells():
                yield None
            elif usable:
                way = min(usable, key=lambda way: way.due)
                if not self._take_turn(way):
                    ways.remove(way)
                board.has_failed = coordinator.best is None
                yield None
            elif proof_has_ended and not self.kernels.are_awaited:
                return
            else:
                board.has_failed = coordinator.best is None
                yield WAITING

    def _situation(self) -> tuple[object, ...]:
        """When this changes, a way that had nothing to try may have something."""
        return self.coordinator.cost, self.board.pooled, self.board.fleet_is_settled

    def _take_turn(self, way: _Way) -> bool:
        before, began, has_more = self.coordinator.cost, self.coordinator.spent, True
        try:
            has_more = way.attempt()
        except SolverError as error:
            self.strand.report_failure(error)
            way.failures += 1
            if way.failures == _MOST_FAILURES or isinstance(error, SolverUnavailableError):
                self.ways.remove(way)
        way.seconds += self.coordinator.spent - began
        way.fruitless = 0 if self.coordinator.cost < before else way.fruitless + has_more
        return has_more

    def _put_into_cells(self) -> bool:
        """Whether the board had a pooled plan of whole units that no worker had taken."""
        found = self.board.take_whole_units() if self.strand.settings.stages.improve else None
        if found is not None:
            with self.strand.tolerating(), self.strand.stage("improve"):
                put_into_cells(self.strand, found.draft)
        return found is not None

    def _start(self) -> Draft:
        """The best plan, or one with a fleet that is new on the board."""
        best, pooled = self.coordinator.best, self.board.pooled
        is_new = pooled is not None and pooled is not self.adopted and not self.board.pooling_misleads
        self.adopted = pooled
        if best is not None and not (is_new and pooled is not None and pooled.fleet != fleet_of(best.layout)):
            return Draft.of(self.plant, best)
        assert pooled is not None
        with self.strand.stage("layout"):
            return self.strand.lane.run(tasks.lay_out, pooled, None if best is None else best.layout)

    def _anneal(self) -> bool:
        coordinator, board, pooled = self.coordinator, self.board, self.board.pooled
        left, reserve = coordinator.deadline.left, self._reserve_for_loop()
        if coordinator.best is not None and (
            left < self.shortest_cycle / 2 or (left < 1.1 * reserve and self._is_new())
        ):
            return False
        draft, prices = self._start(), None if pooled is None else pooled.prices
        with self.strand.stage("improve"):
            annealed = self.strand.lane.run(tasks.anneal, draft, prices, self._next_cycle(), coordinator.deadline)
        if annealed is not None:
            plan, evaluation = annealed.plan, assess(coordinator.plant, annealed.plan)
            if not evaluation.feasible and evaluation.objective < coordinator.cost:
                self._mend(plan)
            if annealed.exchanges:
                coordinator.counts["annealing_exchanges"] += annealed.exchanges
                board.has_exchanged = True
                board.pooling_misleads = True  # they find as good a fleet from any start, so none is waited for
            if pooled is not None and pooled.fleet == fleet_of(draft.layout):
                board.pooling_misleads |= self._loses_to_moves(plan, evaluation, pooled)
        # A long cycle would keep a better fleet waiting.
        is_settled = board.pooling_misleads or (board.fleet_is_settled and board.pooled is self.adopted)
        self.cycle_seconds = min(3 * self.cycle_seconds, self.longest_cycle if is_settled else 3 * self.shortest_cycle)
        board.cycle_seconds = self.cycle_seconds
        coordinator.count_iteration()
        return True

    @property
    def _hour_prices(self) -> Floats:
        return np.zeros_like(self.plant.hours) if self.board.pooled is None else self.board.pooled.hour_prices

    def _mend(self, plan: Schedule) -> None:
        """Where machines are full and nothing can be outsourced, annealing may not clear its last overloads."""
        strand = self.strand
        with strand.stage("improve"):
            mended = strand.lane.run(tasks.reassign, plan, strand.budget(0.03))
            if self.coordinator.offer_plan(mended, "improve") == np.inf:
                plan_on(strand, plan.layout, self._hour_prices)

    def _reserve_for_loop(self) -> float:
        """The seconds at the end of the run in which the loop improves the last cycle's plan."""
        has_loop = any(way.attempt == self._cut for way in self.ways) and self.loop_is_quick
        return min(_FINISHING * self.shortest_cycle, 0.2 * self.coordinator.planned_seconds) * has_loop

    def _next_cycle(self) -> Cycle:
        """Cycles grow, and the last takes the time that is left."""
        left, reserve = self.coordinator.deadline.left, self._reserve_for_loop()
        reserve *= left > 1.1 * reserve
        is_last = left < self.cycle_seconds + min(4 * self.cycle_seconds, self.longest_cycle) + 1.5 * reserve
        seconds = 0.97 * left - reserve if is_last else self.cycle_seconds
        # A short cycle cannot find its way back from great heat.
        heat = _HEAT * min(1.0, (seconds / (10 * self.shortest_cycle)) ** 0.5)
        if self.cycle_seconds >= self.longest_cycle:
            heat *= self.random.choice([0, 0.3, 1, 1.5])
        return Cycle(seconds, heat, self.board.window, self._seed(), exchanges_below=self._exchanges_below())

    def _exchanges_below(self) -> float:
        """A small plant's fleet is solved exactly. Once begun, exchanges go on, since they end the fleet search."""
        if is_small(self.plant):
            return 0.0
        return math.inf if self.board.has_exchanged else _MOST_WORTH

    def _loses_to_moves(self, plan: Schedule, evaluation: Evaluation, pooled: PooledPlan) -> bool:
        """Whether this plan on a lean fleet is further behind the best than any pooled fleet could make up for."""
        best, bound = self.coordinator.best, self.coordinator.progress().bound
        if best is None or bound is None or best.layout.machines.sum() <= plan.layout.machines.sum():
            return False
        loss = min(evaluation.objective - self.coordinator.cost, evaluation.costs["inter_cell_moves"])
        return loss > max(pooled.cost * self.strand.run.job.money - bound, _CLEAR_LOSS * evaluation.objective)

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _solve_neighbourhood(self) -> bool:
        coordinator = self.coordinator
        if (best := coordinator.best) is None:
            return False
        with self.strand.stage("improve"):
            found = self.strand.lane.run(tasks.solve_neighbourhood, best, coordinator.deadline.within(1.0))
            coordinator.offer_plan(found, "improve")
        coordinator.count_iteration()
        return True

    def _is_new(self) -> bool:
        """Whether there is a best plan that the loop has not started from, nor found."""
        return self.coordinator.best is not self.loop_start

    def _cut(self) -> bool:
        """Some rounds of the loop. Annealing then settles the lots, since an LP does not see whole batches."""
        strand, coordinator, pooled = self.strand, self.coordinator, self.board.pooled
        settles = strand.settings.stages.improve and self.kernels.are_ready()
        if not strand.settings.stages.improve:  # then new fleets are the loop's to take up, one after another
            if (self.loop is None or self.loop.is_exhausted) and (self._is_new() or pooled is not self.adopted):
                self.loop = RegionLoop(strand, self._start(), self._hour_prices)
        elif coordinator.best is not None and self._is_new():
            self.loop = RegionLoop(strand, Draft.of(self.plant, coordinator.best), self._hour_prices)
        if self.loop is None or self.loop.is_exhausted:
            return False

        settling = min(_SETTLING * self.shortest_cycle, 0.3 * coordinator.deadline.left) * settles
        end = coordinator.deadline.within(coordinator.deadline.left - settling)
        with strand.stage("cut"):
            self.loop.run(end.within((_FINISHING - _SETTLING) * self.shortest_cycle), end)
            draft = self.loop.offer_plan()
        if draft is not None and settles:
            with strand.stage("improve"):
                prices, cycle = None if pooled is None else pooled.prices, Cycle(settling, 0, 0, self._seed())
                strand.lane.run(tasks.anneal, draft, prices, cycle, coordinator.deadline)
        self.loop_start = coordinator.best
        return True
