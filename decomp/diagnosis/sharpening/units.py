"""Whole units near a solution of the pooled LP on a whole fleet."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import summing
from decomp.diagnosis.programs import with_bounds, with_rows, with_whole
from decomp.diagnosis.rounding import witness_of
from decomp.diagnosis.sharpening.lp import StockLP, Trial
from decomp.diagnosis.sharpening.rerouting import rerouted
from decomp.diagnosis.sharpening.stocks import Stocks
from decomp.diagnosis.witness import Witness
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.solvers.protocol import Program, Rows

# The margin that the LP leaves of each resource, and the one by which rounding may then overload a machine type.
# Below 0, it leaves room for dealing the units to cells.
_MARGINS = ((0.0, 0.8), (0.3, 1.0), (1.0, 0.0), (3.0, -1.0))
_SEEDS = 6  # each rounds in another way, and only some ways can be rerouted
_SECONDS = 3  # for each 20,000 flows


def witnesses(lp: StockLP, trial: Trial, deadline: Deadline) -> Iterator[Witness]:
    """With ever more room for the rounding, and so for an ever larger change. The caller stops at one that holds."""
    model, fleet, seconds = lp.model, trial.values, _SECONDS * max(1, len(lp.stocks.flows) / 20_000)
    for margin, overload in _MARGINS:
        if model.fleet_decides and trial.spare < 0.5 * margin:
            return
        roomy = lp.try_fleet(fleet, model.decisive, deadline, margin * model.room_of_all(fleet)) if margin else trial
        if roomy is None or not roomy.fits:
            return
        program = _rounding(lp.stocks, roomy.values, overload)
        for seed in range(lp.backend.seed, lp.backend.seed + _SEEDS):
            solver = replace(lp.backend, seed=seed).load(program)
            if (whole := solver.solve(deadline.within(seconds).left, gap=1e-7, nodes=1).values) is None:
                break
            if (flow := _within_hours(lp.stocks, whole)) is not None:
                yield witness_of(model, flow, fleet)
                break


def _rounding(stocks: Stocks, values: Floats, overload: float) -> Program:
    """Each flow goes up or down to the next whole number."""
    model, units, room = stocks.model, values[stocks.flows], stocks.model.room(values)
    program = with_bounds(stocks.program, stocks.flows, np.floor(units + 1e-6), np.ceil(units - 1e-6))
    program = with_bounds(program, model.decisive, values[model.decisive], values[model.decisive])
    program = with_bounds(with_whole(program, stocks.flows), model.reserved_hours, -overload * room, -overload * room)
    if overload <= 0:
        return program
    # Rerouting needs the hours that a period has to spare.
    plant, worked = model.network.plant, model.network.usage[: len(room)][:, stocks.arcs]
    spare = np.minimum((plant.hours * values[model.installed]).ravel() - worked @ units, 10 * room)
    periods = summing(plant.periods, plant.machines)
    totals = sparse.hstack([sparse.csr_array((plant.periods, len(model.own.cost))), periods @ worked], format="csr")
    most = periods @ (worked @ units + 0.1 * spare)
    return with_rows(program, Rows(totals, np.full(plant.periods, -np.inf), most))


def _within_hours(stocks: Stocks, whole: Floats) -> Floats | None:
    """[arc]"""
    network, flow = stocks.model.network, np.rint(stocks.flow(whole))
    plant, work = network.plant, network.of_kind(Arc.PROCESS)
    for t, machines in enumerate(np.rint(whole[stocks.model.installed])):
        arcs = work[network.period[work] == t]
        made = np.bincount(network.route[arcs], flow[arcs], plant.routes).astype(float)
        if (fitting := rerouted(plant, made, plant.hours[t] * machines, plant.labour_hours[t])) is None:
            return None
        flow[arcs] = fitting[network.route[arcs]]
    return flow
