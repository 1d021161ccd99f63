"""Rows that know what they state, so that a model can be handed out with names.

Axes are those of `Plant`, and also `arc`, `node`, `d` (another cell), `n` (a number) and `u` (a later period).
A variable's are in its `doc`.
"""

from __future__ import annotations

from typing import Any

from decomp.model import pyo

Label = tuple[str, dict[str, int]]


def add_row(block: pyo.Block, name: str, row: Any, /, **at: int) -> None:
    if "row_labels" not in vars(block):
        block.rows, block.row_labels = pyo.ConstraintList(), []
    block.rows.add(row)
    block.row_labels.append((name, at))


def row_label(row: Any) -> Label:
    name, at = row.parent_block().row_labels[row.index() - 1]
    return name, _period_of(row) | at


def column_label(variable: Any) -> Label:
    family, index = variable.parent_component(), variable.index()
    positions = () if index is None else index if isinstance(index, tuple) else (index,)
    return family.local_name, _period_of(variable) | dict(zip((family.doc or "").split(), positions, strict=True))


def _period_of(member: Any) -> dict[str, int]:
    """Only the shop floor has a block for each period."""
    index = member.parent_block().index()
    return {} if index is None else {"t": index}
