"""A result as a workbook. It holds the same as the result's JSON, and is read back into that form."""

import json
from collections.abc import Sequence
from dataclasses import MISSING, fields, replace
from types import NoneType
from typing import Any

from decomp.files.findings import Findings
from decomp.files.labels import checked_labels, labels_in
from decomp.files.tables import schema
from decomp.files.tables.catalogue import settle_decimal_marks, sheets_by_kind, table_in
from decomp.files.tables.names import loosely
from decomp.files.tables.numbers import is_number
from decomp.files.tables.schema import Column, Kind
from decomp.files.tables.sheet import Page, Sheet, Shown
from decomp.files.tables.table import Row, Table
from decomp.files.tables.words import fold
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.rows import COLUMNS, ROW_TYPES, SCENARIO_ROW_TYPES, check_of

Record = dict[str, Any]

_MONEY = "#,##0.00"
_FIGURES = {"objective": _MONEY, "bound": _MONEY, "gap": "0.000%", "seconds": "0.0", "format": "0"}
_FORMATS = _FIGURES | {"estimate": _MONEY, "master_seconds": "0.00", "subproblem_seconds": "0.00"}
_MEANINGS = {
    "status": "optimal: proven within the requested gap; feasible: obeys every rule; infeasible; unknown",
    "objective": "The plan's cost. The sheet Costs has its terms.",
    "bound": "It is proven that no plan costs less, under the restrictions if there are any.",
    "bound_source": "The relaxation that proved the bound.",
    "gap": "At most this share of the cost could still be saved.",
    "method": None,
    "solver": None,
    "seconds": "How long the run took.",
    "stop_reason": "Why it ended.",
    "format": "The version of this layout.",
}
_SENTENCES = {"restriction": "restrictions", "note": "notes"}
_FINDINGS = {"cause": "causes", "relaxation": "relaxations"}  # shown here, but read back from Details
_HINTS = {
    "cell": "Its name, if the plant has names. Else cells count from 1.",
    "operation": "Its number in the routings, if the sheet Details has labels. Else operations count from 1.",
    "count": "Machines of this type in the cell.",
    "from_depot": "Machines brought from the depot into a cell.",
    "to_depot": "Machines taken out of a cell and parked.",
    "stored": "Units put into the warehouse after this operation.",
    "retrieved": "Units taken out of the warehouse.",
}
# What `report/workbook.py` adds. It follows from the plan, so it is not read back.
WORKING_SHEETS = "To do", "Load", "Parts by period", "Families", "From-to", "Map"
TO_DO, LOAD, PARTS, FAMILIES, FROM_TO, MAP = WORKING_SHEETS
SHOWN_FIGURES = ("machines to buy", "purchases", "service level")
_PIECE = 4_000  # of JSON in one cell


