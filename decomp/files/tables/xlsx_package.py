"""The zip archive of a workbook and the XML in it, within limits.

openpyxl's loader is not used: it has no limits, expands XML entities, trusts a sheet's declared size, and gives a
formula without a saved value as an empty cell.
"""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from xml.parsers import expat

from decomp.plant.errors import InputError

MOST_ENTRIES = 5_000
_MOST_DEPTH = 64
_CHUNK = 2**20
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    OSError,
    ValueError,
    OverflowError,
)

Attributes = dict[str, str]


@dataclass(frozen=True)
class Limits:
    megabytes: int
    unpacked_megabytes: int
    tags: int  # a filled cell has four to six


def damaged(cause: str) -> InputError:
    return InputError(f"the workbook is damaged or cut off: {cause}")


class Package:
    def __init__(self, content: bytes, limits: Limits) -> None:
        if not content:
            raise InputError("the file is empty")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old .xls workbook, or has a password; save it as .xlsx without one")
        if not content.startswith(b"PK"):
            raise InputError("this is no workbook, whatever its name says; save it as .xlsx")
        if content.count(b"PK\x01\x02") > MOST_ENTRIES:
            raise InputError(f"the workbook has more inner files than the limit of {MOST_ENTRIES:,}")
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGE:
            raise damaged("its list of contents cannot be read") from None
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in self._archive.infolist()}
        self._limits, self._bytes, self._tags = limits, 0, 0
        self._admit(sum(entry.file_size for entry in self._archive.infolist()))

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._entries

    def measure(self, name: str) -> None:
        """Refuse a part that is too large. Counting is many times quicker than parsing, so it is done first."""
        for chunk in self._chunks(name):
            tags = chunk.count(b"<")
            self._bytes, self._tags = self._bytes + len(chunk), self._tags + tags
            self._admit(self._bytes)
            if self._tags > self._limits.tags:
                raise InputError(f"the workbook has more cells than the limit of {self._limits.tags:,} XML tags allows")
            if len(chunk) == _CHUNK and not tags:
                raise damaged("it holds a text longer than any cell's")

    def parse(
        self,
        name: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] = lambda tag: None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        """Tags come without their prefix."""
        depth = 0

        def on_start(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            if (depth := depth + 1) > _MOST_DEPTH:
                raise damaged("its XML is nested too deeply")
            start(tag.rpartition(":")[2], attributes)

        def on_end(tag: str) -> None:
            nonlocal depth
            depth -= 1
            end(tag.rpartition(":")[2])

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = on_start, on_end, text
        try:
            for chunk in self._chunks(name):
                parser.Parse(chunk, False)
            parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError):
            raise damaged(f"{name} cannot be read at line {parser.CurrentLineNumber}") from None

    def elements(self, name: str, *tags: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []

        def start(tag: str, attributes: Attributes) -> None:
            if tag in tags:
                found.append((tag, {key.rpartition(":")[2]: value for key, value in attributes.items()}))
                if len(found) > 200_000:
                    raise damaged(f"{name} has more entries than a spreadsheet program allows")

        self.measure(name)
        self.parse(name, start)
        return found

    def related(self, name: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and the name of each part that this one refers to."""
        folder, base = posixpath.split(name)
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                posixpath.normpath(posixpath.join("/", folder, link.get("Target", ""))).lstrip("/"),
            )
            for _, link in self.elements(posixpath.join(folder, "_rels", f"{base}.rels"), "Relationship")
        }

    def _admit(self, size: int) -> None:
        if size > self._limits.unpacked_megabytes * 10**6:
            raise InputError(f"unpacked, the workbook is larger than the limit of {self._limits.unpacked_megabytes} MB")

    def _chunks(self, name: str) -> Iterator[bytes]:
        if (entry := self._entries.get(name.lower())) is None:
            raise damaged(f"{name} is missing")
        # Other methods unpack without regard for how much was asked for.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise damaged(f"{name} is packed in a way that workbooks never are")
        try:
            with self._archive.open(entry) as file:
                while chunk := file.read(_CHUNK):
                    yield chunk
        except _DAMAGE:
            raise damaged(f"{name} cannot be unpacked") from None


def _refuse_doctype(*_: object) -> None:
    raise InputError("the workbook declares a document type or XML entities, which no spreadsheet program does")
