"""Solving a master, in a worker. Cuts are rows that it was given, and on Gurobi also lazy constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from decomp.benders.cuts import Cut, CutColumns, Point, violated_groups
from decomp.benders.path_master import PathMaster
from decomp.formulation.matrix import pick, pick_whole
from decomp.formulation.model import Detail, PlantModel, Shape
from decomp.methods.benders.subproblem import cut_period
from decomp.methods.benders.tasks import path_master
from decomp.methods.desk import Desk
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.search.room import Room
from decomp.solvers.protocol import Rows, Status, Watch

Groups = Sequence[Sequence[Cut]]  # each is one row of a master


@dataclass(frozen=True, eq=False)
class Proposal:
    status: Status
    lazy_cuts: list[list[Cut]]
    draft: Draft | None = None
    estimates: Floats | None = None  # [t]: what the master takes each period's shop floor to cost
    objective: float = np.inf


def solve_master(
    desk: Desk, detail: tuple[Detail, ...], cuts: Groups, start: Schedule | None, gap: float, deadline: Deadline
) -> Proposal:
    """The master over all cells, purchases and flows. It relaxes the full model, so its dual bound is reported."""
    network = desk.network
    model = desk.keep("master", lambda: PlantModel(network, Shape(detail)), version=detail)
    gates = {kind: np.append(model.flow, -1)[network.table(kind)] for kind in (Arc.RELEASE, Arc.COLLECT)}
    columns = CutColumns(len(model.program.cost), model.machines, model.formed, model.period_cost, gates)
    solver, rows = desk.backend.load(model.program), columns.rows(cuts)
    solver.add_rows(rows)

    def report_plan(values: Floats, _: float) -> None:
        desk.report(model.draft(values).to_nearest())

    lazy = _LazyCuts(desk, columns, lambda values: Flows.on(network, pick(values, model.flow)), deadline)
    wants_cuts = solver.takes_lazy_rows and desk.settings.stages.cut and min(detail) < Detail.EXACT
    watch = Watch(
        solution=report_plan if min(detail) == Detail.EXACT else None,
        bound=desk.bounds_from("master"),
        lazy_rows=lazy if wants_cuts else None,
    )
    values = None if start is None else model.complete(model.plan_columns(start), desk.backend, deadline.left, rows)
    outcome = solver.solve(deadline.left, gap=gap, start=values, watch=watch)
    if outcome.values is None:
        return Proposal(outcome.status, lazy.found)
    estimates = pick(outcome.values, model.period_cost)
    return Proposal(outcome.status, lazy.found, model.draft(outcome.values), estimates, outcome.objective)


@dataclass(frozen=True, eq=False)
class Region:
    name: str  # by which a worker knows the master that it has kept
    centre: Draft
    room: Room

    @property
    def sites(self) -> Flags:
        return self.centre.layout.machines > 0


def solve_in_region(
    desk: Desk, region: Region, cuts: Groups, held: Layout | None, best: Layout | None, deadline: Deadline
) -> Proposal:
    """With the layout `held`, an LP; else a MILP around the `best` layout. It is restricted, so it gives no bound."""

    def build() -> PathMaster:
        master = path_master(desk, region.centre.layout, region.sites)
        flows = region.centre.flows
        master.uncross(flows, flows.collected + np.roll(flows.released, -1, axis=1) > 0)
        return master

    master = desk.keep("region", build, region.name)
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

    def __init__(self, desk: Desk, columns: CutColumns, flows: Callable[[Floats], Flows], deadline: Deadline) -> None:
        self.desk, self.columns, self.flows, self.deadline = desk, columns, flows, deadline
        self.found: list[list[Cut]] = []

    def __call__(self, values: Floats) -> Rows | None:
        columns = self.columns
        machines, flows = pick_whole(values, columns.machines), self.flows(values)
        estimates = pick(values, columns.period_cost)
        answers = [
            cut_period(self.desk, t, Point.of(machines, flows, t), self.deadline)
            for t in np.flatnonzero(columns.period_cost >= 0).tolist()
        ]
        cuts, single = [answer.cut for answer in answers if answer.cut], self.desk.settings.cuts == "single"
        groups = violated_groups(cuts, machines, flows, estimates, single)
        self.found += groups
        return columns.rows(groups) if groups else None
