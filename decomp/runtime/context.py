"""What a task finds in the worker that runs it."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from decomp.model.limits import for_solvers
from decomp.model.money import MoneyScale
from decomp.network.arrays import Network, Pattern
from decomp.network.estimates import estimated
from decomp.network.pricing import Paths
from decomp.plant.arrays import Plant
from decomp.plant.errors import SolverError
from decomp.plant.schedule import Schedule
from decomp.settings import Settings
from decomp.solvers.backend import Backend
from decomp.tuning import THRESHOLDS

T = TypeVar("T")


@dataclass(frozen=True)
class Bound:
    """On the full model, in the user's money."""

    value: float
    source: str  # the relaxation that proved it
    is_from_lps: bool = False


@dataclass(frozen=True)
class Printed:
    """A line of a solver's log."""

    line: str


News = Schedule | Bound


class OutOfScale(SolverError):
    """Ends a task whose bound has outgrown the job's scale of money. Its argument is that bound."""


@dataclass(frozen=True, eq=False)
class Job:
    plant: Plant
    backend: Backend
    settings: Settings
    paths: Paths | None = None  # from a checkpoint
    outlay: float | None = None  # roughly what a plan costs, if that is known

    @cached_property
    def scale(self) -> MoneyScale:
        return MoneyScale.of(self.plant, self.outlay)

    @property
    def money(self) -> float:
        return self.scale.unit

    @cached_property
    def solver_plant(self) -> Plant:
        """Its costs, and all that is computed from them, are in units of `money`."""
        return self.scale.applied_to(for_solvers(self.plant))

    @property
    def has_way_out(self) -> bool:
        """Whether any work that does not fit on the machines can be outsourced or given up, at a bearable price."""
        plant = self.solver_plant
        price = np.minimum(plant.outsourcing_cost, plant.lost_sale_cost[plant.operation_part])
        return bool((price < self.scale.forbidding).all())


class Context:
    """Keeps models warm between the tasks of one job. All of it can be rebuilt, so any worker can take any task."""

    def __init__(self, job: Job, report: Callable[[News], None]) -> None:
        self.plant, self.backend, self.settings = job.solver_plant, job.backend, job.settings
        self.job, self.report = job, report
        self._kept: dict[str, tuple[Hashable, Any]] = {}
        self._scenarios: dict[int, Context] = {}

    def bounds_from(self, source: str, is_from_lps: bool = False) -> Callable[[float], None]:
        """Where a relaxation of the full model reports its dual bounds."""

        def report(value: float) -> None:
            bound = Bound(self.job.scale.bound(value), source, is_from_lps)
            self.report(bound)
            if value < math.inf and self.job.scale.is_too_small_for(bound.value):
                raise OutOfScale(bound.value)

        return report

    @cached_property
    def network(self) -> Network:
        return Network.of(self.plant)

    @cached_property
    def estimated(self) -> Network:
        """For heuristics only."""
        return estimated(self.network)

    def in_scenario(self, s: int) -> "Context":
        """With that scenario's plant, in the same money. As many stay warm as a worker has room for."""
        if (context := self._scenarios.get(s)) is None:
            context = Context(self.job, self.report)
            context.plant = self.plant.in_scenario(s)
            context.network = Network.of(context.plant, self.keep("patterns", lambda: Pattern.by_part(self.plant)))
            if (len(self._scenarios) + 1) * (
                context.network.arcs + THRESHOLDS.arcs_of_a_solver
            ) <= THRESHOLDS.warm_scenario_arcs:
                self._scenarios[s] = context
        return context

    def keep(self, name: str, build: Callable[[], T], version: Hashable = None) -> T:
        """Build once, and again when the version changes."""
        if name not in self._kept or self._kept[name][0] != version:
            self._kept.pop(name, None)
            self._kept[name] = version, build()
        return self._kept[name][1]
