"""A folder of CSV files, one for each table."""

import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from decomp.files.content import decode, read_bytes
from decomp.files.tables import schema
from decomp.files.tables.headers import column_for
from decomp.files.tables.sheet import Exact, Page, Sheet
from decomp.files.tables.words import escape, fold, needs_mark, trim, unescape
from decomp.files.writing import require_writable, write_atomically
from decomp.plant.errors import InputError

MOST_MEGABYTES = 32  # of all files together
MOST_FILES = 100
MOST_FIELDS = 3_000_000
MOST_LINES = 500_000
_SEPARATORS = ",;\t|"
# Where semicolons separate fields, a spreadsheet would start a formula after one, even within quotes.
_FORMULA_WITHIN = re.compile(r'(?<=;)(?=[ "]*[=+@-]).')


def table_files(folder: Path) -> list[Path]:
    return sorted(islice(filter(_is_table, folder.iterdir()), MOST_FILES + 1))


def read_folder(folder: Path) -> list[Sheet]:
    try:
        paths = table_files(folder)
        size = sum(path.stat().st_size for path in paths)
    except OSError as error:
        raise InputError(f"the folder cannot be read: {error.strerror}") from None
    if not paths:
        raise InputError("this folder holds no CSV file; it needs machines.csv, routings.csv and demand.csv")
    if len(paths) > MOST_FILES or size > MOST_MEGABYTES * 10**6:
        raise InputError(f"the folder's tables are over the limit of {MOST_FILES} files or {MOST_MEGABYTES} MB")
    contents = {}
    for path in paths:
        try:
            contents[path.name] = read_bytes(path, MOST_MEGABYTES)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    return sheets_in(contents)


def sheets_in(contents: dict[str, bytes]) -> list[Sheet]:
    fields = sum(max(content.count(mark) for mark in _SEPARATORS.encode()) for content in contents.values())
    lines = sum(max(content.count(b"\n"), content.count(b"\r")) for content in contents.values())
    if fields + lines > MOST_FIELDS or lines > MOST_LINES:
        raise InputError(f"the tables are over the limit of {MOST_LINES:,} lines or {MOST_FIELDS:,} fields")
    sheets, problems = [], []
    for name, content in contents.items():
        try:
            sheets.append(_sheet(name, content))
        except InputError as error:
            problems.append(f"{name}: {error}")
    if problems:
        raise InputError(*problems)
    return sheets


def contents_of(pages: Sequence[Page]) -> dict[str, bytes]:
    return {f"{page.name.lower().replace(' ', '_')}.csv": csv_bytes(page.header, page.rows) for page in pages}


def write_folder(folder: Path, pages: Sequence[Page]) -> None:
    """A new folder appears whole. In one that is there, each file is replaced whole and other files are kept."""
    contents = contents_of(pages)
    if folder.is_dir():
        for name in contents:
            require_writable(folder / name)
        for name, content in contents.items():
            write_atomically(folder / name, content)
        return
    draft = folder.with_name(f".decomp-{uuid.uuid4().hex[:12]}.tmp")
    try:
        draft.mkdir()
        for name, content in contents.items():
            write_atomically(draft / name, content)
        draft.rename(folder)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=os.fspath(folder)) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """With a byte-order mark, without which Excel would not take it for UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(name if re.fullmatch("[a-z]+", name) else _field(name) for name in header)
    writer.writerows([_field(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _field(text: str) -> str:
    if not _is_marked(text):
        return text
    return "'" + _FORMULA_WITHIN.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text))


def _is_marked(text: str) -> bool:
    return needs_mark(text) or bool(_FORMULA_WITHIN.search(text))


def _is_table(path: Path) -> bool:
    ending = path.suffix.lower()
    is_named = ending == ".txt" and any(fold(path.stem) in kind.names for kind in schema.KINDS)
    return (is_named or ending in (".csv", ".tsv")) and not path.name.startswith((".", "~$")) and path.is_file()


def _sheet(file_name: str, content: bytes) -> Sheet:
    text, is_guess = decode(content)
    hint = re.match(r'"?sep=(.)"?[,;\t]*(?:\r\n|\n|\r)', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    separator = hint[1] if hint and hint[1] in _SEPARATORS else _separator_of(text)
    sheet = Sheet(Path(file_name).stem, file_name, separator=separator)
    if is_guess:
        sheet.remarks.append("not UTF-8, so read as Windows-1252")
    number = 0
    try:
        # Only a strict reader notices a quote that is never closed, but it also refuses a space after one.
        text = re.sub(rf'" +(?=[{separator}\r\n])', '"', text) if not _is_well_quoted(text, separator) else text
        for number, fields in enumerate(_records(text, separator, strict=True), 1):
            if cells := {
                at: cell for at, field in enumerate(fields, 1) if field and (cell := _cell(field)) is not None
            }:
                sheet.rows[number], sheet.widths[number] = cells, len(fields)
    except csv.Error:
        raise InputError(
            f"row {number + 1}: a quote is not closed where its field ends, or a field is too long"
        ) from None
    return sheet


def _records(text: str, separator: str, strict: bool) -> Iterable[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)


def _is_well_quoted(text: str, separator: str) -> bool:
    try:
        return '" ' not in text or all(record is not None for record in _records(text, separator, strict=True))
    except csv.Error:
        return False


def _separator_of(text: str) -> str:
    """The one that splits a line near the top into most known headers. Counting marks would fall for 1,5."""

    def score(separator: str) -> tuple[int, int]:
        """Where no header is known, the fields of words that a line has."""
        try:
            rows = [row for row in islice(_records(text[:100_000], separator, strict=False), 30) if len(row) > 1]
        except csv.Error:
            return 0, 0
        known = max((sum(map(_is_header, row[:20])) for row in rows), default=0)
        return known, 0 if known else max((sum(field[:1].isalpha() for field in row) for row in rows), default=0)

    present = [separator for separator in _SEPARATORS if separator in text]
    best = max(present, key=score, default=",")
    return best if any(score(best)) else ","


def _is_header(field: str) -> bool:
    kinds = (*schema.KINDS, schema.SETTING_ROWS)
    return not re.search(r"[,;\t|]", field) and any(column_for(field, kind)[0] for kind in kinds)


def _cell(field: str) -> str | None:
    if field[0] == "'" and (_is_marked(name := unescape(field[1:])) or name[:1].isdigit()) and len(field) > 1:
        return Exact(name)
    if field.startswith('="') and field.endswith('"') and len(field) > 3:  # how exports keep the zeros of 007
        return field[2:-1]
    return trim(field) or None
