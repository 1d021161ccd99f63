"""The blocks put together. The monolith, the pooled MILP and every master differ only in their `Shape`."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from decomp.model import pyo, routing
from decomp.model.cells import add_cells
from decomp.model.counts import declare_whole_counts
from decomp.model.fleet import add_fleet
from decomp.model.limits import margin, most_cell_hours
from decomp.model.lot_sizing import add_lot_sizing
from decomp.model.material import add_material
from decomp.model.matrix import compile_model, pick, pick_whole
from decomp.model.rows import add_row
from decomp.network.arrays import Network
from decomp.network.flows import Draft, Flows, most_made, production_rows
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.schedule import Layout, Schedule, layout_of
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Rows


class Detail(IntEnum):
    """How closely a period's shop floor is modelled. Each level is a relaxation of the next."""

    NONE = 0  # only what enters must leave
    POOLED = 1  # one big cell, and set-ups paid by the unit
    EXACT = 2


@dataclass(frozen=True, eq=False)
class Shape:
    detail: tuple[Detail, ...]  # by period
    cells: bool = True  # without them the machines are pooled, and so must every period be
    presence: bool = True  # see `add_presence`; the pooled LP is defined without it
    batches: bool = False  # whether pooled periods count whole batches, and every move between types
    lot_sizing: bool = True  # see `add_lot_sizing`
    whole_units: bool = False  # in pooled periods too
    layout_is_given: bool = False  # its columns then have no rows, and cost only their idle hours
    open_sites: Flags | None = None  # [t, m, c]: leaves out work at the other sites. No longer a relaxation

    @classmethod
    def monolith(cls, plant: Plant, open_sites: Flags | None = None) -> Shape:
        return cls((Detail.EXACT,) * plant.periods, open_sites=open_sites)

    @classmethod
    def pooled(cls, plant: Plant, presence: bool = True, batches: bool = False, whole_units: bool = False) -> Shape:
        return cls((Detail.POOLED,) * plant.periods, False, presence, batches, whole_units=whole_units)


class PlantModel:
    """A compiled model, and the tables of columns that connect it to plans."""

    def __init__(self, network: Network, shape: Shape, labelled: bool = False) -> None:
        self.network, self.shape = network, shape
        plant = self.plant = network.plant
        model = _build(network, shape)
        compiled = compile_model(model, labelled)
        self.program, self.labels = compiled.program, compiled.labels
        by_type = (plant.periods, plant.machines)
        self.cell_count = compiled.columns(model.fleet.cell_count, plant.periods)
        self.installed = compiled.columns(model.fleet.installed, *by_type)
        self.fleet = [compiled.columns(model.fleet.component(name), *by_type) for name in FLEET_MOVES]
        self.purchased = self.fleet[0]
        self.flow = compiled.columns(model.material.flow, network.arcs)
        self.period_cost = compiled.columns(model.floor_cost, plant.periods)
        self.made = [
            compiled.columns(model.floor[t].made, plant.routes, plant.cells if detail == Detail.EXACT else 1)
            for t, detail in enumerate(shape.detail)
        ]
        self.batches = [compiled.columns(model.floor[t].batches, *made.shape) for t, made in enumerate(self.made)]
        if shape.cells:
            self.machines = compiled.columns(model.cells.machines, *by_type, plant.cells)
            self.formed = compiled.columns(model.cells.formed, plant.periods, plant.cells)

    def layout(self, values: Floats) -> Layout:
        """Pooled machines come back as one cell. The depot's traffic is derived: a solver adds trips that are free."""
        machines = self.machines if self.shape.cells else self.installed[:, :, None]
        return layout_of(self.plant, pick_whole(values, machines), pick_whole(values, self.purchased))

    def draft(self, values: Floats) -> Draft:
        production = [production_rows(t, pick(values, made)) for t, made in enumerate(self.made)]
        return Draft(self.layout(values), Flows.on(self.network, pick(values, self.flow)), np.concatenate(production))

    def layout_columns(self, layout: Layout) -> tuple[Ints, Floats]:
        """The columns that a layout fixes, and their values."""
        machines = (self.machines, layout.machines) if self.shape.cells else (self.installed, layout.machines.sum(2))
        return _paired(
            [machines, *zip(self.fleet, (layout.purchased, layout.from_depot, layout.to_depot), strict=True)]
        )

    def flow_columns(self, flows: Flows) -> tuple[Ints, Floats]:
        columns = [np.append(self.flow, -1)[self.network.table(kind)] for kind in Flows.KINDS]
        return _paired(list(zip(columns, flows.tables, strict=True)))

    def plan_columns(self, schedule: Schedule) -> tuple[Ints, Floats]:
        """The columns that a plan fixes, and their values."""
        pairs = [self.layout_columns(schedule.layout), self.flow_columns(Flows.of(self.plant, schedule))]
        for t, columns in enumerate(self.made):
            _, route, cell, quantity = schedule.production[schedule.production[:, 0] == t].T
            made = np.zeros(columns.shape)
            np.add.at(made, (route, cell % columns.shape[1]), quantity)
            pairs.append((columns, made))
        return _paired(pairs)

    def complete(
        self, fixed: tuple[Ints, Floats], backend: Backend, seconds: float, cuts: Rows | None = None
    ) -> Floats | None:
        """A value for every column around the fixed ones, to start a solver from."""
        solver = backend.load(self.program)
        if cuts is not None:
            solver.add_rows(cuts)
        columns, values = fixed
        if np.any((values > self.program.upper[columns]) | (values < self.program.lower[columns])):
            return None
        solver.set_bounds(columns, values, values)
        return solver.solve(seconds).values


