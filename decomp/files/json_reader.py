"""Reading JSON as people and their editors save it, with a place and a cause for whatever is wrong."""

import codecs
import gc
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from decomp.files.content import PACKED, opened
from decomp.plant import values
from decomp.plant.errors import InputError

StrPath = str | os.PathLike[str]

MOST_DEPTH = 64
VALUES_PER_MEGABYTE = 62_500  # of the limit on a file's size
_NO_MARKS = bytes(set(range(256)) - set(b'"[]{},'))


@contextmanager
def blaming(source: StrPath) -> Iterator[None]:
    """Name the file in any InputError that names none yet."""
    try:
        yield
    except InputError as error:
        raise InputError(*error.problems, source=error.source or os.fspath(source)) from None


def read_json(path: Path, most_megabytes: int) -> Any:
    """NaN and Infinity are let through, for the caller's checks to refuse with their place."""
    return _parse(_decode(_content(path, most_megabytes)))


def _content(path: Path, most_megabytes: int) -> bytes:
    if os.path.isdir(path):
        raise InputError("this is a folder; give a JSON file")
    with opened(path, most_megabytes) as file:
        if file.read(4).startswith(PACKED):
            raise InputError("this is a workbook or a compressed file; give a JSON file")
        _require_modest_structure(file, most_megabytes * VALUES_PER_MEGABYTE)
        file.seek(0)
        return file.read()


def _require_modest_structure(file: BinaryIO, most_values: int) -> None:
    """Parsing takes up to thirty times a file's size in memory, so brackets and commas are counted first."""
    depth = count = 0
    for marks in _marks(file):
        opens, closes = (marks == ord("[")) | (marks == ord("{")), (marks == ord("]")) | (marks == ord("}"))
        depths = np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32)
        if depth + depths.max(initial=0) > MOST_DEPTH:
            raise InputError(f"lists or objects are nested too deeply; the limit is {MOST_DEPTH} levels")
        depth += int(depths[-1]) if len(depths) else 0
        count += len(marks) - int(np.count_nonzero(closes))
        if count > most_values:
            raise InputError(f"the file holds more than the limit of {most_values:,} values")


def _marks(file: BinaryIO) -> Iterator[NDArray[np.uint8]]:
    """The brackets and commas that stand outside of text, a piece of the file at a time."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder(json.detect_encoding(file.read(4)))("replace")
    file.seek(0)
    open_escape, in_text = b"", False
    while piece := file.read(2**20):
        piece = open_escape + decoder.decode(piece).encode()
        if b"\\" in piece:
            piece = piece.replace(b"\\\\", b"").replace(b'\\"', b"")
        open_escape = b"\\" if piece.endswith(b"\\") else b""
        marks = np.frombuffer(piece.translate(None, _NO_MARKS), np.uint8)
        is_quote = marks == ord('"')
        is_text = np.logical_xor.accumulate(is_quote) ^ in_text
        in_text = bool(is_text[-1]) if len(marks) else in_text
        yield marks[~(is_text | is_quote)]


def _decode(content: bytes) -> str:
    encoding = json.detect_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if "truncated" in error.reason or "end of data" in error.reason:
            raise InputError("the file is cut off in the middle of a character") from None
        # Guessing a code page would silently change names.
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the text is neither UTF-8 nor UTF-16; save the file as UTF-8") from None


class _Ambiguous(dict[str, Any]):
    """An object in which some keys stood more than once."""

    repeated: list[str]


def _parse(text: str) -> Any:
    if not text.strip():
        raise InputError("the file is empty")
    ambiguous = False

    def to_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal ambiguous
        record = dict(pairs)
        if len(record) < len(pairs):
            ambiguous, record = True, _Ambiguous(record)
            record.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        return record

    try:
        with _without_garbage_collection():
            data = json.loads(text, object_pairs_hook=to_dict)
        if ambiguous:
            raise InputError(*_repeated_keys(data, ()))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: {_syntax_cause(error)}") from None
    except InputError:
        raise
    except ValueError:  # Python's own limit on the length of an integer
        raise InputError("a number has thousands of digits, and is too large to compute with") from None
    return data


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Parsing makes no cycles, and the search for them would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _repeated_keys(data: Any, steps: tuple[str | int, ...]) -> Iterator[str]:
    if isinstance(data, _Ambiguous):
        for key in data.repeated:
            yield f"{values.place(steps)}: duplicate key {values.quote(key)}; a name may stand only once"
    if isinstance(data, dict | list):
        for step, entry in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _repeated_keys(entry, (*steps, step))


def _syntax_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].rstrip()
    if error.msg == "Extra data":
        return "more text follows the end of the JSON; a file holds one object"
    if not rest or error.msg.startswith("Unterminated string"):
        return "the JSON ends too early; the file seems to be cut off"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if "trailing comma" in error.msg or (before.endswith(",") and rest[0] in "]}"):
        return "JSON allows no comma before a closing bracket"
    expected = error.msg.removesuffix(" at")
    return f"not valid JSON: {expected[0].lower()}{expected[1:]}, at {rest[:20].splitlines()[0]!r}"
