"""`solve`: check the options, wire a method to its workers, and turn what it found into a result."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from decomp.files import Result
from decomp.files.instances import read, reading_notes, reading_warnings, stated_restrictions
from decomp.files.labels import labels_of
from decomp.options import DEFAULT_GAP, DEFAULT_SECONDS, Options
from decomp.plant.arrays import Plant
from decomp.plant.clock import Clock, Deadline
from decomp.plant.errors import InputError, SolverError
from decomp.plant.evaluator import assess, period_costs
from decomp.plant.extensions import CutGenerator, Extension, Heuristic, Resource, Rule, checked, extend, sentence_on
from decomp.plant.fingerprint import fingerprint
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance, require_instance, require_no_scenarios
from decomp.plant.plan import Plan, plan_of
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.warm_start import in_shared_periods, layout_from
from decomp.report.versions import package_version
from decomp.runtime.progress import EXPLAINING, Progress
from decomp.settings import Settings, changed_among, unused_settings

if TYPE_CHECKING:
    import networkx as nx

    from decomp.runtime.activities import Run
    from decomp.runtime.coordinator import Coordinator

UNFIT_START = "The starting plan breaks a rule of this plant, so the search began from its cells alone."
_EARLIER_START = "The search began from the cells of the starting plan, in the periods that it shares with this plant."
_COUNTS = (
    "iterations", "master_solves", "free_master_solves", "subproblem_solves", "optimality_cuts", "feasibility_cuts",
    "exact_periods", "annealing_exchanges",
)  # fmt: skip


def solve(
    instance: Instance | str | os.PathLike[str],
    method: str = "benders",
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    workers: int | None = None,
    seed: int = 0,
    start: Result | Plan | None = None,
    restrictions: Restrictions | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    settings: Settings | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    iterations: int | None = None,
    window: int | None = None,
    step: int | None = None,
    diagnose: bool = True,
    extensions: Sequence[Extension] = (),
    in_process: bool = False,
    solver_log: bool = False,
    stop: Callable[[Progress], bool] | None = None,
    on_plan: Callable[[Plan, Progress], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find a checked plan and a proven bound, stopping at `gap`, `time_limit` or `iterations`, or when `stop` says so.

    `instance` may be anything that `read` takes. What was assumed in reading it is added to the result's notes.
    Without `restrictions`, those of its tables hold. `start` may be the plan of a plant that began earlier.
    Without `diagnose`, a plant that has no plan is not searched for causes.
    `extensions` are rules, resources, cut generators and heuristics of your own. With `in_process`, all work is done in
    the caller's thread. With `solver_log`, the solver's own log goes to the logger `decomp.solver`.
    The time limit is 60 s, unless `iterations` takes its place. With `iterations` and one worker, a run is repeatable.
    `on_plan` gets each better plan. `stop` and `on_progress` are called at each improvement and ten times a second.
    All three run in the caller's thread. After Ctrl-C the result so far is returned.
    """
    began = time.monotonic()
    instance = read(instance) if isinstance(instance, str | os.PathLike) else require_instance(instance)
    if in_process and (scheduler is not None or workers not in (None, 1)):
        raise InputError("in_process: has one worker and no scheduler")
    workers = 1 if in_process else workers
    options = Options.checked(method, solver, time_limit, gap, workers, seed, iterations, window, step)
    if instance.scenarios and method == "rolling":
        raise InputError("method: rolling cannot plan for scenarios, since it fixes each period's work; use benders")
    settings, extensions = Settings.of(settings), checked(extensions)

    from decomp.diagnosis.changes import as_edits
    from decomp.diagnosis.restrictions import relaxations_of
    from decomp.files.checkpoint import Checkpoint
    from decomp.methods.explaining import explain, notes_on
    from decomp.model.memory import require_room_for_monolith
    from decomp.runtime.activities import Run
    from decomp.runtime.context import Job
    from decomp.runtime.coordinator import Coordinator
    from decomp.runtime.hosting import Host
    from decomp.runtime.in_process import InProcessPool
    from decomp.runtime.remote import ClusterPool
    from decomp.runtime.supervisor import Listeners, supervise
    from decomp.runtime.workers import Pool
    from decomp.solvers.backend import Backend

    is_monolith, is_local = method == "monolithic", scheduler is None
    threads = options.workers if is_monolith and (is_local or workers) else 1
    backend = Backend(solver, options.seed, threads, bool(solver_log))
    backend.require()
    unrestricted, restrictions = (
        extend(Plant.of(instance), instance, extensions, min(max(options.time_limit, 1), DEFAULT_SECONDS)),
        (stated_restrictions(instance) or Restrictions()) if restrictions is None else restrictions,
    )
    plant, restricted = restrict(unrestricted, restrictions)
    restricted += [sentence_on(one) for one in extensions if isinstance(one, Rule | Resource)]
    if is_monolith and is_local:
        require_room_for_monolith(plant)
    solved, version = fingerprint(instance), package_version()  # now, so that the time limit covers them
    limit = Deadline(began + options.time_limit, Clock())
    pace = Deadline(clock=Clock(counts_work=True)) if options.is_repeatable and is_local else limit
    coordinator = Coordinator(plant, pace, options.gap, options.iterations, began)
    kept = None if checkpoint is None else Checkpoint(checkpoint, instance, coordinator)
    if kept is not None:
        kept.resume()
    if start is not None:
        _offer_start(coordinator, plan_of(start, "start"))

    def tell_plan(schedule: Any, progress: Progress) -> None:
        if on_plan:
            on_plan(Plan.from_schedule(plant, schedule), progress)

    def tell_of_explaining() -> None:
        if on_progress:
            on_progress(replace(coordinator.progress(), stage=EXPLAINING))

    def open_pool() -> Pool:
        if in_process:
            return InProcessPool(pace.clock)
        if scheduler is None:
            return Pool(1 if is_monolith else options.workers, pace.clock)
        return ClusterPool(scheduler, 1 if is_monolith else workers and options.workers, limit, coordinator.note)

    job = Job(plant, backend, settings, coordinator.paths)
    failures: list[SolverError] = []
    hosts: dict[str, Host] = {}
    try:
        with ExitStack() as stack:
            if kept is not None:
                stack.enter_context(kept.saving())
            pool = stack.enter_context(open_pool())
            for one in extensions:
                if isinstance(one, CutGenerator | Heuristic):
                    hosts[one.name] = Host(one, instance, pool, job, coordinator)
                    stack.callback(hosts[one.name].close)
            run = Run(pool, job, coordinator, failures, list(hosts.values()))
            supervise(run, partial(_run_method, options), Listeners(stop, tell_plan, on_progress), limit)
    except KeyboardInterrupt:  # while the workers were started or ended
        coordinator.stop("interrupted")
    if coordinator.best is None and coordinator.stop_reason == "exhausted" and failures:
        raise failures[0]
    result = _result(coordinator, options, settings)
    result = replace(result, restrictions=restricted, notes=[*coordinator.notes, *reading_notes(instance)])
    result = replace(result, warnings=reading_warnings(instance), labels=labels_of(instance))
    result = replace(result, fingerprint=solved, seed=options.seed, settings=asdict(settings), version=version)
    accounts = {name: host.account() for name, host in hosts.items()}
    result = replace(
        result, extensions={one.name: {"kind": one.kind} | accounts.get(one.name, {}) for one in extensions}
    )
    if result.status == "infeasible" and diagnose:
        with Pool(1) as pool:
            diagnosis = explain(
                pool, job, limit, relaxations_of(unrestricted, restrictions, extensions), tell_of_explaining
            )
        for relaxation in diagnosis["relaxations"]:
            relaxation["changes"] = as_edits(instance, relaxation["changes"])
        result = replace(result, diagnosis=diagnosis, notes=[*result.notes, *notes_on(diagnosis)])
    return result


