"""The tables Parts and Routings."""

import re
from itertools import pairwise

from decomp.files.tables.draft import Draft, Record, Step
from decomp.files.tables.names import loosely
from decomp.files.tables.schema import OPERATION_COLUMNS, PARTS, ROUTE_COLUMNS, ROUTINGS
from decomp.files.tables.table import Row, map_advice
from decomp.plant.consistency import MOST_OPERATIONS
from decomp.plant.errors import InputError
from decomp.plant.values import own_label, quote

_NUMBERED = re.compile(r"(?:op|operation|step|o|ag)?[ .#-]*(\d{1,9}(?:[.,]\d{1,9})?)", re.IGNORECASE | re.ASCII)


def operation_key(label: str) -> float | str:
    numbered = _NUMBERED.fullmatch(label)
    return float(numbered[1].replace(",", ".")) if numbered else loosely(label)


def routed_names(draft: Draft) -> set[str]:
    """The parts and machines that only look like totals or headers, since a complete routing names them."""
    table = draft.tables[ROUTINGS.name]
    pairs = ([cells.get(table.columns[key]) for key in ("part", "machine")] for cells in table.body.values())
    header = [table.sheet.rows[table.header][table.columns[key]] for key in ("part", "machine")]
    return {name for pair in pairs if None not in pair and pair != header for name in pair if isinstance(name, str)}


def read_parts(draft: Draft) -> None:
    for row in draft.rows(PARTS):
        name, record = row.require("part"), row.record(PARTS.columns[1:])
        if name is not None and draft.part_names.define(name, row.place("part")):
            draft.parts[name] = record
        intra, inter = record.get("intra_cell_cost", 0), record.get("inter_cell_cost", 0)
        is_faulty = row.has("inter_cell_cost") and "inter_cell_cost" not in record
        if inter < intra and not is_faulty and draft.has_column(PARTS, "inter_cell_cost"):
            row.complain("inter_cell_cost", f"inter_cell_cost must be at least intra_cell_cost, which is {intra}")


def read_routings(draft: Draft) -> None:
    table = draft.tables[ROUTINGS.name]
    if "time" not in table.columns:
        draft.findings.problem(
            table.sheet.place(table.header),
            f"the header has no column 'time'. If it has another name: {map_advice(table.sheet, 'its name', 'time')}",
        )
    if draft.has_column(ROUTINGS, "setup_cost") and not draft.has_column(ROUTINGS, "batch_size", "setup_time"):
        cause = "there is no column batch_size, so setup_cost is paid for every single unit"
        advice = "Add one with the units that a set-up lasts for, or with all for one set-up a period"
        draft.findings.warn(table.sheet.place(table.header, table.columns["setup_cost"]), f"{cause}. {advice}")
    if "operation" not in table.columns:
        draft.findings.note(table.sheet.title, "there is no column operation, so each row is a part's next operation")
    part, label, count = None, None, 0
    routed: dict[tuple[str, float | str, str], str] = {}
    for row in draft.rows(ROUTINGS):
        if row.has("part") or part is None:
            part, label = _part_in(draft, row), None
        else:
            draft.findings.note(row.place("part"), "empty, so taken from the row above")
        if "operation" not in table.columns:
            label = str(len(draft.steps.get(part or "", ())) + 1)
        elif row.has("operation") or label is None or not row.has("machine"):
            label = row.require("operation")
        else:
            draft.findings.note(row.place("operation"), "empty, so read as another machine for the operation above")
        machine = draft.machine_in(row) if row.has("machine") else None
        route, fields = _route_in(row), _operation_in(row)
        if row.has("machine") and "time" in table.columns:
            row.require("time")
        elif route and not row.has("machine"):
            row.complain("machine", f"{', '.join(route)} is given, but no machine")
        if part is None or label is None:
            continue
        steps, key = draft.steps.setdefault(part, {}), operation_key(label)
        if key not in steps:
            steps[key] = Step(row.place("operation"), label, {"machines": {}})
            if (count := count + 1) > MOST_OPERATIONS:
                raise InputError(f"{row.place()}: there are more operations than the limit of {MOST_OPERATIONS:,}")
        _add_fields(steps[key], row, fields)
        if isinstance(key, str) and "name" not in table.columns:
            steps[key].record.setdefault("name", label)
        if machine is not None:
            if (first := routed.setdefault((part, key, machine), row.place())) != row.place():
                row.complain("machine", f"this operation is on {quote(machine)} in {first} already")
            steps[key].record["machines"][machine] = route
    _put_in_order(draft)


