"""The model of Khaksar-Haghani et al. (2011), IJIEPR 22(3), 199-212, as one plain Pyomo file.

    python -m decomp.reference PLANT.json

It is written to be read, and to be the tests' oracle: it shares no code with the solver and suits small plants only.
Numbers in brackets are the paper's equations. Indices are p (part), k (operation), m (machine type), c (cell) and
t (period); k, c and t count from 1. The instance is taken to be well-formed.

Where it departs from the printed model:
- [3] binds formed cells only, and is made linear.
- [26] would charge a move by way of the depot twice, so relocation follows the paper's linearisation.
- A plant may start with machines in its cells, end with finished stock, and vary a machine's hours by period.
- Rows without a number state what the paper lacks: set-up hours, overtime, a machine's life and delivery time, lost
  sales, safety stock, surplus stock, minimum orders, yields, assembled products, the floor and scenarios.
"""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import highspy
import networkx as nx
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.environ import (
    Binary,
    Block,
    ConcreteModel,
    ConstraintList,
    Expression,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    Var,
    value,
)

if TYPE_CHECKING:
    from decomp.plant.instance import Instance
    from decomp.plant.plan import Plan

Record = dict[str, Any]


class Plant:
    """The instance, with its index sets and defaults."""

    def __init__(self, data: Record) -> None:
        self.data = data
        self.cells: Record = data["cells"]
        self.machine: dict[str, Record] = data["machines"]
        self.part: dict[str, Record] = data["parts"]
        self.product: dict[str, Record] = data.get("products", {})
        self.operation = {(p, k): o for p, part in self.part.items() for k, o in enumerate(part["operations"], 1)}
        self.route = {(p, k, m): r for (p, k), o in self.operation.items() for m, r in o.get("machines", {}).items()}
        self.last_period = len(data["periods"])

        self.T = range(1, self.last_period + 1)
        self.C = range(1, int(self.cells["max_count"]) + 1)
        self.MT = [(m, t) for m in self.machine for t in self.T]
        self.MCT = [(m, c, t) for m in self.machine for c in self.C for t in self.T]
        self.PT = [(p, t) for p in self.part for t in self.T]
        self.PKT = [(p, k, t) for p, k in self.operation for t in self.T]
        self.PKMCT = [(p, k, m, c, t) for p, k, m in self.route for c in self.C for t in self.T]
        # The steps from an operation k to the next.
        self.steps = [(p, k, t) for p, k, t in self.PKT if not self.is_last(p, k)]
        self.steps_in_cell = [(p, k, c, t) for p, k, t in self.steps for c in self.C]
        self.steps_on_machine = [(p, k, m, c, t) for p, k, m, c, t in self.PKMCT if (p, k + 1, m) in self.route]
        self.with_min_order = [(p, k, t) for p, k, t in self.PKT if self.operation[p, k].get("min_order")]
        self.demand = {(p, t): self.needed(p, t) for p, t in self.PT}
        self.ways = nx.DiGraph()
        for c, row in enumerate(self.cells.get("distances") or [], 1):
            self.ways.add_weighted_edges_from((c, d, length) for d, length in enumerate(row, 1))
        self.hauled = [(p, k, t) for p, k, t in self.steps if self.ways and self.part[p].get("distance_cost")]
        self.trips = [(p, k, c, d, t) for p, k, t in self.hauled for c in self.C for d in self.C if c != d]

    def is_last(self, p: str, k: int) -> bool:
        return (p, k + 1) not in self.operation

    def types_for(self, p: str, k: int) -> list[str]:
        return list(self.operation[p, k].get("machines", {}))

    def lead_time(self, p: str, k: int) -> int:
        return int(self.operation[p, k].get("lead_time", 1))

    def price(self, record: Record, field: str, t: int) -> float:
        """Inflation applies to a price that is given as one number."""
        inflation = 1 if isinstance(record.get(field), list) else self.data.get("inflation", 1)
        return at(record, field, t) * inflation ** (t - 1)

    def share_of_life(self, m: str, t: int) -> float:
        """How much of a machine bought in t is used up within the horizon."""
        return min(1, (self.last_period - t + 1) / self.machine[m].get("life", 1))

    def needed(self, name: str, t: int) -> float:
        """The demand for a part or a product: its own, and that of the products it goes into."""
        own = at(self.part[name] if name in self.part else self.product[name], "demand", t)
        return own + sum(
            product["components"][name] * self.needed(parent, due)
            for parent, product in self.product.items()
            for due in self.T
            if name in product.get("components", {}) and max(1, due - product.get("lead_time", 0)) == t
        )

    def due(self, p: str, t: int) -> float:
        """The units that are first asked for in t."""
        return self.demand[p, t] + (self.part[p].get("opening_backorder", 0) if t == 1 else 0)

    def good_share(self, p: str, k: int) -> float:
        """Of the units that start operation k, the share that ends as good parts."""
        return math.prod(operation.get("yield", 1) for operation in self.part[p]["operations"][k - 1 :])

    def batch_size(self, p: str, k: int, m: str) -> float:
        """A batch that has room for every unit of the part stands for "all"."""
        route, every_unit = self.route[p, k, m], max(1, self.total_units(p))
        size = route.get("batch_size", "all" if "setup_time" in route else 1)
        return every_unit if size == "all" else min(size, every_unit)

    def distance(self, c: int, d: int) -> float:
        """By the shortest way, which may lead through other cells."""
        return nx.dijkstra_path_length(self.ways, c, d)

    def closing_stock(self, p: str, k: int) -> float:
        part = self.part[p]
        return part.get("closing_stock", at(part, "safety_stock", self.last_period)) if self.is_last(p, k) else 0

    def surplus(self, p: str, k: int) -> float:
        """The most that may be left at the end, on top of the closing stock."""
        operation = self.operation[p, k]
        given = operation.get("opening_stock", 0) + sum(entry(operation, "on_order", t) for t in self.T)
        return given if self.data.get("keep_surplus") else 0

    def total_units(self, p: str) -> float:
        """No more units than this ever pass one operation, since all must end as demand, closing stock or surplus."""
        left = sum(self.closing_stock(p, k) + self.surplus(p, k) for of, k in self.operation if of == p)
        return sum(self.due(p, t) for t in self.T) + left


