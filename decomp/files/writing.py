"""Writing files so that a crash leaves either the old content or the new, never a part of it."""

import json
import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from decomp.files.json_reader import StrPath
from decomp.plant.errors import InputError


def require_writable(path: StrPath) -> None:
    """Raise InputError now if `write_atomically` is bound to fail later. Leaves nothing behind."""
    try:
        target = _target(path)
        with tempfile.TemporaryFile(dir=target.parent):
            pass
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def require_json_ending(path: StrPath) -> None:
    if Path(path).suffix.lower() != ".json":
        raise InputError("only JSON can be written; give a name that ends in .json", source=os.fspath(path))


def write_atomically(path: StrPath, content: bytes) -> None:
    """Raises InputError if the file cannot be written."""
    try:
        target = _target(path)
        draft = target.with_name(f".decomp-{uuid.uuid4().hex[:12]}.tmp")  # a rename is atomic only within a disk
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def write_json(path: StrPath, data: dict[str, Any]) -> None:
    require_json_ending(path)
    write_atomically(path, (_layout(data, "") + "\n").encode(errors="backslashreplace"))


def _layout(data: Any, indent: str) -> str:
    """One line for each row or series: easy to read and to compare, and far shorter than one line for each number."""
    entries = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    is_flat = not any(isinstance(entry, dict | list) for entry in entries)
    if is_flat and (isinstance(data, list) or len(entries) <= 8):
        return json.dumps(data, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if isinstance(data, list):
        return "[\n" + ",\n".join(inner + _layout(entry, inner) for entry in data) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key, ensure_ascii=False)}: {_layout(entry, inner)}" for key, entry in data.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _target(path: StrPath) -> Path:
    target = Path(os.path.realpath(path))  # replace the file behind a link, not the link
    if not target.parent.is_dir():
        raise _unwritable(path, f"there is no folder {Path(path).parent}")
    if target.is_dir():
        raise _unwritable(path, "it is a folder")
    if target.exists() and not target.is_file():
        raise _unwritable(path, "it is not an ordinary file")
    if target.exists() and not os.access(target, os.W_OK):
        raise _unwritable(path, "it is read-only")
    return target


def _unwritable(path: StrPath, cause: str | None) -> InputError:
    return InputError(f"cannot be written: {cause}", source=os.fspath(path))
