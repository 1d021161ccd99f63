"""Which part runs when. Each step spreads its scenarios over all workers."""

import numpy as np

from decomp.benders.scenario_loops import FleetLoop, LayoutLoop, over_scenarios
from decomp.benders.scenario_master import ScenarioCut, bound_by_fleet, propose_layout
from decomp.heuristics.annealing.cycle import Cycle, shortest_cycle
from decomp.heuristics.layout import fleet_of
from decomp.methods.kernels import Kernels
from decomp.methods.scenarios import tasks
from decomp.network.estimates import has_estimates
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.relaxation.pooled import Fleet
from decomp.runtime.activities import Activity, Run, Steps, run_activities
from decomp.solvers.protocol import Status
from decomp.tuning import SHARES, THRESHOLDS, routing_columns

_HEAT, _HEAT_TOGETHER = 0.7, 0.1
_LEAST_CYCLES, _MOST_CYCLES = 5, 45  # shortest ones, for each scenario: worth a new layout, and worth a fresh start
_PATIENCE = 6


def solve_scenarios(run: Run) -> None:
    run_activities(run, [lambda activity: _Search(activity).steps()])


def solve_extensive_form(run: Run) -> None:
    def steps(activity: Activity) -> Steps:
        coordinator, every = activity.coordinator, tuple(range(len(activity.plant.scenarios or ())))
        gap, nodes = coordinator.target_gap, coordinator.most_iterations
        with activity.stage("monolith"):
            found = activity.executor.run(propose_layout, "", [], every, gap, coordinator.deadline, "monolith", nodes)
        if found.status is Status.INFEASIBLE:
            coordinator.prove_infeasible()
        elif found.status is Status.STOPPED and nodes and coordinator.deadline.left > 1:
            coordinator.counts["iterations"] = nodes
            coordinator.stop("iterations")
        yield None

    run_activities(run, [steps])


