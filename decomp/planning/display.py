"""Answers that show themselves: as plain text when printed, and as tables in a notebook."""

import html
import io
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table

from decomp.report.text import literal


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the others hold figures
    has_total: bool = False

    def side(self, column: int) -> str:
        return "left" if column < self.text_columns else "right"

    def to_text(self) -> str:
        table = Table(box=box.ASCII2, show_edge=False, pad_edge=False)
        for column, name in enumerate(self.header):
            table.add_column(literal(name), justify="left" if self.side(column) == "left" else "right")
        for line, row in enumerate(self.rows, 1):
            table.add_row(*map(literal, row), end_section=self.has_total and line == len(self.rows) - 1)
        text = io.StringIO()
        Console(file=text, width=100_000, color_system=None, force_jupyter=False, legacy_windows=False).print(table)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

    def to_html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align:{self.side(c)}">{html.escape(text)}</{tag}>' for c, text in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        tags = ["td"] * (len(self.rows) - self.has_total) + ["th"]
        body = "".join(map(line, self.rows, tags))
        return f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


class Displayed:
    def _blocks(self) -> list[str | Grid]:
        """Paragraphs and tables, in order."""
        raise NotImplementedError

    def __repr__(self) -> str:
        blocks = self._blocks()
        return "\n\n".join(literal(block).plain if isinstance(block, str) else block.to_text() for block in blocks)

    def _repr_html_(self) -> str:
        blocks = (
            f"<p>{html.escape(block)}</p>" if isinstance(block, str) else block.to_html() for block in self._blocks()
        )
        # These classes keep a notebook from setting a name such as $x$ as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
