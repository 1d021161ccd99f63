"""The monolith as an .mps or .lp file for any solver, with a table that says what its variables stand for."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.files.tables.csv_files import csv_bytes
from decomp.files.writing import write_atomically
from decomp.model.assembly import FLEET_MOVES, PlantModel, Shape
from decomp.model.limits import for_solvers
from decomp.model.memory import require_room_for_monolith
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Plant
from decomp.plant.instance import Instance
from decomp.solvers.protocol import Program

_FLOWS = {Arc.OUTSOURCE: "outsourced", Arc.STORE: "stored", Arc.RETRIEVE: "retrieved", Arc.LOSE: "lost"}
_KEYS = ("period", "part", "operation", "machine", "cell")
# Solvers disagree on the sign of a constant in the objective, so it is the cost of a variable fixed at 1.
_CONSTANT = "one"


def write_model(instance: Instance, path: Path, names_path: Path) -> None:
    plant = Plant.of(instance)
    require_room_for_monolith(plant)
    plant = replace(plant, max_machines=for_solvers(plant).max_machines)  # keeps the user's units and limits
    model = PlantModel(Network.of(plant), Shape.monolith(plant))
    names = [f"x{column + 1}" for column in range(len(model.program.cost))]
    labels = {"period": plant.period_names, "part": plant.part_names, "machine": plant.machine_names}
    rows = []
    for column, decision, index in _decisions(model):
        tags = (f"{'t' if key == 'period' else key[0]}{index[key] + 1}" for key in _KEYS if key in index)
        names[column] = "_".join([decision, *tags])
        meant = {key: labels[key][at] if key in labels else at + 1 for key, at in index.items()}
        if "operation" in index:
            meant["operation"] = plant.operation_labels[plant.first_operation[index["part"]] + index["operation"]]
        if "cell" in index:
            meant["cell"] = plant.cell_label(index["cell"])
        rows.append([names[column], decision, *map(meant.get, _KEYS)])
    lines = (_mps if path.suffix.lower() == ".mps" else _lp)(model.program, names)
    write_atomically(names_path, csv_bytes(["variable", "decision", *_KEYS], rows))
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode("ascii"))


def _decisions(model: PlantModel) -> Iterator[tuple[int, str, dict[str, int]]]:
    """The columns that a plan is read from, with positions that count from 0."""
    plant = model.plant

    def operation(o: int) -> dict[str, int]:
        part = int(plant.operation_part[o])
        return {"part": part, "operation": o - int(plant.first_operation[part])}

    def entries(columns: Any) -> Iterator[list[int]]:
        return ([int(columns[tuple(index)]), *index] for index in np.argwhere(columns >= 0).tolist())

    for column, t, c in entries(model.formed):
        yield column, "formed", {"period": t, "cell": c}
    for column, t, m, c in entries(model.machines):
        yield column, "machines", {"period": t, "machine": m, "cell": c}
    for decision, columns in zip(FLEET_MOVES, model.fleet, strict=True):
        for column, t, m in entries(columns):
            yield column, decision, {"period": t, "machine": m}
    for t, made in enumerate(model.made):
        for column, r, c in entries(made):
            where = {"machine": int(plant.route_machine[r]), "cell": c}
            yield column, "made", {"period": t, **operation(int(plant.route_operation[r])), **where}
    for kind, decision in _FLOWS.items():
        for column, t, o in entries(np.append(model.flow, -1)[model.network.table(kind)][: plant.periods]):
            yield column, decision, {"period": t, **operation(o)}


def _sides(program: Program) -> list[tuple[str, float]]:
    """Each row's sense and right-hand side. The compiler has split any row with two different sides."""
    limits = zip(program.rows.lower.tolist(), program.rows.upper.tolist(), strict=True)
    return [("E", low) if low == high else ("L", high) if low == -np.inf else ("G", low) for low, high in limits]


def _bounds(program: Program, names: list[str]) -> Iterator[tuple[str, float, float]]:
    return zip([*names, _CONSTANT], [*program.lower.tolist(), 1], [*program.upper.tolist(), 1], strict=True)


def _mps(program: Program, names: list[str]) -> Iterator[str]:
    sides, matrix = _sides(program), program.rows.matrix.tocsc()
    starts, rows, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    yield from ("NAME plant", "ROWS", " N  cost")
    yield from (f" {sense}  r{row}" for row, (sense, _) in enumerate(sides, 1))
    yield "COLUMNS"
    among_integers = False
    for column, (name, cost) in enumerate(zip(names, program.cost.tolist(), strict=True)):
        if program.integer[column] != among_integers:
            among_integers = not among_integers
            yield f"    MARKER 'MARKER' '{'INTORG' if among_integers else 'INTEND'}'"
        yield f"    {name} cost {cost!r}"
        yield from (f"    {name} r{rows[at] + 1} {entries[at]!r}" for at in range(starts[column], starts[column + 1]))
    if among_integers:
        yield "    MARKER 'MARKER' 'INTEND'"
    yield from (f"    {_CONSTANT} cost {program.offset!r}", "RHS")
    yield from (f"    rhs r{row} {side!r}" for row, (_, side) in enumerate(sides, 1) if side)
    yield "BOUNDS"
    for name, low, high in _bounds(program, names):  # always both: an integer without bounds is read as binary
        yield f" MI bound {name}" if low == -np.inf else f" LO bound {name} {low!r}"
        yield f" PL bound {name}" if high == np.inf else f" UP bound {name} {high!r}"
    yield "ENDATA"


def _lp(program: Program, names: list[str]) -> Iterator[str]:
    matrix = program.rows.matrix
    starts, columns, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    yield from ("Minimize", " cost:")
    yield from _sum([*zip(program.cost.tolist(), names, strict=True), (program.offset, _CONSTANT)])
    yield "Subject To"
    for row, (sense, side) in enumerate(_sides(program)):
        yield f" r{row + 1}:"
        yield from _sum([(entries[at], names[columns[at]]) for at in range(starts[row], starts[row + 1])])
        yield f"  {'=' if sense == 'E' else '<=' if sense == 'L' else '>='} {side!r}"
    yield "Bounds"
    yield from (f" {low!r} <= {name} <= {high:+}" for name, low, high in _bounds(program, names))
    yield "General"
    yield from (f" {name}" for name, is_whole in zip(names, program.integer, strict=True) if is_whole)
    yield "End"


def _sum(terms: list[tuple[float, str]]) -> Iterator[str]:
    """In short lines, since some readers take no more than 255 characters."""
    words = [f"{factor:+z} {name}" for factor, name in terms or [(0.0, _CONSTANT)]]
    return ("  " + " ".join(words[at : at + 4]) for at in range(0, len(words), 4))