def at(record: Record, field: str, t: int, default: float = 0) -> float:
    """A series in period t."""
    series = record.get(field)
    if series is None:
        return default
    return series[t - 1] if isinstance(series, list) else series


def entry(record: Record, field: str, position: int) -> int:
    """An entry of a list that may end early."""
    entries = record.get(field, [])
    return entries[position - 1] if position <= len(entries) else 0


def at_most(rows: ConstraintList, amount: Any, limit: float | None) -> None:
    """Add a limit, unless there is none or the amount is an empty sum."""
    if limit is not None and limit < math.inf and (amount <= limit) is not True:
        rows.add(amount <= limit)


def build(instance: "Instance | Record") -> ConcreteModel:
    """The model keeps its index sets and data as `model.plant`, for whoever adds to it."""
    data = instance if isinstance(instance, dict) else instance.to_dict()
    if data.get("scenarios"):
        return build_for_scenarios(data)
    plant, model = Plant(data), ConcreteModel(name=data.get("name") or "plant")
    add_all(model, plant)
    return model


def add_all(model: ConcreteModel, plant: Plant) -> None:
    model.plant = plant
    for add in (add_variables, add_cells, add_fleet, add_floor, add_workload, add_material, add_moves, add_transport):
        add(model, plant)
    add_costs(model, plant)


