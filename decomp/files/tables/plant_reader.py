"""From sheets to a plant."""

from collections.abc import Sequence

from decomp.files.findings import Findings
from decomp.files.tables import cells, machines, routings, schema, series, settings
from decomp.files.tables.catalogue import settle_decimal_marks, sheets_by_kind, table_in
from decomp.files.tables.column_map import with_our_names
from decomp.files.tables.components import read_components
from decomp.files.tables.defaults import apply_defaults
from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.opening import read_opening_state
from decomp.files.tables.restrictions import read_restrictions
from decomp.files.tables.scenarios import read_scenarios
from decomp.files.tables.sheet import Sheet
from decomp.files.tables.spacing import span_of
from decomp.files.tables.steps_across import a_row_for_each_step
from decomp.files.tables.stray_units import refuse_stray_units
from decomp.files.tables.words import fold
from decomp.plant.consistency import MOST_CELLS
from decomp.plant.errors import InputError
from decomp.plant.instance import Cells, Instance, Risk
from decomp.plant.restrictions import Restrictions
from decomp.plant.values import quote

_REQUIRED = (schema.MACHINES, schema.ROUTINGS, schema.DEMAND)


def plant_in(sheets: Sequence[Sheet]) -> tuple[Instance, list[str], Restrictions | None]:
    """The plant, notes on what was assumed or skipped, and its restrictions. Raises InputError with every mistake."""
    findings = Findings()
    found = sheets_by_kind(with_our_names(sheets, findings), schema.KINDS, findings)
    if schema.ROUTINGS.name not in found and {"summary", "details"} <= {fold(sheet.name) for sheet in sheets}:
        raise InputError("this is a result, where an instance is expected")
    if schema.ROUTINGS.name in found:
        found[schema.ROUTINGS.name] = a_row_for_each_step(found[schema.ROUTINGS.name], findings)
    tables = {}
    for kind in schema.KINDS:
        if (sheet := found.get(kind.name)) is not None:
            is_settings = kind is schema.SETTINGS
            if table := settings.settings_table(sheet, findings) if is_settings else table_in(sheet, kind, findings):
                tables[kind.name] = table
                refuse_stray_units(table)
        elif kind in _REQUIRED:
            cause = f"there is no table {kind.name}, or it is empty; a sheet or file must have that name"
            findings.problem(
                "", f"{cause}, or a row in a table Columns (table, column, means): its name, , {kind.name}"
            )
    entries = settings.setting_entries(tables.get(schema.SETTINGS.name))
    settings.refuse_newer_format(entries)
    settle_decimal_marks(tables.values(), settings.stated_decimal_mark(entries))

    draft = Draft(tables, findings)
    if schema.ROUTINGS.name in tables:
        draft.routed_names = routings.routed_names(draft)
    settings.read_settings(draft, entries)
    settings.read_periods(draft)
    machines.read_machines(draft)
    cells.read_cells(draft)
    routings.read_parts(draft)
    if schema.ROUTINGS.name not in tables or schema.MACHINES.name not in tables:
        findings.refuse()  # every reference to them would look like a mistake
    cells.read_apart(draft)
    routings.read_routings(draft)
    read_components(draft)
    if schema.DEMAND.name in tables:
        series.read_demand(draft)
    if draft.period_names:
        series.read_by_period(draft)
        read_opening_state(draft)
        _check_spans(draft)
    restrictions = read_restrictions(draft) if draft.period_names else None
    machines.complete_machines(draft)
    cells.complete_cells(draft)
    scenarios = read_scenarios(draft) if draft.period_names else {}
    _check_whole(draft)
    findings.refuse()
    apply_defaults(draft)
    return (
        Instance.from_dict(_assembled(draft) | ({"scenarios": scenarios} if scenarios else {})),
        findings.notes,
        restrictions,
    )


def _check_spans(draft: Draft) -> None:
    listing = [table for table in draft.tables.values() if "period" in table.columns]
    header = str(listing[0].headers[listing[0].columns["period"]]) if listing else ""
    span = span_of(list(draft.period_names), header) or draft.settings.get("period_length")
    for table in draft.tables.values():
        table.units.check_spans(span)


def _check_whole(draft: Draft) -> None:
    problem = draft.findings.problem
    for machine, place in draft.machine_names.places.items():
        if (machine, "hours") not in draft.entered:
            problem(place, f"hours is required, but missing for {quote(machine)}")
    for steps in draft.steps.values():
        for step in steps.values():
            if not step.is_doable:
                problem(step.place, "this operation cannot be done: give it a machine, or an outsourcing_cost")
    least = draft.settings.get("min_machines", 1)
    if draft.settings.get("max_machines", least) < least:
        problem(draft.setting_places["max_machines"], f"max_machines must be at least min_machines, which is {least}")
    for name in ("max_cells", "max_machines"):
        if name in draft.setting_places and name not in draft.settings and not draft.findings.problems:
            problem(draft.setting_places[name], f"{name} needs a number")
    if len(draft.cell_names) > draft.settings.get("max_cells", MOST_CELLS):
        problem(draft.setting_places["max_cells"], f"max_cells is less than the {len(draft.cell_names)} that are named")
    if not 0.5 <= (inflation := draft.settings.get("inflation", 1)) <= 2:
        meaning = f"inflation is a factor, so prices are multiplied by {inflation} in each period; 5% would be 1.05"
        draft.findings.note(draft.setting_places["inflation"], meaning)


def _assembled(draft: Draft) -> Record:
    given = {name: value for name, value in draft.settings.items() if name not in ("decimal_mark", "period_length")}
    given["max_count"] = given.pop("max_cells")
    of_cells = {name: given.pop(name) for name in Cells.model_fields if name in given}
    risk = {name: given.pop(f"risk_{name}") for name in Risk.model_fields if f"risk_{name}" in given}
    return {
        **given,
        **({"risk": risk} if risk else {}),
        "periods": list(draft.period_names),
        "cells": of_cells,
        "machines": draft.machines,
        "parts": draft.parts,
        **({"products": draft.products} if draft.products else {}),
    }
