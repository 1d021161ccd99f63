"""Finding a table's header row, and what each header and its unit mean."""

import re
import unicodedata
from difflib import get_close_matches
from itertools import islice

from decomp.files.tables.schema import Column, Kind
from decomp.files.tables.sheet import Sheet
from decomp.files.tables.units import PER_HOUR, is_multiple, is_unit_word
from decomp.files.tables.words import fold, words_of

ROWS_SEARCHED = 50
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_HOW_OFTEN = ("daily", "weekly", "monthly", "quarterly", "yearly", "annual")


def column_for(header: object, kind: Kind) -> tuple[Column | None, str]:
    """The column that a header names, and the unit that it states."""
    if not isinstance(header, str):
        return None, ""
    text = unicodedata.normalize("NFKC", header[:200])
    unit, words = " ".join(_BRACKETS.findall(text)), words_of(_BRACKETS.sub(" ", text))
    if len(words) > 1 and words[0] in _HOW_OFTEN:
        words = (*words[1:], words[0])
    for end in range(len(words), 0, -1):
        column = kind.by_header.get("".join(words[:end]))
        if column and (column.check or not any(map(is_multiple, words[end:]))):  # "Week 100" is a period
            if column.name == "time" and PER_HOUR.get(words[0], 1) > 1:  # "minutes per unit"
                unit = unit or words[0]
            return column, " ".join([unit, *words[end:]]).strip()
        if not is_unit_word(words[end - 1]):
            break
    return None, ""


def nearest_column(header: str, kind: Kind) -> Column | None:
    """The one that it may be a typing error for. "Location" is another word than "relocation", not a slip."""
    word = fold(header)
    known = [name for name, column in kind.by_header.items() if not name[2:].endswith(word) and not column.is_optional]
    nearest = get_close_matches(word, known, n=1, cutoff=0.86)
    return kind.by_header[nearest[0]] if nearest else None


def header_row(sheet: Sheet, kind: Kind) -> tuple[int, set[str]]:
    """The row near the top that names most columns, and their names. 0 if no row names any."""
    best: tuple[int, set[str]] = 0, set()
    best_score = (False, 0, 0, False)
    for number, cells in islice(sheet.rows.items(), ROWS_SEARCHED):
        named = {column.name for cell in islice(cells.values(), 2000) if (column := column_for(cell, kind)[0])}
        # A title such as "Demand per month" must not win over the longer row below it.
        is_title = fold(str(next(iter(cells.values())))) == fold(kind.name)
        score = (len(cells) > 1 and named >= set(kind.required), len(named), len(cells), not is_title)
        if named and score > best_score:
            best, best_score = (number, named), score
    return best
