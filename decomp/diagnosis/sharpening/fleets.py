"""A whole fleet near a fractional one."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.programs import widened, with_bounds, with_rows, with_whole
from decomp.diagnosis.sharpening.lp import Trial
from decomp.diagnosis.sharpening.master import Master
from decomp.diagnosis.sharpening.neighbourhoods import improved
from decomp.diagnosis.sharpening.spans import Spans
from decomp.diagnosis.sharpening.stocks import Stocks
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.protocol import Program, Rows

_DETOUR = 1.3  # a route that the LP finds this much dearer than another is left out
_LOYALTY = 0.003  # the cost of lacking one of the guide's machines in a stretch of periods
_SPARE, _LACK, _ENOUGH = 0.003, 0.06, 1.5  # the worth of a margin of 1, the cost of one of -1, and the most that counts


def fleet_near(master: Master, guide: Trial, fixed: Ints, spans: Spans, deadline: Deadline) -> Floats | None:
    """The model's own columns, with the `fixed` ones as in the guide."""
    model = master.model
    program = with_bounds(_program(master, guide, spans), fixed, guide.values[fixed], guide.values[fixed])
    machines, gap = guide.values[model.installed], 0.02 if model.fleet_decides else 1e-4
    rounded = with_bounds(program, model.installed, np.floor(machines + 1e-6), np.ceil(machines - 1e-6))
    outcome = master.backend.load(rounded).solve(deadline.share(0.4).left, gap=gap)
    if outcome.values is None:
        outcome = master.backend.load(program).solve(deadline.share(0.8).left, gap=gap)
    if outcome.values is not None and not model.fleet_decides:
        by_type = np.vstack([model.installed, model.purchased])
        better = improved(master.backend, program, outcome.values, by_type, deadline)
        outcome = min(outcome, better, key=lambda found: found.objective)
    return None if outcome.values is None else np.rint(outcome.values[: len(model.own.cost)])


def _program(master: Master, guide: Trial, spans: Spans) -> Program:
    """The least change or, if that is settled, the most hours to spare. For the timing it relies on the guide."""
    model, stocks = master.model, Stocks(master.model, spans.number)
    program = with_whole(with_rows(replace(stocks.program, cost=stocks.nudged_cost), *master.cuts), model.decisive)
    if spans.merges_periods:  # else the plant is small, and its whole machines stray far from the LP's
        program = with_bounds(program, _detours(stocks, spans, guide), 0, 0)
    if model.fleet_decides:
        spare = program.rows.matrix[:, model.reserved_hours] @ model.room(guide.values)
        margins = np.column_stack([spare, -spare])
        program = widened(replace(program, cost=0 * program.cost), np.array([-_SPARE, _LACK]), _ENOUGH, margins)
    had = stocks.machine_periods(spans.stretches, len(program.cost))
    wanted = had[:, model.fleet] @ guide.values[model.fleet]
    loyal = Rows(sparse.hstack([had, sparse.eye_array(len(wanted))], format="csr"), wanted, wanted + np.inf)
    return with_rows(widened(program, np.full(len(wanted), _LOYALTY)), loyal)


def _detours(stocks: Stocks, spans: Spans, guide: Trial) -> Ints:
    """The columns of routes that are dear and unused in every period of their span."""
    network = stocks.model.network
    plant, cheapest = network.plant, np.full((network.plant.operations, network.plant.periods), np.inf)
    np.minimum.at(cheapest, plant.route_operation, guide.prices.T)
    is_handy = (guide.prices <= _DETOUR * cheapest[plant.route_operation].T + 1e-9) | (guide.made > 1e-6)
    is_work = network.kind[stocks.arcs] == Arc.PROCESS
    arcs = stocks.arcs[is_work]
    return stocks.flows[is_work][~(spans.members @ is_handy)[spans.number[network.period[arcs]], network.route[arcs]]]