def flow_graph(instance: Instance) -> "nx.DiGraph":
    """The plant's flow network, expanded over time. A result's cuts can be read as prices on it."""
    from decomp.network import named

    require_no_scenarios(instance, "the flow graph")
    return named.flow_graph(Plant.of(instance))


def _run_method(options: Options, run: "Run") -> None:
    from decomp.diagnosis.causes import plain_causes
    from decomp.methods.benders.method import solve_benders
    from decomp.methods.monolithic import solve_monolith
    from decomp.methods.rolling import solve_rolling
    from decomp.methods.scenarios.method import solve_extensive_form, solve_scenarios
    from decomp.runtime.scaling import run_to_scale
    from decomp.tuning import is_small

    needs_arithmetic = not is_small(run.job.plant) or run.coordinator.doubt  # a solver could take hours, or err
    if needs_arithmetic and plain_causes(run.job.plant):
        run.coordinator.prove_infeasible(by_solver=False)
    if run.job.plant.scenarios:
        run_to_scale(run, solve_extensive_form if options.method == "monolithic" else solve_scenarios)
    elif options.method == "rolling":
        run_to_scale(run, partial(solve_rolling, window=options.window, step=options.step))
    else:
        run_to_scale(run, solve_monolith if options.method == "monolithic" else solve_benders)


