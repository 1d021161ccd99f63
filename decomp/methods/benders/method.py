"""The decomposition's activities, wired together."""

from decomp.methods.benders import tasks
from decomp.methods.benders.construction import construct
from decomp.methods.benders.improvement import Improver
from decomp.methods.benders.proof import prove, settle_fleet, solve_on_trial, whole_model_goes_first
from decomp.methods.benders.state import SearchState
from decomp.plant.errors import SolverUnavailableError
from decomp.runtime.activities import Activity, Run, Steps, run_activities
from decomp.tuning import is_small, loop_is_quick


def solve_benders(run: Run, window: int | None = None) -> None:
    """With a window, the layout search keeps to the first periods, and no time goes into a bound."""
    plant, stages, workers = run.job.plant, run.job.settings.stages, len(run.pool.workers)
    state = SearchState(plant.periods if window is None else min(window, plant.periods))
    # A slow loop would break up the long cycles of annealing, so it follows the bound instead.
    loop_is_with_plan = not stages.improve or loop_is_quick(plant, run.coordinator.planned_seconds)
    # The whole model then has the second worker from the start, and the first also sees to the fleet.
    is_race = workers > 1 and window is None and whole_model_goes_first(run)

    def plan(activity: Activity) -> Steps:
        for _ in range(2):  # once more if it fails, since all else builds on it
            with activity.tolerating():
                construct(activity, state)
                break
        state.constructed.set()
        yield None
        try:
            if is_race:
                yield from settle_fleet(activity, state, bounds=True)
            yield from Improver(activity, state, leads_loop=loop_is_with_plan).steps()
        finally:
            state.has_failed = run.coordinator.best is None

    def wait_for_fleet(activity: Activity) -> None:
        if workers > 1 and stages.relax and not is_small(plant):
            activity.executor.run(tasks.prepare)
        while not state.constructed.wait(0.05) and workers > 1 and not run.coordinator.is_over:
            pass

    def bound(activity: Activity) -> Steps:
        try:
            with activity.tolerating():
                wait_for_fleet(activity)
            if is_race:
                yield from solve_on_trial(activity, state)
            else:
                yield from settle_fleet(activity, state, bounds=window is None)
            yield from prove(activity, state, only_if_stuck=window is not None)
        except SolverUnavailableError as error:  # trying again is of no use, but annealing needs no solver
            activity.report_failure(error)
        finally:
            state.proof_ended.set()
        if stages.improve:
            yield from Improver(activity, state, leads_loop=not loop_is_with_plan, anneals=workers > 1).steps()

    def assist(activity: Activity) -> Steps:
        wait_for_fleet(activity)
        yield from Improver(activity, state, leads_loop=False).steps()

    run_activities(run, [plan, bound] + [assist] * (workers - 2 if stages.improve and not is_small(plant) else 0))