def build_for_scenarios(data: Record) -> ConcreteModel:
    """A copy of the model for each scenario, as `model.scenario[name]`, with rows that make their machines agree."""
    scenarios, risk = data["scenarios"], data.get("risk") or {}
    model = ConcreteModel(name=data.get("name") or "plant")
    model.plant, model.scenario, model.agree = Plant(data), Block(list(scenarios)), ConstraintList()
    copies = {name: model.scenario[name] for name in scenarios}
    first = next(iter(copies.values()))
    for name, copy in copies.items():
        own = {key: value for key, value in data.items() if key != "scenarios"}
        for table in ("parts", "products", "machines"):
            own[table] = {
                key: record | scenarios[name].get(table, {}).get(key, {}) for key, record in data.get(table, {}).items()
            }
        add_all(copy, Plant(own))
        copy.total_cost.deactivate()
        for symbol in ("N", "NP", "DS", "SD") if copy is not first else ():
            for index, variable in copy.component(symbol).items():
                model.agree.add(variable == first.component(symbol)[index])

    total = sum(scenario.get("probability", 1) for scenario in scenarios.values())
    chance = {name: scenario.get("probability", 1) / total for name, scenario in scenarios.items()}
    terms = {term: sum(chance[name] * copy.cost[term] for name, copy in copies.items()) for term in first.cost}
    # CVaR as Rockafellar and Uryasev (2000) state it.
    model.eta, model.beyond, model.tail = (
        Var(within=NonNegativeReals),
        Var(list(copies), within=NonNegativeReals),
        ConstraintList(),
    )
    for name, copy in copies.items():
        model.tail.add(model.beyond[name] >= copy.total_cost.expr - model.eta)
    cvar = model.eta + sum(chance[name] * model.beyond[name] for name in copies) / (1 - risk.get("level", 0))
    terms["risk"] = risk.get("weight", 0) * (cvar - sum(terms.values()))
    model.cost = Expression(list(terms), initialize=terms)
    model.total_cost = Objective(expr=sum(model.cost.values()))
    return model


def add_variables(model: ConcreteModel, plant: Plant) -> None:
    """[27-39]"""

    def units(_: ConcreteModel, p: str, *__: object) -> tuple[float, float]:
        return 0, plant.total_units(p)

    def held(_: ConcreteModel, p: str, *__: object) -> tuple[float, float]:
        """[8] lets backorders exceed what is owed, and so fill a safety stock with units that are not made."""
        return 0, plant.total_units(p) + max(at(plant.part[p], "safety_stock", t) for t in plant.T)

    model.Y = Var(plant.C, plant.T, within=Binary)  # the cell is formed
    model.N = Var(plant.MCT, within=NonNegativeIntegers)  # machines in a cell
    model.NP = Var(plant.MT, within=NonNegativeIntegers)  # purchased
    model.DS = Var(plant.MT, within=NonNegativeIntegers)  # brought from the depot
    model.SD = Var(plant.MT, within=NonNegativeIntegers)  # sent to the depot
    model.X = Var(plant.PKMCT, within=NonNegativeIntegers, bounds=units)  # units made
    model.XS = Var(plant.PKMCT, within=NonNegativeIntegers, bounds=units)  # batches
    model.O = Var(plant.PKT, within=NonNegativeIntegers, bounds=units)  # units sent to the subcontractor
    # More than all units could only go in and straight out again, which gains nothing.
    model.SW = Var(plant.PKT, within=NonNegativeIntegers, bounds=held)  # put into the warehouse
    model.WS = Var(plant.PKT, within=NonNegativeIntegers, bounds=held)  # taken from the warehouse
    model.B = Var(plant.PT, within=NonNegativeIntegers, bounds=held)  # backorders at the end of t
    model.L = Var(plant.PT, within=NonNegativeIntegers, bounds=units)  # sales given up
    # Stock at the start of t, up to T + 1.
    model.I = Var(list(plant.operation), range(1, plant.last_period + 2), within=NonNegativeIntegers, bounds=held)


def made(model: ConcreteModel, plant: Plant, p: str, k: int, t: int) -> Any:
    """[6] P, the units of an operation made in the plant."""
    return sum(model.X[p, k, m, c, t] for m in plant.types_for(p, k) for c in plant.C)


def received(model: ConcreteModel, plant: Plant, p: str, k: int, t: int) -> Any:
    """R, the units that come back from the subcontractor."""
    ordered_in = t - plant.lead_time(p, k)
    return entry(plant.operation[p, k], "on_order", t) + (model.O[p, k, ordered_in] if ordered_in >= 1 else 0)


def on_route(model: ConcreteModel, plant: Plant, p: str, k: int, m: str, c: int, t: int) -> Any:
    """Hours for the units and the batches of one operation."""
    route = plant.route[p, k, m]
    running = route["time"] / plant.good_share(p, k) * model.X[p, k, m, c, t]
    return running + route.get("setup_time", 0) * model.XS[p, k, m, c, t]


def worked(model: ConcreteModel, plant: Plant, m: str, c: int, t: int) -> Any:
    """Hours on one machine type in one cell."""
    return sum(on_route(model, plant, p, k, m, c, t) for p, k, on in plant.route if on == m)