def _figure(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _kind(name: str, **checks: Any) -> Kind:
    return Kind(name, "", "", tuple(checks), tuple(Column(column, check) for column, check in checks.items()))


def _plan_kind(table: str) -> Kind:
    names = COLUMNS[(ROW_TYPES | SCENARIO_ROW_TYPES)[table]]
    columns = tuple(
        Column(name, None if check_of(name) is values.label else check_of(name), is_optional=name == "scenario")
        for name in names
    )
    required = tuple(field.name for field in fields(ROW_TYPES[table]) if field.default is MISSING)
    return Kind(table.replace("_", " ").capitalize(), "", "", required, columns)


_SUMMARY = _kind("Summary", field=None, value=None, meaning=None)
_COSTS = _kind("Costs", term=None, cost=_figure, share=None)
_ROUND = ("round", "seconds", "estimate", "objective", "bound", "cuts", "master_seconds", "subproblem_seconds")
_LOGS = {
    "history": _kind("History", seconds=_figure, objective=_figure, bound=_figure, stage=None),
    "rounds": _kind("Rounds", **dict.fromkeys(_ROUND, _figure)),
}
_DETAILS = _kind("Details", field=None, json=None)
_PLAN = {table: _plan_kind(table) for table in ROW_TYPES}
RESULT_KINDS = (_SUMMARY, _COSTS, *_PLAN.values(), *_LOGS.values(), _DETAILS)


def result_pages(result: Record) -> list[Page]:
    summary = [[name, _shown(name, result[name]), meaning] for name, meaning in _MEANINGS.items()]
    summary[-1:-1] = [[name, text] for name, key in _SENTENCES.items() for text in result[key]]
    summary[-1:-1] = [[name, text] for name, key in _FINDINGS.items() for text in _sentences(result["diagnosis"], key)]
    pages = [Page(_SUMMARY.name, list(_SUMMARY.by_name), summary)]
    told = {*_MEANINGS, *_SENTENCES.values(), "plan"}
    if costs := result["costs"]:
        total = sum(costs.values())
        rows = [[term, Shown(cost, _MONEY), Shown(cost / (total or 1), "0.0%")] for term, cost in costs.items()]
        pages.append(Page(_COSTS.name, list(_COSTS.by_name), rows, text_columns=[0]))
        told.add("costs")
    for table, records in (result["plan"] or {}).items():
        kind = _PLAN[table]
        if not records or "scenario" not in records[0]:
            kind = replace(kind, columns=tuple(column for column in kind.columns if column.name != "scenario"))
        rows = [[_labelled(result.get("labels", {}), row, name) for name in row] for row in records]
        pages.append(Page(kind.name, list(kind.by_name), rows, _HINTS, _text_columns(kind)))
    for log, kind in _LOGS.items():
        if result[log] and all(_fits(step, kind) for step in result[log]):  # any other goes to Details
            rows = [[_shown(name, step[name]) for name in kind.by_name] for step in result[log]]
            pages.append(Page(kind.name, list(kind.by_name), rows, text_columns=_text_columns(kind)))
            told.add(log)
    texts = {name: json.dumps(value) for name, value in result.items() if name not in told}
    rows = [[name, text[at : at + _PIECE]] for name, text in texts.items() for at in range(0, len(text), _PIECE)]
    return [*pages, Page(_DETAILS.name, list(_DETAILS.by_name), rows)]


def result_in(sheets: Sequence[Sheet]) -> tuple[Record, list[str]]:
    if any(fold(sheet.name) in schema.ROUTINGS.names for sheet in sheets):
        raise InputError("this is an instance, where a result is expected")
    findings = Findings()
    kinds = RESULT_KINDS
    found = sheets_by_kind([sheet for sheet in sheets if sheet.name not in WORKING_SHEETS], kinds, findings)
    if not found:
        raise InputError(f"this is no plan; it has none of the sheets {', '.join(kind.name for kind in kinds)}")
    tables = {
        kind.name: table
        for kind in kinds
        if kind.name in found and (table := table_in(found[kind.name], kind, findings))
    }
    settle_decimal_marks(tables.values())

    def rows(kind: Kind) -> list[Row]:
        return list(tables[kind.name].rows()) if kind.name in tables else []

    result = _details(tables.get(_DETAILS.name)) | _summary(rows(_SUMMARY))
    if costs := {row.require("term"): row.require("cost") for row in rows(_COSTS)}:
        result["costs"] = costs
    for log, kind in _LOGS.items():
        if steps := [{name: row.get(name) for name in kind.by_name} for row in rows(kind)]:
            result[log] = steps
    labels = checked_labels(result.get("labels")) if result.get("format", 1) != 1 else {}
    plan = {
        table: [_plan_row(row, labels) for row in rows(kind)] for table, kind in _PLAN.items() if kind.name in tables
    }
    findings.refuse()
    return result | {"plan": plan or None}, findings.notes


def _shown(name: str, value: Any) -> Any:
    return Shown(value, _FORMATS[name]) if name in _FORMATS and value is not None else value


def _text_columns(kind: Kind) -> list[int]:
    return [at for at, column in enumerate(kind.columns) if column.check is None]


def _sentences(diagnosis: Record, key: str) -> list[str]:
    entries = diagnosis[key] if isinstance(diagnosis.get(key), list) else []
    texts = (entry.get("text") if isinstance(entry, dict) else entry for entry in entries)
    return [text for text in texts if isinstance(text, str)]


def _fits(step: Record, kind: Kind) -> bool:
    """Whether a row of the sheet can hold it. Its time keeps the row from being empty."""
    return (
        set(step) == set(kind.by_name)
        and step["seconds"] is not None
        and all(type(step[c.name]) in ((int, float, NoneType) if c.check else (str,)) for c in kind.columns)
    )


def _summary(rows: list[Row]) -> Record:
    summary: Record = {}
    for row in rows:
        name, at = row.require("field"), row.table.columns["value"]
        if name in _SENTENCES:
            summary.setdefault(_SENTENCES[name], []).append(row.require("value"))
        elif name in _FIGURES:
            cell = row.cells.get(at)
            summary[name] = float(cell) if isinstance(cell, float) else row.at(at, Column(name, _figure))
        elif name in _MEANINGS:
            summary[name] = row.get("value")
        elif name not in (*_FINDINGS, *SHOWN_FIGURES):
            row.table.findings.note(row.place(), "skipped, since it names no field of a result")
    return {name: value for name, value in summary.items() if value is not None}


def _details(table: Table | None) -> Record:
    pieces: dict[str, list[Row]] = {}
    for row in table.rows() if table else ():
        pieces.setdefault(row.require("field") or "", []).append(row)
    details = {}
    for name, rows in pieces.items():
        try:
            details[name] = json.loads("".join(row.get("json") or "" for row in rows))
        except (ValueError, RecursionError):
            rows[0].complain(
                "json", f"{values.quote(name)} is no longer valid JSON; undo the change, or delete its rows"
            )
    return details


def _labelled(labels: Record, row: Record, name: str) -> Any:
    own = labels_in(labels, name, row.get("part"))
    return own[row[name] - 1] if own and row[name] <= len(own) else row[name]


def _plan_row(row: Row, labels: Record) -> Record:
    kind, cells = row.table.kind, dict[str, Any]()
    for name in kind.by_name:
        if row.has(name) and (own := labels_in(labels, name, cells.get("part"))):
            cells[name] = _position(row, name, list(map(str, own)))
        else:
            cells[name] = row.require(name) if name in kind.required else row.get(name)
    return {name: value for name, value in cells.items() if value is not None}


def _position(row: Row, name: str, labels: list[str]) -> int | None:
    """From 1. Cells past the named ones go by their numbers."""
    label = row.at(row.table.columns[name], Column(name, None)) or ""
    for known, wanted in ((labels, label), (list(map(loosely, labels)), loosely(label))):
        if wanted in known:
            return known.index(wanted) + 1
    if name == "cell" and is_number(label) and (number := row.get(name) or 0) > len(labels):
        return number
    row.table.findings.unknown(row.place(name), name, label, labels)
    return None
