"""Solving a master, in a worker. Cuts are rows that it was given, and on Gurobi also lazy constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from decomp.benders.cuts import Cut, CutColumns, Point, violated_groups
from decomp.benders.path_master import PathMaster
from decomp.benders.subproblem import cut_period
from decomp.model.assembly import Detail, PlantModel, Shape
from decomp.model.layout import LayoutModel
from decomp.model.matrix import pick, pick_whole
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.relaxation.pooled import pooled_lp
from decomp.relaxation.room import Room
from decomp.runtime.context import Context
from decomp.solvers.protocol import Rows, Status, Watch

Groups = Sequence[Sequence[Cut]]  # each is one row of a master


@dataclass(frozen=True, eq=False)
class Proposal:
    status: Status
    lazy_cuts: list[list[Cut]]
    draft: Draft | None = None
    estimates: Floats | None = None  # [t]: what the master takes each period's shop floor to cost
    objective: float = np.inf
    lazy_solves: int = 0  # subproblems that were solved within the search tree


def cut_columns(model: PlantModel) -> CutColumns:
    gates = {kind: np.append(model.flow, -1)[model.network.table(kind)] for kind in (Arc.RELEASE, Arc.COLLECT)}
    return CutColumns(len(model.program.cost), model.machines, model.formed, model.period_cost, gates)


def solve_master(
    context: Context,
    detail: tuple[Detail, ...],
    cuts: Groups,
    start: Schedule | None,
    gap: float,
    deadline: Deadline,
    source: str = "master",
) -> Proposal:
    """The master over all cells, purchases and flows. It relaxes the full model, so its dual bound is reported."""
    network = context.network
    model = context.keep("master", lambda: PlantModel(network, Shape(detail)), version=detail)
    columns = cut_columns(model)
    solver, rows = context.backend.load(model.program), columns.rows(cuts)
    solver.add_rows(rows)

    def report_plan(values: Floats, _: float) -> None:
        context.report(model.draft(values).to_nearest())

    lazy = _LazyCuts(context, columns, lambda values: Flows.on(network, pick(values, model.flow)), deadline)
    wants_cuts = solver.takes_lazy_rows and context.settings.stages.cut and min(detail) < Detail.EXACT
    watch = Watch(
        solution=report_plan if min(detail) == Detail.EXACT else None,
        bound=context.bounds_from(source),
        lazy_rows=lazy if wants_cuts else None,
    )
    values = None if start is None else model.complete(model.plan_columns(start), context.backend, deadline.left, rows)
    outcome = solver.solve(deadline.left, gap=gap, start=values, watch=watch)
    if outcome.values is None:
        return Proposal(outcome.status, lazy.found, lazy_solves=lazy.solves)
    estimates = pick(outcome.values, model.period_cost)
    return Proposal(outcome.status, lazy.found, model.draft(outcome.values), estimates, outcome.objective, lazy.solves)


@dataclass(frozen=True, eq=False)
class Region:
    name: str  # by which a worker knows the master that it has kept
    centre: Draft
    room: Room

    @property
    def sites(self) -> Flags:
        return self.centre.layout.machines > 0


def layout_model(context: Context) -> LayoutModel:
    return context.keep("layout model", lambda: LayoutModel(context.plant))


def path_master(context: Context, centre: Layout, sites: Flags) -> PathMaster:
    return PathMaster(pooled_lp(context), layout_model(context), centre, sites)


def solve_in_region(
    context: Context, region: Region, cuts: Groups, held: Layout | None, best: Layout | None, deadline: Deadline
) -> Proposal:
    """With the layout `held`, an LP; else a MILP around the `best` layout. It is restricted, so it gives no bound."""

    def build() -> PathMaster:
        master = path_master(context, region.centre.layout, region.sites)
        flows = region.centre.flows
        master.uncross(flows, flows.collected + np.roll(flows.released, -1, axis=1) > 0)
        return master

    master = context.keep("region", build, region.name)
    master.add_cuts(cuts[master.cut_count :])
    if held is None:
        assert best is not None
        if (held := master.move_machines(best, region.room, deadline)) is None:
            return Proposal(Status.STOPPED, [])
        deadline = Deadline()
    master.hold(held)
    if (outcome := master.produce_uncrossed(region.room, deadline)) is None:
        return Proposal(Status.STOPPED, [])
    return Proposal(outcome.status, [], master.draft(outcome), master.estimates(outcome), master.cost(outcome))


class _LazyCuts:
    """Solves the subproblems at each candidate of the master's search tree."""

    def __init__(
        self, context: Context, columns: CutColumns, flows: Callable[[Floats], Flows], deadline: Deadline
    ) -> None:
        self.context, self.columns, self.flows, self.deadline = context, columns, flows, deadline
        self.found: list[list[Cut]] = []
        self.solves = 0

    def __call__(self, values: Floats) -> Rows | None:
        columns = self.columns
        machines, flows = pick_whole(values, columns.machines), self.flows(values)
        estimates = pick(values, columns.period_cost)
        answers = [
            cut_period(self.context, t, Point.of(machines, flows, t), self.deadline)
            for t in np.flatnonzero(columns.period_cost >= 0).tolist()
        ]
        cuts, single = [answer.cut for answer in answers if answer.cut], self.context.settings.cuts == "single"
        groups = violated_groups(cuts, machines, flows, estimates, single)
        self.found += groups
        self.solves += len(answers)
        return columns.rows(groups) if groups else None
