"""A part-machine incidence matrix, and the plant whose cost is its number of exceptional elements."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from decomp.files.content import decode, read_bytes
from decomp.files.findings import Findings, some
from decomp.files.tables import csv_files
from decomp.files.tables.sheet import Sheet
from decomp.files.tables.words import name_in, words_of
from decomp.files.tables.xlsx_reader import PLANT_LIMITS, read_workbook
from decomp.plant import consistency
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.values import quote

_MOST_MEGABYTES = 4
_ONES, _ZEROS = ("1", "x", "true"), ("0", "-", "false")

Matrix = dict[str, list[str]]  # the machines of each part


def read_matrix(path: Path, cells: int, cell_size: int) -> tuple[Instance, list[str]]:
    findings, ending = Findings(), path.suffix.lower()
    if ending in (".xlsx", ".xlsm"):
        sheets = read_workbook(read_bytes(path, PLANT_LIMITS.megabytes), PLANT_LIMITS)
        if len(sheets := [sheet for sheet in sheets if sheet.rows]) != 1:
            raise InputError(f"a matrix is read from a workbook with one sheet, but this has {len(sheets)}")
        matrix = _from_sheet(sheets[0], findings)
    elif ending in (".csv", ".tsv", ".txt"):
        content = read_bytes(path, _MOST_MEGABYTES)
        matrix = _from_lists(content, findings) if is_listed(content) else _from_sheet(_sheet(path, content), findings)
    else:
        raise InputError("a number and a size of cells go with an incidence matrix, as .txt, .csv or .xlsx")
    findings.refuse()
    if idle := [part for part, machines in matrix.items() if not machines]:
        findings.note("", f"These parts need no machine, and were left out: {some(idle)}")
    matrix = {part: machines for part, machines in matrix.items() if machines}
    return _plant(matrix, path.stem.encode(errors="replace").decode(), cells, cell_size), findings.notes


def _lines(content: bytes) -> list[tuple[int, list[str]]]:
    texts = enumerate(decode(content)[0].splitlines(), 1)
    return [(number, words) for number, line in texts if (words := line.partition("#")[0].split())]


def is_listed(content: bytes) -> bool:
    """Whether it gives the numbers of machines and parts, and then a line for each machine that starts with its own."""
    head, *body = [words for _, words in _lines(content)] or [[]]
    is_numbered = [words[0] for words in body] == [str(m) for m in range(1, len(body) + 1)]
    is_sized = len(head) == 2 and all(re.fullmatch("[0-9]{1,9}", word) for word in head)
    return is_sized and len(body) > 1 and is_numbered


def _from_lists(content: bytes, findings: Findings) -> Matrix:
    (first, head), *body = _lines(content)
    machines, parts = map(int, head)
    if machines != len(body):
        raise InputError(f"line {first}: says that there are {machines} machines, but {len(body)} are listed")
    if parts > consistency.MOST_MACHINE_TYPES:
        raise InputError(f"line {first}: {parts:,} parts are more than the limit of {consistency.MOST_MACHINE_TYPES:,}")
    matrix: Matrix = {f"P{p}": [] for p in range(1, parts + 1)}
    for number, (machine, *listed) in body:
        for word in dict.fromkeys(listed):
            if f"P{word}" in matrix:
                matrix[f"P{word}"].append(f"M{machine}")
            else:
                findings.problem(f"line {number}", f"{quote(word)} is no part; they count from 1 to {parts}")
    return matrix


def _sheet(path: Path, content: bytes) -> Sheet:
    """Text has its fields between spaces, perhaps under a line with the matrix's size."""
    if path.suffix.lower() != ".txt":
        return csv_files.sheets_in({path.name: content})[0]
    lines = _lines(content)
    if lines and lines[0][1] == [str(len(lines) - 1), str(len(lines[-1][1]))]:
        del lines[0]
    return Sheet(path.stem, path.name, {number: dict(enumerate(words, 1)) for number, words in lines})


def _from_sheet(sheet: Sheet, findings: Findings) -> Matrix:
    """Machines are the rows, unless the corner says that parts are."""
    rows = {number: dict(_texts(sheet, number, findings)) for number in sheet.rows}
    if not rows:
        raise InputError("the file is empty")
    while len(rows) > 2 and _is_title(rows[min(rows)]) and max(map(len, rows.values())) > 2:
        findings.note(sheet.place(min(rows)), "skipped as a title")
        del rows[min(rows)]
    top, left = min(rows), min(at for cells in sheet.rows.values() for at in cells)
    has_labels = any(text.casefold() not in _ONES + _ZEROS for text in rows[top].values())
    header = rows.pop(top) if has_labels else {}
    is_turned = words_of(header.get(left, ""))[:1] in (("part",), ("parts",))
    if has_labels:
        across = {at: name for at, name in header.items() if at > left}
        down = {number: cells.pop(left) for number, cells in rows.items() if left in cells}
    else:
        across = {at: f"P{at - left + 1}" for at in range(left, max(map(max, sheet.rows.values())) + 1)}
        down = {number: f"M{number - top + 1}" for number in rows}
    for names in (across, down):
        if len(set(names.values())) < len(names):
            twice = next(name for name in names.values() if list(names.values()).count(name) > 1)
            findings.problem(sheet.title, f"{quote(twice)} is there twice; each row and column needs its own name")
    matrix: Matrix = {name: [] for name in (down if is_turned else across).values()}
    for number, cells in rows.items():
        for at, text in cells.items():
            if text.casefold() not in _ONES + _ZEROS:
                findings.problem(sheet.place(number, at), f"must be 1, 0 or empty, not {quote(text)}")
            elif text.casefold() in _ONES and (at not in across or number not in down):
                findings.problem(sheet.place(number, at), "its row or its column has no name")
            elif text.casefold() in _ONES:
                part, machine = (down[number], across[at]) if is_turned else (across[at], down[number])
                matrix[part].append(machine)
    return matrix


def _is_title(cells: dict[int, str]) -> bool:
    return len(cells) == 1 and min(cells.values()).casefold() not in _ONES + _ZEROS


def _texts(sheet: Sheet, number: int, findings: Findings) -> Iterator[tuple[int, str]]:
    for at, cell in sheet.rows[number].items():
        try:
            yield at, re.sub(r"^([01])[.,]0*$", r"\1", name_in(cell))
        except ValueError as cause:
            findings.problem(sheet.place(number, at), str(cause))


def _plant(matrix: Matrix, name: str, cells: int, cell_size: int) -> Instance:
    """Each part has a home: a machine without area, to which it returns after each visit, at half a unit a way."""
    machines: dict[str, Any] = {
        machine: {"hours": len(matrix), "in_depot": 1} for row in matrix.values() for machine in row
    }
    if not machines:
        raise InputError("the matrix has no ones")
    if cells * cell_size < len(machines):
        raise InputError(f"{len(machines)} machines do not fit into {cells} cells of {cell_size}")
    parts = {}
    for part, visited in matrix.items():
        home = f"home of {part}"
        while home in machines:
            home += "'"
        machines[home] = {"hours": len(visited) + 1, "in_depot": 1, "area": 0}
        stops = [home, *(stop for machine in visited for stop in (machine, home))]
        parts[part] = {
            "demand": 1,
            "inter_cell_cost": 0.5,
            "operations": [{"machines": {m: {"time": 1}}} for m in stops],
        }
    limits = {"max_count": cells, "max_machines": len(machines), "area": cell_size}
    return Instance(
        name=f"{name} (the cost counts exceptional elements)",
        periods=["all"],
        cells=limits,
        machines=machines,
        parts=parts,
    )
