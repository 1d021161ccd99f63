"""Where the compiled kernels are kept: a folder named after all that went into them, sealed with a checksum."""

import ast
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

LOCK, LOG, _SEAL = "lock", "log", "seal"
_KEPT_FOLDERS = 16  # of a few MB each
_KEY_DIGITS = 20
_PACKAGE = Path(__file__).parent
_NUMBA_OPTIONS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "DEBUGINFO", "ENABLE_AVX", "OPT")


@cache
def folder() -> Path:
    """In the first place that can be written to. Raises OSError if there is none."""
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            (path := root / key()).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            return path.resolve()
    raise OSError("no folder for them can be written to; name one in NUMBA_CACHE_DIR")


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "decomp-kernels")
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    users = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME") or os.path.expanduser(usual)
    if os.path.isabs(users):
        yield Path(users, "decomp-kernels")
    if sys.platform == "win32":  # there each user has a temporary folder
        yield Path(tempfile.gettempdir(), "decomp-kernels")
        return
    with suppress(OSError):
        (spare := Path(tempfile.gettempdir(), f"decomp-kernels-{os.getuid()}")).mkdir(mode=0o700, exist_ok=True)
        # What is found there gets run, so nobody else may have put it there.
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o022:
            yield spare


def key() -> str:
    from llvmlite import binding  # Numba's code generator, which is much quicker to import than Numba

    parts = [sys.implementation.cache_tag, *map(version, ("numba", "llvmlite", "numpy")), binding.get_process_triple()]
    parts += [binding.get_host_cpu_name(), *(os.environ.get(f"NUMBA_{name}", "") for name in _NUMBA_OPTIONS)]
    with suppress(RuntimeError):  # some systems do not tell
        parts.append(binding.get_host_cpu_features().flatten())
    parts += [path.read_text(encoding="utf-8") for path in sources()]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_KEY_DIGITS]


def sources() -> list[Path]:
    """The files with kernels, those of this package that they import, and all that any of them takes a CONSTANT from.

    Numba by itself looks only at the file of the function that is called.
    """
    found = [path for path in _PACKAGE.glob("*.py") if f"from {__package__}.jit import".encode() in path.read_bytes()]
    for path in found:  # it grows
        for line in ast.parse(path.read_bytes()).body:
            if isinstance(line, ast.ImportFrom) and line.module and line.module.startswith("decomp."):
                module = _PACKAGE.parents[2].joinpath(*line.module.split("."))
                source = module / "__init__.py" if module.is_dir() else module.with_suffix(".py")
                if source not in found and (source.parent == _PACKAGE or any(n.name.isupper() for n in line.names)):
                    found.append(source)
    return sorted(found, key=Path.as_posix)


def copy_of(source: Path) -> Path:
    return folder() / source.name


def start_afresh() -> None:
    """Empty the folder, give it copies of the sources, and delete the folders that have been unused for longest."""
    (folder() / _SEAL).unlink(missing_ok=True)
    for path in _contents():
        path.unlink()
    for source in sources():
        if source.parent == _PACKAGE:
            shutil.copyfile(source, copy_of(source))
            os.utime(copy_of(source), (1e9, 1e9))  # a whole second, which survives in an archive or an image
    with suppress(OSError):  # another process may be at it too
        others = sorted(folder().parent.glob("[0-9a-f]" * _KEY_DIGITS), key=os.path.getmtime, reverse=True)
        for old in others[_KEPT_FOLDERS:]:
            if old != folder():
                shutil.rmtree(old, ignore_errors=True)


def seal() -> None:
    (folder() / _SEAL).write_bytes(_checksum())


def is_sealed() -> bool:
    """Whether the kernels are all there and undamaged. Numba would crash on damaged ones. Asking counts as a use."""
    with suppress(OSError):
        os.utime(folder())
    try:
        return (folder() / _SEAL).read_bytes() == _checksum()
    except OSError:
        return False


def _checksum() -> bytes:
    # Numba files its work under the path of the source, and some versions under its date as well.
    digest = hashlib.sha256()
    for path in _contents():
        digest.update(repr((path, path.stat().st_mtime if path.suffix == ".py" else None)).encode())
        digest.update(path.read_bytes())
    return digest.hexdigest().encode()


def _contents() -> list[Path]:
    return sorted(path for path in folder().rglob("*") if path.suffix in (".py", ".nbi", ".nbc"))
