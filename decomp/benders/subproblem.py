"""The subproblem of a period: route its production through the master's cells."""

from dataclasses import dataclass

import numpy as np

from decomp.benders.cuts import Cut, Point, nothing_to_route
from decomp.benders.path_subproblem import PathSubproblem
from decomp.model.limits import most_cell_hours, usable_hours
from decomp.model.matrix import pick
from decomp.model.period import PeriodModel
from decomp.network.flows import most_made, production_rows, units_made
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.relaxation.room import Room
from decomp.runtime.context import Context
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome, Status
from decomp.tuning import THRESHOLDS

_PATH_TOLERANCE = 1e-4
_NUDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Answer:
    cost: float = np.inf  # infinite if no routing was found
    production: Floats | None = None  # rows of a `Draft`
    cut: Cut | None = None
    is_solved: bool = True  # not if the period has no machines, or the master has it in full


class Subproblem:
    def __init__(self, model: PeriodModel, plant: Plant, t: int, backend: Backend) -> None:
        self.model, self.plant, self.t = model, plant, t
        self.solver = backend.load(model.program)
        self.most = most_made(plant)[t]
        self.offered = (
            (model.hours, usable_hours(plant)[t, :, None]),
            (model.overtime, plant.overtime_hours[t, :, None]),
        )
        self.most_hours = plant.cells * most_cell_hours(plant)[t]
        per_hour = [((limit.per_unit + limit.per_batch) / plant.time).max(initial=0) for limit in plant.work_limits]
        most_used = self.most_hours * np.array(per_hour)
        self.available = np.minimum([limit.capacity[t] for limit in plant.work_limits], most_used)
        self.largest = max(self.most.max(initial=0), self.most_hours, *most_used[1:])  # that any column can be
        self.gates = {Arc.RELEASE: model.released, Arc.COLLECT: model.collected}

    def solve(self, point: Point, pareto: bool, deadline: Deadline) -> Answer:
        """The LP and its cut, which holds at every point of the master."""
        limit = self.most
        if pareto:
            # The LP is highly degenerate. Starting from a point nudged towards an even spread of the machines picks,
            # among its duals, those that are best there as well (Magnanti and Wong; Sherali and Lunday).
            even = np.maximum(point.machines.sum(axis=1, keepdims=True), 0.5) / max(point.formed.sum(), 1)
            self._fix(point, (1 - _NUDGE) * point.machines + _NUDGE * even, limit)
            self.solver.solve(deadline.left)
        self._fix(point, point.machines.astype(float), limit)
        outcome = self.solver.solve(deadline.left)
        if outcome.duals is not None:
            return self._answer(outcome, self._cut("optimality", outcome.duals))
        if outcome.status is Status.INFEASIBLE and (ray := self.solver.ray()) is not None and ray.any():
            return Answer(cut=self._cut("feasibility", ray / np.abs(ray).max()))
        return Answer()

    def solve_whole(self, point: Point, deadline: Deadline) -> Answer:
        """Whole units and batches; for a model that was built with them."""
        point = Point(point.machines, {kind: np.rint(flow) for kind, flow in point.flows.items()})
        self._fix(point, point.machines.astype(float), self._made(point))
        return self._answer(self.solver.solve(deadline.left, nodes=500))

    @staticmethod
    def _made(point: Point) -> Floats:
        return units_made(point.flows[Arc.RELEASE], point.flows[Arc.COLLECT])

    def _answer(self, outcome: Outcome, cut: Cut | None = None) -> Answer:
        if outcome.values is None:
            return Answer()
        return Answer(outcome.objective, production_rows(self.t, pick(outcome.values, self.model.made)), cut)

    def _fix(self, point: Point, machines: Floats, limit: Floats) -> None:
        self.solver.set_bounds(*self.bounds(point, machines, limit))

    def bounds(self, point: Point, machines: Floats, limit: Floats) -> tuple[Ints, Floats, Floats]:
        """The columns that the master's decisions hold, with their lower and upper bounds."""
        model, plant = self.model, self.plant
        fixed = [(columns, point.flows[kind]) for kind, columns in self.gates.items()]
        fixed += [(columns, hours * machines) for columns, hours in self.offered]
        fixed += [(model.formed, point.formed), (model.available, self.available)]
        columns, values = (np.concatenate([table.ravel() for table in side]) for side in zip(*fixed, strict=True))
        columns, values = columns[columns >= 0], values[columns >= 0]
        # X <= limit × N adds nothing at a whole N, but it keeps the cut from promising much of a sliver of a machine.
        upper = (limit[plant.route_operation, None] * machines[plant.route_machine]).ravel()
        return np.append(columns, model.made), np.append(values, 0 * upper), np.append(values, upper)

    def _cut(self, kind: str, multipliers: Floats) -> Cut:
        """The Lagrangian of the multipliers. It is a valid cut whatever they are, even if the solver erred."""
        model, plant, rows, limit = self.model, self.plant, self.model.program.rows, self.most
        side = np.where(multipliers > 0, rows.lower, rows.upper)
        multipliers = np.where(np.isfinite(side), multipliers, 0)
        reduced = model.program.cost * (kind == "optimality") - multipliers @ rows.matrix
        reduced[np.abs(reduced) < 1e-11 * np.abs(multipliers).max(initial=0)] = 0

        machines = np.sum([pick(reduced, columns) * hours for columns, hours in self.offered], axis=0)
        np.add.at(
            machines, plant.route_machine, np.minimum(reduced[model.made], 0) * limit[plant.route_operation, None]
        )
        unbounded = model.program.lower == 0  # the fixed columns have no bounds of their own
        unbounded[model.made] = False
        slip = np.minimum(reduced[unbounded], 0).sum() * self.largest
        constant = multipliers @ np.where(multipliers != 0, side, 0) + reduced[model.available] @ self.available + slip
        arcs = {kind: pick(reduced, columns) for kind, columns in self.gates.items()}
        period = plant.period_names[self.t]
        return Cut(period, kind, True, float(constant), self.t, arcs, machines, reduced[model.formed])


