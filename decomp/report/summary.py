"""What `solve` and `check` print when they are done."""

import math
from collections.abc import Sequence

from rich.console import Console

from decomp.files.result import Result
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation
from decomp.plant.instance import Instance
from decomp.plant.rules import Violation
from decomp.plant.wording import counted, decimals_for, money, percent
from decomp.report.tables import cell_table, cost_table
from decomp.report.text import say

MOST_PROBLEMS_SHOWN = 100

_STATUS = {
    "optimal": ("proven within the requested gap", "bold green"),
    "feasible": ("the plan obeys every rule, but is not proven within the requested gap", "bold green"),
    "infeasible": ("it is proven that no plan obeys every rule", "bold red"),
    "unknown": ("no plan was found, and it is not proven that there is none", "bold yellow"),
}
ENDINGS = {
    "gap": "the gap was reached",
    "time_limit": "the time limit was reached",
    "iterations": "the iteration limit was reached",
    "stop_rule": "the stopping rule ended it",
    "infeasible": "the proof was complete",
    "exhausted": "nothing was left to try",
    "interrupted": "it was interrupted",
    "returned": "the method returned",
}


def show_result(console: Console, instance: Instance, result: Result) -> None:
    meaning, style = _STATUS[result.status]
    say(console, f"status  {result.status}: {meaning}", style)
    if result.status != "infeasible":
        say(console, f"cost    {money(result.objective)}")
        source = f" (from the {result.bound_source})" if result.bound is not None and result.bound_source else ""
        say(console, f"bound   {money(result.bound)}{source}")
        say(console, f"gap     {percent(result.gap)}")
    if costs := [figures["cost"] for figures in result.scenarios.values()]:
        say(console, f"spread  {money(min(costs))} to {money(max(costs))} in {counted(len(costs), 'scenario')}")
    if result.seconds is not None:
        ending = ENDINGS.get(result.stop_reason or "", result.stop_reason)
        say(console, f"run     {result.method} on {result.solver} for {result.seconds:.1f} s, until {ending}")
    if result.restrictions:
        _show_list(console, "The status, bound and gap refer to the restricted problem:", result.restrictions)
    if causes := result.diagnosis.get("causes"):
        _show_list(console, "Why there is no plan:", causes)
    if relaxations := result.diagnosis.get("relaxations"):
        texts = ["Or: " * (number > 0) + relaxation["text"] for number, relaxation in enumerate(relaxations)]
        _show_list(console, "Any one of these gives a plan:", texts)
    elif result.diagnosis:
        console.print()
        say(console, "No change that gives a plan was found.")
    if result.costs is not None:
        console.print()
        console.print(cost_table(result.costs))
    if result.plan is not None:
        console.print()
        console.print(cell_table(instance.periods, result.plan, instance.cells.names))
    if result.notes or result.warnings:
        console.print()
    for note in result.notes:
        if note not in result.warnings:
            say(console, f"Note: {note}")
    for warning in result.warnings:
        say(console, f"WARNING: {warning}", "bold red")


def show_warnings(console: Console, suspicions: Sequence[str], causes: Sequence[str]) -> None:
    for suspicion in suspicions:
        say(console, f"Warning: {suspicion}", "yellow")
    for cause in causes:
        say(console, f"Warning: no plan can exist. {cause}", "yellow")


def _show_list(console: Console, heading: str, sentences: Sequence[str]) -> None:
    console.print()
    say(console, heading, "bold")
    for sentence in sentences:
        say(console, f"  - {sentence}")


def describe_instance(instance: Instance) -> str:
    operations = sum(len(part.operations) for part in instance.parts.values())
    return (
        f"{counted(len(instance.parts), 'part')} with {counted(operations, 'operation')}, "
        f"{counted(len(instance.machines), 'machine type')}, up to {counted(instance.cells.max_count, 'cell')}, "
        f"{counted(len(instance.periods), 'period')}"
    ) + f", {counted(len(instance.scenarios), 'scenario')}" * bool(instance.scenarios)


def show_evaluation(console: Console, evaluation: Evaluation, stated_objective: float | None) -> None:
    console.print()
    console.print(cost_table(evaluation.costs))
    console.print()
    cost = evaluation.objective
    if stated_objective is not None and not math.isclose(stated_objective, cost, rel_tol=1e-6, abs_tol=1e-9):
        decimals = decimals_for(stated_objective, cost, stated_objective - cost)
        stated, found = money(stated_objective, decimals), money(cost, decimals)
        say(console, f"Note: the file states an objective of {stated}, but its plan costs {found}.", "yellow")
    if evaluation.feasible:
        say(console, f"The plan obeys every rule and costs {money(cost)}.", "bold green")
    else:
        _show_violations(console, evaluation.violations)


def show_input_error(console: Console, error: InputError) -> None:
    prefix = f"{error.source}: " if error.source else ""
    for problem in error.problems[:MOST_PROBLEMS_SHOWN]:
        say(console, f"Error: {prefix}{problem}", "red")
    if len(error.problems) > MOST_PROBLEMS_SHOWN:
        say(console, f"... and {len(error.problems) - MOST_PROBLEMS_SHOWN:,} more", "red")


def _show_violations(console: Console, violations: Sequence[Violation]) -> None:
    rules = ", ".join(dict.fromkeys(violation.rule for violation in violations))
    for violation in violations:
        say(console, str(violation), "red")
    say(console, f"The plan is not valid: {counted(len(violations), 'violation')} of {rules}.", "bold red")
