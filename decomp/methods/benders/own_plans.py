"""A user's heuristic: what it is shown, and what becomes of the plans that it offers."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from decomp.network.resources import HOURS, SAFETY_STOCK, WAREHOUSE, Prices
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation, assess, judge
from decomp.plant.extensions import listed
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan, plan_of
from decomp.plant.schedule import Schedule
from decomp.runtime.activities import Activity
from decomp.runtime.context import Context
from decomp.runtime.hosting import Host


class Search:
    """The best `plan` with its `cost`, and the pooled LP's `prices` by resource, which are 0 without it."""

    def __init__(
        self, plant: Plant, instance: Instance, best: Schedule, prices: Prices, seconds: float, seed: int
    ) -> None:
        self.instance, self.plan, self.cost = instance, Plan.from_schedule(plant, best), assess(plant, best).objective
        self.random, self._plant, self._deadline = np.random.default_rng(seed), plant, Deadline.after(seconds)
        periods = plant.period_names
        keys = {HOURS: list(itertools.product(periods, plant.machine_names))}
        keys[SAFETY_STOCK] = list(itertools.product(periods, plant.part_names))
        self.prices: dict[str, dict[Any, float]] = {}
        for name in (HOURS, WAREHOUSE, SAFETY_STOCK, *(limit.name for limit in plant.work_limits)):
            amounts = prices[name].ravel().tolist() if prices else itertools.repeat(0.0)
            self.prices[name] = dict(zip(keys.get(name, periods), amounts, strict=False))

    @property
    def seconds_left(self) -> float:
        """Of this call."""
        return self._deadline.left

    def evaluate(self, plan: Plan) -> Evaluation:
        """With the run's restrictions, rules and resources."""
        return judge(self._plant, plan_of(plan))


def _search(context: Context, function: Callable[[Search], Any], instance: Instance, *shown: Any) -> None:
    plant = context.job.plant
    for offered in listed(function(Search(plant, instance, *shown))):
        news: Any
        try:
            news = plan_of(offered, "what it offered").to_schedule(plant)
        except InputError as error:
            news = f"{error.problems[0]}."
        context.report(news)


def call_heuristic(activity: Activity, host: Host, prices: Prices | None, seed: int) -> bool:
    """False if there was nothing to try."""
    coordinator, money = activity.coordinator, activity.run.job.money
    if (best := coordinator.best) is None or host.failure is not None:
        return False

    def hear(news: Schedule | str) -> None:
        before = coordinator.cost
        host.counts.update(plans=1, better_plans=0, broken_plans=0)
        if not isinstance(news, str) and (cost := coordinator.offer_plan(news, host.name)) < np.inf:
            host.counts["better_plans"] += cost < before and coordinator.best is news
            return
        host.counts["broken_plans"] += 1
        if host.counts["broken_plans"] == 1:
            fault = news if isinstance(news, str) else assess(coordinator.plant, news).violations[0].message
            host.tell(f"offered a plan that is not valid, and was not kept. {fault}")

    units = {limit.name: limit.unit for limit in activity.plant.work_limits}
    in_money = {name: table * money / units.get(name, 1) for name, table in (prices or {}).items()}
    with activity.stage(host.name):
        host.call(_search, best, in_money, min(host.seconds, 0.9 * coordinator.deadline.left), seed, on_news=hear)
    coordinator.count_iteration()
    return True