FLEET_MOVES = ("purchased", "from_depot", "to_depot")


def _paired(pairs: list[tuple[Ints, Any]]) -> tuple[Ints, Floats]:
    columns, values = (np.concatenate([table.ravel() for table in side]) for side in zip(*pairs, strict=True))
    return columns[columns >= 0], values[columns >= 0].astype(float)


def _build(network: Network, shape: Shape) -> pyo.ConcreteModel:
    plant, most = network.plant, most_made(network.plant)
    periods = range(plant.periods)
    model = pyo.ConcreteModel()
    model.fleet, model.material, model.floor = pyo.Block(), pyo.Block(), pyo.Block(periods)
    (_add_no_fleet if shape.layout_is_given else add_fleet)(model.fleet, plant)
    add_material(model.material, network, most, (np.array(shape.detail) == Detail.EXACT) | shape.whole_units)
    cost = model.fleet.cost + model.material.cost
    if shape.layout_is_given:
        model.cells = pyo.Block()
        model.cells.machines = pyo.Var(*map(range, plant.least_machines.shape), bounds=(0, plant.max_machines))
        model.cells.formed = pyo.Var(periods, range(plant.cells), bounds=(0, 1))
        idle = (plant.idle_cost * plant.hours).tolist()
        cost += sum(idle[t][m] * count for (t, m, _), count in model.cells.machines.items() if idle[t][m])
    elif shape.cells:
        model.cells = pyo.Block()
        add_cells(model.cells, plant, model.fleet)
        cost += model.cells.cost

    # A period that is not modelled in full costs at least what its relaxation says; cuts can raise it from there.
    estimated = [t for t in periods if shape.cells and shape.detail[t] < Detail.EXACT]
    model.floor_cost = pyo.Var(estimated, doc="t")
    gates = network.table(Arc.RELEASE), network.table(Arc.COLLECT)
    for t in periods:
        released, collected = (
            {o: model.material.flow[arc] for o, arc in enumerate(arcs[t].tolist()) if arc >= 0} for arcs in gates
        )
        _add_floor(model, plant, shape, t, released, collected, most[t])
        if shape.detail[t] == Detail.EXACT:
            declare_whole_counts(network, t, model.material.flow, model.floor[t])
        if t in estimated:
            add_row(model.floor[t], "least_floor_cost", model.floor_cost[t] >= model.floor[t].cost)
        cost += model.floor_cost[t] if t in estimated else model.floor[t].cost
    if shape.lot_sizing:
        model.lot_sizing = pyo.Block()
        add_lot_sizing(model.lot_sizing, network, model.material.flow, [model.floor[t].batches for t in periods])
    model.cost = pyo.Objective(expr=cost)
    return model


def _add_no_fleet(fleet: pyo.Block, _: Plant) -> None:
    for name in ("cell_count", "installed", *FLEET_MOVES):
        fleet.add_component(name, pyo.Var([]))
    fleet.cost = pyo.Expression(expr=0)


def _add_floor(
    model: pyo.ConcreteModel, plant: Plant, shape: Shape, t: int, released: dict, collected: dict, most: Floats
) -> None:
    block, detail, hours = model.floor[t], shape.detail[t], plant.hours[t]
    in_cells = detail == Detail.EXACT

    def machines(m: int, c: int) -> Any:
        return model.cells.machines[t, m, c] if in_cells else model.fleet.installed[t, m]

    open_sites = np.ones((plant.machines, plant.cells if in_cells else 1), dtype=bool)
    if in_cells and shape.open_sites is not None:
        open_sites = shape.open_sites[t]
    limits = [float(limit.capacity[t]) if limit.capacity[t] < np.inf else None for limit in plant.work_limits]
    spare = margin(plant, plant.most_hours[t]).tolist()

    def capacity(m: int, c: int) -> Any:
        if in_cells:
            return float(hours[m]) * machines(m, c) + spare[m]
        return float(hours[m] + spare[m]) * machines(m, c)

    def overtime(m: int, c: int) -> Any:
        return float(plant.overtime_hours[t, m]) * machines(m, c)

    inputs = routing.Inputs(released, collected, capacity, overtime, limits, open_sites)
    if detail == Detail.NONE:
        _add_bare_floor(block, plant, inputs)
        return

    routing.add_routing(
        block, plant, inputs, most, whole_units=in_cells or shape.whole_units, batches=in_cells or shape.batches
    )
    if shape.presence:
        routing.add_presence(block, plant, machines, most, plant.most_hours[t])
    if in_cells:
        formed = [model.cells.formed[t, c] for c in range(plant.cells)]
        routing.add_workload_balance(block, plant, formed, float(most_cell_hours(plant)[t]))
    if in_cells or shape.batches:
        routing.add_direct_minimum(block, plant, inputs, most)


def _add_bare_floor(block: pyo.Block, plant: Plant, inputs: routing.Inputs) -> None:
    """What enters must leave, at the same operation or a later one. No work costs less than the idling it saves."""
    block.made, block.batches = pyo.Var([]), pyo.Var([])
    on_floor: Any = 0
    for o in inputs.released:
        on_floor = on_floor + inputs.released[o] - inputs.collected[o]
        if plant.is_last[o] or o + 1 not in inputs.released:
            add_row(block, "on_floor", on_floor == 0, o=o)
            on_floor = 0
        else:
            add_row(block, "on_floor", on_floor >= 0, o=o)
    block.cost = pyo.Expression(expr=-plant.idle_cost * sum(inputs.hours(m, 0) for m in range(plant.machines)))
