"""The strand that improves the plan: annealing (stage 6) and the cut loop in a trust region (stage 5)."""

import time

import numpy as np

from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.region_loop import RegionLoop
from decomp.methods.benders.size import is_small
from decomp.methods.strands import Steps, Strand
from decomp.network.flows import Draft
from decomp.plant.schedule import Schedule
from decomp.search.layout import fleet_of
from decomp.search.pooled import PooledPlan

_PATIENCE = 30  # fruitless cycles of full length, after which a strand has nothing more to give


class Improver:
    def __init__(self, strand: Strand, board: Board) -> None:
        self.strand, self.board, self.coordinator, self.plant = strand, board, strand.coordinator, strand.plant
        self.random = np.random.default_rng([strand.run.job.backend.seed, strand.index])
        visits = int(((self.plant.demand > 0) @ np.diff(self.plant.first_operation)).sum()) + 10
        self.cycle = 4e-4 * visits  # seconds: the least in which the lots settle
        self.longest_cycle = 3e-5 * visits**2
        self.adopted: PooledPlan | None = None
        self.loop: RegionLoop | None = None
        self.loop_start: Schedule | None = None
        self.solved: Schedule | None = None
        self.fruitless = 0
        self.cut_seconds = self.cut_gain = self.anneal_seconds = self.anneal_gain = 0.0

    def steps(self) -> Steps:
        stages, coordinator = self.strand.settings.stages, self.coordinator
        while stages.improve or stages.cut:
            has_start = coordinator.best is not None or self.board.pooled is not None
            if has_start and stages.improve and self.fruitless < _PATIENCE:
                self._anneal()
                yield
                if is_small(self.plant) and coordinator.best is not self.solved:
                    self._solve_on_layout()
                    yield
                if stages.cut and self.cut_seconds < 0.05 * self.anneal_seconds and not is_small(self.plant) and False:
                    self._cut(self.cycle / 4)
                    yield
            elif has_start and stages.cut and self._has_region_left():
                self._cut(2.0)
                yield
            elif self.board.proof_ended.is_set() or len(self.strand.run.pool.workers) == 1:
                return
            else:
                time.sleep(0.02)
                yield

    def _start(self) -> Draft:
        """The best plan, or its layout adapted to a fleet that is new on the board."""
        best, pooled = self.coordinator.best, self.board.pooled
        is_new = pooled is not None and pooled is not self.adopted
        self.adopted = pooled
        if best is not None and not (is_new and pooled is not None and pooled.fleet != fleet_of(best.layout)):
            return Draft.of(self.plant, best)
        assert pooled is not None
        with self.strand.stage("layout"):
            return self.strand.lane.run(tasks.lay_out, pooled, None if best is None else best.layout)

    def _anneal(self) -> None:
        coordinator, pooled = self.coordinator, self.board.pooled
        draft, before, began = self._start(), coordinator.cost, time.monotonic()
        left = coordinator.deadline.left
        seconds = self.cycle if left > 2.2 * self.cycle else left
        prices, seed = None if pooled is None else pooled.prices, int(self.random.integers(2**31))
        heat = 1.0
        with self.strand.stage("improve"):
            found = self.strand.lane.run(
                tasks.anneal, draft, prices, heat, self.board.window, seconds, seed, coordinator.deadline
            )
            cost = coordinator.offer_plan(found, "improve")
        coordinator.count_iteration()
        self.board.has_failed = coordinator.best is None
        self.fruitless = 0 if cost < before else self.fruitless + (self.cycle >= self.longest_cycle)
        self.cycle = max(self.cycle, min(2.5 * self.cycle, self.longest_cycle))
        self.anneal_seconds += time.monotonic() - began

    def _solve_on_layout(self) -> None:
        coordinator = self.coordinator
        if (best := coordinator.best) is not None:
            with self.strand.stage("improve"):
                budget = self.strand.budget(0.05)
                found = self.strand.lane.run(tasks.solve_on_layout, best.layout, best, coordinator.target_gap / 4, budget)
                coordinator.offer_plan(found, "improve")
        self.solved = coordinator.best

    def _has_region_left(self) -> bool:
        is_news = self.coordinator.best is not self.loop_start or self.board.pooled is not self.adopted
        return self.loop is None or not self.loop.is_exhausted or is_news

    def _cut(self, seconds: float) -> None:
        coordinator, began = self.coordinator, time.monotonic()
        if self.loop is None or coordinator.best is not self.loop_start or self.board.pooled is not self.adopted:
            self.loop = RegionLoop(self.strand, self._start(), self.board.window, int(self.random.integers(2**31)))
        with self.strand.stage("cut"):
            self.loop.run(coordinator.deadline.within(min(seconds, 0.7 * coordinator.deadline.left + 0.05)))
        self.loop_start = coordinator.best
        self.cut_seconds += time.monotonic() - began
