"""Compiling a Pyomo model to a matrix, once. From then on only the solver's copy is edited."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.model import pyo
from decomp.model.rows import Label, column_label, row_label
from decomp.plant.arrays import Floats, Ints
from decomp.solvers.protocol import Program, Rows


class Labels(NamedTuple):
    columns: list[Label]
    rows: list[Label]


@dataclass(frozen=True, eq=False)
class Compiled:
    program: Program
    column_of: dict[int, int]
    labels: Labels  # empty unless they were asked for

    def columns(self, variable: pyo.Var, *shape: int) -> Ints:
        """The variable's columns, as a table with -1 where it has no member. `pick` reads values with it."""
        table = np.full(shape, -1)
        for index, member in variable.items():
            table[() if index is None else index] = self.column_of[id(member)]
        return table


def pick(values: Floats, columns: Ints) -> Floats:
    return np.where(columns >= 0, values[columns], 0.0)


def pick_whole(values: Floats, columns: Ints) -> Ints:
    return np.rint(pick(values, columns)).astype(np.int64)


def compile_model(model: pyo.ConcreteModel, labelled: bool = False) -> Compiled:
    """The model must minimise one objective. Hold a variable by its bounds: after `fix` it is in no row."""
    from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)
    column_of = {id(variable): column for column, variable in enumerate(form.columns)}
    variables = list(form.columns)
    # The compiler drops variables that appear in no row. Cuts added later may need them.
    for variable in model.component_data_objects(pyo.Var):
        if id(variable) not in column_of:
            column_of[id(variable)] = len(variables)
            variables.append(variable)

    matrix = sparse.csr_array(form.A, dtype=float)
    matrix.resize((len(form.rows), len(variables)))
    sense, side = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    cost = np.zeros(len(variables))
    cost[: len(form.columns)] = form.c.toarray().ravel()
    bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)  # None becomes NaN
    program = Program(
        cost=cost,
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        rows=Rows(matrix, np.where(sense <= 0, side, -np.inf), np.where(sense >= 0, side, np.inf)),
        offset=float(form.c_offset[0]),
    )
    if not labelled:
        return Compiled(program, column_of, Labels([], []))
    labels = Labels(list(map(column_label, variables)), [row_label(row.constraint) for row in form.rows])
    return Compiled(program, column_of, labels)
