"""Whole machines and whole units near a solution of the elastic LP."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from decomp.diagnosis.elastic_paths import ElasticLP
from decomp.diagnosis.programs import good_solution
from decomp.diagnosis.spreading import spread
from decomp.diagnosis.witness import Witness
from decomp.heuristics.fleet_rounding import empty_fleet, round_period
from decomp.heuristics.obeying import obeying
from decomp.model.matrix import pick_whole
from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.solvers.protocol import Outcome, Program, Rows


def rounded_fleet(lp: ElasticLP, outcome: Outcome) -> Floats:
    """Within the relaxed plant's limits, with no regard for the size of the change."""
    assert outcome.values is not None
    relaxed, values = lp.network.plant, outcome.values[lp.model.fleet]
    fleet = empty_fleet(relaxed)
    for t in range(relaxed.periods):
        round_period(relaxed, fleet, t, values[lp.model.owned[t]], values[lp.model.installed[t]], relaxed.cells)
    values[lp.model.decisive] = np.concatenate([fleet.installed.ravel(), fleet.purchased.ravel(), fleet.cell_count])
    return values


def fleet_for(lp: ElasticLP, outcome: Outcome, deadline: Deadline) -> Floats | None:
    """The best whole fleet for the work as it is shared out."""
    assert outcome.values is not None
    own = lp.model.own
    cost, lower, upper = own.cost.copy(), own.lower.copy(), own.upper.copy()
    cost[lp.model.installed] = -1e-4  # a spare machine lets the work be shared anew
    upper[lp.model.missing] = np.inf
    lower[lp.model.reserve] = upper[lp.model.reserve] = outcome.values[lp.model.reserve]
    room = replace(own.rows, upper=lp.room_beside(outcome))
    values = good_solution(lp.backend, Program(cost, lower, upper, own.integer, room), deadline)
    return None if values is None else np.rint(values[lp.model.fleet])


def with_whole_units(lp: ElasticLP, outcome: Outcome, deadline: Deadline) -> Witness | None:
    """Each path's flow is rounded up or down. Half of the machines' reserve is kept for the cells."""
    assert outcome.values is not None
    base, values, units = lp.base, *np.split(outcome.values, [len(lp.base.cost)])
    paths, units = lp.path_matrix()[:, np.flatnonzero(units > 1e-7)], units[units > 1e-7]
    lower, upper = np.append(base.lower, np.floor(units + 1e-7)), np.append(base.upper, np.ceil(units - 1e-7))
    lower[lp.model.fleet] = upper[lp.model.fleet] = values[lp.model.fleet]
    kept = lp.model.reserved_hours
    lower[kept] = upper[kept] = values[kept] / 2
    upper[lp.shortfalls] = 0
    rows = Rows(sparse.hstack([base.rows.matrix, lp.arc_rows @ paths], format="csr"), base.rows.lower, base.rows.upper)
    cost, integer = np.append(base.cost, np.zeros(len(units))), np.arange(len(lower)) >= len(base.cost)
    for missing in (2 * np.maximum(values[lp.model.missing], 0), np.inf):
        upper[lp.model.missing] = missing
        whole = good_solution(lp.backend, Program(cost, lower, upper, integer, rows), deadline)
        if whole is not None:
            return _witness_of(lp, paths @ np.rint(whole[integer]), whole, deadline)
    return None


def _witness_of(lp: ElasticLP, flow: Floats, values: Floats, deadline: Deadline) -> Witness:
    """Of whole flows, and the whole fleet among `values`."""
    model, mend = lp.model, partial(obeying, lp.network.plant, lp.backend, deadline=deadline)
    fleet = pick_whole(values, model.installed), pick_whole(values, model.purchased)
    return Witness.of(model.network, flow, spread(model.network, flow, *fleet, model.plant.max_machines, mend))
