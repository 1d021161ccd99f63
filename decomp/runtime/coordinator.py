"""The keeper of a run's best plan, best bound and clock. It alone decides what may be claimed."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from decomp.model.money import MoneyScale
from decomp.model.precision import too_fine_for_proofs
from decomp.network.pricing import Paths
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import Evaluation, assess
from decomp.plant.schedule import Layout, Schedule
from decomp.plant.wording import money, percent
from decomp.runtime.context import Bound, News
from decomp.runtime.progress import SAME_COST, Progress, gap_between

_KEPT_CUTS = 5000
_LOG = logging.getLogger("decomp")


class Coordinator:
    level = logging.INFO  # at which its plans and bounds are logged

    def __init__(
        self, plant: Plant, deadline: Deadline, gap: float, iterations: int | None = None, began: float | None = None
    ) -> None:
        self.plant, self.deadline, self.target_gap, self.most_iterations = plant, deadline, gap, iterations
        self.began = time.monotonic() if began is None else began
        self._clock_at_start = deadline.clock.now()
        # A run that only its iterations end picks its steps as if it had about a second for each.
        is_counted = iterations is not None and deadline.left == np.inf
        self.planned_seconds = min(max(iterations or 0, 3.0), 120.0) if is_counted else deadline.left
        self.best: Schedule | None = None
        self.hint: Layout | None = None  # of a start that is no valid plan
        self.keeps_paths = False
        self.paths: Paths | None = None
        self.earlier_cuts: list[Any] = []  # from a checkpoint
        self.evaluation: Evaluation | None = None
        self.stop_reason: str | None = None
        self.changed = threading.Event()
        self.new_plans: deque[tuple[Schedule, Progress]] = deque()
        self.history: list[dict[str, Any]] = []
        self.counts: Counter[str] = Counter()
        self.cuts: deque[Any] = deque(maxlen=_KEPT_CUTS)
        self.doubt = too_fine_for_proofs(plant)
        self.notes: list[str] = [self.doubt] if self.doubt else []
        self.scale: MoneyScale | None = None  # that the workers use; the method is cut short when it no longer suits
        self._bounds: dict[str, float] = {}  # the best of each source
        self._expected_cost = 0.0
        self._refuted: set[str] = set()
        self.on_trust: set[str] = set()  # the sources whose bounds rest on a user's cuts
        self.watchers: list[Callable[[Schedule], None]] = []  # of each valid plan, before it can close the gap
        self.rounds: list[dict[str, Any]] = []
        self._bounded: list[tuple[dict[str, Any], str | None]] = []  # the rows of both, with the source of their bound
        self._stage_seconds: dict[str, float] = {}
        self._running: dict[object, tuple[str, float]] = {}
        self._stage = "start"
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def spent(self) -> float:
        """On the clock that paces the run, which may count work instead of seconds."""
        return self.deadline.clock.now() - self._clock_at_start

    @property
    def cost(self) -> float:
        return np.inf if self.evaluation is None else self.evaluation.objective

    @property
    def is_over(self) -> bool:
        return self.stop_reason is not None or self.deadline.passed or self.better_outlay() is not None

    @property
    def bound_source(self) -> str | None:
        with self._lock:
            return max(self._bounds, key=self._bounds.__getitem__, default=None)

    @property
    def own_bound(self) -> float | None:
        """The best that rests on no user's word."""
        with self._lock:
            own = (min(bound, self.cost) for source, bound in self._bounds.items() if source not in self.on_trust)
            return max(own, default=None)

    def expect_cost(self, cost: float) -> None:
        """Plans seem to cost at least this. It need not be proven, since it only sets the scale of money."""
        self._expected_cost = max(self._expected_cost, cost)

    def better_outlay(self, has_ended: bool = False) -> float | None:
        """What to scale money by, if the plan and the bound show that the present scale is wrong.

        A method that `has_ended` with the gap open may have been misled by a capped price that its plan pays.
        """
        scale, now = self.scale, self.progress()
        if scale is None or self.stop_reason is not None or self.deadline.passed:
            return None
        if scale.is_too_small_for(least := max(now.bound or 0, min(self._expected_cost, self.cost))):
            return now.objective or least
        is_dear = has_ended and scale.is_too_small_for(now.objective or 0)
        return now.objective if is_dear or scale.is_too_large_for(now.objective or 0) else None

    def progress(self) -> Progress:
        with self._lock:
            objective = None if self.best is None else self.cost
            bound = min(max(self._bounds.values()), self.cost) if self._bounds else None
            gap = gap_between(objective, bound)
            return Progress(self.seconds, self._stage, objective, bound, gap, self.counts["iterations"])

    def hear(self, news: News, stage: str) -> None:
        if not isinstance(news, Bound):
            self.offer_plan(news, stage)
        elif news.is_from_lps or self.doubt is None:
            self.offer_bound(news.value, stage, news.source)

    def offer_plan(self, schedule: Schedule | None, stage: str) -> float:
        """Keep the plan if it is valid and the cheapest so far. Returns its cost, or infinity if it is not valid."""
        if schedule is None or not (evaluation := assess(self.plant, schedule)).feasible:
            return np.inf
        if (scale := self.scale) and evaluation.objective < self.cost and scale.is_too_small_for(evaluation.objective):
            self.expect_cost(assess(scale.at_ordinary_prices(self.plant), schedule).objective)  # no bound may show it
        with self._lock:
            for watch in self.watchers:
                watch(schedule)
            # A start counts even if the checkpoint has closed the gap already.
            if (self.stop_reason is None or stage == "start") and evaluation.objective < self.cost * (1 - 1e-12):
                self.best, self.evaluation = schedule, evaluation
                self._discard_refuted()
                self.new_plans.append((schedule, self.progress()))
                self._record(stage)
        return evaluation.objective

    def offer_bound(self, bound: float, stage: str, source: str | None = None) -> None:
        """Only for dual bounds of relaxations of the full model. The `source` names the relaxation."""
        source = source or stage
        with self._lock:
            if self.stop_reason is not None or not np.isfinite(bound) or source in self._refuted:
                return
            before = max(self._bounds.values(), default=-1.0)
            # No term of the cost is ever negative.
            self._bounds[source] = bound = max(float(bound), self._bounds.get(source, 0.0))
            self._discard_refuted()
            if source in self._bounds and bound > before * (1 + 1e-10):
                self._record(stage)

    def prove_infeasible(self, by_solver: bool = True) -> None:
        """Only when a relaxation of the full model has no solution."""
        with self._lock:
            if by_solver and self.doubt:
                self.note("The solver found that there is no plan, but with such numbers that is no proof.")
            elif self.best is None:
                self.stop("infeasible")
            else:
                self.note("The solver called the plant infeasible although a checked plan exists; that was ignored.")

    def _discard_refuted(self) -> None:
        """A relaxation that a checked plan has contradicted is not believed, neither before nor after."""
        for source in [name for name, bound in self._bounds.items() if bound > self.cost * (1 + SAME_COST) + 1e-9]:
            self.note(f"A bound of the {source} was above the cost of a checked plan, so its bounds were discarded.")
            self.discard(source)

    def discard(self, source: str) -> None:
        with self._lock:
            self._refuted.add(source)
            self._bounds.pop(source, None)
            for row, its_source in self._bounded:
                if its_source == source:
                    row["bound"] = None

    def _record(self, stage: str) -> None:
        now = self.progress()
        self.history.append({"seconds": now.seconds, "objective": now.objective, "bound": now.bound, "stage": stage})
        self._bounded.append((self.history[-1], self.bound_source))
        figures = money(now.objective), money(now.bound), percent(now.gap)
        _LOG.log(self.level, "%.2f s, %s: cost %s, bound %s, gap %s", now.seconds, stage, *figures)
        if now.gap is not None and now.gap <= self.target_gap:
            self.stop("gap")
        self.changed.set()

    def record_round(self, estimate: float, cuts: int, master_seconds: float, subproblem_seconds: float) -> None:
        with self._lock:
            now = self.progress()
            row: dict[str, Any] = {"round": len(self.rounds) + 1, "seconds": now.seconds, "estimate": estimate}
            row |= {"objective": now.objective, "bound": now.bound, "cuts": cuts}
            self.rounds.append(row | {"master_seconds": master_seconds, "subproblem_seconds": subproblem_seconds})
            self._bounded.append((self.rounds[-1], self.bound_source))
            _LOG.debug("%.2f s, round %d: estimate %s, %d cuts", now.seconds, row["round"], money(estimate), cuts)

    def count_iteration(self) -> None:
        with self._lock:
            if self.stop_reason is None:
                self.counts["iterations"] += 1
            if self.most_iterations is not None and self.counts["iterations"] >= self.most_iterations:
                self.stop("iterations")

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
            _LOG.info("%s", sentence)

    def stop(self, reason: str) -> None:
        with self._lock:
            if self.stop_reason is None:
                self.stop_reason = reason
                _LOG.log(self.level, "%.2f s: stopped (%s)", self.seconds, reason)
            self.changed.set()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        ticket = object()
        _LOG.debug("%.2f s: the stage %s begins", self.seconds, name)
        with self._lock:
            self._running[ticket], self._stage = (name, time.monotonic()), name
        try:
            yield
        finally:
            with self._lock:
                spent = time.monotonic() - self._running.pop(ticket)[1]
                self._stage_seconds[name] = self._stage_seconds.get(name, 0) + spent
                self._stage = next((other for other, _ in self._running.values()), name)

    def stage_seconds(self) -> dict[str, float]:
        """Stages run side by side, so these can add up to more than the run took."""
        with self._lock:
            seconds = dict(self._stage_seconds)
            for name, since in self._running.values():
                seconds[name] = seconds.get(name, 0) + time.monotonic() - since
        return seconds
