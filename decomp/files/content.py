"""The bytes and the text of a file that a spreadsheet or an editor saved."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from decomp.plant.errors import InputError

PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")  # how workbooks and compressed files start


@contextmanager
def opened(path: Path, most_megabytes: int) -> Iterator[BinaryIO]:
    """The file, within the limit, to be read as often as needed."""
    most = most_megabytes * 10**6
    try:
        with path.open("rb") as raw:
            file = raw if path.is_file() else io.BytesIO(raw.read(most + 1))  # a pipe can be read only once
            if file.seek(0, os.SEEK_END) > most:
                raise InputError(f"the file is larger than the limit of {most_megabytes} MB")
            file.seek(0)
            yield file
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    with opened(path, most_megabytes) as file:
        return file.read()


def decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether it had to be taken for Windows-1252, which no mark in a file can confirm."""
    if content.startswith(PACKED):
        raise InputError("this is a workbook or a compressed file, not text")
    encoding, is_guess = json.detect_encoding(content), False
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"the text starts as {encoding.upper()}, but is damaged or cut off") from None
        text, is_guess = _windows_text(content), True
    if "\0" in text:
        raise InputError("the file holds zero bytes, so it is damaged or no text; save it as UTF-8")
    return text.replace("\ufeff", "").rstrip("\x1a"), is_guess


def _windows_text(content: bytes) -> str:
    if not content.decode(errors="ignore").isascii():
        raise InputError("only a part of the text is UTF-8; save the whole file as UTF-8")
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the text is not UTF-8, UTF-16 or Windows-1252; save it as UTF-8") from None