def add_cells(model: ConcreteModel, plant: Plant) -> None:
    model.forming_budget, model.cell_size, model.cell_order = ConstraintList(), ConstraintList(), ConstraintList()
    for t in plant.T:
        # [4]
        spent = sum(at(plant.cells, "forming_cost", t) * model.Y[c, t] for c in plant.C)
        at_most(model.forming_budget, spent, at(plant.cells, "forming_budget", t, math.inf))
        for c in plant.C:
            # [17]
            machines = sum(model.N[m, c, t] for m in plant.machine)
            model.cell_size.add(machines >= plant.cells.get("min_machines", 1) * model.Y[c, t])
            model.cell_size.add(machines <= plant.cells["max_machines"] * model.Y[c, t])
            # [18]
            if c > 1:
                model.cell_order.add(model.Y[c, t] <= model.Y[c - 1, t])


def add_fleet(model: ConcreteModel, plant: Plant) -> None:
    model.removed = Var(plant.MCT, within=NonNegativeReals)  # N-
    model.RS = Var(plant.MT, within=NonNegativeReals)  # relocated from cell to cell
    model.purchases, model.depot, model.fleet_size = ConstraintList(), ConstraintList(), ConstraintList()
    model.machine_balance, model.relocation = ConstraintList(), ConstraintList()
    starts_empty = not any(any(machine.get("in_cells", [])) for machine in plant.machine.values())

    # [5]
    for t in plant.T:
        spent = sum(plant.price(machine, "purchase_cost", t) * model.NP[m, t] for m, machine in plant.machine.items())
        at_most(model.purchases, spent, at(plant.data, "purchase_budget", t, math.inf))

    for m, t in plant.MT:
        machine = plant.machine[m]
        now = {c: model.N[m, c, t] for c in plant.C}
        before = {c: model.N[m, c, t - 1] if t > 1 else entry(machine, "in_cells", c) for c in plant.C}
        if machine.get("purchase_cost") is None or t <= machine.get("delivery_time", 0):
            model.purchases.add(model.NP[m, t] == 0)
        # [19, 20]
        in_depot = machine.get("in_depot", 0) + sum(model.SD[m, s] - model.DS[m, s] for s in range(1, t + 1))
        model.depot.add(in_depot >= 0)
        # [22]
        at_most(model.fleet_size, sum(now.values()) + in_depot, machine.get("max_count"))
        # [23-25]
        change = model.NP[m, t] + model.DS[m, t] - model.SD[m, t]
        model.machine_balance.add(sum(now.values()) == sum(before.values()) + change)
        if t == 1 and starts_empty:
            model.machine_balance.add(model.SD[m, t] == 0)
        # [26] What leaves a cell and does not go to the depot is relocated.
        for c in plant.C:
            model.relocation.add(model.removed[m, c, t] >= before[c] - now[c])
        model.relocation.add(model.RS[m, t] >= sum(model.removed[m, c, t] for c in plant.C) - model.SD[m, t])


def add_floor(model: ConcreteModel, plant: Plant) -> None:
    pairs = plant.cells.get("apart", [])
    model.holds_first = Var(range(len(pairs)), plant.C, plant.T, within=Binary)  # of a pair that must stand apart
    model.area, model.apart = ConstraintList(), ConstraintList()
    model.max_moves, model.immovable = ConstraintList(), ConstraintList()
    for t in plant.T:
        removed = sum(model.removed[m, c, t] for m in plant.machine for c in plant.C)
        at_most(model.max_moves, removed, at(plant.cells, "max_moves", t, math.inf))
        for c in plant.C:
            taken = sum(machine.get("area", 1) * model.N[m, c, t] for m, machine in plant.machine.items())
            at_most(model.area, taken, at(plant.cells, "area", c, math.inf))
            for n, (first, second) in enumerate(pairs):
                model.apart.add(model.N[first, c, t] <= plant.cells["max_machines"] * model.holds_first[n, c, t])
                model.apart.add(model.N[second, c, t] <= plant.cells["max_machines"] * (1 - model.holds_first[n, c, t]))
    for m, c, t in plant.MCT:
        if not plant.machine[m].get("movable", True):
            model.immovable.add(model.removed[m, c, t] == 0)


