"""The master over scenarios: the first stage, and a variable for each scenario's cost, which cuts hold up.

A scenario that is *taken in* has its whole model here instead. With all taken in, this is the extensive form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from decomp.model import pyo
from decomp.model.assembly import Detail, PlantModel, Shape
from decomp.model.baskets import add_baskets
from decomp.model.cells import add_cells
from decomp.model.fleet import add_fleet
from decomp.model.matrix import compile_model, pick_whole
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule, layout_of
from decomp.relaxation.pooled import Fleet
from decomp.runtime.context import Context
from decomp.solvers.protocol import Outcome, Program, Rows, Status, Watch

_NODES, _BLOCKS = 200, 12


@dataclass(frozen=True, eq=False)
class ScenarioCut:
    """constant + prices × first stage is at most the scenarios' costs times their shares. Without any, at most 0."""

    shares: dict[int, float]
    constant: float
    prices: dict[str, Floats]  # of `installed` [t, m], `machines` [t, m, c] and `formed` [t, c]
    valid_everywhere: bool = True  # not if set-ups were estimated

    def excess(self, point: dict[str, Floats], estimates: Floats) -> float:
        priced = sum(float((prices * point[name]).sum()) for name, prices in self.prices.items())
        return self.constant + priced - sum(share * estimates[s] for s, share in self.shares.items())


@dataclass(frozen=True, eq=False)
class FirstStage:
    """A solution of the master."""

    status: Status
    point: dict[str, Floats] = field(default_factory=dict)  # empty if there is none
    estimates: Floats = field(default_factory=lambda: np.empty(0))  # [s]
    own_cost: float = np.inf  # of the fleet and the cells
    objective: float = np.inf
    fleet: Fleet | None = None  # if the machines are whole
    layout: Layout | None = None  # if they are in cells
    taken_in: dict[int, Schedule] = field(default_factory=dict)


def recourse_model(context: Context) -> PlantModel:
    """Of one scenario's context: all but the first stage."""
    shape = Shape((Detail.EXACT,) * context.plant.periods, layout_is_given=True)
    return context.keep("recourse", lambda: PlantModel(context.network, shape))


