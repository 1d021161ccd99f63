"""What planning for scenarios is worth, what knowing the future would be worth, and the cost on fresh samples."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from decomp.api import solve
from decomp.files import Result
from decomp.files.json_reader import StrPath
from decomp.files.writing import write_json
from decomp.heuristics.annealing.cycle import shortest_cycle
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation
from decomp.plant.instance import Instance
from decomp.plant.plan import plan_of
from decomp.plant.restrictions import Restrictions
from decomp.plant.sampling import at_mean, resampled
from decomp.plant.wording import counted, money, percent
from decomp.report.blocks import Block, Displayed, Grid, Heading
from decomp.runtime.progress import gap_between
from decomp.runtime.workers import lasting_workers

_FEWEST_SAMPLES, _MOST_SAMPLES = 5, 100
_CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """The cost of a checked plan, and a bound on what the best one costs."""

    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    remark: str = ""

    @classmethod
    def of(cls, cost: float | None, bound: float | None, remark: str = "") -> "Estimate":
        return cls(cost, bound, gap_between(cost, bound), remark)


@dataclass(frozen=True)
class Value:
    """A difference of two costs, with the range that their bounds prove for it."""

    value: float | None
    at_least: float
    at_most: float | None

    @classmethod
    def of(cls, dearer: Estimate, cheaper: Estimate) -> "Value":
        def less(one: float | None, other: float | None) -> float | None:
            return None if one is None or other is None else one - other

        least = max(less(dearer.bound, cheaper.cost) or 0.0, 0.0)
        return cls(less(dearer.cost, cheaper.cost), least, less(dearer.cost, cheaper.bound))


@dataclass(frozen=True)
class FreshSamples:
    count: int
    mean: float | None = None
    low: float | None = None  # of the confidence interval
    high: float | None = None
    gap: float | None = None  # of the plans for the samples
    remark: str = ""


@dataclass(frozen=True, repr=False)
class ScenarioExplanation(Displayed):
    name: str
    plan: Estimate
    mean_demand_layout: Estimate = field(default_factory=Estimate)
    perfect_information: Estimate = field(default_factory=Estimate)
    fresh_samples: FreshSamples = FreshSamples(0, remark="It was interrupted.")

    @property
    def value_of_stochastic_solution(self) -> Value:
        return Value.of(self.mean_demand_layout, self.plan)

    @property
    def value_of_perfect_information(self) -> Value:
        return Value.of(self.plan, self.perfect_information)

    def to_dict(self) -> dict[str, Any]:
        names = ("value_of_stochastic_solution", "value_of_perfect_information")
        return {"format": 2, **asdict(self), **{name: asdict(getattr(self, name)) for name in names}}

    def write(self, path: StrPath) -> None:
        """As a page, or as .json."""
        if Path(path).suffix.lower() == ".json":
            write_json(path, self.to_dict())
        elif Path(path).suffix.lower() in (".html", ".htm"):
            self._write_page(path, f"Why this plan{f': {self.name}' * bool(self.name)}")
        else:
            raise InputError("give a name that ends in .html or .json", source=os.fspath(path))

    def _blocks(self) -> list[Block]:
        cases = {
            "This plan": self.plan,
            "The layout for the mean demand, in every scenario": self.mean_demand_layout,
            "Each scenario on a layout of its own": self.perfect_information,
        }
        worth = {
            "Planning for the scenarios (value of the stochastic solution)": self.value_of_stochastic_solution,
            "Knowing which comes true (value of perfect information)": self.value_of_perfect_information,
        }
        fresh = self.fresh_samples
        sampled = fresh.remark or (
            f"On {counted(fresh.count, 'fresh sample')}, this floor and fleet cost {money(fresh.mean)} on average. "
            f"With {_CONFIDENCE:.0%} confidence the expected cost is between {money(fresh.low)} and "
            f"{money(fresh.high)}. The plans for the samples have a gap of {percent(fresh.gap)}."
        )
        return [
            "Each cost is that of checked plans, and its gap is the most by which better ones could cost less.",
            Grid(["case", "cost", "gap"], [[title, money(one.cost), percent(one.gap)] for title, one in cases.items()]),
            *(f"{title}: {one.remark}" for title, one in cases.items() if one.remark),
            Heading("What it is worth"),
            Grid(
                ["", "estimate", "proven at least", "at most"],
                [[title, *map(money, vars(one).values())] for title, one in worth.items()],
            ),
            Heading("On demand that it was not planned for"),
            sampled,
            "The samples are from the normal distribution with the scenarios' means and covariances, cut off at 0.",
        ]


class _Interrupted(Exception):
    pass


def explain_scenarios(
    instance: Instance, result: Result, evaluation: Evaluation, bound: float | None, end: float, **options: Any
) -> ScenarioExplanation:
    """`options` are those of `solve`, with `workers`, `seed` and `restrictions` among them."""

    def solve_in(share: float, plant: Instance, **more: Any) -> Result:
        seconds = max(share * (end - time.monotonic()), 0.01)
        solved = solve(plant, time_limit=seconds, diagnose=False, **options | more)
        if solved.stop_reason == "interrupted":
            raise _Interrupted
        return solved

    def on_layout_of(plan: Result, share: float, plant: Instance, **more: Any) -> Result:
        kept = Restrictions(
            keep_layout_until=instance.periods[-1], layout=plan, buy_nothing=options["restrictions"].buy_nothing
        )
        return solve_in(share, plant, restrictions=kept, **more)

    found: dict[str, Any] = {"plan": Estimate.of(evaluation.objective, bound)}
    with lasting_workers(), contextlib.suppress(_Interrupted, KeyboardInterrupt):
        if (for_mean := solve_in(0.15, at_mean(instance))).plan is None:
            found["mean_demand_layout"] = Estimate(
                remark=f"The mean demand has no plan; its status is {for_mean.status}."
            )
        else:
            found["mean_demand_layout"] = _estimate(on_layout_of(for_mean, 0.35, instance))
        found["perfect_information"] = _each_alone(instance, result, evaluation, options["workers"], solve_in, end)
        affordable = 0.3 * (end - time.monotonic()) * options["workers"] / (shortest_cycle(Plant.of(instance)) + 0.2)
        count = int(np.clip(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES))
        fresh = Instance.from_dict(resampled(instance, count, options["seed"]).to_dict() | {"risk": None})
        found["fresh_samples"] = _interval(on_layout_of(result, 1, fresh), count)
    return ScenarioExplanation(instance.name.strip(), **found)


def _estimate(result: Result) -> Estimate:
    remarks = {"infeasible": "It cannot serve them all.", "unknown": "No plans for all were found in the time."}
    return Estimate.of(result.objective, result.bound, remarks.get(result.status, ""))


def _each_alone(
    instance: Instance,
    result: Result,
    evaluation: Evaluation,
    workers: int,
    solve_in: Callable[..., Result],
    end: float,
) -> Estimate:
    """Each starts from its part of the plan, so one that gets no time keeps that cost, and has no bound."""
    scenarios, names = Plant.of(instance).scenarios, list(instance.scenarios)
    assert scenarios is not None
    due = time.monotonic() + 0.55 * (end - time.monotonic())

    def alone(s: int) -> tuple[float, float]:
        cost, now = evaluation.scenario_costs[names[s]], time.monotonic()
        if now >= due:
            return cost, math.nan
        seconds = max((due - now) / -(-(len(names) - s) // workers), 2.0)
        start = plan_of(result).in_scenario(names[s])
        own = solve_in(min(seconds / max(end - now, 0.01), 1), instance.in_scenario(names[s]), workers=1, start=start)
        return cost if own.objective is None else own.objective, math.nan if own.bound is None else own.bound

    with ThreadPoolExecutor(workers) as threads:
        try:
            costs, bounds = np.array(list(threads.map(alone, range(len(names))))).T
        finally:
            due = 0.0
    lacking = int(np.isnan(bounds).sum())
    remark = f"The time gave no bound for {counted(lacking, 'scenario')}." * bool(lacking)
    return Estimate.of(
        float(scenarios.weights(costs) @ costs), None if lacking else float(scenarios.weights(bounds) @ bounds), remark
    )


def _interval(result: Result, count: int) -> FreshSamples:
    if result.plan is None:
        how = "cannot serve them all" if result.status == "infeasible" else "got no plans for all of them in the time"
        return FreshSamples(count, remark=f"Of {counted(count, 'fresh sample')}, this floor and fleet {how}.")
    costs = np.array([figures["cost"] for figures in result.scenarios.values()])
    mean, reach = (
        float(costs.mean()),
        float(stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * costs.std(ddof=1) / math.sqrt(count)),
    )
    return FreshSamples(count, mean, mean - reach, mean + reach, result.gap)