def _offer_start(coordinator: "Coordinator", plan: Plan) -> None:
    plant = coordinator.plant
    if set(plan.scenarios) - set(plant.scenarios.names if plant.scenarios else ()) or (
        plant.scenarios and not plan.scenarios
    ):
        layout = layout_from(plant, plan)
        coordinator.hint = layout if layout.machines.any() else None
        coordinator.note("The starting plan is for other scenarios, so the search began from its cells alone.")
        return
    rest = in_shared_periods(coordinator.plant, plan)
    schedule, left_out = index_rows(coordinator.plant, (rest or plan).tables())
    if violations := left_out + assess(coordinator.plant, schedule).violations:
        coordinator.note(_EARLIER_START if rest else f"{UNFIT_START} {violations[0].message}")
        coordinator.hint = schedule.layout if schedule.layout.machines.any() else None
    else:
        coordinator.offer_plan(schedule, "start")


def _by_scenario(plant: Plant, costs: dict[str, float]) -> dict[str, dict[str, float]]:
    chances = plant.scenarios.probability.tolist() if plant.scenarios else []
    return {
        name: {"probability": chance, "cost": cost} for (name, cost), chance in zip(costs.items(), chances, strict=True)
    }


def _result(coordinator: "Coordinator", options: Options, settings: Settings) -> Result:
    last, best, evaluation = coordinator.progress(), coordinator.best, coordinator.evaluation
    is_infeasible = coordinator.stop_reason == "infeasible"
    status = "infeasible" if is_infeasible else "unknown"
    if best is not None:
        status = "optimal" if last.gap is not None and last.gap <= options.gap else "feasible"
    counts = dict.fromkeys(_COUNTS, 0) | dict(coordinator.counts)
    if coordinator.bound_source in coordinator.on_trust:
        coordinator.note(f"The bound comes from the {coordinator.bound_source}, and holds only if those are valid.")
    unused = unused_settings(counts) if options.method != "monolithic" else list(vars(settings))
    if (in_vain := changed_among(settings, unused)) and status in ("feasible", "unknown"):
        coordinator.note(f"These settings had no effect on this run: {', '.join(in_vain)}.")
    return Result(
        format=coordinator.plant.format,
        status=status,
        objective=last.objective,
        bound=None if is_infeasible else last.bound,
        gap=last.gap,
        costs=None if evaluation is None else evaluation.costs,
        scenarios={} if evaluation is None else _by_scenario(coordinator.plant, evaluation.scenario_costs),
        period_costs={} if best is None else period_costs(coordinator.plant, best),
        plan=None if best is None else Plan.from_schedule(coordinator.plant, best),
        method=options.method,
        solver=options.solver,
        seconds=coordinator.seconds,
        stop_reason=coordinator.stop_reason,
        history=list(coordinator.history),
        rounds=list(coordinator.rounds),
        statistics=counts | {"stage_seconds": coordinator.stage_seconds(), "unused_settings": unused},
        cuts=tuple(coordinator.cuts),
        bound_source=None if is_infeasible else coordinator.bound_source,
    )
