"""Pages as a workbook that is pleasant to read and safe to open."""

import io
import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.page import PrintPageSetup
from openpyxl.worksheet.properties import PageSetupProperties

from decomp.files.tables.sheet import Page, Shown, letters
from decomp.files.tables.words import escape, needs_mark
from decomp.files.tables.xlsx_charts import add_sketches
from decomp.plant.errors import InputError
from decomp.plant.values import quote

LONGEST_TEXT = 32_767  # openpyxl cuts a longer one off in silence
MOST_ROWS = 1_048_576
_WIDEST = 100
_PORTRAIT, _LANDSCAPE = 100, 200  # the most letters across a printed page, shrunk as far as can still be read
_HEADER_FONT, _HEADER_FILL = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
_WRAPPED, _RIGHT = Alignment(wrap_text=True, vertical="top"), Alignment(horizontal="right")
_UPRIGHT = Alignment(text_rotation=90)


def workbook_bytes(pages: Sequence[Page]) -> bytes:
    for page in pages:
        _require_fit(page)
    workbook = Workbook(write_only=True)
    workbook.properties.creator = "decomp"
    content = io.BytesIO()
    try:
        for page in pages:
            _fill(workbook.create_sheet(page.name), page)
        workbook.save(content)
    except OSError as error:  # openpyxl keeps each sheet in a temporary file
        for sheet in workbook:
            with suppress(Exception):  # left open, it prints a traceback when it is collected
                sheet.close()
        raise InputError(f"cannot be put together in the folder for temporary files: {error.strerror}") from None
    return content.getvalue()


def _require_fit(page: Page) -> None:
    if len(page.rows) >= MOST_ROWS:
        raise InputError(f"{page.name} has more rows than the {MOST_ROWS:,} of a sheet; write .json instead")
    for row in (page.header, *page.rows):
        for value in row:
            if isinstance(value, str) and len(value) > LONGEST_TEXT // 7 and _length(value) > LONGEST_TEXT:
                raise InputError(f"{quote(value)} is longer than a workbook's cell can hold; write .json instead")


def _length(text: str) -> int:
    """As a spreadsheet program counts it, in UTF-16."""
    return len(_stored(text).encode("utf-16-le")) // 2


def _stored(text: str) -> str:
    """openpyxl marks outer spaces as significant only if something stands between them."""
    stored = escape(text)
    return f"_x{ord(stored[0]):04X}_{stored[1:]}" if stored.isspace() else stored


def _fill(sheet: Any, page: Page) -> None:
    _lay_out(sheet, page)
    sheet.append([_header_cell(sheet, page, at) for at in range(len(page.header))])
    for row in page.rows:
        sheet.append([_cell(sheet, value, at in page.text_columns) for at, value in enumerate(row)])
    add_sketches(sheet, page)


def _lay_out(sheet: Any, page: Page) -> None:
    sheet.freeze_panes = f"{letters(page.frozen_columns + 1)}2"
    sheet.print_title_rows, width = "1:1", 0
    if page.upright_from is not None:
        sheet.row_dimensions[1].height = min(15 + 7 * max(map(len, page.header[page.upright_from :]), default=0), 300)
    for at, header in enumerate(page.header):
        shown = (row[at] for row in islice(page.rows, 500) if at < len(row) and row[at] is not None)
        longest = max(
            (len(value) if isinstance(value, str) else 12 * isinstance(value, Shown) for value in shown), default=0
        )
        column = sheet.column_dimensions[letters(at + 1)]
        column.width = 3 if _is_upright(page, at) else min(max(len(header) + 3, longest + 3, 11), _WIDEST)
        width += column.width
        if at in page.text_columns:
            column.number_format = "@"
        if header in page.hints:  # shown when the header is selected
            hint = DataValidation(showInputMessage=True, promptTitle=header, prompt=page.hints[header][:255])
            hint.add(f"{letters(at + 1)}1")
            sheet.data_validations.append(hint)
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup = PrintPageSetup(
        orientation="landscape" if width > _PORTRAIT else "portrait",
        fitToWidth=math.ceil(width / _LANDSCAPE),
        fitToHeight=0,
    )
    if width > _LANDSCAPE:
        sheet.print_title_cols = f"A:{letters(page.frozen_columns)}"
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&A", "&P / &N"


def _header_cell(sheet: Any, page: Page, at: int) -> Any:
    cell = _text_cell(sheet, page.header[at], is_name=True)
    cell.font, cell.fill = _HEADER_FONT, _HEADER_FILL
    if page.text_columns and at not in page.text_columns:
        cell.alignment = _UPRIGHT if _is_upright(page, at) else _RIGHT
    return cell


def _is_upright(page: Page, at: int) -> bool:
    return page.upright_from is not None and at >= page.upright_from


def _cell(sheet: Any, value: Any, is_name: bool) -> Any:
    if isinstance(value, str):
        return _text_cell(sheet, value, is_name)
    number = value.value if isinstance(value, Shown) else value
    if isinstance(number, float) and not math.isfinite(number):  # a cell has no such number
        return _text_cell(sheet, str(number), is_name)
    if number is value and (value is None or float(f"{value:.16g}") == value):
        return value
    # openpyxl writes 16 digits of a number, one too few to give every float back, but writes text as it is.
    cell = WriteOnlyCell(sheet, str(number))
    cell.data_type = "n"
    if isinstance(value, Shown):
        cell.number_format = value.format
    return cell


def _text_cell(sheet: Any, text: str, is_name: bool) -> Any:
    cell = WriteOnlyCell(sheet, _stored(text))
    cell.data_type = "s"  # openpyxl takes =1+1 for a formula and #N/A for an error
    if needs_mark(text):
        cell.quotePrefix = True
    if is_name:
        cell.number_format = "@"
    elif len(text) > _WIDEST:
        cell.alignment = _WRAPPED
    return cell
