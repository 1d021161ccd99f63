"""Stocks, moves and trips, which are whole in every plan since production is.

A solver that is told so branches on them and cuts deeper. That pays where a part has so few units that each one
matters. Among hundreds it only slows the search.
"""

from __future__ import annotations

from decomp.model import pyo
from decomp.network.arrays import Network
from decomp.tuning import THRESHOLDS, is_small


def declare_whole_counts(network: Network, t: int, flow: pyo.Var, floor: pyo.Block) -> None:
    """For a period that is planned in whole units."""
    plant = network.plant
    has_few = plant.most_units[plant.operation_part] <= THRESHOLDS.few_units  # [o]
    arcs = network.off_floor[network.period[network.off_floor] == t]
    counts = [flow[arc] for arc in arcs[has_few[network.operation[arcs]]].tolist()]
    counts += [units for o, units in floor.direct.items() if has_few[o]]
    counts += [units for (o, _), units in floor.same_cell.items() if has_few[o]]
    counts += [units for (r, _), units in floor.same_machine.items() if has_few[plant.route_operation[r]]]
    if is_small(plant):  # there is a trip for each pair of cells, and thousands of whole ones stall the search
        counts += [units for (o, *_), units in floor.trip.items() if has_few[o]]
    for units in counts:
        units.bounds, units.domain = units.bounds, pyo.Integers  # the old domain may have held the lower bound
