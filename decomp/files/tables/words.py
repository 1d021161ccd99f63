"""Comparing what people type, and keeping names apart from keywords, formulas and control characters."""

import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from typing import Any

from decomp.files.tables.sheet import Exact, Unreadable

_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum", "summe", "gesamt", "gesamtergebnis", "zwischensumme"}
_NOTES = {
    "note", "notes", "comment", "comments", "remark", "remarks", "description", "meaning", "explanation", "info",
    "bemerkung", "bemerkungen", "kommentar", "notiz", "notizen", "bezeichnung", "beschreibung",
}  # fmt: skip
_IDENTIFIERS = {"id", "no", "nr", "number", "nummer", "code", "order", "auftrag", "line", "pos", "position"}

# The workbook format's own escape, _x000D_. It serves in CSV as well.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufeff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_EMPTY = "_xFEFF__xFEFF_"  # an invisible stand-in for the empty name, which a cell cannot hold


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Without letter case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text[:200].casefold())
    return tuple(re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter))))


def fold(text: str) -> str:
    return "".join(words_of(text))


def is_total(cell: object) -> bool:
    words = words_of(cell) if isinstance(cell, str) else ()
    return bool(words) and (words[0] in _TOTALS or words[-1] in _TOTALS)


def is_note(header: str) -> bool:
    return header.startswith("#") or not _NOTES.isdisjoint(words_of(header))


def is_identifier(header: str) -> bool:
    """Its numbers count nothing. "No of pallets" is no identifier."""
    return words_of(header)[-1:] != () and words_of(header)[-1] in _IDENTIFIERS


def trim(text: str) -> str:
    return text.replace("\u200b", "").replace("\xa0", " ").strip()


def escape(text: str) -> str:
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text) if text else _EMPTY


def unescape(text: str) -> str:
    if "_x" not in text:
        return text
    plain = "" if text == _EMPTY else _ESCAPED.sub(lambda found: chr(int(found[1], 16)), text)
    return plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


@lru_cache(maxsize=4096)
def needs_mark(text: str) -> bool:
    """Unmarked in a cell, it would be changed, run as a formula, or skipped as a total or a comment."""
    is_changed = not text or text != unicodedata.normalize("NFC", trim(text)) or bool(_UNSAFE.search(text))
    return is_changed or text[0] in "=+-@'＝＋－＠–—" or is_total(text) or text.startswith("# ")


def name_in(cell: Any) -> str:
    """What a cell says, as a name. Raises ValueError if it has no value."""
    if isinstance(cell, str):
        return cell[:] if isinstance(cell, Exact) else unicodedata.normalize("NFC", cell)
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
