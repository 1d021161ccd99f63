"""The table Restrictions, both ways."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.headers import column_for
from decomp.files.tables.opening import cell_in
from decomp.files.tables.schema import RESTRICTION_ROWS, RESTRICTIONS
from decomp.plant.restrictions import Restrictions

_KEYS = {"keep_layout_until": ("period",), "buy_nothing": ("machine",), "pin": ("machine", "cell")}


def read_restrictions(draft: Draft) -> Restrictions | None:
    until, not_bought, pins = None, list[Any](), dict[str, list[int]]()
    for row in draft.rows(RESTRICTIONS):
        if (column := column_for(what := row.require("restriction"), RESTRICTION_ROWS)[0]) is None:
            if what is not None:
                draft.findings.unknown(row.place("restriction"), "restriction", what, RESTRICTION_ROWS.by_name)
            continue
        for key in ("machine", "cell", "period"):
            if row.has(key) and key not in _KEYS[column.name]:
                row.complain(key, f"{column.name} takes no {key}, only {' and '.join(_KEYS[column.name])}")
        if column.name == "buy_nothing":
            not_bought.append(draft.machine_in(row) if row.has("machine") else True)
        elif column.name == "pin":
            machine, cell = draft.machine_in(row), cell_in(draft, row)
            if machine is not None and cell is not None:
                pins.setdefault(machine, []).append(cell + 1)
        elif until is not None:
            row.complain("restriction", "keep_layout_until is in an earlier row too; keep one")
        else:
            until = draft.period_names.find(row.require("period"), partial(row.place, "period"))
    if until is None and not not_bought and not pins:
        return None
    return Restrictions(keep_layout_until=until, buy_nothing=True in not_bought or not_bought or False, pin=pins)


def restriction_rows(restrictions: Restrictions, cell_names: list[Any]) -> Iterator[Record]:
    """Of those that `read_restrictions` gives."""
    if restrictions.keep_layout_until is not None:
        yield {"restriction": "keep_layout_until", "period": restrictions.keep_layout_until}
    types: Any = [None] if restrictions.buy_nothing is True else restrictions.buy_nothing or ()
    yield from ({"restriction": "buy_nothing", "machine": name} for name in types)
    pins: Any = restrictions.pin
    for name, cells in pins.items():
        labels = (cell_names[cell - 1] if cell <= len(cell_names) else cell for cell in cells)
        yield from ({"restriction": "pin", "machine": name, "cell": label} for label in labels)
