"""Which sheet holds which table."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise

from decomp.files.findings import Findings
from decomp.files.tables import schema
from decomp.files.tables.headers import header_row
from decomp.files.tables.numbers import decimal_marks
from decomp.files.tables.schema import Kind
from decomp.files.tables.sheet import Sheet
from decomp.files.tables.slips import refuse_slipped_rows
from decomp.files.tables.table import Table, map_advice
from decomp.files.tables.words import fold, words_of

# A sheet such as "Sheet1" is known by its columns, but only if the table would otherwise be missing.
_TELLING_COLUMNS = (
    (schema.ROUTINGS, {"part", "machine", "time"}),
    (schema.MACHINES, {"machine", "hours"}),
    (schema.DEMAND, {"part"}),
)
_SET_ASIDE = {"old", "alt", "backup", "bak", "archive", "previous"}


def sheets_by_kind(sheets: Sequence[Sheet], kinds: Sequence[Kind], findings: Findings) -> dict[str, Sheet]:
    found: dict[str, Sheet] = {}
    rest = [sheet for sheet in sheets if sheet.rows and fold(sheet.name) != fold(schema.GUIDE)]
    for sheet in [sheet for sheet in rest if sheet.name.startswith("#")]:
        rest.remove(sheet)
        findings.note(sheet.title, "skipped, since its name starts with #")
    for is_exact in (True, False):
        taken = set(found)
        for sheet in list(rest):
            kind = kind_named(sheet.name, kinds) if is_exact else _resembled(sheet, kinds)
            if kind is None or kind.name in taken:
                continue
            rest.remove(sheet)
            if (first := found.setdefault(kind.name, sheet)) is not sheet:
                findings.problem(sheet.title, f"this and {first.title} both seem to be {kind.name}; rename one")
            elif not is_exact:
                findings.note(sheet.title, f"read as {kind.name}")
    for kind, telling in _TELLING_COLUMNS:
        if kind in kinds and kind.name not in found:
            fitting = [sheet for sheet in rest if header_row(sheet, kind)[1] >= telling]
            if len(fitting) == 1:
                found[kind.name] = fitting[0]
                rest.remove(fitting[0])
                findings.note(fitting[0].title, f"read as {kind.name}")
    for sheet in rest:
        if (kind := kind_claimed(sheet, kinds)) and kind.name in found:
            advice = "put # before the name of the one that is not to be read"
            findings.problem(sheet.title, f"this and {found[kind.name].title} both seem to be {kind.name}; {advice}")
        else:
            findings.note(sheet.title, f"skipped; the tables are {', '.join(kind.name for kind in kinds)}")
    for sheet in found.values():
        for remark in sheet.remarks:
            findings.note(sheet.title, remark)
    return found


def kind_claimed(sheet: Sheet, kinds: Sequence[Kind]) -> Kind | None:
    """The table that a sheet would compete for with one of the plain name, as "Demand (new)" does."""
    if not sheet.rows or sheet.name.startswith("#") or not _SET_ASIDE.isdisjoint(words_of(sheet.name)):
        return None
    if kind := kind_named(sheet.name, kinds):
        return kind
    kind = _resembled(sheet, kinds)
    return kind if kind and len(header_row(sheet, kind)[1]) >= (1 if kind.is_wide else 2) else None


def table_in(sheet: Sheet, kind: Kind, findings: Findings) -> Table | None:
    header, named = header_row(sheet, kind)
    if missing := [name for name in kind.required or ("part",) * (not named) if name not in named]:
        place = sheet.place(header) if header else sheet.title
        cause = f"the header has no column {' and no column '.join(map(repr, missing))}"
        if kind.is_optional:
            findings.warn(place, f"skipped, since {cause}")
        elif kind in schema.KINDS:
            findings.problem(place, f"{cause}. If it has another name: {map_advice(sheet, 'its name', missing[0])}")
        else:
            findings.problem(place, cause)
        return None
    table = Table(sheet, kind, header, findings)
    refuse_slipped_rows(table)
    return table


def settle_decimal_marks(tables: Iterable[Table], stated: str | None = None) -> None:
    """Whether 1.234 is more than a thousand shows in a table's other numbers, or in those of tables saved alike."""
    shown = [(table, decimal_marks(table.number_cells())) for table in tables]
    for table, own in shown:
        alike = {mark for other, marks in shown if other.sheet.separator == table.sheet.separator for mark in marks}
        marks = {stated} if stated else own or alike
        table.decimal_mark = next(iter(marks)) if len(marks) == 1 else None


def kind_named(name: str, kinds: Sequence[Kind]) -> Kind | None:
    return next((kind for kind in kinds if fold(name).lstrip("0123456789") in kind.names), None)


def _resembled(sheet: Sheet, kinds: Sequence[Kind]) -> Kind | None:
    """The table that a name such as "Demand 2026", "plant - Machines" or "Setings" stands for."""
    words = words_of(sheet.name)
    pieces = {*words, *map("".join, pairwise(words))}
    by_name = {fold(kind.name): kind for kind in kinds}
    pieces.update(get_close_matches(fold(sheet.name), by_name, n=1, cutoff=0.8))
    kinds = [kind for kind in kinds if not kind.is_optional]
    fitting = [kind for kind in kinds if pieces & kind.names and header_row(sheet, kind)[1] >= set(kind.required)]
    return max(fitting, key=lambda kind: (fold(kind.name) in pieces, len(header_row(sheet, kind)[1])), default=None)
