"""The tables Cells and Apart: the floor."""

from decomp.files.tables.draft import Draft
from decomp.files.tables.schema import APART, CELLS, DISTANCE
from decomp.files.tables.table import Row, Table
from decomp.plant.values import own_label, quote

TO, TO_POSITION = "to ", "to position "  # before a cell's name or number, in the header of the distances to it


def read_cells(draft: Draft) -> None:
    rows = [
        row
        for row in draft.rows(CELLS)
        if (name := row.require("cell")) is not None and draft.cell_names.define(name, row.place("cell"))
    ]
    settings, usual = draft.settings, draft.settings.pop("cell_area", None)
    if any(row.has("area") for row in rows):
        settings["area"] = [row.require("area") if usual is None or row.has("area") else usual for row in rows]
    elif usual is not None:
        settings["area"] = usual
    columns = _distance_columns(draft, draft.tables[CELLS.name]) if rows else {}
    if any(row.has("x") or row.has("y") for row in rows):
        if columns:
            draft.findings.problem(rows[0].table.sheet.title, "has both coordinates and distances; keep one of the two")
        settings["distances"] = _along_the_axes(rows)
    elif columns:
        settings["distances"] = _as_listed(list(draft.cell_names), rows, columns)
    if _describes_each_cell(draft) and settings.setdefault("max_cells", len(rows)) > len(rows):
        cause = f"max_cells is {settings['max_cells']}, but Cells has the areas or the places of only {len(rows)}"
        draft.findings.problem(draft.setting_places["max_cells"], cause)


def _describes_each_cell(draft: Draft) -> bool:
    return "distances" in draft.settings or isinstance(draft.settings.get("area"), list)


def _distance_columns(draft: Draft, table: Table) -> dict[int, int]:
    """By the cell that they lead to."""
    names, columns = list(draft.cell_names), dict[int, int]()
    by_number = {f"{TO_POSITION}{c}": name for c, name in enumerate(names, 1)}
    for at, header in list(table.others.items()):
        known = (draft.cell_names.match(header.removeprefix(TO)), draft.cell_names.match(header), by_number.get(header))
        if (name := next((name for name in known if name is not None), None)) is None:
            table.skip_column(at, header)
        elif columns.setdefault(names.index(name), at) != at:
            draft.findings.problem(table.sheet.place(table.header, at), f"{quote(name)} has two columns; keep one")
    return columns


def _along_the_axes(rows: list[Row]) -> list[list[float]]:
    places = [(row.require("x") or 0, row.require("y") or 0) for row in rows]
    rows[0].table.findings.note(rows[0].table.sheet.title, "distances were measured along x and y, as aisles run")
    return [[round(abs(x - other_x) + abs(y - other_y), 9) for other_x, other_y in places] for x, y in places]


def _as_listed(names: list[str], rows: list[Row], columns: dict[int, int]) -> list[list[float]]:
    """Half of the table will do, where a way is as long in both directions."""
    table, every = rows[0].table, range(len(rows))
    stated = [[row.at(columns[d], DISTANCE) if d in columns else None for d in every] for row in rows]
    for c, row in enumerate(rows):
        if stated[c][c]:
            table.findings.problem(table.sheet.place(row.number, columns[c]), "a cell's distance from itself must be 0")
        for d in range(c):
            if stated[c][d] is None and stated[d][c] is None:
                row.complain(None, f"the distance between {quote(names[d])} and {quote(names[c])} is missing")
    return [[(stated[d][c] if stated[c][d] is None else stated[c][d]) or 0 for d in every] for c in every]


def read_apart(draft: Draft) -> None:
    for row in draft.rows(APART):
        pair = [draft.machine_in(row), draft.machine_in(row, "apart_from")]
        if pair[0] is not None and pair[0] == pair[1]:
            row.complain("apart_from", f"names {quote(pair[0])} twice, but needs two different machine types")
        draft.settings.setdefault("apart", []).append(pair)


def complete_cells(draft: Draft) -> None:
    """Once the opening state, which can name them too, is read. Rows that only count the cells give no names."""
    names = list(map(own_label, draft.cell_names))
    while _describes_each_cell(draft) and names[-1:] == [len(names)]:
        names.pop()
    if names:
        draft.settings["names"] = names
