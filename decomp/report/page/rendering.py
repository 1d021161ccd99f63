"""Filling the templates. Every value is escaped, and the page forbids the browser to load or run anything else."""

import base64
import hashlib
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from decomp.plant.wording import counted, money, percent
from decomp.report.figures import floor
from decomp.report.figures.colours import COLOURS
from decomp.report.text import literal
from decomp.report.versions import version_lines

_FOLDER = "templates"


@cache
def _template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader(__package__, _FOLDER),
        autoescape=True,
        finalize=_printable,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        counted=counted, money=money, percent=percent, units="{:,}".format, short=_short, whole="{:,.0f}".format
    )
    return environment.get_template(name)


def render(contents: dict[str, Any]) -> str:
    script = _asset("parts.js")
    return _template("page.html").render(
        contents,
        colours=COLOURS,
        geometry=floor,
        style=Markup(_asset("page.css") + _asset("figures.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def render_document(title: str, blocks: list[Any]) -> str:
    """Paragraphs, tables and headings."""
    style = Markup(_asset("page.css"))
    return _template("document.html").render(
        title=title, blocks=blocks, colours=COLOURS, style=style, version=version_lines()[0]
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / _FOLDER / name).read_text(encoding="utf-8")


def _printable(value: Any) -> Any:
    """Escaping leaves control characters alone, and one of those can turn the rest of a line around."""
    is_unsafe = isinstance(value, str) and not isinstance(value, Markup) and not value.isprintable()
    return literal(value).plain if is_unsafe else value


def _short(number: float) -> str:
    return f"{number:.1f}".removesuffix(".0")