class _Search:
    def __init__(self, activity: Activity) -> None:
        assert activity.plant.scenarios is not None
        self.activity, self.coordinator, self.scenarios = activity, activity.coordinator, activity.plant.scenarios
        self.stages, self.workers = activity.settings.stages, len(activity.run.pool.workers)
        self.random, self.kernels = np.random.default_rng(activity.run.job.backend.seed), Kernels(activity)
        self.turns, self.shortest = -(-len(self.scenarios) // self.workers), shortest_cycle(activity.plant)
        self.may_move = activity.plant.cells > 1 and not activity.plant.is_kept.all()
        self.relaxation: FleetLoop | None = None
        self.proof: LayoutLoop | None = None

    def steps(self) -> Steps:
        activity, coordinator, stages, fleet = self.activity, self.coordinator, self.stages, None
        is_provable = routing_columns(activity.plant) <= THRESHOLDS.any_milp_columns
        if stages.relax:
            with activity.tolerating():
                self._first_plan()
            yield None
            with activity.tolerating():
                fleet = self._choose_fleet(is_provable)
            yield None
        if is_provable or not stages.relax:
            yield from self._prove(
                activity.budget(SHARES.scenario_proof) if coordinator.target_gap else coordinator.deadline
            )
        if stages.relax and stages.route:
            yield from self._improve(fleet, 1 if coordinator.target_gap == 0 else None)
        yield from self._prove(coordinator.deadline)

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _first_plan(self) -> None:
        """On the layout of a start; else on that for the mean demand; else on one with room for the highest."""
        activity, coordinator, run = self.activity, self.coordinator, self.activity.executor.run
        if coordinator.best is not None or not self.stages.route:
            return
        searches = [lambda: run(tasks.layout_for_mean, None, coordinator.hint, None, coordinator.deadline)]
        searches.insert(
            int(activity.run.job.has_way_out), lambda: run(tasks.layout_for_peak, activity.budget(SHARES.other_layout))
        )
        if (hint := coordinator.hint) is not None:
            searches.insert(0, lambda: (np.inf, hint))
        for search in searches:
            with activity.stage("layout"):
                found = search()
            if found is not None:
                with activity.stage("route"):
                    if self._plan_on(found[1], min(self.shortest, 0.3 * coordinator.deadline.left / self.turns)):
                        return

    def _choose_fleet(self, is_provable: bool) -> Fleet | None:
        activity = self.activity
        with activity.stage("relax"):
            self.relaxation = loop = FleetLoop(activity, for_bound=True)
            loop.begin()
        if is_provable or not (self.stages.cut and self.stages.fleet):  # the loop on layouts sees more
            return None
        with activity.stage("cut"):
            if has_estimates(activity.plant):
                loop.settle(activity.budget(SHARES.scenario_fleet / 3))
                loop = FleetLoop(activity, for_bound=False)
                loop.begin()
            loop.settle(activity.budget(SHARES.scenario_fleet))
            return loop.whole_fleet(activity.budget(SHARES.scenario_fleet / 2))

    def _prove(self, deadline: Deadline) -> Steps:
        """It also looks for a plan if nothing else has found one."""
        if self.stages.cut or self.stages.close:
            cuts: list[ScenarioCut] = [] if self.relaxation is None else self.relaxation.cuts
            self.proof = self.proof or LayoutLoop(self.activity, cuts)
            self.proof.is_exhausted = False
            while not (self.proof.is_exhausted or deadline.passed):
                with self.activity.stage("cut" if self.proof.outside.all() else "close"):
                    self.proof.round(deadline)
                yield None

    def _improve(self, fleet: Fleet | None, most_cycles: int | None) -> Steps:
        """Cycles of a new layout and a plan for each scenario on it. Where time is short, the best layout stays."""
        coordinator, fruitless, cycles = self.coordinator, 0, 0
        while fruitless < _PATIENCE and cycles != most_cycles and (fleet or coordinator.best):
            before, best, left = coordinator.cost, coordinator.best, 0.95 * self.activity.budget(1).left
            longest = (_MOST_CYCLES if most_cycles is None else _LEAST_CYCLES) * self.shortest * self.turns
            seconds = left if left < 1.5 * longest else longest
            is_new = best is None or (fleet is not None and not cycles and fleet != fleet_of(best.layout))
            layout, end = None if best is None else best.layout, coordinator.deadline.within(seconds)
            if is_new or (self.may_move and seconds > _LEAST_CYCLES * self.shortest * self.turns):
                layout = self._arrange(
                    fleet if is_new or best is None else fleet_of(best.layout),
                    layout,
                    end.share(SHARES.scenario_layout),
                )
            if layout is None or end.left < 0.3 * self.shortest * self.turns:
                return
            with self.activity.stage("improve"):
                self._plan_on(layout, 0.9 * end.left / self.turns)
            coordinator.count_iteration()
            cycles, fruitless = cycles + 1, 0 if coordinator.cost < before else fruitless + 1
            yield None
            if coordinator.best is None or not self.stages.improve:
                return

    def _arrange(self, fleet: Fleet | None, like: Layout | None, deadline: Deadline) -> Layout | None:
        """First for the mean demand, which is quick, then for the scenarios together. Meanwhile the bound is raised."""
        activity, coordinator, periods = self.activity, self.coordinator, self.activity.plant.periods
        anneals = self.stages.improve and self.may_move and self.kernels.are_ready()
        cycles = (
            [Cycle(0.6 * deadline.left, _HEAT, periods, self._seed()) for _ in range(self.workers)]
            if anneals
            else [None]
        )
        with activity.stage("layout"):
            calls = [
                (n, tasks.layout_for_mean, fleet, like, cycle, coordinator.deadline) for n, cycle in enumerate(cycles)
            ]
            found = min(
                filter(None, activity.executor.map(tasks.any_task, calls)), key=lambda one: one[0], default=None
            )
        if found is None or not anneals:
            return like if found is None else found[1]
        evaluation, weights = coordinator.evaluation, self.scenarios.probability
        if evaluation is not None:
            weights = self.scenarios.weights(np.array(list(evaluation.scenario_costs.values())))
        chosen = tasks.sample(weights, max(2, int(deadline.left / self.shortest)), self.random)
        cycle = Cycle(deadline.left, _HEAT_TOGETHER, periods, self._seed())
        jobs: list[tuple[object, ...]] = [(0, tasks.layout_for_many, found[1], chosen, cycle, coordinator.deadline)]
        if self.relaxation is not None and self.workers > 1:
            jobs.append((1, bound_by_fleet, self.relaxation.name, self.relaxation.cuts, True, deadline))
            coordinator.counts.update(master_solves=1, free_master_solves=1)
        with activity.stage("improve"):
            return activity.executor.map(tasks.any_task, jobs)[0]

    def _plan_on(self, layout: Layout, seconds: float) -> bool:
        """Whether every scenario got a plan. Those of the best plan are kept or bettered, if this is its layout."""
        best, count = self.coordinator.best, len(self.scenarios)
        is_same = best is not None and all(map(np.array_equal, vars(layout).values(), vars(best.layout).values()))
        starts = best.scenarios if best is not None and is_same else [None] * count
        if self.stages.improve and routing_columns(self.activity.plant) > THRESHOLDS.any_milp_columns:
            self.kernels.are_ready()  # for its note
        calls = [
            (s, layout, starts[s], Cycle(seconds, 0, 0, self._seed()), self.coordinator.deadline) for s in range(count)
        ]
        plans = over_scenarios(self.activity, tasks.plan_scenario, calls)
        return (
            all(plans) and self.coordinator.offer_plan(Schedule.of_scenarios(plans), self.activity.stage_name) < np.inf
        )
