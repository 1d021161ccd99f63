"""The report on a plan for several scenarios: what is decided now, and how cost and lateness spread."""

import numpy as np

from decomp.files.result import Result
from decomp.plant.arrays import Floats, Plant
from decomp.plant.evaluator import Evaluation
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance
from decomp.plant.plan import plan_of
from decomp.plant.tally import Tally
from decomp.plant.wording import counted, money, percent
from decomp.report.blocks import Block, Grid, Heading
from decomp.report.figures.actions import machine_actions
from decomp.report.figures.claims import Claims
from decomp.report.figures.cost_terms import largest_first
from decomp.report.figures.review import Review
from decomp.report.figures.supply import Supply

_MOST_ROWS = 25


def one_scenario(instance: Instance, result: Result, name: str) -> tuple[Instance, Result]:
    """The bound is of all scenarios together, so none comes along."""
    note = f"This is the plan for the scenario {name}. Its cells and fleet were chosen for all scenarios together."
    return instance.in_scenario(name), Result(
        plan=plan_of(result).in_scenario(str(name)), notes=[note], format=2, labels=result.labels
    )


def reviews_of(instance: Instance, result: Result, evaluation: Evaluation) -> list[Review]:
    """One for each scenario, with the evaluation of the whole."""
    plant = Plant.of(instance)
    schedules = index_rows(plant, plan_of(result).tables())[0].scenarios
    return [
        Review(own, plan, Tally.of(own, plan), evaluation) for own, plan in zip(plant.futures, schedules, strict=True)
    ]


def overview(instance: Instance, result: Result, evaluation: Evaluation, claims: Claims) -> list[Block]:
    scenarios, reviews = Plant.of(instance).scenarios, reviews_of(instance, result, evaluation)
    assert scenarios is not None
    costs, supplies = np.array(list(evaluation.scenario_costs.values())), list(map(Supply.of, reviews))
    on_time = np.array(
        [supply.on_time.used / supply.on_time.available if supply.on_time.available else 1.0 for supply in supplies]
    )
    chance, order = scenarios.probability, np.argsort(-costs, kind="stable").tolist()
    summary = (
        f"One floor and fleet for {counted(len(scenarios), 'scenario')}. The expected cost is {money(chance @ costs)}."
    )
    if scenarios.risk_weight:
        summary += (
            f" The dearest {1 - scenarios.risk_level:.0%} cost {money(scenarios.tail(costs) @ costs)} on average, and "
            f"with a weight of {scenarios.risk_weight:g} on that the objective is {money(evaluation.objective)}."
        )
    proof = [] if claims.gap is None else [f"It is proven that at most {percent(claims.gap)} could still be saved."]
    broken = [f"Not valid. {violation.message}" for violation in evaluation.violations[:_MOST_ROWS]]
    late, lost, sent = (np.array([getattr(s, name).sum() for s in supplies]) for name in ("late", "lost", "sent_out"))
    rows = [
        [
            scenarios.names[s],
            f"{chance[s]:.1%}",
            money(costs[s], 0 if costs.max() > 1e4 else None),
            f"{on_time[s]:.1%}",
            *(f"{units[s]:,}" for units in (late, lost, sent)),
        ]
        for s in order
    ]
    spread = [
        [title, *(money(figure) if series is costs else f"{figure:.1%}" for figure in _spread(series, chance))]
        for title, series in (("Cost", costs), ("On time", on_time))
    ]
    terms = [[t.label, t.charged_for, money(t.amount)] for t in largest_first(evaluation.costs) if t.amount]
    return [
        *(f"Warning: {warning}" for warning in result.warnings),
        *broken,
        *claims.doubts,
        " ".join([summary, *proof]),
        *result.restrictions,
        Heading("What is decided now"),
        "These hold whichever scenario comes true.",
        *_first_stage(reviews[0]),
        Heading("How cost and lateness spread"),
        Grid(["", "lowest", "10%", "median", "mean", "90%", "highest"], spread),
        Grid(
            ["scenario", "probability", "cost", "on time", "unit-periods late", "given up", "sent out"], rows,
            most_rows=_MOST_ROWS, bars=tuple((costs / (costs.max() or 1))[order].tolist()),
        ),
        "Each scenario is planned knowing its whole horizon. For its own report, add --scenario NAME to decomp report.",
        Heading("Expected costs"),
        Grid(["term", "charged for", "amount"], terms, 2),
        *(f"Note: {note}" for note in result.notes if note not in result.warnings),
    ]  # fmt: skip


def _spread(figures: Floats, chance: Floats) -> list[float]:
    order = np.argsort(figures)
    low, middle, high = figures[order][np.searchsorted(np.cumsum(chance[order])[:-1], np.array([0.1, 0.5, 0.9]) - 1e-9)]
    return [figures.min(), low, middle, float(chance @ figures), high, figures.max()]


def _first_stage(review: Review) -> list[Block]:
    plant, machines = review.plant, review.schedule.layout.machines

    def counts(things: list[tuple[int, str]]) -> str:
        return ", ".join(f"{count} × " * (count > 1) + name for count, name in things if count)

    actions = [
        [period, action.verb, "; ".join(f"{counts(clause.things)} {clause.rest}".strip() for clause in action.clauses)]
        for t, period in enumerate(plant.period_names)
        for action in machine_actions(review, t)
    ]
    cells = [
        [
            period,
            plant.cell_label(c),
            counts(list(zip(machines[t, :, c].tolist(), plant.machine_names, strict=True))) or "empty",
        ]
        for t, period in enumerate(plant.period_names)
        for c in range(plant.cells)
        if (machines[t, :, c] != (machines[t - 1, :, c] if t else 0)).any()
    ]
    return [
        Grid(["period", "action", "what"], actions, 3, most_rows=_MOST_ROWS)
        if actions
        else "The floor stays as it is.",
        Grid(["from period", "cell", "machines"], cells, 3, most_rows=_MOST_ROWS) if cells else "No cell is formed.",
    ]
