"""Plans for the tests of the page and the plots. None needs a solver."""

from pathlib import Path

from plants import random_plant

import decomp
from decomp import Instance, Plan, Result
from decomp.plant.fingerprint import fingerprint

BEST = Path(__file__).parent / "data" / "paper" / "best-known-plan.json"
PLAIN = ("Saw", "Mill", "Shaft", "Jan", "Feb")
HOSTILE = (
    "=1+1",
    "<b>Welle</b>",
    "$x$",
    r"$\frac{$",
    "[red]x",
    "Fräse; 5-Achs",
    '"><img src=x onerror=alert(1)>',
    "</title></script>{{ 7*7 }}&amp;",
    "旋盤",
)


def rows(fields, *values):
    return [dict(zip(fields.split(), row, strict=True)) for row in values]


def workshop(names=PLAIN, title="Workshop"):
    """A plant and a valid plan that does one of everything, small enough to follow by hand. It costs 430."""
    saw, mill, shaft, jan, feb = names
    sawing = {"name": title, "machines": {saw: {"time": 1}}, "outsourcing_cost": 5, "holding_cost": 1}
    instance = Instance(
        name=title,
        periods=[jan, feb],
        labour_hours=100,
        cells={"max_count": 2, "max_machines": 3},
        machines={
            saw: {"hours": 20, "in_cells": [2], "relocation_cost": 7, "depot_transfer_cost": 3},
            mill: {"hours": 40, "in_depot": 1, "purchase_cost": 300, "depot_transfer_cost": 4},
        },
        parts={
            shaft: {
                "demand": [30, 10],
                "backorder_cost": 2,
                "intra_cell_cost": 1,
                "inter_cell_cost": 3,
                "operations": [sawing, {"machines": {mill: {"time": 2, "workers": 1}}}],
            }
        },
    )
    plan = {
        "cells": rows(
            "period cell machine count",
            *[(jan, 1, saw, 2), (jan, 2, mill, 1)],
            *[(feb, 1, mill, 1), (feb, 2, mill, 1), (feb, 2, saw, 1)],
        ),
        "fleet": rows(
            "period machine purchased from_depot to_depot",
            (jan, mill, 0, 1, 0),
            (feb, mill, 1, 0, 0),
            (feb, saw, 0, 0, 1),
        ),
        "production": rows(
            "period part operation machine cell quantity",
            *[(jan, shaft, 1, saw, 1, 22), (jan, shaft, 2, mill, 2, 20)],
            *[(feb, shaft, 1, saw, 2, 14), (feb, shaft, 2, mill, 2, 18), (feb, shaft, 2, mill, 1, 2)],
        ),
        "outsourcing": rows("period part operation quantity", (jan, shaft, 1, 4)),
        "warehouse": rows("period part operation stored retrieved", (jan, shaft, 1, 2, 0), (feb, shaft, 1, 0, 2)),
    }
    # 300 bought, 4 fetched, 3 parked, 7 moved, 20 outsourced, 20 late, 2 held, 60 between cells and 14 within.
    history = rows("seconds objective bound", (0.5, None, 300), (1, 500, 300), (2, 430, 387))
    stated = {"objective": 430, "bound": 387, "gap": 0.1, "seconds": 4, "method": "benders", "history": history}
    return instance, Result(status="feasible", plan=Plan.from_dict(plan), fingerprint=fingerprint(instance), **stated)


def paper():
    return decomp.read("paper"), decomp.read_result(BEST)


def degenerate(kind):
    """A plant with a valid plan that leaves some figure without anything to show."""
    plant = {"periods": ["only"], "cells": {"max_count": 1, "max_machines": 1}, "machines": {"M": {"hours": 5}}}
    part, plan = {"demand": 0, "operations": [{"machines": {"M": {"time": 1}}}]}, {}
    if kind == "everything outsourced":
        plant |= {"machines": {}, "cells": {"max_count": 0, "max_machines": 1}}
        part = {"demand": 3, "operations": [{"outsourcing_cost": 2, "lead_time": 0}]}
        plan = {"outsourcing": rows("period part operation quantity", ("only", "P", 1, 3))}
    elif kind == "a period without machines":
        plant |= {"periods": ["idle", "busy"], "machines": {"M": {"hours": 5, "in_depot": 1}}}
        part["demand"] = [0, 5]
        plan = {
            "cells": rows("period cell machine count", ("busy", 1, "M", 1)),
            "fleet": rows("period machine from_depot", ("busy", "M", 1)),
            "production": rows("period part operation machine cell quantity", ("busy", "P", 1, "M", 1, 5)),
        }
    elif kind == "a machine without hours":
        plant["machines"] = {"M": {"hours": 0, "in_cells": [1]}}
        plan = {"cells": rows("period cell machine count", ("only", 1, "M", 1))}
    elif kind == "forty periods":
        plant["periods"] = [f"week {week}" for week in range(40)]
    instance = Instance(**plant, parts={} if kind == "no part" else {"P": part})
    cost = 6 if kind == "everything outsourced" else 0
    history = rows("seconds objective bound", (0, cost, cost))
    stated = {"seconds": 0, "history": history, "fingerprint": fingerprint(instance)}
    return instance, Result("optimal", cost, cost, 0, plan=Plan.from_dict(plan), **stated)


DEGENERATE = (
    "no demand",
    "no part",
    "everything outsourced",
    "a period without machines",
    "a machine without hours",
    "forty periods",
)


def random_plan(random):
    """A random plant, with rows that fit it but heed no rule."""
    instance = Instance.from_dict(random_plant(random))
    plan = {table: [] for table in ("cells", "fleet", "production", "outsourcing", "warehouse")}

    def add(table, amounts, **where):
        plan[table].append(where | {name: random.choice([0, 0, 1, 2, 5]) for name in amounts.split()})

    cells = range(1, instance.cells.max_count + 1)
    for period in instance.periods:
        for machine in instance.machines:
            add("fleet", "purchased from_depot to_depot", period=period, machine=machine)
            for cell in cells:
                add("cells", "count", period=period, machine=machine, cell=cell)
        for name, part in instance.parts.items():
            for number, operation in enumerate(part.operations, start=1):
                where = {"period": period, "part": name, "operation": number}
                add("outsourcing", "quantity", **where)
                add("warehouse", "stored retrieved", **where)
                for machine in operation.machines:
                    for cell in cells:
                        add("production", "quantity", machine=machine, cell=cell, **where)
    return instance, Result(plan=Plan.from_dict(plan))