def add_workload(model: ConcreteModel, plant: Plant) -> None:
    # Hours of overtime. More than are needed would be paid for twice, as overtime and as idle time.
    model.OT = Var(plant.MCT, within=NonNegativeReals)
    model.labour, model.capacity, model.batches = ConstraintList(), ConstraintList(), ConstraintList()
    model.balance = ConstraintList()

    # [2]
    for t in plant.T:
        labour = sum(
            route.get("workers", 0) * on_route(model, plant, p, k, m, c, t)
            for (p, k, m), route in plant.route.items()
            for c in plant.C
        )
        at_most(model.labour, labour, at(plant.data, "labour_hours", t, math.inf))

    # [21]
    for m, c, t in plant.MCT:
        machine, count, overtime = plant.machine[m], model.N[m, c, t], model.OT[m, c, t]
        model.capacity.add(worked(model, plant, m, c, t) <= at(machine, "hours", t) * count + overtime)
        model.capacity.add(overtime <= at(machine, "overtime_hours", t) * count)

    # The ceiling in [1-6]. Cost keeps XS down, unless an empty batch's hours save idle cost or mend the balance.
    for p, k, m, c, t in plant.PKMCT:
        units, batches, size = model.X[p, k, m, c, t], model.XS[p, k, m, c, t], plant.batch_size(p, k, m)
        model.batches.add(units <= size * batches)
        if plant.route[p, k, m].get("setup_time"):
            model.batches.add(units >= size * (batches - 1) + 1)

    # [3] divides by the number of formed cells, so it is stated once for each number n, and waived for the wrong ones.
    if not plant.cells.get("balance"):
        return
    all_work = sum(
        (route["time"] / plant.good_share(p, k) + route.get("setup_time", 0)) * plant.total_units(p)
        for (p, k, _), route in plant.route.items()
    )
    for t in plant.T:
        hours = {c: sum(worked(model, plant, m, c, t) for m in plant.machine) for c in plant.C}
        longest = max((at(one, "hours", t) + at(one, "overtime_hours", t) for one in plant.machine.values()), default=0)
        most_hours = min(all_work, len(plant.C) * plant.cells["max_machines"] * longest)
        for n in plant.C[1:]:
            exactly_n = model.Y[n, t] - (model.Y[n + 1, t] if n + 1 in plant.C else 0)
            share = plant.cells["balance"] / n
            for c in range(1, n + 1):
                model.balance.add(hours[c] >= share * (sum(hours.values()) - most_hours * (1 - exactly_n)))


def add_material(model: ConcreteModel, plant: Plant) -> None:
    model.ordered = Var(plant.with_min_order, within=Binary)
    model.unfilled = Var(plant.with_min_order, within=NonNegativeReals)  # units billed but not sent
    model.short = Var(plant.PT, within=NonNegativeReals)  # units below the safety stock at the end of t
    model.flow, model.outsourcing, model.lateness = ConstraintList(), ConstraintList(), ConstraintList()
    model.warehouse, model.stock, model.safety_stock = ConstraintList(), ConstraintList(), ConstraintList()

    for p, k, t in plant.PKT:
        operation = plant.operation[p, k]
        ready = made(model, plant, p, k, t) + received(model, plant, p, k, t) + model.WS[p, k, t] - model.SW[p, k, t]
        if plant.is_last(p, k):
            # [8]
            owed = plant.due(p, t) + (model.B[p, t - 1] if t > 1 else 0)
            model.flow.add(ready == owed - model.B[p, t] - model.L[p, t])
        else:
            # [7]
            model.flow.add(ready == made(model, plant, p, k + 1, t) + model.O[p, k + 1, t])
        if operation.get("outsourcing_cost") is None or t + plant.lead_time(p, k) > plant.last_period:
            model.outsourcing.add(model.O[p, k, t] == 0)
        # [15]
        model.stock.add(model.I[p, k, t + 1] == model.I[p, k, t] + model.SW[p, k, t] - model.WS[p, k, t])
        # Not in the paper. It cuts off no optimum, as lowering SW and WS together changes nothing but their cost.
        model.stock.add(model.WS[p, k, t] <= model.I[p, k, t])

    for p, k, t in plant.with_min_order:
        sent, ordered = model.O[p, k, t], model.ordered[p, k, t]
        model.outsourcing.add(sent <= plant.total_units(p) * ordered)
        model.outsourcing.add(sent + model.unfilled[p, k, t] >= plant.operation[p, k]["min_order"] * ordered)

    for p, t in plant.PT:
        part = plant.part[p]
        if t == plant.last_period or part.get("backorder_cost") is None:
            model.lateness.add(model.B[p, t] == 0)
        model.lateness.add(model.L[p, t] <= (0 if part.get("lost_sale_cost") is None else plant.due(p, t)))
        if t < plant.last_period:
            finished = model.I[p, len(part["operations"]), t + 1]
            model.safety_stock.add(finished + model.short[p, t] >= at(part, "safety_stock", t))
        if t == plant.last_period or part.get("shortfall_cost") is None:
            model.safety_stock.add(model.short[p, t] == 0)

    # [16]
    for (p, k), operation in plant.operation.items():
        model.stock.add(model.I[p, k, 1] == operation.get("opening_stock", 0))
        left_over = model.I[p, k, plant.last_period + 1] - plant.closing_stock(p, k)
        model.stock.add(left_over >= 0)
        model.stock.add(left_over <= plant.surplus(p, k))

    # [14]
    for t in range(1, plant.last_period + 2):
        volume = sum(plant.part[p].get("volume", 1) * model.I[p, k, t] for p, k in plant.operation)
        at_most(model.warehouse, volume, plant.data.get("warehouse_capacity"))


