"""The options by which a command takes extensions and keeps a log."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from decomp.plant.errors import InputError
from decomp.plant.extensions import Extension, checked

Extensions = Annotated[
    list[str] | None,
    Option("--extension", metavar="MODULE:NAME", help="A rule, resource, cut generator or heuristic. May be repeated."),
]


def extensions_of(references: list[str] | None) -> tuple[Extension, ...]:
    """A module may be a file in the current folder."""
    if not references:
        return ()
    from decomp.study.functions import find_extension

    try:
        return checked([find_extension(reference, Path()) for reference in references])
    except ValueError as cause:
        raise InputError(f"--extension: {cause}") from None


@contextmanager
def logging_to(path: str | None) -> Iterator[None]:
    """Adds to the file, so that nothing in it is lost."""
    if path is None:
        yield
        return
    try:
        handler = logging.FileHandler(path, encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=path) from None
    handler.setFormatter(logging.Formatter("%(asctime)s %(name)s: %(message)s"))
    logger = logging.getLogger("decomp")
    usual = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.setLevel(usual)
        logger.removeHandler(handler)
        handler.close()
