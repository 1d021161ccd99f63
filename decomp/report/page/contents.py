"""What the templates are given to show."""

from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np

from decomp import files
from decomp.plant.instance import Instance
from decomp.plant.wording import decimals_for
from decomp.report.figures import load
from decomp.report.figures.actions import machine_actions, part_actions
from decomp.report.figures.claims import Claims
from decomp.report.figures.convergence import Convergence
from decomp.report.figures.cost_terms import largest_first
from decomp.report.figures.floor import floors
from decomp.report.figures.review import Review
from decomp.report.figures.routes import Routes
from decomp.report.figures.supply import BESIDE, LABELS, SOURCES, Supply, tallest_bar
from decomp.report.page.axis import Axis
from decomp.report.summary import ENDINGS, describe_instance
from decomp.report.versions import version_lines


def contents(instance: Instance, result: files.Result, review: Review | None, claims: Claims) -> dict[str, Any]:
    convergence = Convergence.of(result, claims)
    return {
        "title": instance.name.strip() or "Production plan",
        "size": describe_instance(instance),
        "periods": instance.periods,
        "is_reconstruction": _comes_from_the_paper(instance),
        "claims": claims,
        "result": result,
        "ending": claims.believes_run and ENDINGS.get(result.stop_reason or "", result.stop_reason),
        "causes": _sentences(result.diagnosis.get("causes")),
        "relaxations": _sentences(result.diagnosis.get("relaxations")),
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
        "on_time": _delivered_on_time(supply),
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
        "costs": largest_first(costs),
        "decimals": decimals_for(*costs.values()),
        "machine_names": plant.machine_names,
        "load_by_machine": load.load_by_machine(review),
        "load_by_cell": load.load_by_cell(review),
        "load_of_limits": load.load_of_limits(review),
        "supply": totals,
        "supply_labels": LABELS,
        "supply_sources": SOURCES,
        "supply_beside": BESIDE,
        "supply_axis": Axis(0, 1.05 * tallest_bar(totals)),
        "parts": list(_parts(instance, review, supply)),
    }


def _delivered_on_time(supply: Supply) -> load.Use:
    """Old debts are served first, so what is owed as a period ends is that period's demand before anything else."""
    demand = int(supply.demand.sum())
    return load.Use(demand - int(np.minimum(supply.late, supply.demand).sum()), demand)


def _parts(instance: Instance, review: Review, supply: Supply) -> Iterator[dict[str, Any]]:
    routes = Routes(review)
    for p, (name, part) in enumerate(instance.parts.items()):
        yield {
            "name": name,
            "operations": [operation.name for operation in part.operations],
            "opening_backorder": part.opening_backorder,
            "supply": supply.series(p),
            "overall": routes.of(p),
            "routes": [routes.of(p, t) for t in range(review.plant.periods)],
        }


def _comes_from_the_paper(instance: Instance) -> bool:
    """A changed copy keeps the example's name, and a renamed copy its parts."""
    with resources.as_file(resources.files("decomp") / "examples" / "paper.json") as path:
        example = files.read(path)
    return instance.name == example.name or instance.parts == example.parts


def _sentences(entries: object) -> list[str]:
    """A diagnosis is read from a file unchecked, so whatever is not a sentence is passed over."""
    listed = entries if isinstance(entries, list | tuple) else ()
    texts = (entry.get("text") if isinstance(entry, dict) else entry for entry in listed)
    return [text for text in texts if isinstance(text, str)]