def add_moves(model: ConcreteModel, plant: Plant) -> None:
    """Three minima. The cost pushes IP down, which takes a binary, and the other two up, which does not."""
    model.IP = Var(plant.steps, within=NonNegativeReals)  # units that go directly from k to k + 1
    model.first_is_less = Var(plant.steps, within=Binary)
    model.ICP = Var(plant.steps_in_cell, within=NonNegativeReals)  # those that stay in their cell
    model.NR = Var(plant.steps_on_machine, within=NonNegativeReals)  # those that stay on their machine type too
    model.direct, model.same_machine, model.same_cell = ConstraintList(), ConstraintList(), ConstraintList()

    # [9]
    for p, k, t in plant.steps:
        direct, first_is_less = model.IP[p, k, t], model.first_is_less[p, k, t]
        first, second = made(model, plant, p, k, t), made(model, plant, p, k + 1, t)
        model.direct.add(direct >= first - plant.total_units(p) * (1 - first_is_less))
        model.direct.add(direct >= second - plant.total_units(p) * first_is_less)
        # Both follow from the definitions, and spare the solver much branching.
        model.direct.add(direct >= second - received(model, plant, p, k, t) - model.WS[p, k, t])
        model.direct.add(direct >= sum(model.ICP[p, k, c, t] for c in plant.C))

    # [10]
    for p, k, m, c, t in plant.steps_on_machine:
        for j in (k, k + 1):
            model.same_machine.add(model.NR[p, k, m, c, t] <= model.X[p, j, m, c, t])

    # [11]
    for p, k, c, t in plant.steps_in_cell:
        for j in (k, k + 1):
            model.same_cell.add(model.ICP[p, k, c, t] <= sum(model.X[p, j, m, c, t] for m in plant.types_for(p, j)))


def add_transport(model: ConcreteModel, plant: Plant) -> None:
    """No way through a third cell is shorter, so the cost never gains by moving a unit that could stay."""
    model.TR, model.transport = Var(plant.trips, within=NonNegativeReals), ConstraintList()  # from cell c to cell d
    for p, k, t in plant.hauled:
        sent = {c: sum(model.TR[p, k, c, d, t] for d in plant.C if d != c) for c in plant.C}
        fetched = {d: sum(model.TR[p, k, c, d, t] for c in plant.C if c != d) for d in plant.C}
        model.transport.add(sum(model.ICP[p, k, c, t] + sent[c] for c in plant.C) == model.IP[p, k, t])
        for j, moved in ((k, sent), (k + 1, fetched)):
            for c in plant.C:
                in_cell = sum(model.X[p, j, m, c, t] for m in plant.types_for(p, j))
                model.transport.add(model.ICP[p, k, c, t] + moved[c] <= in_cell)