def _subproblem(context: Context, t: int, whole: bool) -> Subproblem:
    model = context.keep(f"period model {whole}", lambda: PeriodModel(context.plant, whole))
    if len(model.program.cost) * context.plant.periods > THRESHOLDS.warm_arc_columns:
        return Subproblem(model, context.plant, t, context.backend)
    return context.keep(f"subproblem {t} {whole}", lambda: Subproblem(model, context.plant, t, context.backend))


def cut_period(context: Context, t: int, point: Point, deadline: Deadline) -> Answer:
    return _subproblem(context, t, whole=False).solve(point, context.settings.cut_strength == "pareto", deadline)


def cut_in_region(context: Context, t: int, sites: Flags, point: Point, prices: Floats, deadline: Deadline) -> Answer:
    """By generating paths, which is far quicker. The cut holds only for machines at the `sites` [m, c]."""
    if not sites.any() or not context.plant.routes:
        return Answer(0, np.empty((0, 4)), nothing_to_route(context.plant, t), is_solved=False)
    stays_warm = context.plant.periods * context.plant.routes <= THRESHOLDS.warm_pooled_columns
    name = f"path subproblem {t if stays_warm else None}"
    lp = context.keep(
        name, lambda: PathSubproblem(context.estimated, context.backend, t, sites, prices), (t, sites.tobytes())
    )
    outcome = lp.route(point, Room(), _PATH_TOLERANCE, deadline)
    return Answer() if lp.falls_short(outcome) else Answer(outcome.objective, lp.production(outcome), lp.cut())


def route_whole_units(context: Context, t: int, point: Point, deadline: Deadline) -> Answer:
    return _subproblem(context, t, whole=True).solve_whole(point, deadline)
