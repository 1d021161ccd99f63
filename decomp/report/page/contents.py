"""What the templates are given to show."""

import json
import math
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

from decomp import files
from decomp.files.instances import reading_warnings
from decomp.plant.instance import Instance
from decomp.plant.values import place
from decomp.plant.wording import amount, decimals_for, usable
from decomp.report.figures import load
from decomp.report.figures.actions import machine_actions, part_actions
from decomp.report.figures.claims import Claims
from decomp.report.figures.convergence import Convergence
from decomp.report.figures.cost_terms import largest_first
from decomp.report.figures.floor import floors
from decomp.report.figures.review import Review
from decomp.report.figures.routes import Routes
from decomp.report.figures.supply import BESIDE, BY_PART, SOURCES, Supply, labels_for, tallest_bar
from decomp.report.page.axis import Axis
from decomp.report.page.grouping import families_on_page, traffic_on_page
from decomp.report.summary import ENDINGS, describe_instance
from decomp.report.versions import version_lines

_LETTERS_ACROSS = 100  # of a printed table, beside its row labels
_LONGEST_IN_A_BOX = 20


def contents(instance: Instance, result: files.Result, review: Review | None, claims: Claims) -> dict[str, Any]:
    convergence = Convergence.of(result, claims)
    return {
        "title": instance.name.strip() or "Production plan",
        "size": describe_instance(instance),
        "periods": instance.periods,
        "is_reconstruction": _comes_from_the_paper(instance),
        "claims": claims,
        "result": result,
        "warnings": list(dict.fromkeys([*result.warnings, *reading_warnings(instance)])),
        "ending": claims.believes_run and ENDINGS.get(result.stop_reason or "", result.stop_reason),
        "causes": _sentences(result.diagnosis.get("causes")),
        "relaxations": _remedies(result.diagnosis.get("relaxations"), instance),
        "convergence": convergence,
        "time_axis": convergence and Axis(*convergence.duration),
        "cost_axis": convergence and Axis(*convergence.view),
        "version": version_lines()[0],
        "plan": review and _plan(instance, review),
    }


def _plan(instance: Instance, review: Review) -> dict[str, Any]:
    plant, layout, costs = review.plant, review.schedule.layout, review.evaluation.costs
    supply = Supply.of(review)
    totals, available = supply.series(), load.available_hours(review)
    return {
        "violations": review.evaluation.violations,
        "bought": int(layout.purchased.sum()),
        "use": load.Use(float(review.tally.hours_worked.sum()), float(available.sum())),
        "on_time": supply.on_time,
        "agenda": [
            {
                "period": period,
                "cells": int(review.tally.formed[t].sum()),
                "machines": int(layout.machines[t].sum()),
                "machine_actions": machine_actions(review, t),
                "part_actions": part_actions(review, supply, t),
            }
            for t, period in enumerate(plant.period_names)
        ],
        "floors": floors(review),
        "families": families_on_page(review),
        "traffic": traffic_on_page(review),
        "costs": largest_first(costs),
        "decimals": decimals_for(*costs.values()),
        "machine_names": plant.machine_names,
        "load_by_machine": load.load_by_machine(review),
        "load_by_cell": load.load_by_cell(review),
        "bottlenecks": load.bottlenecks(review),
        "load_tables": _stretches(plant.period_names, len(f"of {available.sum(axis=(0, 1)).max(initial=0):,.0f}")),
        "supply_tables": _stretches(plant.period_names, len(f"{max(map(max, totals.values())):,}")),
        "machine_keys": _keys(plant.machine_names),
        "part_columns": {name: text for name, text in BY_PART.items() if name != "lost" or supply.lost.any()},
        "further_hours": load.further_hours(review),
        "cell_labels": [plant.cell_label(c) for c in range(plant.cells)],
        "has_scrap": bool((plant.started > 1).any()),
        "load_of_limits": load.load_of_limits(review),
        "supply": totals,
        "supply_labels": labels_for(plant),
        "supply_sources": SOURCES,
        "supply_beside": BESIDE,
        "supply_axis": Axis(0, 1.05 * tallest_bar(totals)),
        "parts": list(_parts(instance, review, supply)),
    }


def _stretches(periods: tuple[str, ...], widest: int) -> dict[str, Any]:
    """The periods, split evenly into tables whose labels and figures fit a sheet of paper."""
    letters = max(widest, *(len(word) for period in periods for word in period.split() or [""]), 4) + 1
    tables = math.ceil(len(periods) / min(12, max(1, _LETTERS_ACROSS // letters - 1)))
    return {
        "letters": min(letters, 24),
        "columns": [part.tolist() for part in np.array_split(range(len(periods)), tables)],
    }


def _keys(names: tuple[str, ...]) -> dict[str, int]:
    """Numbers for the names that a cell's box may cut short."""
    return {name: key for key, name in enumerate((name for name in names if len(name) > _LONGEST_IN_A_BOX), 1)}


def _parts(instance: Instance, review: Review, supply: Supply) -> Iterator[dict[str, Any]]:
    routes = Routes(review)
    for p, (name, part) in enumerate(instance.parts.items()):
        yield {
            "name": name,
            "operations": [operation.name for operation in part.operations],
            "labels": [review.plant.operation_labels[o] for o in review.plant.operations_of(p)],
            "opening": supply.opening(p),
            "supply": supply.series(p),
            "overall": routes.of(p),
            "routes": [routes.of(p, t) for t in range(review.plant.periods)],
        }


def _comes_from_the_paper(instance: Instance) -> bool:
    """A changed copy keeps the example's name, and a renamed copy its parts."""
    with resources.as_file(resources.files("decomp") / "examples" / "paper.json") as path:
        example = files.read(path)
    return instance.name == example.name or instance.parts == example.parts


def _remedies(entries: object, instance: Instance) -> list[dict[str, Any]]:
    """Each with every figure that it changes."""
    remedies = []
    for entry in entries if isinstance(entries, list | tuple) else ():
        try:
            figures = [row for change in entry["changes"] for row in _figures(change, instance)]
        except (TypeError, KeyError, ValueError, OverflowError):
            figures = []
        remedies += [{"text": text, "figures": figures} for text in _sentences([entry])]
    return remedies


def _figures(change: dict[str, Any], instance: Instance) -> list[list[str]]:
    old, new, field = change["from"], change["to"], place(change["path"])
    if field == "cells.apart" or isinstance(old, bool):
        return [[field, "", json.dumps(old, ensure_ascii=False), json.dumps(new, ensure_ascii=False)]]
    cells = [*instance.cells.names, *range(len(instance.cells.names) + 1, instance.cells.max_count + 1)]
    places = [f"cell {name}" for name in cells] if field == "cells.area" else instance.periods
    steps = zip(places, old, new, strict=True) if isinstance(old, list) else [("", old, new)]
    return [[field, period, amount(a), amount(usable(b, up=b > a))] for period, a, b in steps if a != b]


def _sentences(entries: object) -> list[str]:
    """A diagnosis is read from a file unchecked, so whatever is not a sentence is passed over."""
    listed = entries if isinstance(entries, list | tuple) else ()
    texts = (entry.get("text") if isinstance(entry, dict) else entry for entry in listed)
    return [text for text in texts if isinstance(text, str)]