def add_costs(model: ConcreteModel, plant: Plant) -> None:
    def of_machine(m: str, *fields: str) -> float:
        return sum(plant.machine[m].get(field, 0) for field in fields)

    def of_part(p: str, field: str) -> float:
        return plant.part[p].get(field) or 0

    def same_cell(p: str, k: int, t: int) -> Any:
        return sum(model.ICP[p, k, c, t] for c in plant.C)

    def same_machine(p: str, k: int, t: int) -> Any:
        shared = [m for m in plant.types_for(p, k) if m in plant.types_for(p, k + 1)]
        return sum(model.NR[p, k, m, c, t] for m in shared for c in plant.C)

    def billed(p: str, k: int, t: int) -> Any:
        return model.O[p, k, t] + (model.unfilled[p, k, t] if (p, k, t) in plant.with_min_order else 0)

    def written_off(m: str, t: int) -> float:
        return plant.price(plant.machine[m], "purchase_cost", t) * plant.share_of_life(m, t)

    terms = {
        # [1-1]
        "cell_forming": sum(at(plant.cells, "forming_cost", t) * model.Y[c, t] for c in plant.C for t in plant.T),
        # [1-2]
        "idle": sum(
            plant.cells.get("idle_cost", 0)
            * (at(plant.machine[m], "hours", t) * model.N[m, c, t] + model.OT[m, c, t] - worked(model, plant, m, c, t))
            for m, c, t in plant.MCT
        ),
        # [1-3]
        "overhead": sum(of_machine(m, "overhead_cost") * model.N[m, c, t] for m, c, t in plant.MCT),
        # [1-4]
        "processing": sum(of_machine(m, "hourly_cost") * worked(model, plant, m, c, t) for m, c, t in plant.MCT),
        # [1-5]
        "production": sum(
            plant.operation[p, k].get("unit_cost", 0) / plant.good_share(p, k) * made(model, plant, p, k, t)
            for p, k, t in plant.PKT
        ),
        # [1-6]
        "setup": sum(
            plant.route[p, k, m].get("setup_cost", 0) * model.XS[p, k, m, c, t] for p, k, m, c, t in plant.PKMCT
        ),
        # [1-7]
        "outsourcing": sum(
            plant.price(plant.operation[p, k], "outsourcing_cost", t) / plant.good_share(p, k) * billed(p, k, t)
            for p, k, t in plant.PKT
        ),
        # [1-8]
        "backorder": sum(of_part(p, "backorder_cost") * model.B[p, t] for p, t in plant.PT),
        # [1-9]
        "holding": sum(plant.operation[p, k].get("holding_cost", 0) * model.I[p, k, t] for p, k, t in plant.PKT),
        # [1-10] Finished units leave the warehouse for the customer, not for a cell.
        "warehouse_moves": sum(
            of_part(p, "warehouse_move_cost") * (model.SW[p, k, t] + (0 if plant.is_last(p, k) else model.WS[p, k, t]))
            for p, k, t in plant.PKT
        ),
        # [1-11] with [12]
        "intra_cell_moves": sum(
            of_part(p, "intra_cell_cost") * (same_cell(p, k, t) - same_machine(p, k, t)) for p, k, t in plant.steps
        ),
        # [1-12] with [13]
        "inter_cell_moves": sum(
            of_part(p, "inter_cell_cost") * (model.IP[p, k, t] - same_cell(p, k, t)) for p, k, t in plant.steps
        ),
        # [1-13]
        "purchase": sum((written_off(m, t) + of_machine(m, "install_cost")) * model.NP[m, t] for m, t in plant.MT),
        # [1-14]
        "from_depot": sum(of_machine(m, "depot_transfer_cost", "install_cost") * model.DS[m, t] for m, t in plant.MT),
        # [1-15]
        "to_depot": sum(of_machine(m, "depot_transfer_cost", "uninstall_cost") * model.SD[m, t] for m, t in plant.MT),
        # [1-16]
        "relocation": sum(
            of_machine(m, "uninstall_cost", "relocation_cost", "install_cost") * model.RS[m, t] for m, t in plant.MT
        ),
    }
    if any("overtime_hours" in machine or "overtime_cost" in machine for machine in plant.machine.values()):
        terms["overtime"] = sum(of_machine(m, "overtime_cost") * model.OT[m, c, t] for m, c, t in plant.MCT)
    if any("lost_sale_cost" in part for part in plant.part.values()):
        terms["lost_sales"] = sum(of_part(p, "lost_sale_cost") * model.L[p, t] for p, t in plant.PT)
    if any("shortfall_cost" in part for part in plant.part.values()):
        terms["shortfall"] = sum(of_part(p, "shortfall_cost") * model.short[p, t] for p, t in plant.PT)
    if plant.ways or any("distance_cost" in part for part in plant.part.values()):
        terms["transport"] = sum(
            of_part(p, "distance_cost") * plant.distance(c, d) * model.TR[p, k, c, d, t]
            for p, k, c, d, t in plant.trips
        )
    model.cost = Expression(list(terms), initialize=terms)
    model.total_cost = Objective(expr=sum(model.cost.values()))


