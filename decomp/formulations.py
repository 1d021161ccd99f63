"""The monolith, the master and a period's subproblem, as Pyomo models or files, and cuts to and from files.

Money and quantities are in the plant's own units. Variables and constraints are indexed by its labels.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from decomp.benders.cuts import Cut, Point
from decomp.benders.master import cut_columns
from decomp.benders.subproblem import Subproblem
from decomp.files import cut_files
from decomp.files.instances import MODEL_ENDINGS, names_file
from decomp.files.json_reader import StrPath, blaming, read_json
from decomp.files.model_files import named_monolith, network_to_export, write_blocks, write_model
from decomp.files.writing import write_json
from decomp.model import pyo
from decomp.model.assembly import Detail, PlantModel, Shape
from decomp.model.matrix import Labels
from decomp.model.named import NamedModel
from decomp.model.period import PeriodModel
from decomp.network.flows import Flows
from decomp.network.graph import Arc
from decomp.plant import values
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.extensions import Extension, extend
from decomp.plant.fingerprint import fingerprint
from decomp.plant.instance import Instance, require_no_scenarios
from decomp.plant.plan import plan_of
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Rows

__all__ = ["master", "monolith", "read_cuts", "subproblem", "write_cuts"]

BLOCKS = ("period", "part")


def monolith(
    instance: Instance, *, extensions: Sequence[Extension] = (), file: StrPath | None = None, blocks: str | None = None
) -> "pyo.ConcreteModel | None":
    """The whole model. With a `file`, it is written instead, and with `blocks` also a .dec file by period or part."""
    if blocks is not None and (blocks not in BLOCKS or file is None):
        raise InputError(f"blocks: {values.unknown('kind', str(blocks), BLOCKS) if file else 'needs a file'}")
    model = named_monolith(_plant(instance, extensions))
    handed_out = _hand_out(model, "monolith", file)
    if blocks is not None and file is not None:
        with blaming(path := Path(file).with_suffix(".dec")):
            write_blocks(model, blocks, path)
    return handed_out


def master(
    instance: Instance, cuts: Iterable[Cut] = (), *, pooled_plan: bool = True, extensions: Sequence[Extension] = (),
    file: StrPath | None = None,
) -> "pyo.ConcreteModel | None":  # fmt: skip
    """The master over all cells, purchases and flows, with those of the `cuts` that are valid everywhere."""
    plant = _plant(instance, extensions)
    cuts = [cut for cut in cut_files.require_cuts(plant, cuts) if cut.valid_everywhere]
    shape = Shape((Detail.POOLED if pooled_plan else Detail.NONE,) * plant.periods)
    model = PlantModel(network_to_export(plant), shape, labelled=True)
    own, added = model.program.rows, cut_columns(model).rows([[cut] for cut in cuts])
    matrix = sparse.vstack([own.matrix, added.matrix], format="csr")
    program = replace(
        model.program, rows=Rows(matrix, np.append(own.lower, added.lower), np.append(own.upper, added.upper))
    )
    labels = Labels(
        model.labels.columns, model.labels.rows + [("cut", {"t": cut._t, "n": n}) for n, cut in enumerate(cuts)]
    )
    return _hand_out(NamedModel(model.network, program, labels), "master", file)


def subproblem(
    instance: Instance, period: str, at: Any, *, whole_units: bool = False, extensions: Sequence[Extension] = (),
    file: StrPath | None = None,
) -> "pyo.ConcreteModel | None":  # fmt: skip
    """A period's shop floor. Bounds hold its machines and flows as they are `at` a plan or a solved master."""
    network = network_to_export(_plant(instance, extensions))
    plant = network.plant
    if str(period) not in plant.period_names:
        raise InputError(f"period: {values.unknown('period', str(period), plant.period_names)}")
    t, model = plant.period_names.index(str(period)), PeriodModel(plant, whole_units, labelled=True)
    if isinstance(at, pyo.ConcreteModel):
        point = _proposed(plant, at, t)
    else:
        schedule = plan_of(at, "at").to_schedule(plant)
        point = Point.of(schedule.layout.machines, Flows.of(plant, schedule), t)
    held = Subproblem(model, plant, t, Backend())
    columns, *bounds = held.bounds(point, point.machines.astype(float), held.most)
    lower, upper = model.program.lower.copy(), model.program.upper.copy()
    lower[columns], upper[columns] = bounds
    program = replace(model.program, lower=lower, upper=upper)
    return _hand_out(NamedModel(network, program, model.labels), f"subproblem {period}", file)


def write_cuts(instance: Instance, cuts: Iterable[Cut], path: StrPath) -> None:
    plant = _plant(instance)
    write_json(path, cut_files.cuts_to_dict(plant, fingerprint(instance), cut_files.require_cuts(plant, cuts)))


def read_cuts(instance: Instance, path: StrPath) -> list[Cut]:
    plant = _plant(instance)
    with blaming(path):
        return cut_files.cuts_from_dict(plant, fingerprint(instance), read_json(Path(path), 1000))


def _plant(instance: Instance, extensions: Sequence[Extension] = ()) -> Plant:
    return extend(Plant.of(require_no_scenarios(instance, "a formulation")), instance, extensions)


def _hand_out(model: NamedModel, title: str, file: StrPath | None) -> "pyo.ConcreteModel | None":
    if file is None:
        return model.to_pyomo(title)
    with blaming(file):
        if Path(file).suffix.lower() not in MODEL_ENDINGS:
            raise InputError("the name must end in .mps or .lp")
        write_model(model, Path(file), names_file(file))
    return None


def _proposed(plant: Plant, solved: "pyo.ConcreteModel", t: int) -> Point:
    def amount(family: str, *index: Any) -> float:
        table, key = solved.component(family), (plant.period_names[t], *index)
        if table is not None and key in table and table[key].value is not None:
            return max(table[key].value, 0.0)
        if family == "machines":
            raise InputError("at: this model is no master of the plant, or it has not been solved")
        return 0.0

    cells, part = range(1, plant.cells + 1), plant.operation_part
    machines = np.rint([[amount("machines", name, cell) for cell in cells] for name in plant.machine_names])
    steps = [(plant.part_names[p], o - plant.first_operation[p] + 1) for o, p in enumerate(part)]
    gates = {Arc.RELEASE: "released", Arc.COLLECT: "collected"}
    flows = {kind: np.array([amount(family, *step) for step in steps]) for kind, family in gates.items()}
    return Point(machines.astype(np.int64).reshape(plant.in_cells.shape), flows)