def _route_in(row: Row) -> Record:
    """With the time of one unit, where the table has it for a base quantity or a lot."""
    route, table = row.record(ROUTE_COLUMNS), row.table
    pieces, base = table.units.pieces.get(table.columns.get("time", 0), 1), route.pop("base_quantity", None)
    if "time" not in route or (pieces == 1 and base is None):
        return route
    pieces = route.get("batch_size") if pieces is None else pieces
    if base is not None and pieces not in (1, base):
        row.complain("base_quantity", "the header of time says for how many units it is, and this differs")
    elif not isinstance(pieces, int):
        row.complain("batch_size", "the time is that of a lot, so batch_size must be the number of units in one")
    else:
        route["time"] /= base or pieces
        table.findings.note(table.sheet.title, "each time was divided by the number of units that it is for")
    return route


def _operation_in(row: Row) -> Record:
    fields = row.record(OPERATION_COLUMNS)
    if (scrap := fields.pop("scrap", None)) and abs(
        fields.setdefault("yield", round(1 - scrap, 12)) + scrap - 1
    ) > 1e-9:
        row.complain("scrap", "scrap and yield must add up to 100%; keep one")
    if (label := fields.pop("shown_as", "")).strip():
        fields["number"] = own_label(label)
    return fields


def step_in(draft: Draft, row: Row, may_be_last: bool = False) -> Step | None:
    """The operation that a row of another table refers to."""
    part = draft.part_in(row)
    steps = draft.steps.get(part) if part is not None else None
    if may_be_last and steps and not row.has("operation"):
        return next(reversed(steps.values()))
    label = None if may_be_last and not row.has("operation") else row.require("operation")
    if part is None or not steps or label is None:
        return None
    if (step := steps.get(operation_key(label))) is None:
        row.complain("operation", f"{quote(part)} has no operation {quote(label)} in Routings")
    return step


def _part_in(draft: Draft, row: Row) -> str | None:
    name = row.require("part")
    if name is not None and draft.part_names.match(name) is None:
        is_listed = bool(draft.tables.get(PARTS.name) and draft.tables[PARTS.name].body)
        if not is_listed:
            draft.part_names.define(name, row.place("part"))
            draft.parts[name] = {}
    return draft.part_names.find(name, lambda: row.place("part"))


def _add_fields(step: Step, row: Row, fields: dict[str, object]) -> None:
    step.is_doable |= row.has("machine") or row.has("outsourcing_cost")
    for name, value in fields.items():
        if step.record.setdefault(name, value) != value:
            earlier = step.record[name]
            row.complain(name, f"{name} is {value!r} here, but {earlier!r} in an earlier row of the same operation")


def _note_repeated_numbers(draft: Draft, steps: dict[float | str, Step]) -> None:
    """In 10, 20, 20, 40 the second 20 is likely to mean 30."""
    numbers = [float(key) for key in steps]
    strides = [later - earlier for earlier, later in pairwise([0.0, *numbers])]
    usual = min(filter(None, strides), default=0)
    for step, stride in zip(steps.values(), strides[1:], strict=False):
        if len(step.record["machines"]) > 1 and stride == 2 * usual:
            doubt = "this number is repeated and the next one is skipped, so it may be a typing error"
            draft.findings.note(step.place, f"{doubt}; its rows were read as alternatives, of which one is done")


def _put_in_order(draft: Draft) -> None:
    title = draft.tables[ROUTINGS.name].sheet.title
    for part, steps in draft.steps.items():
        named = [step for key, step in steps.items() if isinstance(key, str)]
        if not named:
            draft.steps[part] = dict(sorted(steps.items()))
            _note_repeated_numbers(draft, draft.steps[part])
            for step in steps.values() if sorted(steps) != list(range(1, len(steps) + 1)) else ():
                step.record.setdefault("number", own_label(step.label))
        elif len(named) < len(steps):
            draft.findings.problem(named[0].place, f"must be a number, like the other operations of {quote(part)}")
        else:
            draft.findings.note(named[0].place, "the operations have no numbers, so they are done in the rows' order")
    for part, record in draft.parts.items():
        record["operations"] = [step.record for step in draft.steps.get(part, {}).values()]
        if not record["operations"]:
            cause = f"{quote(part)} has no operation in {title}{draft.part_names.hint(part)}"
            draft.findings.problem(draft.part_names.places[part], cause)
        elif "opening_stock" in record:
            stock, last = record.pop("opening_stock"), record["operations"][-1]
            if last.setdefault("opening_stock", stock) != stock:
                draft.findings.problem(draft.part_names.places[part], f"its opening_stock differs from that in {title}")