def solve(data: "Instance | Record", time_limit: float = 60) -> float | None:
    """The proven optimum, or None if there is provably no plan. Raises RuntimeError if neither is proven."""
    return optimise(build(data), time_limit)


def optimise(model: ConcreteModel, time_limit: float = 60) -> float | None:
    """As `solve`, and leaves the best plan in the model's variables."""
    if model.nvariables() == 0:
        return 0.0
    # No cost is negative, so the model cannot be unbounded.
    no_plan = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
    for presolve in ("on", "off"):  # presolve has given false proofs of infeasibility
        highspy.Highs.resetGlobalScheduler(True)  # or HiGHS refuses a thread count other than its last
        results = SolverFactory("highs").solve(
            model,
            time_limit=time_limit,
            threads=1,
            rel_gap=0,
            abs_gap=0,
            solver_options={"presolve": presolve, "mip_feasibility_tolerance": 1e-7},
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied:
            results.solution_loader.load_vars()
            return float(results.incumbent_objective)
        if results.termination_condition not in no_plan:
            raise RuntimeError(f"Nothing was proven in {time_limit:g} s: {results.termination_condition.name}.")
    return None


def plan(model: ConcreteModel, data: Record) -> dict[str, list[Record]]:
    """The plan in a solved model's variables, as the tables of a result file."""
    if model.component("scenario") is not None:
        each = {name: plan(copy, data) for name, copy in model.scenario.items()}
        tables = next(iter(each.values()))
        for own in set(tables) - {"cells", "fleet"}:
            tables[own] = [row | {"scenario": name} for name, its in each.items() for row in its[own]]
        return tables

    def table(keys: list[str], **columns: Var) -> list[Record]:
        rows = []
        for *place, t in next(iter(columns.values())):
            amounts = {name: round(column[*place, t].value) for name, column in columns.items()}
            if any(amounts.values()):
                rows.append({"period": data["periods"][t - 1], **dict(zip(keys, place, strict=True)), **amounts})
        return rows

    return {
        "cells": table(["machine", "cell"], count=model.N),
        "fleet": table(["machine"], purchased=model.NP, from_depot=model.DS, to_depot=model.SD),
        "production": table(["part", "operation", "machine", "cell"], quantity=model.X),
        "outsourcing": table(["part", "operation"], quantity=model.O),
        "warehouse": table(["part", "operation"], stored=model.SW, retrieved=model.WS),
        "lost_sales": table(["part"], quantity=model.L),
    }


def to_plan(model: ConcreteModel) -> "Plan":
    """The same, as `decomp.evaluate` and `decomp.solve` take it."""
    from decomp.plant.plan import Plan

    if {variable.value for variable in model.component_data_objects(Var)} == {None}:
        raise ValueError("The model holds no solution; solve it first.")
    return Plan.from_dict({name: rows for name, rows in plan(model, model.plant.data).items() if rows})


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve a small plant exactly with the reference model.")
    parser.add_argument("file", type=Path, help="an instance in JSON")
    parser.add_argument("--time-limit", type=float, default=60, metavar="S")
    arguments = parser.parse_args()
    try:
        data = json.loads(arguments.file.read_bytes())
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {arguments.file}: {error}")
    model = build(data)
    try:
        optimum = optimise(model, arguments.time_limit)
    except RuntimeError as error:
        parser.exit(4, f"{error}\n")
    if optimum is None:
        print("infeasible")
        parser.exit(3)
    for name, term in model.cost.items():
        print(f"{name:<18}{value(term):>16,.2f}")
    print(f"{'optimum':<18}{optimum:>16,.2f}")


if __name__ == "__main__":
    main()
