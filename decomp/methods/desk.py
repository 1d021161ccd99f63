"""What a task finds in the worker that runs it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from decomp.formulation.limits import for_solvers
from decomp.formulation.money import in_money_unit, money_unit
from decomp.methods.settings import Settings
from decomp.network.arrays import Network
from decomp.network.pricing import Paths
from decomp.plant.arrays import Plant
from decomp.plant.schedule import Schedule
from decomp.solvers.backend import Backend

T = TypeVar("T")

News = Schedule | float  # a plan, or a bound on the full model


@dataclass(frozen=True, eq=False)
class Job:
    plant: Plant
    backend: Backend
    settings: Settings
    paths: Paths | None = None  # from a checkpoint

    @cached_property
    def money(self) -> float:
        return money_unit(self.plant)

    @cached_property
    def solver_plant(self) -> Plant:
        """Its costs, and all that is computed from them, are in units of `money`."""
        return in_money_unit(for_solvers(self.plant), self.money)


class Desk:
    """Keeps models warm between the tasks of one job. All of it can be rebuilt, so any worker can take any task."""

    def __init__(self, job: Job, report: Callable[[News], None]) -> None:
        self.plant, self.backend, self.settings = job.solver_plant, job.backend, job.settings
        self.job, self._report = job, report
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def report(self, news: News) -> None:
        """A bound leaves here in the user's money."""
        self._report(news * self.job.money if isinstance(news, float) else news)

    @cached_property
    def network(self) -> Network:
        return Network.of(self.plant)

    def keep(self, name: str, build: Callable[[], T], version: Hashable = None) -> T:
        """Build once, and again when the version changes."""
        if name not in self._kept or self._kept[name][0] != version:
            self._kept.pop(name, None)
            self._kept[name] = version, build()
        return self._kept[name][1]
