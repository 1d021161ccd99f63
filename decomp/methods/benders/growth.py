"""What the cut loop over added machines asks of a worker: its subproblem, as a flow, and its two masters."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.formulation.matrix import pick_whole
from decomp.formulation.region import RegionModel
from decomp.methods.benders.cuts import Cut, CutColumns, Point, value_at
from decomp.methods.benders.master import Groups
from decomp.methods.benders.subproblem import Answer
from decomp.methods.desk import Desk
from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout
from decomp.search.layout import layout_of
from decomp.search.routing import FloorLP
from decomp.solvers.protocol import Outcome, Rows, Solver, Status

_TOLERANCE = 5e-5
_FULL_GAIN = 3.0  # of what a subproblem shows, once annealing has fitted quantities and cells to the new machine


def cells_with_room(plant: Plant, machines: Ints) -> Flags:
    """[t, c]"""
    size = machines.sum(axis=1)
    return (size > 0) & (size < plant.max_machines) & ~plant.is_kept[:, None]


def cut_floor(
    desk: Desk, t: int, machines: Ints, room: Flags, flows: Flows, prices: Floats, deadline: Deadline
) -> Answer:
    """The cut holds for these quantities, with any machines taken away and one added to a cell that has `room`."""
    sites = (machines > 0) | room
    version = flows.released[t].tobytes(), flows.collected[t].tobytes(), machines.any(axis=0).tobytes()
    name = f"floor {t}"
    lp, known = desk.keep(name, lambda: (FloorLP(desk.network, desk.backend, t, sites, flows, prices), sites), version)
    if (sites & ~known).any():
        lp, _ = desk.keep(name, lambda: (FloorLP(desk.network, desk.backend, t, sites, flows, prices), sites), object())
    outcome, _ = lp.route(machines, deadline, _TOLERANCE)
    if lp.falls_short(outcome):
        return Answer()
    return Answer(outcome.objective, lp.production(outcome), _cut(lp, outcome, machines, sites, flows))


def _cut(lp: FloorLP, outcome: Outcome, machines: Ints, sites: Flags, flows: Flows) -> Cut:
    assert outcome.duals is not None
    floor, plant, duals = lp.network, lp.network.plant, outcome.duals.copy()
    duals[: machines.size] *= machines.ravel() > 0
    cost = floor.cost - duals @ lp.arc_rows
    shut = lp.with_closures(cost)
    distance = lp.pricer.cheapest(shut).distance

    def lagrangian(distance: Floats) -> float:
        return outcome.objective + float(np.minimum(distance[floor.head[floor.sinks]], 0) @ floor.required[floor.sinks])

    # Any price for the hours of a new machine gives a valid cut. The one at which they just sell out gives a good one.
    worth = -duals[: machines.size] * lp.hours
    rates = _selling_out_rates(lp, cost, distance, flows.made[lp.t])
    for site in np.flatnonzero(sites & (machines == 0)):
        arcs, opened = lp.work[lp.site == site], shut.copy()
        if len(arcs):
            opened[arcs] = cost[arcs] + rates[site] * floor.hours[arcs]
            further = lagrangian(distance) - lagrangian(lp.pricer.cheapest(opened).distance)
            worth[site] = rates[site] * lp.hours[site] + further

    gates, arcs = np.flatnonzero(floor.required), {}
    for kind, on_floor in ((Arc.RELEASE, Arc.RELEASE), (Arc.COLLECT, Arc.DEMAND)):
        prices = duals[-len(gates) :] * (floor.kind[gates] == on_floor)
        arcs[kind] = np.bincount(floor.operation[gates], prices, plant.operations)
    period, formed = plant.period_names[lp.t], np.zeros(plant.cells)
    cut = Cut(period, "optimality", False, 0.0, lp.t, arcs, -worth.reshape(machines.shape), formed)
    point = Point(machines, {Arc.RELEASE: flows.released[lp.t], Arc.COLLECT: flows.collected[lp.t]})
    return replace(cut, constant=lagrangian(distance) - value_at(cut, point))


def _selling_out_rates(lp: FloorLP, cost: Floats, distance: Floats, made: Floats) -> Floats:
    """[site]: the price of an hour at which the operations that gain most from an empty site would fill one machine."""
    floor, is_closed = lp.network, np.isin(lp.work, lp.closed)
    arcs, site = lp.work[is_closed], lp.site[is_closed]
    gain = -(distance[floor.tail[arcs]] + cost[arcs] + lp.pricer.onward(lp.with_closures(cost))[floor.head[arcs]])
    rate, hours = np.maximum(gain, 0) / floor.hours[arcs], floor.hours[arcs] * made[floor.operation[arcs]]
    order = np.lexsort((-rate, site))
    site, rate, hours = site[order], rate[order], hours[order]
    taken = np.cumsum(hours)
    taken -= (taken - hours)[np.searchsorted(site, site)]
    rates = np.zeros(len(lp.hours))
    np.maximum.at(rates, site, rate * (taken > lp.hours[site]))
    return rates


def propose_additions(
    desk: Desk, centre: Ints, room: Flags, flows: Flows, cuts: Groups, deadline: Deadline
) -> Ints | None:
    """[t, m, c]: the machines, at most one a period, that the cuts promise most for, purchases and depot paid."""
    model, solver = _master(desk, centre, np.broadcast_to(room[:, None, :], centre.shape))
    estimated = model.period_cost[room.any(axis=1)]
    solver.set_bounds(estimated, np.full(len(estimated), -np.inf), np.full(len(estimated), np.inf))
    columns = CutColumns(len(model.program.cost), model.machines, model.formed, model.period_cost, flows)
    solver.add_rows(columns.rows(cuts))
    values = solver.solve(deadline.left, gap=3e-4, nodes=1).values
    return None if values is None else pick_whole(values, model.machines) - centre


def choose_additions(desk: Desk, centre: Ints, gains: Floats, deadline: Deadline) -> Layout | None:
    """The best of the machines whose `gains` [t, m, c] the subproblems have shown. None if none pays."""
    model, solver = _master(desk, centre, gains > 0)
    solver.set_costs(model.machines.ravel(), -_FULL_GAIN * gains.ravel())
    outcome = solver.solve(deadline.left)
    if outcome.status is not Status.OPTIMAL or outcome.values is None:
        return None
    machines, purchased = (pick_whole(outcome.values, columns) for columns in (model.machines, model.purchased))
    return layout_of(desk.plant, machines, purchased) if (machines != centre).any() else None


def _master(desk: Desk, centre: Ints, allowed: Flags) -> tuple[RegionModel, Solver]:
    """Every machine stays where it is, and each period may get one more. Production costs nothing yet."""
    model = desk.keep("region", lambda: RegionModel(desk.plant))
    lower, upper = model.program.lower.copy(), model.program.upper.copy()
    for fixed, values in ((model.centre, 0), (model.radius, 0), (model.period_cost, 0), (model.formed, centre.any(1))):
        lower[fixed] = upper[fixed] = values
    lower[model.machines], upper[model.machines] = centre, centre + allowed
    solver = desk.backend.load(replace(model.program, lower=lower, upper=upper))
    periods, types = model.installed.shape
    places = (np.repeat(np.arange(periods), types), model.installed.ravel())
    installed = sparse.csr_array((np.ones(periods * types), places), (periods, len(lower)))
    solver.add_rows(Rows(installed, np.zeros(periods), centre.sum(axis=(1, 2)) + 1.0))
    return model, solver
