"""The pooled model of a relaxed plant, whose cost is the size of the change that its solution needs."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Excess, Kind, Terms, picking
from decomp.diagnosis.programs import with_bounds
from decomp.diagnosis.relaxed import with_excess
from decomp.model import pyo
from decomp.model.fleet import add_fleet
from decomp.model.limits import usable_hours
from decomp.model.matrix import compile_model
from decomp.network.arrays import Network
from decomp.network.resources import HOURS, WAREHOUSE
from decomp.plant.arrays import Floats, Plant
from decomp.plant.tolerance import affordable
from decomp.plant.work_limits import LABOUR
from decomp.solvers.protocol import Outcome

_EVENNESS = 1e-3  # the weight of a change's largest part, so that it is not heaped on one period without need


class Elastic:
    """All but the flows. Its `own` columns are the fleet, `missing` hours, each resource's `reserve`, and the change.

    Missing hours keep it solvable on any fleet. The reserve leaves room for rounding units and dealing them to cells.
    `usage` [row, arc] is what a unit of flow adds to its rows.
    """

    def __init__(self, plant: Plant, kind: Kind, network: Network) -> None:
        self.plant, self.kind, self.network = plant, kind, network
        relaxed, sites = network.plant, plant.hours.size
        model = pyo.ConcreteModel()
        model.fleet = pyo.Block()
        add_fleet(model.fleet, relaxed)
        model.cost = pyo.Objective(expr=model.fleet.cost)
        compiled = compile_model(model)
        fleet = compiled.program
        self.installed = compiled.columns(model.fleet.installed, *plant.hours.shape)
        self.purchased = compiled.columns(model.fleet.purchased, *plant.hours.shape)
        self.owned = compiled.columns(model.fleet.owned, *plant.hours.shape)
        self.cell_count = compiled.columns(model.fleet.cell_count, plant.periods)
        self.fleet = np.arange(len(fleet.cost))
        self.decisive = np.concatenate([self.installed.ravel(), self.purchased.ravel(), self.cell_count])
        fleet = replace(fleet, integer=np.isin(self.fleet, self.decisive))  # the depot follows
        within_budget = affordable(relaxed.purchase_budget[:, None], relaxed.purchase_cost)
        fleet = with_bounds(fleet, self.purchased, 0, np.minimum(fleet.upper[self.purchased], within_budget))

        # The pools whose capacity must hold. That of the hours is in the columns of the machines.
        shared = network.shared
        self.pools = {name: r.limited[r.overflow_price[r.limited] == np.inf] for name, r in shared.items()}
        capacity = np.concatenate(
            [np.zeros(sites), *(shared[name].capacity.flat[at] for name, at in self.pools.items())]
        )
        hours, limits = network.resources[HOURS].usage, len(capacity)
        self.missing = len(self.fleet) + np.arange(sites)
        self.reserve = len(self.fleet) + sites + np.arange(limits)
        offered = sparse.diags_array((usable_hours(relaxed) + relaxed.overtime_hours).ravel()) @ picking(
            self.installed, len(self.fleet)
        )
        offered.resize((limits, len(self.fleet)))
        eased = sparse.hstack([sparse.eye_array(limits, sites), -sparse.eye_array(limits)])
        resources = Excess.of(-offered, capacity, eased)
        program = with_excess(fleet, replace(resources, upper=0 * resources.weight))

        first, width = len(program.cost), len(program.cost) + network.arcs
        tables = self.purchased, self.installed, self.cell_count
        purchased, installed, formed = (picking(columns, width) for columns in tables)
        flow = picking(first + np.arange(network.arcs), width)
        terms = Terms(network, True, flow, purchased, installed, hours @ flow, shared[LABOUR].usage @ flow, formed)
        excess = _evened(kind.excess(plant, terms))
        self.scope = kind.scope(plant, terms)
        program = with_excess(program, replace(excess, used=excess.used[:, :first]))

        # One machine, or one unit of a part, costs about 1.
        self.unit = float(np.abs(excess.used.data).max(initial=0)) or 1.0
        self.unit_hours = max(float(plant.most_hours.max(initial=0)), 1e-9)
        self.size, cost = program.cost / self.unit, program.cost / self.unit
        cost[first:] += excess.nudge / self.unit
        cost[self.missing] = 100 / np.median(plant.time) if plant.routes else 100
        self.own, self.change = replace(program, cost=cost), np.arange(first, len(cost))
        blocks = [sparse.csr_array((len(fleet.rows.lower), network.arcs)), hours]
        blocks += [shared[name].usage[at] for name, at in self.pools.items()]
        self.usage = usage = sparse.vstack([*blocks, excess.used[:, first:]], format="csr")

        self.fleet_decides = not excess.used[:, first:].nnz  # the size of the change
        self.reserved_hours = self.reserve[:sites]
        self.longest = np.zeros(plant.machines)  # [m]: the time of a unit
        np.maximum.at(self.longest, plant.route_machine, plant.time + plant.setup_time)
        self.first_limit = len(fleet.rows.lower)  # the row of the first type's hours
        self.is_excess = np.arange(usage.shape[0]) >= self.first_limit + limits  # [row]
        self.has_flows = abs(usage).sum(axis=1) > 0

    def size_of(self, values: Floats | None) -> float:
        return np.inf if values is None else float(self.size @ values[: len(self.size)]) * self.unit

    def missing_hours(self, outcome: Outcome) -> float:
        return 0.0 if outcome.values is None else float(outcome.values[self.missing].sum())

    def reserve_for(self, installed: Floats, margin: float = 0.0) -> Floats:
        plant, relaxed = self.plant, self.network.plant
        hours = (np.minimum(2 * self.longest, 0.05 * plant.most_hours) + margin * plant.most_hours) * installed
        labour = np.minimum(5 * (plant.time * plant.workers).max(initial=0), 0.01 * relaxed.labour_hours)
        volume = min(5 * plant.volume.max(initial=0), 0.02 * relaxed.warehouse_capacity)
        # The opening and the closing stock are given, and need none.
        shared = {LABOUR: labour, WAREHOUSE: np.pad(np.full(plant.periods - 1, volume), 1)}
        reserves = (shared[name][at] if name in shared else 0.0 * at for name, at in self.pools.items())
        return np.concatenate([hours.ravel(), *reserves])


def _evened(excess: Excess) -> Excess:
    """With one more column that is at least each of the others."""
    count = len(excess.weight)
    return Excess(
        sparse.vstack([excess.used, sparse.csr_array((count, excess.used.shape[1]))], format="csr"),
        np.append(excess.limit, np.zeros(count)),
        sparse.block_array([[excess.eased, None], [-sparse.eye_array(count), np.ones((count, 1))]], format="csr"),
        np.append(excess.weight, 0),
        np.append(excess.upper, np.inf),
        np.append(excess.whole, False),
        np.append(excess.nudge, _EVENNESS),
    )
