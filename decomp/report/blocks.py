"""Answers that show themselves: as plain text when printed, as tables in a notebook, and as a page."""

import html
import io
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table

from decomp.files.json_reader import StrPath
from decomp.files.writing import write_atomically
from decomp.report.text import literal, say


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the others hold figures
    has_total: bool = False
    most_rows: int | None = None  # that are shown at first
    bars: tuple[float, ...] = ()  # by row, a share from 0 to 1 that a page draws beside it

    @property
    def shown(self) -> list[list[str]]:
        return self.rows[: self.most_rows]

    def side(self, column: int) -> str:
        return "left" if column < self.text_columns else "right"

    def to_table(self) -> Table:
        table = Table(box=box.ASCII2, show_edge=False, pad_edge=False)
        for column, name in enumerate(self.header):
            is_text = self.side(column) == "left"
            table.add_column(literal(name), justify="left" if is_text else "right", overflow="fold")
        for line, row in enumerate(self.shown, 1):
            table.add_row(*map(literal, row), end_section=self.has_total and line == len(self.rows) - 1)
        return table

    def to_text(self) -> str:
        text, table = io.StringIO(), self.to_table()
        Console(file=text, width=100_000, color_system=None, force_jupyter=False, legacy_windows=False).print(table)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

    def to_html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align:{self.side(c)}">{html.escape(text)}</{tag}>' for c, text in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        tags = ["td"] * (len(self.shown) - self.has_total) + ["th"]
        body = "".join(map(line, self.shown, tags))
        return f"<table><thead>{line(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Heading:
    text: str

    def to_text(self) -> str:
        return f"{self.text}\n{'=' * len(self.text)}"

    def to_html(self) -> str:
        return f"<h4>{html.escape(self.text)}</h4>"


Block = str | Grid | Heading


class Displayed:
    def _blocks(self) -> list[Block]:
        """Paragraphs, tables and headings, in order."""
        raise NotImplementedError

    def print(self, console: Console) -> None:
        """Tables are fitted to the console's width."""
        for block in self._blocks():
            if isinstance(block, Grid):
                console.print(block.to_table())
            else:
                say(console, *((block, "") if isinstance(block, str) else (block.text, "bold underline")))
            console.print()

    def _write_page(self, path: StrPath, title: str) -> None:
        from decomp.report.page.rendering import render_document

        write_atomically(path, render_document(title, self._blocks()).encode())

    def __repr__(self) -> str:
        blocks = self._blocks()
        return "\n\n".join(literal(block).plain if isinstance(block, str) else block.to_text() for block in blocks)

    def _repr_html_(self) -> str:
        blocks = (
            f"<p>{html.escape(block)}</p>" if isinstance(block, str) else block.to_html() for block in self._blocks()
        )
        # These classes keep a notebook from setting a name such as $x$ as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
