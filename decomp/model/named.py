"""A compiled model whose rows and columns have names, as users get it."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from decomp.model import pyo
from decomp.model.matrix import Labels
from decomp.model.rows import Label
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.network.resources import SAFETY_STOCK, WAREHOUSE
from decomp.plant.work_limits import LABOUR
from decomp.solvers.protocol import Program

# In the order in which they stand in a name or an index, each with its letter.
KEYS = {
    "rule": "r", "resource": "r", "period": "t", "part": "p", "operation": "o", "machine": "m", "cell": "c",
    "to_cell": "c", "until": "u", "number": "n",
}  # fmt: skip
_KEY_OF = {"t": "period", "m": "machine", "c": "cell", "d": "to_cell", "u": "until", "n": "number", "rule": "rule"}
_FLOWS = {
    Arc.RELEASE: "released", Arc.COLLECT: "collected", Arc.PASS: "passed_on", Arc.STORE: "stored", Arc.HOLD: "held",
    Arc.RETRIEVE: "retrieved", Arc.OUTSOURCE: "outsourced", Arc.BACKLOG: "late", Arc.OPENING_STOCK: "opening_stock",
    Arc.ON_ORDER: "on_order", Arc.DEMAND: "demand", Arc.LOSE: "lost", Arc.OPTIONAL_DEMAND: "optional_demand",
}  # fmt: skip


class Name(NamedTuple):
    family: str
    at: dict[str, int]  # by key, counting from 0

    def __str__(self) -> str:
        """In plain letters and digits, whatever the plant's own names are."""
        return "_".join([self.family, *(f"{KEYS[key]}{position + 1}" for key, position in self.at.items())])


@dataclass(frozen=True, eq=False)
class NamedModel:
    network: Network
    program: Program
    labels: Labels

    @cached_property
    def columns(self) -> list[Name]:
        return list(map(self._name, self.labels.columns))

    @cached_property
    def rows(self) -> list[Name]:
        return list(map(self._name, self.labels.rows))

    @cached_property
    def _arc_at(self) -> dict[int, int]:
        """By node: an arc that leaves it, or else one that enters."""
        arcs, network = self.network.off_floor.tolist(), self.network
        return {
            node: arc
            for end in (network.head, network.tail)
            for node, arc in zip(end[arcs].tolist(), arcs, strict=True)
        }

    def _name(self, label: Label) -> Name:
        (family, given), network, plant = label, self.network, self.network.plant
        at, operation = {_KEY_OF[axis]: int(given[axis]) for axis in given if axis in _KEY_OF}, given.get("o")
        if "r" in given:
            operation, at["machine"] = plant.route_operation[given["r"]], int(plant.route_machine[given["r"]])
        if "arc" in given or "node" in given:
            arc = given["arc"] if "arc" in given else self._arc_at[given["node"]]
            operation, at["period"] = network.operation[arc], int(network.period[arc])
            if "node" in given or network.kind[arc] == Arc.PASS:
                at["number"] = given.get("node", arc)
            family = _FLOWS[Arc(network.kind[arc])] if family == "flow" else family
        if operation is not None:
            at["part"] = int(plant.operation_part[operation])
            at["operation"] = int(operation - plant.first_operation[at["part"]])
        if "resource" in given:
            name, resource = list(network.shared.items())[given["resource"]]
            if "pool" in given:
                at |= zip(
                    ("period", "part"), map(int, np.unravel_index(given["pool"], resource.capacity.shape)), strict=False
                )
            if name in (LABOUR, WAREHOUSE, SAFETY_STOCK):
                family = f"{name}_{family}"
            else:
                family, at["resource"] = f"resource_{family}", given["resource"] - 1
        return Name(family, {key: at[key] for key in KEYS if key in at})

    def index(self, name: Name) -> tuple[Any, ...]:
        """In the user's labels. Cells and operations count from 1, and "end" follows the last period."""
        plant = self.network.plant
        periods = (*plant.period_names, "end" if "end" not in plant.period_names else None)
        labels = {"period": periods, "until": periods, "part": plant.part_names, "machine": plant.machine_names}
        labels |= {"rule": tuple(rule.name for rule in plant.layout_rules)}
        labels |= {"resource": tuple(limit.name for limit in plant.own_limits)}
        return tuple(labels[key][at] if key in labels else at + 1 for key, at in name.at.items())

    def to_pyomo(self, title: str) -> "pyo.ConcreteModel":
        import pyomo.environ  # noqa: F401  # registers the solvers and the writers
        from pyomo.core.expr import LinearExpression

        program, model = self.program, pyo.ConcreteModel(name=title)
        variables: list[Any] = [None] * len(self.columns)
        for family, members in self._families(self.columns).items():
            model.add_component(family, table := pyo.Var(list(members)))
            for index, column in members.items():
                variables[column] = variable = table[index]
                variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
                variable.bounds = float(program.lower[column]), float(program.upper[column])

        def total(columns: Any, factors: Any, constant: float = 0) -> Any:
            terms = [variables[column] for column in columns.tolist()]
            return LinearExpression(constant=constant, linear_coefs=factors.tolist(), linear_vars=terms)

        rows, priced = program.rows, np.flatnonzero(program.cost)
        model.cost = pyo.Objective(expr=total(priced, program.cost[priced], program.offset))
        for family, members in self._families(self.rows).items():
            model.add_component(family, table := pyo.Constraint(list(members)))
            for index, row in members.items():
                entries, lower, upper = (
                    slice(*rows.matrix.indptr[row : row + 2]),
                    float(rows.lower[row]),
                    float(rows.upper[row]),
                )
                body = total(rows.matrix.indices[entries], rows.matrix.data[entries])
                table[index] = body == lower if lower == upper else (lower, body, upper)
        return model

    def _families(self, names: list[Name]) -> dict[str, dict[Any, int]]:
        families: dict[str, dict[Any, int]] = defaultdict(dict)
        for position, name in enumerate(names):
            index = self.index(name)
            families[name.family][index[0] if len(index) == 1 else index or 1] = position
        return families
