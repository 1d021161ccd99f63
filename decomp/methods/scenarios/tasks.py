"""Plans for one scenario on a given layout, and layouts for many at once, as tasks for a worker."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from decomp.benders import plans
from decomp.benders.cuts import Point
from decomp.benders.master import layout_model
from decomp.benders.scenario_subproblems import plan_exactly
from decomp.heuristics.annealing.compiler import kernels_are_ready
from decomp.heuristics.annealing.cycle import Cycle
from decomp.heuristics.layout import fleet_of
from decomp.heuristics.reassignment import reassign
from decomp.methods.benders import tasks
from decomp.network.flows import Draft, production_rows
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Layout, Schedule
from decomp.relaxation.pooled import Fleet, PooledPlan
from decomp.relaxation.room import Room
from decomp.runtime.context import Context
from decomp.tuning import THRESHOLDS, routing_columns

_SPARE_HOURS = 0.03


def plan_scenario(
    context: Context, s: int, layout: Layout, start: Schedule | None, cycle: Cycle, deadline: Deadline
) -> Schedule | None:
    """The cheapest valid plan that the cycle's time gives, which may be `start`."""
    plant, best, least = context.job.plant.in_scenario(s), start, np.inf
    if start is not None:
        least = assess(plant, start).objective
    for plans_of_one_way in _ways(context, s, layout, start, cycle, deadline):
        for plan in filter(None, plans_of_one_way):
            if (evaluation := assess(plant, plan)).feasible and evaluation.objective < least:
                best, least = plan, evaluation.objective
        if best is not None or deadline.passed:
            break
    return best


def _ways(
    context: Context, s: int, layout: Layout, start: Schedule | None, cycle: Cycle, deadline: Deadline
) -> Iterator[list[Schedule | None]]:
    own = context.in_scenario(s)
    if routing_columns(own.plant) <= THRESHOLDS.any_milp_columns:
        yield [plan_exactly(context, s, layout, 1e-4, max(cycle.seconds, 0.5), deadline).plan]
    if (pooled := tasks.plan_fleet(own, fleet_of(layout), deadline)) is None:
        return
    if context.settings.stages.improve and kernels_are_ready():
        from decomp.heuristics.annealing.annealer import anneal

        draft = _on(own, pooled, layout) if start is None else Draft.of(own.plant, start)
        annealed = [found.plan for found in anneal(own.network, draft, pooled.prices, cycle, deadline)]
        yield [reassign(own.plant, own.backend, plan, deadline.within(cycle.seconds)) for plan in annealed]
    own.keep("layout model", lambda: layout_model(context))
    for units in (0, *plans.ROOMS):
        room = Room(units, plans.ROOM_PRICE * context.job.scale.per_piece)
        if (produced := plans.produce(own, layout, room, 0, deadline)) is None:
            return
        points = [Point.of(layout.machines, produced.flows, t) for t in range(own.plant.periods)]
        routed = [plans.route_period(own, t, at, pooled.hour_prices[t], room, deadline) for t, at in enumerate(points)]
        if len(found := [rows for rows in routed if rows is not None]) == len(routed):
            yield [plans.make_whole(own, replace(produced, production=np.concatenate(found)), units > 0, deadline)]


def _on(context: Context, pooled: PooledPlan, layout: Layout) -> Draft:
    production = np.concatenate([production_rows(t, made[:, None]) for t, made in enumerate(pooled.made)])
    return Draft(layout, pooled.flows.uncrossed(context.plant), production)


def layout_for_mean(
    context: Context, fleet: Fleet | None, like: Layout | None, cycle: Cycle | None, deadline: Deadline
) -> tuple[float, Layout] | None:
    """Cells for this fleet, or for the mean demand's own, with what an annealed plan for that demand costs."""
    pooled = tasks.lean_fleet(context, deadline) if fleet is None else tasks.plan_fleet(context, fleet, deadline)
    if pooled is None:
        return None
    draft = tasks.lay_out(context, pooled, like, deadline)
    if cycle is not None and context.plant.cells > 1 and kernels_are_ready():
        from decomp.heuristics.annealing.annealer import anneal

        for found in anneal(context.network, draft, pooled.prices, cycle, deadline):
            return assess(replace(context.plant, scenarios=None), found.plan).objective, found.plan.layout
    return np.inf, draft.layout


def layout_for_peak(context: Context, deadline: Deadline) -> tuple[float, Layout] | None:
    """With room for each part's highest demand on each type's fewest hours."""
    peak, scenarios = Context(context.job, context.report), context.plant.scenarios
    assert scenarios is not None
    peak.plant = context.plant.facing(scenarios.demand.max(axis=0), scenarios.hours.min(axis=0))
    pooled = tasks.roomy_fleet(peak, _SPARE_HOURS, peak.plant.cells, deadline)
    return None if pooled is None else (np.inf, tasks.lay_out(peak, pooled, None, deadline).layout)


def layout_for_many(
    context: Context, layout: Layout, weights: dict[int, float], cycle: Cycle, deadline: Deadline
) -> Layout:
    """Annealed for these scenarios at once."""
    if not kernels_are_ready():
        return layout
    from decomp.heuristics.annealing.together import Member, arrange_together

    deadline, members = deadline.within(cycle.seconds), []
    for s, weight in weights.items():
        own = context.in_scenario(s)
        if pooled := tasks.plan_fleet(own, fleet_of(layout), deadline):
            members.append(Member(own.network, _on(own, pooled, layout), pooled.prices, weight))
    return arrange_together(members, layout, cycle, deadline)


def any_task(context: Context, _: int, task: Callable[..., Any], *arguments: Any) -> Any:
    """So that different tasks can be spread over the workers."""
    return task(context, *arguments)


def sample(weights: Floats, most: int, random: np.random.Generator) -> dict[int, float]:
    """All scenarios with their weights, or at most so many, drawn by them."""
    if len(weights) > most:
        weights = (
            np.bincount(np.searchsorted(np.cumsum(weights)[:-1], (np.arange(most) + random.random()) / most)) / most
        )
    return {s: float(weights[s]) for s in np.flatnonzero(weights).tolist()}
