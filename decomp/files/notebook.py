"""A result as a table in a notebook."""

from html import escape
from typing import Any


def result_table(result: dict[str, Any]) -> str:
    gap = result["gap"]
    rows = [
        ("status", result["status"]),
        ("cost", _money(result["objective"])),
        ("bound", _money(result["bound"])),
        ("gap", "-" if gap is None else f"{gap:z.3%}"),
        *(("restriction", sentence) for sentence in result["restrictions"]),
        *(("note", sentence) for sentence in result["notes"]),
    ]
    costs = [(term, _money(amount)) for term, amount in (result["costs"] or {}).items()]
    heading = '<tr><th colspan="2" style="text-align:center">costs</th></tr>' if costs else ""
    # The classes keep Jupyter from typesetting a name such as $x$ as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore">{_rows(rows)}{heading}{_rows(costs)}</table>'


def _rows(rows: list[tuple[str, str]]) -> str:
    cells = '<tr><th style="text-align:left">{}</th><td style="text-align:right">{}</td></tr>'
    return "".join(cells.format(escape(name), escape(text)) for name, text in rows)


def _money(amount: float | None) -> str:
    return "-" if amount is None else f"{amount:z,.2f}" if abs(amount) >= 1 or not amount else f"{amount:.3g}"