class ScenarioMaster:
    def __init__(self, context: Context, cells: bool, taken_in: Sequence[int] = ()) -> None:
        plant, scenarios = context.plant, context.plant.scenarios
        assert scenarios is not None
        self.plant = plant
        model, count = pyo.ConcreteModel(), len(scenarios)
        model.fleet, model.cells = pyo.Block(), pyo.Block()
        add_fleet(model.fleet, replace(plant, hours=0 * plant.hours))  # idle hours differ by scenario
        if cells:
            add_cells(model.cells, plant, model.fleet)
        else:
            add_baskets(model.fleet, plant)
        model.cost = pyo.Objective(expr=model.fleet.cost + (model.cells.cost if cells else 0))
        compiled = compile_model(model)
        self.first = compiled.program
        by_type = {
            name: compiled.columns(model.fleet.component(name), *plant.hours.shape)
            for name in ("installed", "purchased")
        }
        self.columns = by_type | {"cell_count": compiled.columns(model.fleet.cell_count, plant.periods)}
        if cells:
            self.columns["machines"] = compiled.columns(model.cells.machines, *plant.least_machines.shape)
            self.columns["formed"] = compiled.columns(model.cells.formed, plant.periods, plant.cells)

        # CVaR is the least of threshold + E[beyond] / (1 - level), where beyond >= cost - threshold.
        weight, chance, width = scenarios.risk_weight, scenarios.probability, len(self.first.cost)
        self.estimate, beyond, threshold = width + np.arange(count), width + count + np.arange(count), width + 2 * count
        expected = (1 - weight) * chance
        added = np.concatenate(
            [expected * ~np.isin(np.arange(count), taken_in), weight * chance / (1 - scenarios.risk_level), [weight]]
        )
        nothing = Rows(sparse.csr_array((0, len(added))), np.empty(0), np.empty(0))
        parts = [self.first, Program(added, 0 * added, np.full(len(added), np.inf), added < 0, nothing)]
        self.models = {s: recourse_model(context.in_scenario(s)) for s in taken_in}
        starts = np.cumsum([threshold + 1, *(len(own.program.cost) for own in self.models.values())])
        self.starts, self.width = dict(zip(self.models, starts.tolist(), strict=False)), int(starts[-1])
        links = [self._sum([(1, beyond), (1, np.full(count, threshold)), (-1, self.estimate)], np.inf)] * (weight > 0)
        for s, own in self.models.items():
            program, start = own.program, self.starts[s]
            parts.append(replace(program, cost=expected[s] * program.cost, offset=expected[s] * program.offset))
            for name, copies in (("machines", own.machines), ("formed", own.formed)):
                links.append(self._sum([(1, start + copies.ravel()), (-1, self.columns[name].ravel())], 0))
            if weight:
                at = np.append(self.estimate[s], start + np.arange(len(program.cost)))
                row = sparse.csr_array((np.append(1, -program.cost), (0 * at, at)), (1, self.width))
                links.append(Rows(row, np.array([program.offset]), np.array([np.inf])))
        self.program = _side_by_side(parts, links)
        self.solver, self.cut_count = context.backend.load(self.program), 0

    def _sum(self, terms: list[tuple[float, Ints]], most: float) -> Rows:
        """A row for each entry of the columns, from 0 to `most`."""
        count = len(terms[0][1])
        entries = (
            np.repeat([factor for factor, _ in terms], count),
            (np.tile(np.arange(count), len(terms)), np.concatenate([at for _, at in terms])),
        )
        return Rows(
            sparse.csr_array(entries, (count, self.width), dtype=float),
            np.zeros(count),
            np.full(count, most, dtype=float),
        )

    def add_cuts(self, cuts: Sequence[ScenarioCut]) -> None:
        """Those that it does not have yet, which are the last."""
        new = [cut for cut in cuts[self.cut_count :] if self.models.keys().isdisjoint(cut.shares)]
        self.cut_count, matrix = len(cuts), np.zeros((len(new), self.estimate[-1] + 1))
        for row, cut in zip(matrix, new, strict=True):
            row[self.estimate[list(cut.shares)]] = list(cut.shares.values())
            for name, prices in cut.prices.items():
                row[self.columns[name]] = -prices
        if new:
            self.solver.add_rows(
                Rows(sparse.csr_array(matrix), np.array([cut.constant for cut in new]), np.full(len(new), np.inf))
            )

    def confine(self, box: tuple[Floats, Floats] | None, whole: bool) -> None:
        """The `box` holds the least and the most machines installed [t, m]."""
        first, installed = self.first, self.columns["installed"]
        lower, upper = first.lower.copy(), first.upper.copy()
        if box is not None:
            lower[installed], upper[installed] = (np.clip(side, lower[installed], upper[installed]) for side in box)
        self.solver.set_bounds(np.arange(len(lower)), lower, upper)
        self.solver.set_integer(np.flatnonzero(first.integer), whole)

    def dive(self, deadline: Deadline) -> Outcome:
        """Whole machines for a few periods at a time, since a MILP over all with dense cuts is slow to find any."""
        blocks = np.array_split(np.arange(self.plant.periods), min(self.plant.periods, _BLOCKS))
        for done, block in enumerate(blocks):
            columns = np.concatenate(
                [self.columns[name][block].ravel() for name in ("cell_count", "installed", "purchased")]
            )
            self.solver.set_integer(columns, True)
            outcome = self.solver.solve(deadline.share(min(1, 3 / (len(blocks) - done))).left, gap=1e-4, nodes=_NODES)
            if outcome.values is None:
                break
            self.solver.set_bounds(columns, np.rint(outcome.values[columns]), np.rint(outcome.values[columns]))
        return outcome

    def plans(self, values: Floats) -> tuple[Layout, dict[int, Schedule]]:
        layout = layout_of(self.plant, *(pick_whole(values, self.columns[name]) for name in ("machines", "purchased")))
        drafts = {s: own.draft(values[self.starts[s] :]) for s, own in self.models.items()}
        return layout, {s: replace(draft, layout=layout).to_nearest() for s, draft in drafts.items()}

    def solution(self, outcome: Outcome, is_whole: bool) -> FirstStage:
        if (values := outcome.values) is None:
            return FirstStage(outcome.status)
        point = {name: np.rint(values[at]) if is_whole else values[at] for name, at in self.columns.items()}
        own_cost = float(self.first.cost @ values[: len(self.first.cost)]) + self.first.offset
        found = FirstStage(outcome.status, point, values[self.estimate], own_cost, outcome.objective)
        if is_whole:
            found = replace(
                found, fleet=Fleet(*(point[name].astype(np.int64) for name in ("cell_count", "installed", "purchased")))
            )
        if "machines" in point:
            layout, taken_in = self.plans(values)
            found = replace(found, layout=layout, taken_in=taken_in)
        return found


