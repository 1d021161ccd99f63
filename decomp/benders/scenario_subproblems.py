"""A scenario as a subproblem: its pooled LP on a fleet, or its own model on a layout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from decomp.benders.scenario_master import ScenarioCut, recourse_model
from decomp.diagnosis.pooled import proves_no_plan
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.relaxation.pooled import bounding_lp, pooled_lp
from decomp.runtime.context import Context
from decomp.solvers.protocol import Solver, Status

T = TypeVar("T")

_TOLERANCE = 2e-5
_FAR = 1e7  # stands for the missing bound of a column whose reduced cost is a hair below 0


@dataclass(frozen=True, eq=False)
class ScenarioAnswer:
    cost: float = np.inf  # of all but the first stage
    cut: ScenarioCut | None = None
    installed: Floats | None = None  # [t, m], if the fleet was its own choice
    plan: Schedule | None = None
    has_no_plan: bool = False  # proven, whatever the layout


def for_each(context: Context, _: int, task: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> list[T]:
    """Each call begins with its scenario."""
    return [task(context, *call) for call in calls]


def price_fleet(
    context: Context, s: int, installed: Floats | None, for_bound: bool, deadline: Deadline
) -> ScenarioAnswer:
    """Without `installed`, the scenario chooses its own fleet. Its cut then keeps the master from costing less."""
    own = context.in_scenario(s)
    lp, plant = (bounding_lp if for_bound else pooled_lp)(own), own.plant
    lp.free_fleet()
    if installed is not None:
        lp.solver.set_bounds(lp.installed.ravel(), installed.ravel(), installed.ravel())
    last, bound = lp.optimise(deadline, _TOLERANCE)  # a shortfall has its price, so there is always a cut
    is_doubtful = installed is None and last.status is not Status.STOPPED and lp.falls_short(last)
    if is_doubtful and proves_no_plan(own.network, own.backend, deadline):
        return ScenarioAnswer(has_no_plan=True)
    best, fleet = lp.most_telling, lp.fleet_program
    if not np.isfinite(bound) or best.duals is None or best.values is None or last.values is None:
        return ScenarioAnswer()

    def without_fleet(value: float, values: Floats) -> float:
        return value - float(
            fleet.cost @ values[: len(fleet.cost)] + fleet.offset - (idle * values[lp.installed]).sum()
        )

    rows, idle = slice(len(fleet.rows.lower), len(lp.base.rows.lower)), plant.idle_cost * plant.hours
    prices = idle - (best.duals[rows] @ lp.base.rows.matrix[rows])[lp.installed]
    constant = without_fleet(bound, best.values) - float((prices * best.values[lp.installed]).sum())
    cut = ScenarioCut({s: 1.0}, constant, {"installed": prices}, lp.network is own.network)
    return ScenarioAnswer(without_fleet(last.objective, last.values), cut, last.values[lp.installed])


def _on_layout(context: Context, layout: Layout, whole: bool) -> Solver:
    model = recourse_model(context)
    solver = context.keep("recourse solver", lambda: context.backend.load(model.program))
    solver.set_integer(np.flatnonzero(model.program.integer), whole)
    given = np.append(layout.machines, layout.machines.any(axis=1)).astype(float)
    solver.set_bounds(np.append(model.machines, model.formed), given, given)
    return solver


def price_layout(context: Context, s: int, layout: Layout, deadline: Deadline) -> ScenarioAnswer:
    """The scenario's model as an LP. The cut is the Lagrangian of its multipliers, and valid whatever they are."""
    own = context.in_scenario(s)
    model, solver = recourse_model(own), _on_layout(own, layout, whole=False)
    outcome, program = solver.solve(deadline.left), model.program
    multipliers, is_feasible = outcome.duals, outcome.duals is not None
    if outcome.status is Status.INFEASIBLE and (ray := solver.ray()) is not None and ray.any():
        multipliers = ray / np.abs(ray).max()
    if multipliers is None:
        return ScenarioAnswer()
    side = np.where(multipliers > 0, program.rows.lower, program.rows.upper)
    multipliers = np.where(np.isfinite(side), multipliers, 0)
    reduced = program.cost * is_feasible - multipliers @ program.rows.matrix
    reduced[np.abs(reduced) < 1e-11 * max(np.abs(multipliers).max(initial=0), 1)] = 0
    prices = {"machines": reduced[model.machines], "formed": reduced[model.formed]}
    reduced[model.machines] = reduced[model.formed] = 0
    cheapest = np.nan_to_num(np.where(reduced > 0, program.lower, program.upper), posinf=_FAR, neginf=-_FAR)
    constant = multipliers @ np.where(multipliers != 0, side, 0) + reduced @ cheapest + program.offset * is_feasible
    return ScenarioAnswer(outcome.objective, ScenarioCut({s: 1.0} if is_feasible else {}, float(constant), prices))


def plan_exactly(
    context: Context, s: int, layout: Layout, gap: float, seconds: float, deadline: Deadline, nodes: int | None = None
) -> ScenarioAnswer:
    """In whole units. The cut is Laporte and Louveaux's, and valid only where no site can hold two machines."""
    own = context.in_scenario(s)
    outcome = _on_layout(own, layout, whole=True).solve(deadline.within(seconds).left, gap=gap, nodes=nodes)
    has_none = outcome.status is Status.INFEASIBLE
    least = 1.0 if has_none else max(outcome.bound, 0.0)
    prices = least * (2 * layout.machines - 1.0)  # each site that differs takes all of it off
    cut = ScenarioCut({} if has_none else {s: 1.0}, least * (1.0 - layout.machines.sum()), {"machines": prices})
    if outcome.values is None:
        return ScenarioAnswer(cut=cut)
    plan = replace(recourse_model(own).draft(outcome.values), layout=layout).to_nearest()
    return ScenarioAnswer(outcome.objective, cut, plan=plan)
