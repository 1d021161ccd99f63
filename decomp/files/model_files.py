"""A model as an .mps or .lp file for any solver, with a table that says what its variables stand for."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from decomp.files.tables.csv_files import csv_bytes
from decomp.files.writing import write_atomically
from decomp.model.assembly import FLEET_MOVES, PlantModel, Shape
from decomp.model.limits import for_solvers
from decomp.model.memory import require_room_for_monolith
from decomp.model.named import Name, NamedModel
from decomp.network.arrays import Network
from decomp.plant.arrays import Plant
from decomp.solvers.protocol import Program

_DECISIONS = ("formed", "machines", *FLEET_MOVES, "made", "outsourced", "stored", "retrieved", "lost")
_KEYS = ("period", "part", "operation", "machine", "cell")
# Solvers disagree on the sign of a constant in the objective, so it is the cost of a variable fixed at 1.
_CONSTANT = "one"


def network_to_export(plant: Plant) -> Network:
    """It keeps the user's units and limits."""
    return Network.of(replace(plant, max_machines=for_solvers(plant).max_machines))


def named_monolith(plant: Plant) -> NamedModel:
    require_room_for_monolith(plant)
    model = PlantModel(network_to_export(plant), Shape.monolith(plant), labelled=True)
    return NamedModel(model.network, model.program, model.labels)


def write_model(model: NamedModel, path: Path, names_path: Path) -> None:
    """The table has the variables that a plan is read from."""
    plant = model.network.plant
    decisions = sorted((name for name in model.columns if name.family in _DECISIONS), key=_order)
    table = []
    for name in decisions:
        meant = dict(zip(name.at, model.index(name), strict=True))
        if "operation" in meant:
            meant["operation"] = plant.operation_labels[plant.first_operation[name.at["part"]] + name.at["operation"]]
        if "cell" in meant:
            meant["cell"] = plant.cell_label(name.at["cell"])
        table.append([str(name), name.family, *map(meant.get, _KEYS)])
    writer = _mps if path.suffix.lower() == ".mps" else _lp
    lines = writer(model.program, list(map(str, model.columns)), list(map(str, model.rows)))
    write_atomically(names_path, csv_bytes(["variable", "decision", *_KEYS], table))
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode("ascii"))


def _order(name: Name) -> tuple[int, ...]:
    return _DECISIONS.index(name.family), *name.at.values()


def write_blocks(model: NamedModel, by: str, path: Path) -> None:
    """The .dec file of GCG and SCIP. A row is in a block if all of its variables are of that period, or that part."""
    plant, matrix = model.network.plant, model.program.rows.matrix
    last = (plant.periods if by == "period" else plant.parts) - 1
    block_of = np.array([min(name.at.get(by, -1), last) for name in model.columns], dtype=np.int64)
    blocks: dict[int, list[str]] = {}
    for name, start, stop in zip(model.rows, matrix.indptr, matrix.indptr[1:], strict=False):
        found = set(block_of[matrix.indices[start:stop]].tolist())
        blocks.setdefault(found.pop() if len(found) == 1 else -1, []).append(str(name))
    linking = blocks.pop(-1, [])
    lines = ["PRESOLVED", "0", "NBLOCKS", str(len(blocks))]
    for number, block in enumerate(sorted(blocks), 1):
        lines += [f"BLOCK {number}", *blocks[block]]
    write_atomically(path, "".join(f"{line}\n" for line in [*lines, "MASTERCONSS", *linking]).encode("ascii"))


def _sides(program: Program) -> list[tuple[str, float]]:
    """Each row's sense and right-hand side. The compiler has split any row with two different sides."""
    limits = zip(program.rows.lower.tolist(), program.rows.upper.tolist(), strict=True)
    return [("E", low) if low == high else ("L", high) if low == -np.inf else ("G", low) for low, high in limits]


def _bounds(program: Program, names: list[str]) -> Iterator[tuple[str, float, float]]:
    return zip([*names, _CONSTANT], [*program.lower.tolist(), 1], [*program.upper.tolist(), 1], strict=True)


def _mps(program: Program, names: list[str], row_names: list[str]) -> Iterator[str]:
    sides, matrix = _sides(program), program.rows.matrix.tocsc()
    starts, rows, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    yield from ("NAME plant", "ROWS", " N  cost")
    yield from (f" {sense}  {row}" for row, (sense, _) in zip(row_names, sides, strict=True))
    yield "COLUMNS"
    among_integers = False
    for column, (name, cost) in enumerate(zip(names, program.cost.tolist(), strict=True)):
        if program.integer[column] != among_integers:
            among_integers = not among_integers
            yield f"    MARKER 'MARKER' '{'INTORG' if among_integers else 'INTEND'}'"
        yield f"    {name} cost {cost!r}"
        yield from (
            f"    {name} {row_names[rows[at]]} {entries[at]!r}" for at in range(starts[column], starts[column + 1])
        )
    if among_integers:
        yield "    MARKER 'MARKER' 'INTEND'"
    yield from (f"    {_CONSTANT} cost {program.offset!r}", "RHS")
    yield from (f"    rhs {row} {side!r}" for row, (_, side) in zip(row_names, sides, strict=True) if side)
    yield "BOUNDS"
    for name, low, high in _bounds(program, names):  # always both: an integer without bounds is read as binary
        yield f" MI bound {name}" if low == -np.inf else f" LO bound {name} {low!r}"
        yield f" PL bound {name}" if high == np.inf else f" UP bound {name} {high!r}"
    yield "ENDATA"


def _lp(program: Program, names: list[str], row_names: list[str]) -> Iterator[str]:
    matrix = program.rows.matrix
    starts, columns, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    yield from ("Minimize", " cost:")
    yield from _sum([*zip(program.cost.tolist(), names, strict=True), (program.offset, _CONSTANT)])
    yield "Subject To"
    for row, (sense, side) in enumerate(_sides(program)):
        yield f" {row_names[row]}:"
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
    return ("  " + " ".join(words[at : at + 3]) for at in range(0, len(words), 3))
