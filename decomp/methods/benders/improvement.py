"""The search for better plans: annealing and exact neighbourhoods (stage 6) take turns with the loop (stage 5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from decomp.benders.plans import plan_on
from decomp.benders.region_loop import RegionLoop
from decomp.heuristics.annealing.cycle import Cycle, shortest_cycle, visits_of
from decomp.heuristics.layout import fleet_of
from decomp.methods.benders import tasks
from decomp.methods.benders.construction import put_into_cells
from decomp.methods.benders.own_plans import call_heuristic
from decomp.methods.benders.state import SearchState
from decomp.methods.kernels import Kernels
from decomp.model.cells import most_cells
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats
from decomp.plant.errors import SolverError, SolverUnavailableError
from decomp.plant.evaluator import Evaluation, assess
from decomp.plant.extensions import Heuristic
from decomp.plant.schedule import Schedule
from decomp.relaxation.pooled import PooledPlan
from decomp.runtime.activities import WAITING, Activity, Steps
from decomp.runtime.hosting import Host
from decomp.tuning import SHARES, THRESHOLDS, is_small, loop_is_quick, loop_may_pay, monolith_columns

_PATIENCE = 40  # fruitless turns in a row, after which a way of improving has nothing more to give
_MOST_SLOWED = 2  # by such turns; annealing gains seldom but much, so it must not lose its time to crumbs
_MOST_FAILURES = 3
_HEAT = 0.7
# What a machine is worth in a period, in moves of a lot. Up to the first, exchanges choose a better fleet than the
# pooled LP, and beyond the second a worse one. In between they get a few cycles in which to beat the best plan.
_MOST_WORTH, _MOST_WORTH_ON_TRIAL = 5, 15
_TRIALS = 3
_FINISHING, _SETTLING = 26, 6  # a turn of the loop with its settling, and that alone, in shortest cycles
_ROUNDING = 2  # likewise, the rounding of its plan
_ANOTHER_CELL = 0.3  # the share of fresh starts that try one, if it costs under a fifth of the moves between cells
_CLEAR_LOSS = 0.005  # as a share of the cost; less may be the luck of one cycle
_WANDERING = 8  # with time for so many more cycles, the next may start from a plan that is not clearly worse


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
        return self.seconds / self.share * min(1 + self.fruitless / 5, _MOST_SLOWED)


def _crossing_costs(evaluation: Evaluation) -> float:
    return evaluation.costs["inter_cell_moves"] + evaluation.costs.get("transport", 0)


class Improver:
    def __init__(self, activity: Activity, state: SearchState, leads_loop: bool, anneals: bool = True) -> None:
        self.activity, self.state, self.coordinator, self.plant = activity, state, activity.coordinator, activity.plant
        self.random = np.random.default_rng([activity.run.job.backend.seed, activity.index])
        self.shortest_cycle = shortest_cycle(self.plant)
        self.cycle_seconds = max(self.shortest_cycle, state.cycle_seconds)
        # Beyond it a fresh start pays more.
        self.longest_cycle = max(10 * self.shortest_cycle, 3e-5 * visits_of(self.plant) ** 2)
        self.adopted: PooledPlan | None = None
        self.wandered: tuple[float, Schedule] | None = None  # this worker's last good plan, with its cost
        self.loop: RegionLoop | None = None
        self.loop_start: Schedule | None = None  # the best plan when the loop last stopped
        self.kernels = Kernels(activity)

        stages, columns = activity.settings.stages, monolith_columns(self.plant)
        self.ways = [_Way(self._anneal, 1.0)] if stages.improve and anneals else []
        if self.ways and columns <= THRESHOLDS.neighbourhood_columns:
            is_handy = is_small(self.plant) or self.plant.cells == 1
            self.ways.append(_Way(self._solve_neighbourhood, 1.0 if is_handy else 0.2))
        self.loop_is_quick = loop_is_quick(self.plant, self.coordinator.planned_seconds)
        leads_loop &= not stages.improve or loop_may_pay(self.plant, self.coordinator.planned_seconds)
        if stages.cut and activity.settings.trust_region and leads_loop:
            # From the first plan annealing gains more, so the loop goes first only on a worker that joins later.
            self.ways.insert(
                0 if activity.index else len(self.ways), _Way(self._cut, 0.1 if is_small(self.plant) else 0.6)
            )
        hosts = [host for host in activity.run.hosts if isinstance(host.extension, Heuristic) and not activity.index]
        self.ways[:0] = [_Way(partial(self._call, host), 1.0) for host in hosts]

    def steps(self) -> Steps:
        coordinator, state = self.coordinator, self.state
        ways, situation, pooled = self.ways.copy(), self._situation(), state.pooled
        while self.ways:
            if state.pooled is not pooled:
                for way in self.ways:
                    way.fruitless = 0
            if self._situation() != situation:
                ways, situation, pooled = self.ways.copy(), self._situation(), state.pooled
            ways = [way for way in ways if way in self.ways and way.fruitless < _PATIENCE]
            proof_has_ended = state.proof_ended.is_set()  # read first, so that its last plan is not missed
            can_start = coordinator.best is not None or state.pooled is not None
            usable = [way for way in ways if can_start and (way.attempt != self._anneal or self.kernels.are_ready())]
            if self._put_into_cells():
                yield None
            elif usable:
                way = min(usable, key=lambda way: way.due)
                if not self._take_turn(way):
                    ways.remove(way)
                state.has_failed = coordinator.best is None
                yield None
            elif proof_has_ended and not self.kernels.are_awaited:
                return
            else:
                state.has_failed = coordinator.best is None
                yield WAITING

    def _situation(self) -> tuple[object, ...]:
        """When this changes, a way that had nothing to try may have something."""
        return self.coordinator.cost, self.state.pooled, self.state.fleet_is_settled

    def _take_turn(self, way: _Way) -> bool:
        before, began, has_more = self.coordinator.cost, self.coordinator.spent, True
        try:
            has_more = way.attempt()
        except SolverError as error:
            self.activity.report_failure(error)
            way.failures += 1
            if way.failures == _MOST_FAILURES or isinstance(error, SolverUnavailableError):
                self.ways.remove(way)
        way.seconds += self.coordinator.spent - began
        way.fruitless = 0 if self.coordinator.cost < before else way.fruitless + has_more
        return has_more

    def _put_into_cells(self) -> bool:
        """Whether a pooled plan of whole units was waiting for cells."""
        found = self.state.take_whole_units() if self.activity.settings.stages.improve else None
        if found is not None:
            with self.activity.tolerating(), self.activity.stage("improve"):
                put_into_cells(self.activity, found.draft)
        return found is not None

    def _start(self) -> Draft:
        """The best plan, or one with a newly found fleet."""
        best, pooled = self.coordinator.best, self.state.pooled
        is_new = pooled is not None and pooled is not self.adopted and not self.state.pooling_misleads
        self.adopted = pooled
        goes_on = best is not None and not (is_new and pooled is not None and pooled.fleet != fleet_of(best.layout))
        if best is not None and goes_on and (pooled := self._with_another_cell(best)) is None:
            return Draft.of(self.plant, self._nearly_best() or best)
        assert pooled is not None
        with self.activity.stage("layout"):
            like, budget = None if best is None else best.layout, self.activity.budget(SHARES.other_layout)
            seed = self._seed() if goes_on else None  # or the new cell would start too small to draw any machine
            return self.activity.executor.run(tasks.lay_out, pooled, like, budget, seed)

    def _nearly_best(self) -> Schedule | None:
        """Cycles that all start from the best plan keep coming back to it."""
        coordinator = self.coordinator
        if self.wandered is None or coordinator.deadline.left < _WANDERING * self.longest_cycle:
            return None
        cost, plan = self.wandered
        return plan if cost < (1 + _CLEAR_LOSS) * coordinator.cost else None

    def _with_another_cell(self, best: Schedule) -> PooledPlan | None:
        """Now and then, among fresh starts. A pooled fleet has as few cells as hold it, and annealing opens none."""
        plant, pooled = self.plant, self.state.pooled
        if pooled is None or self.cycle_seconds < self.longest_cycle or plant.least_machines.any():
            return None
        most = np.minimum(most_cells(plant), pooled.fleet.installed.sum(axis=1) // plant.min_machines)
        now = np.maximum(fleet_of(best.layout).cell_count, pooled.fleet.cell_count)
        count = np.minimum(now + 1, most)
        if not (count > now).any() or self.random.random() > _ANOTHER_CELL:
            return None
        forming = self.coordinator.plant.forming_cost[count > now].sum()
        is_cheap = 5 * forming < _crossing_costs(assess(self.coordinator.plant, best))
        return replace(pooled, fleet=replace(pooled.fleet, cell_count=count)) if is_cheap else None

    def _anneal(self) -> bool:
        coordinator, state, pooled = self.coordinator, self.state, self.state.pooled
        left, reserve = coordinator.deadline.left, self._reserve_for_loop()
        if coordinator.best is not None and (
            left < self.shortest_cycle / 2 or (left < 1.1 * reserve and self._is_new())
        ):
            return False
        draft, prices = self._start(), None if pooled is None else pooled.prices
        cycle, before = self._next_cycle(), coordinator.cost
        with self.activity.stage("improve"):
            annealed = self.activity.executor.run(tasks.anneal, draft, prices, cycle, coordinator.deadline)
        if annealed is not None:
            plan, evaluation = annealed.plan, assess(coordinator.plant, annealed.plan)
            if not evaluation.feasible and evaluation.objective < coordinator.cost:
                self._mend(plan)
            elif evaluation.feasible and evaluation.objective < coordinator.cost * (1 + self._tolerated_loss()):
                self.wandered = evaluation.objective, plan
            if annealed.exchanges:
                self._judge_exchanges(annealed.exchanges, cycle, evaluation.feasible and evaluation.objective < before)
            if pooled is not None and pooled.fleet == fleet_of(draft.layout):
                state.pooling_misleads |= self._loses_to_moves(plan, evaluation, pooled)
        # A long cycle would keep a better fleet waiting.
        is_settled = state.pooling_misleads or (state.fleet_is_settled and state.pooled is self.adopted)
        self.cycle_seconds = min(3 * self.cycle_seconds, self.longest_cycle if is_settled else 3 * self.shortest_cycle)
        state.cycle_seconds = self.cycle_seconds
        coordinator.count_iteration()
        return True

    def _judge_exchanges(self, count: int, cycle: Cycle, has_paid: bool) -> None:
        self.coordinator.counts["annealing_exchanges"] += count
        if has_paid or cycle.exchanges_below != _MOST_WORTH_ON_TRIAL:
            self.state.has_exchanged = True
            self.state.pooling_misleads = True  # they find as good a fleet from any start, so none is waited for
        else:
            self.state.lost_trials += 1

    @property
    def _hour_prices(self) -> Floats:
        return np.zeros_like(self.plant.hours) if self.state.pooled is None else self.state.pooled.hour_prices

    def _mend(self, plan: Schedule) -> None:
        """Where machines are full and nothing can be outsourced, annealing may not clear its last overloads."""
        activity = self.activity
        with activity.stage("improve"):
            mended = activity.executor.run(tasks.reassign, plan, activity.budget(SHARES.mending))
            if self.coordinator.offer_plan(mended, "improve") == np.inf:
                plan_on(activity, plan.layout, self._hour_prices)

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
            heat *= self.random.choice([0, 0.3, 0.5, 0.7, 1, 1.5])
        return Cycle(seconds, heat, self.state.window, self._seed(), exchanges_below=self._exchanges_below(is_last))

    def _exchanges_below(self, is_last: bool) -> float:
        """Once taken up, exchanges go on, since they end the fleet search.

        A small plant's fleet is solved exactly. With no way out, soft limits would drop machines that every plan needs.
        """
        if is_small(self.plant) or not self.activity.run.job.has_way_out:
            return 0.0
        if self.state.has_exchanged:
            return math.inf
        # Before the cycles have their full length, one would win just by being longer than the last.
        is_trial = self.cycle_seconds >= self.longest_cycle and not is_last and self.state.lost_trials < _TRIALS
        return _MOST_WORTH_ON_TRIAL if is_trial else _MOST_WORTH

    def _loses_to_moves(self, plan: Schedule, evaluation: Evaluation, pooled: PooledPlan) -> bool:
        """Whether this plan on a lean fleet is further behind the best than any pooled fleet could make up for."""
        best, bound = self.coordinator.best, self.coordinator.progress().bound
        if best is None or bound is None or best.layout.machines.sum() <= plan.layout.machines.sum():
            return False
        loss = min(evaluation.objective - self.coordinator.cost, _crossing_costs(evaluation))
        return loss > max(pooled.cost * self.activity.run.job.money - bound, _CLEAR_LOSS * evaluation.objective)

    def _tolerated_loss(self) -> float:
        return _CLEAR_LOSS * self.random.random()

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _call(self, host: Host) -> bool:
        pooled = self.state.pooled
        return call_heuristic(self.activity, host, None if pooled is None else pooled.prices, self._seed())

    def _solve_neighbourhood(self) -> bool:
        coordinator = self.coordinator
        if (best := coordinator.best) is None:
            return False
        with self.activity.stage("improve"):
            found = self.activity.executor.run(tasks.solve_neighbourhood, best, coordinator.deadline.within(1.0))
            coordinator.offer_plan(found, "improve")
        coordinator.count_iteration()
        return True

    def _is_new(self) -> bool:
        """Whether there is a best plan that the loop has not started from, nor found."""
        return self.coordinator.best is not self.loop_start

    def _cut(self) -> bool:
        """Some rounds of the loop. Annealing then settles the lots, since an LP does not see whole batches."""
        activity, coordinator, pooled = self.activity, self.coordinator, self.state.pooled
        settles = activity.settings.stages.improve and self.kernels.are_ready()
        is_alone = not activity.settings.stages.improve  # then it also takes up new fleets, one after another
        if coordinator.best is not None and self._is_new() and (self.loop is None or not is_alone):
            self.loop = RegionLoop(activity, Draft.of(self.plant, coordinator.best), self._hour_prices)
        elif (
            is_alone
            and (self.loop is None or self.loop.is_exhausted)
            and (self._is_new() or pooled is not self.adopted)
        ):
            self.loop = RegionLoop(activity, self._start(), self._hour_prices)
        if self.loop is None or self.loop.is_exhausted:
            return False

        settling = min((_SETTLING if settles else _ROUNDING) * self.shortest_cycle, 0.3 * coordinator.deadline.left)
        end, before = coordinator.deadline.within(coordinator.deadline.left - settling), coordinator.cost
        seconds = min((_FINISHING - _SETTLING) * self.shortest_cycle, 0.15 * coordinator.planned_seconds)
        with activity.stage("cut"):
            self.loop.run(end.within(seconds), end)
            draft = self.loop.offer_plan()
        if draft is not None and settles:
            with activity.stage("improve"):
                prices, cycle = None if pooled is None else pooled.prices, Cycle(settling, 0, 0, self._seed())
                activity.executor.run(tasks.anneal, draft, prices, cycle, coordinator.deadline)
        self.loop_start = coordinator.best
        if settles and not self.loop_is_quick and coordinator.cost == before:  # annealing makes more of the time
            self.ways = [way for way in self.ways if way.attempt != self._cut]
        return True
