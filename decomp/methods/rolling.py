"""The rolling horizon: solve a window of periods, commit the first of them, and hand on the state."""

import logging
import math
import threading
from dataclasses import replace

from decomp.methods.benders.construction import construct, relax
from decomp.methods.benders.method import solve_benders
from decomp.methods.benders.proof import price_batches
from decomp.methods.benders.state import SearchState
from decomp.model.assembly import Detail, PlantModel, Shape
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.horizon import joined, no_periods, periods_of, plant_after
from decomp.plant.schedule import Schedule
from decomp.runtime.activities import Activity, Run, Steps, run_activities
from decomp.runtime.context import Context, Job
from decomp.runtime.coordinator import Coordinator
from decomp.runtime.workers import Executor
from decomp.solvers.protocol import Status, Watch
from decomp.tuning import SHARES, THRESHOLDS, is_small, routing_columns


def solve_rolling(run: Run, window: int, step: int) -> None:
    if window >= run.job.plant.periods:
        run.coordinator.counts["windows"] = 1
        solve_benders(run)
    else:
        run_activities(run, [lambda activity: _Roll(activity, window, step).steps()])


class _Roll:
    def __init__(self, activity: Activity, window: int, step: int) -> None:
        self.activity, self.coordinator, self.plant = activity, activity.coordinator, activity.run.job.plant
        self.window, self.step = window, step
        self.done = no_periods(self.plant)
        self.rest = self.coordinator.best  # a plan for the periods after `done`, if one is known

    def steps(self) -> Steps:
        coordinator, periods = self.coordinator, self.plant.periods
        if self._is_one_milp(self.plant, self.window):  # such windows give no plan until the last has ended
            with self.activity.tolerating():
                construct(self.activity, SearchState(self.window))
        elif self.activity.settings.stages.relax:
            relax(self.activity, SHARES.pooled_lp_before_windows)
        price_batches(self.activity)
        end = self.window
        while (start := len(self.done.outsourced)) < periods:
            with self.activity.stage("window"):
                plan, is_infeasible = self._solve_window(start, end)
            coordinator.counts["windows"] += 1
            if plan is not None:
                # After a widening, all that was opened up again is committed with the step.
                commit = periods if end == periods else end - self.window + self.step
                self.done = joined(self.done, periods_of(plan, 0, commit - start))
                self.rest = None if self.rest is None else periods_of(self.rest, commit - start)
                end = min(commit + self.window, periods)
            elif start:
                coordinator.counts["widened_windows"] += 1
                self.done, self.rest = periods_of(self.done, 0, max(0, start - self.step)), None
            else:
                if is_infeasible:
                    coordinator.prove_infeasible()
                return
            if len(self.done.outsourced) == periods and coordinator.offer_plan(self.done, "window") == math.inf:
                coordinator.note("The windows did not add up to a valid plan, so the whole horizon was solved at once.")
                solve_benders(self.activity.run)
            coordinator.count_iteration()
            yield None
        if coordinator.better_outlay(has_ended=True) is None:
            coordinator.stop("exhausted")

    @staticmethod
    def _is_one_milp(plant: Plant, window: int) -> bool:
        return is_small(plant, window) and routing_columns(plant) <= THRESHOLDS.one_milp_window_columns

    def _solve_window(self, start: int, end: int) -> tuple[Schedule | None, bool]:
        """A plan that holds from `start` at least to `end`; or none, and whether that is proven."""
        plant = plant_after(self.plant, self.done)
        job = self.activity.run.job if start == 0 else replace(self.activity.run.job, plant=plant, paths=None)
        windows_left = math.ceil((self.plant.periods - end) / self.step) + 1
        share = min(0.97, (1 if self.rest is not None else 2) / (windows_left + (self.rest is None)))
        if self._is_one_milp(plant, end - start):
            executor = Executor(self.activity.run.pool, 0, job, self.activity.executor.on_news)
            gap, budget, self.rest = self.coordinator.target_gap / 2, self.activity.budget(share), None
            return executor.run(_solve_small_window, end - start, start == 0, gap, budget, self.coordinator.deadline)
        return self._decompose(job, end - start, self.activity.budget(share))

    def _decompose(self, job: Job, window: int, budget: Deadline) -> tuple[Schedule | None, bool]:
        """The decomposition on the rest of the horizon. Each of its plans completes the committed periods."""
        coordinator, run = self.coordinator, self.activity.run
        # Without a plan the window gets most of the time that is left. The first cannot be widened, and gets it all.
        most = self.activity.budget(SHARES.window_without_plan) if len(self.done.outsourced) else coordinator.deadline
        for deadline in (budget, most):
            inner = _WindowCoordinator(job, deadline, coordinator, self.done)
            inner.hint = None if len(self.done.outsourced) else coordinator.hint
            inner.offer_plan(self.rest, "window")
            solve_benders(Run(run.pool, job, inner, run.failures), window)
            coordinator.counts.update({name: count for name, count in inner.counts.items() if name != "iterations"})
            if inner.best is not None or inner.stop_reason == "infeasible" or coordinator.is_over:
                break
        self.rest = inner.best
        return inner.best, inner.stop_reason == "infeasible"


class _WindowCoordinator(Coordinator):
    level = logging.DEBUG

    def __init__(self, job: Job, deadline: Deadline, outer: Coordinator, done: Schedule) -> None:
        super().__init__(job.plant, deadline, outer.target_gap)
        self.outer, self.done, self.notes = outer, done, outer.notes

    @property
    def is_over(self) -> bool:
        is_endless = self.deadline.left == math.inf  # iterations end such a run, and a window counts only when it ends
        return super().is_over or self.outer.is_over or (is_endless and self.best is not None)

    def expect_cost(self, cost: float) -> None:
        self.outer.expect_cost(cost)

    def offer_plan(self, schedule: Schedule | None, stage: str) -> float:
        cost = super().offer_plan(schedule, stage)
        if schedule is not None and schedule is self.best:
            self.outer.offer_plan(joined(self.done, schedule), "window")
        return cost


def _solve_small_window(
    context: Context, window: int, is_first: bool, gap: float, budget: Deadline, end: Deadline
) -> tuple[Schedule | None, bool]:
    """The window in full, and the later periods pooled. It goes past its budget only while it has no solution."""
    model = PlantModel(
        context.network, Shape((Detail.EXACT,) * window + (Detail.POOLED,) * (context.plant.periods - window))
    )
    solver, found = context.backend.load(model.program), threading.Event()
    report = context.bounds_from("first window") if is_first else None  # only that relaxes the whole
    outcome = solver.solve(budget.left, gap=gap, watch=Watch(bound=report))
    if outcome.values is None and outcome.status is Status.STOPPED:
        watch = Watch(solution=lambda *_: found.set(), bound=report, should_stop=found.is_set)
        outcome = solver.solve(end.left, gap=gap, watch=watch)
    if outcome.values is None:
        return None, outcome.status is Status.INFEASIBLE
    return periods_of(model.draft(outcome.values).to_nearest(), 0, window), False
