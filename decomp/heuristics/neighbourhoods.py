"""Stage 6 for small plants: solve a few parts, a few machine types or one period exactly, with the rest fixed."""

from dataclasses import replace

import numpy as np

from decomp.model.assembly import PlantModel, Shape
from decomp.network.arrays import Network
from decomp.network.flows import Flows
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.plant.clock import Deadline
from decomp.plant.schedule import Layout, Schedule
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Status

_NODES, _GROWTH = 300, 1.15


class Neighbourhoods:
    def __init__(self, network: Network, backend: Backend) -> None:
        self.plant, self.backend = network.plant, backend
        self.model = PlantModel(network, Shape.monolith(network.plant))
        self.solver = backend.load(self.model.program)
        self.random = np.random.default_rng(backend.seed)
        self.sizes = {"parts": 2.0, "machines": 3.0}  # how many to free; they grow while that is solved to the end

    def improve(self, plan: Schedule, deadline: Deadline) -> Schedule | None:
        model = self.model
        columns, values = model.plan_columns(plan)
        start = model.complete((columns, values), self.backend, deadline.left)
        kinds = {"parts": self._some_parts, "machines": self._some_types, "periods": self._one_period}
        kind = self.random.choice([kind for kind in kinds if kind == "parts" or getattr(self.plant, kind) > 1])
        fixed = ~kinds[kind](plan)[columns]
        self._fix(columns[fixed], values[fixed])
        outcome = self.solver.solve(deadline.left, nodes=_NODES, start=start)
        if kind in self.sizes:
            growth = _GROWTH if outcome.status is Status.OPTIMAL else _GROWTH**-2
            self.sizes[kind] = np.clip(self.sizes[kind] * growth, 1, getattr(self.plant, kind))
        return None if outcome.values is None else model.draft(outcome.values).to_nearest()

    def find_cells(self, flows: Flows, installed: Ints, deadline: Deadline) -> Layout | None:
        """The best cells for these flows and machines [t, m] if units may be split, which makes it far easier."""
        model = self.model
        integer = self._free(model.machines, model.formed, *model.fleet)[:-1]
        solver = self.backend.load(replace(model.program, integer=integer))
        columns, values = model.flow_columns(flows)
        fixed = np.rint(np.append(values, installed))
        solver.set_bounds(np.append(columns, model.installed), fixed, fixed)
        found = solver.solve(deadline.left, gap=1e-5, nodes=10 * _NODES).values
        return None if found is None else model.layout(found)

    def _fix(self, columns: Ints, values: Floats) -> None:
        program = self.model.program
        self.solver.set_bounds(np.arange(len(program.cost)), program.lower, program.upper)
        self.solver.set_bounds(columns, values, values)

    def _free(self, *tables: np.ndarray) -> Flags:
        free = np.zeros(len(self.model.program.cost) + 1, dtype=bool)  # the last entry takes the tables' -1
        for table in tables:
            free[table] = True
        return free

    def _some_parts(self, _: Schedule) -> Flags:
        plant, model = self.plant, self.model
        chosen = np.isin(plant.operation_part, self.random.permutation(plant.parts)[: round(self.sizes["parts"])])
        routes = chosen[plant.route_operation]
        return self._free(model.flow[chosen[model.network.operation]], *(made[routes] for made in model.made))

    def _some_types(self, plan: Schedule) -> Flags:
        """One in use and the cheapest alternatives to it: their machines, and the operations that they do now."""
        plant, model, route = self.plant, self.model, plan.production[:, 1]
        cost = np.full((plant.operations, plant.machines), np.inf)
        cost[plant.route_operation, plant.route_machine] = plant.work_cost
        machine, operation = plant.route_machine[route], plant.route_operation[route]
        first = self.random.choice(machine) if len(machine) else 0
        rank = cost[operation[machine == first]].argsort(axis=1).argsort(axis=1).sum(axis=0) + 1.0
        rank[first] = 0
        types = np.argsort(rank * self.random.uniform(1, 2, plant.machines))[: round(self.sizes["machines"])]
        routes = np.isin(plant.route_operation, operation[np.isin(machine, types)])
        fleet = (table[:, types] for table in (model.machines, *model.fleet))
        return self._free(*fleet, *(made[routes] for made in model.made))

    def _one_period(self, _: Schedule) -> Flags:
        """Its production, and half the time its cells too. The other periods' production stays."""
        model, t = self.model, self.random.integers(self.plant.periods)
        cells = [model.machines[t], *model.fleet] if self.random.random() < 0.5 else []
        return self._free(model.flow, model.made[t], *cells)
