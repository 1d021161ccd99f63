"""A user's cut generator: what it is shown, how its constraints become cuts, and when it is no longer believed."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decomp.benders.cuts import Cut, Point, value_at
from decomp.network.flows import Draft, Flows
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.extensions import CutGenerator, listed
from decomp.plant.instance import Instance
from decomp.plant.linear import Axis, Linear, Variables, excesses_of
from decomp.plant.pricing import floor_costs
from decomp.plant.schedule import Schedule
from decomp.runtime.context import Context
from decomp.runtime.hosting import Host

_KEPT_PLANS, _MOST_CUTS = 10, 10_000


@dataclass(frozen=True)
class PeriodAnswer:
    cost: float  # of the shop floor; infinite if the period cannot be routed
    cut: Cut | None


@dataclass(frozen=True, eq=False)
class Shown:
    """A round, in the user's money."""

    number: int
    in_trust_region: bool
    draft: Draft
    estimates: Floats
    answers: dict[str, PeriodAnswer]


class Round:
    """The master's variables, their values in its proposal, and the answers by period. Cells count from 1."""

    def __init__(self, plant: Plant, instance: Instance, shown: Shown) -> None:
        self.instance, self.number, self.answers = instance, shown.number, shown.answers
        self.in_trust_region, self._plant = shown.in_trust_region, plant
        self.periods, self.types, self.cells = plant.period_names, plant.machine_names, range(1, plant.cells + 1)
        machines, flows = shown.draft.layout.machines, shown.draft.flows
        tables = machines, machines.sum(axis=1) > 0, flows.released, flows.collected, shown.estimates[:, None]
        by_period = np.hstack([table.reshape(plant.periods, -1) for table in tables]).astype(float)
        self._amounts, self._width = by_period.ravel(), by_period.shape[1]
        self._ends = np.cumsum([table[0].size for table in tables])
        numbers = np.split(np.arange(by_period.size).reshape(by_period.shape), self._ends[:-1], axis=1)
        standing, formed, released, collected, cost = (n.reshape(t.shape) for n, t in zip(numbers, tables, strict=True))
        period, machine, cell = Axis("period", self.periods), Axis("machine", self.types), Axis("cell", self.cells)
        self.machines = Variables.of("machines", [period, machine, cell], standing)
        self.formed = Variables.of("formed", [period, cell], formed)
        self.floor_cost = Variables.of("floor_cost", [period], cost[:, 0])
        self.installed = Variables("installed", [period, machine], lambda t, m: _total(standing[t, m]))
        self.cell_count = Variables("cell_count", [period], lambda t: _total(formed[t]))

        def by_operation(name: str, amount: Callable[[int, int, int], Linear]) -> Variables:
            def at(t: int, p: int, k: int) -> Linear:
                if k >= len(operations := plant.operations_of(p)):
                    raise LookupError(f"{plant.part_names[p]} has no operation {k + 1}")
                return amount(t, operations[0], operations[k])

            steps = Axis("operation", range(1, plant.operations + 1))
            return Variables(name, [period, Axis("part", plant.part_names), steps], at)

        self.released = by_operation("released", lambda t, _, o: _total(released[t, o]))
        self.collected = by_operation("collected", lambda t, _, o: _total(collected[t, o]))
        self.made = by_operation(
            "made", lambda t, first, o: _total(released[t, first : o + 1]) - _total(collected[t, first:o])
        )

    def value(self, expression: Linear) -> float:
        """In the master's proposal."""
        return expression.at(self._amounts)

    def _cut(self, excess: Linear) -> Cut:
        plant, quantities = self._plant, np.array([q for q, factor in excess.factors.items() if factor], dtype=np.int64)
        if len(periods := np.unique(quantities // self._width)) != 1:
            raise ValueError(f"a cut must be about one period, but one is about {len(periods)}")
        factors = np.zeros(self._width)
        factors[quantities % self._width] = [excess.factors[quantity] for quantity in quantities.tolist()]
        if factors[-1] > 0:
            raise ValueError("a cut may hold `floor_cost` up, but not down")
        t, kind = int(periods[0]), "optimality" if factors[-1] else "feasibility"
        scale = -factors[-1] or np.abs(factors).max()
        machines, formed, released, collected, _ = np.split(factors / scale, self._ends[:-1])
        arcs, shape = {Arc.RELEASE: released, Arc.COLLECT: collected}, plant.in_cells.shape
        return Cut(self.periods[t], kind, False, excess.constant / scale, t, arcs, machines.reshape(shape), formed)


def _total(numbers: Ints) -> Linear:
    return Linear(dict.fromkeys(np.ravel(numbers).tolist(), 1.0))


def _generate(context: Context, function: Callable[[Round], Any], instance: Instance, shown: Shown) -> None:
    round_ = Round(context.job.plant, instance, shown)
    for count, constraint in enumerate(listed(function(round_))):
        if count == _MOST_CUTS:
            raise ValueError(f"it yields more than {_MOST_CUTS:,} constraints in a round")
        for excess in excesses_of(constraint):
            if excess.at(round_._amounts) > 0:
                cut: Any = round_._cut(excess)
                context.report(cut)


class OwnCuts:
    """One generator's cuts in a run. Those said to be valid everywhere are held against the checked plans."""

    def __init__(self, host: Host) -> None:
        assert isinstance(host.extension, CutGenerator)
        self.host, self.name, self.is_valid_everywhere = host, host.name, host.extension.valid_everywhere
        self.is_withdrawn = False
        self._sources: set[str] = set()
        self._cuts: list[Cut] = []
        self._plans: deque[Schedule] = deque(filter(None, [host.coordinator.best]), _KEPT_PLANS)
        if self.is_valid_everywhere:
            host.coordinator.watchers.append(self._watch)

    def cuts_for(self, shown: Shown) -> list[Cut]:
        """In the user's money."""
        found: list[Cut] = []
        if self.host.failure is None and (self.is_valid_everywhere or shown.in_trust_region):
            self.host.call(_generate, shown, on_news=found.append)
        cuts = [replace(cut, valid_everywhere=self.is_valid_everywhere, source=self.name) for cut in found]
        if self.is_valid_everywhere and cuts:
            self._cuts += cuts
            for plan in filter(None, [self.host.coordinator.best, *self._plans.copy()]):
                self._check(cuts, plan)
        return [] if self.is_withdrawn else cuts

    def enter(self, source: str) -> None:
        """The bounds of this source rest on the cuts."""
        self._sources.add(source)
        self.host.coordinator.on_trust.add(source)
        if self.is_withdrawn:
            self.host.coordinator.discard(source)

    def withdraw(self, how: str) -> None:
        self.is_withdrawn, self._cuts = True, []
        for source in self._sources.copy():
            self.host.coordinator.discard(source)
        self.host.failure = None  # this matters more than any failure before
        self.host.fail(f"{how}, so its cuts and the bounds that rest on them were discarded")

    def _watch(self, plan: Schedule) -> None:
        self._plans.append(plan)
        self._check(self._cuts.copy(), plan)

    def _check(self, cuts: list[Cut], plan: Schedule) -> None:
        if not cuts or self.is_withdrawn:
            return
        plant = self.host.coordinator.plant
        flows, costs = Flows.of(plant, plan), floor_costs(plant, plan)
        for cut in cuts:
            allowed = costs[cut._t] * (cut.kind == "optimality")
            excess = value_at(cut, Point.of(plan.layout.machines, flows, cut._t)) - allowed
            if excess > 1e-6 * max(1, abs(allowed), abs(cut.constant)):
                self.withdraw(f"gave a cut for period {cut.period} that removes a checked plan")
                return