def _side_by_side(parts: list[Program], links: list[Rows]) -> Program:
    rows = [*(part.rows for part in parts), *links]
    matrix = sparse.vstack(
        [sparse.block_diag([part.rows.matrix for part in parts]), *(link.matrix for link in links)], format="csr"
    )
    cost, lower, upper, integer = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("cost", "lower", "upper", "integer")
    )
    sides = (np.concatenate([getattr(some, side) for some in rows]) for side in ("lower", "upper"))
    return Program(cost, lower, upper, integer, Rows(matrix, *sides), sum(part.offset for part in parts))


def _fleet_master(context: Context, name: str, cuts: Sequence[ScenarioCut]) -> ScenarioMaster:
    master = context.keep("fleet master", lambda: ScenarioMaster(context, cells=False), name)
    master.add_cuts(cuts)
    return master


def propose_fleet(
    context: Context,
    name: str,
    cuts: Sequence[ScenarioCut],
    box: tuple[Floats, Floats] | None,
    whole: bool,
    deadline: Deadline,
) -> FirstStage:
    """Within a trust region, so it gives no bound. `name` is that of the loop, by which a worker knows its master."""
    master = _fleet_master(context, name, cuts)
    master.confine(box, whole=False)
    return master.solution(master.dive(deadline) if whole else master.solver.solve(deadline.left), whole)


def bound_by_fleet(context: Context, name: str, cuts: Sequence[ScenarioCut], whole: bool, deadline: Deadline) -> None:
    """Over all fleets. The cuts must be valid everywhere."""
    master = _fleet_master(context, name, cuts)
    master.confine(None, whole)
    report = context.bounds_from("master of the fleet", is_from_lps=not whole)
    if (bound := master.solver.solve(deadline.left, gap=1e-4, watch=Watch(bound=report)).bound) < np.inf:
        report(bound)


def propose_layout(
    context: Context, name: str, cuts: Sequence[ScenarioCut], taken_in: tuple[int, ...], gap: float, deadline: Deadline,
    source: str = "master", nodes: int | None = None,
) -> FirstStage:  # fmt: skip
    """Over all layouts. It relaxes the full model, so its dual bound is reported."""
    master = context.keep("layout master", lambda: ScenarioMaster(context, True, taken_in), (name, taken_in))
    master.add_cuts(cuts)

    def report_plan(values: Floats, _: float) -> None:
        context.report(Schedule.of_scenarios(list(master.plans(values)[1].values())))

    is_complete = len(taken_in) == len(master.estimate)
    watch = Watch(solution=report_plan if is_complete else None, bound=context.bounds_from(source))
    return master.solution(master.solver.solve(deadline.left, gap=gap, nodes=nodes, watch=watch), is_whole=True)
