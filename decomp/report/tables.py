"""The tables of a plan: its costs and its cells."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from rich import box
from rich.table import Table

from decomp.plant.plan import Plan
from decomp.plant.wording import decimals_for, money
from decomp.report.text import literal


def cost_table(costs: Mapping[str, float]) -> Table:
    total, decimals = math.fsum(costs.values()), decimals_for(*costs.values())
    table = _table()
    table.add_column("cost term", overflow="fold")
    table.add_column("amount", justify="right", overflow="fold")
    table.add_column("share", justify="right")
    for term, amount in costs.items():
        share = f"{amount / total:z.1%}" if amount and total > 0 else ""
        table.add_row(literal(term), money(amount, decimals), share)
    table.add_section()
    table.add_row("total", money(total, decimals), "", style="bold")
    return table


def cell_table(periods: Sequence[str], plan: Plan, names: Sequence[int | str] = ()) -> Table:
    """One row for each cell, so that the width depends neither on the number of cells nor on that of periods."""
    layouts: defaultdict[str, defaultdict[int, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for row in plan.cells:
        if row.count:
            layouts[row.period][row.cell][row.machine] += row.count

    table = _table()
    table.add_column("period", overflow="fold", max_width=20)
    table.add_column("cell", justify="right", no_wrap=not names, overflow="fold", max_width=20)
    table.add_column("machines", overflow="fold")
    shown = None
    for period in periods:
        if not layouts[period]:
            shown = None
            table.add_row(literal(period, "bold"), "-", literal("no cell is formed", "dim"))
        elif shown is not None and layouts[period] == layouts[shown]:
            table.add_row(literal(period, "bold"), "all", literal(f"as in {shown}", "dim"))
        else:
            shown = period
            for line, (cell, machines) in enumerate(sorted(layouts[period].items())):
                contents = ", ".join(name if count == 1 else f"{count} × {name}" for name, count in machines.items())
                label = literal(str(names[cell - 1] if cell <= len(names) else cell))
                table.add_row(literal("" if line else period, "bold"), label, literal(contents))
    return table


def _table() -> Table:
    return Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False)
