"""A result as a table in a notebook."""

from html import escape
from typing import Any

from decomp.plant.wording import decimals_for, money, percent


def result_table(result: dict[str, Any]) -> str:
    rows = [
        ("status", result["status"]),
        ("cost", money(result["objective"])),
        ("bound", money(result["bound"])),
        ("gap", percent(result["gap"])),
        *(("restriction", sentence) for sentence in result["restrictions"]),
        *(("note", sentence) for sentence in result["notes"]),
    ]
    amounts = result["costs"] or {}
    decimals = decimals_for(*amounts.values())
    costs = [(term, money(amount, decimals)) for term, amount in amounts.items()]
    heading = '<tr><th colspan="2" style="text-align:center">costs</th></tr>' if costs else ""
    # The classes keep Jupyter from typesetting a name such as $x$ as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore">{_rows(rows)}{heading}{_rows(costs)}</table>'


def _rows(rows: list[tuple[str, str]]) -> str:
    cells = '<tr><th style="text-align:left">{}</th><td style="text-align:right">{}</td></tr>'
    return "".join(cells.format(escape(name), escape(text)) for name, text in rows)
