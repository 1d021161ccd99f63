"""The runs that a suite asks for, and what is known of one that is done."""

import hashlib
import json
import re
import sys
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from decomp.plant import values
from decomp.plant.extensions import Resource, Rule, sentence_on
from decomp.runtime.progress import SAME_COST
from decomp.study import functions
from decomp.study.configurations import Configuration
from decomp.study.plants import StudyPlant
from decomp.study.suite import Grid
from decomp.study.task import Task

FIRST_PLAN_MARGIN = 0.05  # outsourcing everything is a plan too, but a useless one
REFUTED, RESTRICTED = "refuted", "restricted"


@dataclass(frozen=True, eq=False)
class Run:
    plant: StudyPlant
    configuration: Configuration
    label: str  # the configuration's name, with its solver if it has several
    seed: int
    time_limit: float
    memory_limit_mb: float | None
    reference_cost: float | None
    code: str | None  # the fingerprint of a user's function
    packed: bytes | None
    extensions: tuple[tuple[str, bytes], ...] = ()  # each one's fingerprint, and the extension packed

    def described(self) -> dict[str, Any]:
        """All that could change the outcome. A run is done only if a result has been stored for exactly this."""
        return {
            "instance": self.plant.name,
            "instance_sha256": self.plant.sha256,
            **self.configuration.described(),
            "code_sha256": self.code,
            **({"extensions_sha256": [code for code, _ in self.extensions]} if self.extensions else {}),
            "seed": self.seed,
            "time_limit": self.time_limit,
            "memory_limit_mb": self.memory_limit_mb,
        }

    @cached_property
    def file(self) -> str:
        key = hashlib.sha256(json.dumps(self.described(), sort_keys=True).encode()).hexdigest()
        words = [
            slug(self.plant.name),
            slug(self.configuration.name),
            self.configuration.solver,
            f"seed{self.seed}",
            key[:12],
        ]
        return f"results/{'_'.join(filter(None, words))}.json"

    @property
    def title(self) -> str:
        return f"{self.plant.name}, {self.label}, seed {self.seed}"

    def task(self) -> Task:
        configuration = self.configuration
        keywords = {**configuration.options, "time_limit": self.time_limit, "seed": self.seed}
        keywords |= {"solver": configuration.solver} if configuration.solver else {}
        homes = [functions.home_of(own) for own in filter(None, [configuration.function, *configuration.extensions])]
        paths, extensions = tuple(map(str, [*homes, *sys.path] if homes else ())), tuple(p for _, p in self.extensions)
        return Task(
            self.plant.content, configuration.method, self.packed, paths, keywords, self.memory_limit_mb, extensions
        )


def runs_of(grid: Grid) -> list[Run]:
    solvers = Counter(configuration.name for configuration in grid.configurations)
    own = {
        configuration.name: configuration.function
        for configuration in grid.configurations
        if configuration.function is not None
    }
    packed = {name: functions.pack(function) for name, function in own.items()}
    codes = {name: functions.fingerprint(function) for name, function in own.items()}
    extensions = dict.fromkeys(one for configuration in grid.configurations for one in configuration.extensions)
    sent = {one: (functions.fingerprint(one), functions.pack(one)) for one in extensions}
    return [
        Run(
            plant,
            configuration,
            configuration.name
            if solvers[configuration.name] == 1
            else f"{configuration.name} ({configuration.solver})",
            seed,
            float(grid.time_limits[plant.name]),
            grid.memory_limit_mb,
            grid.reference_costs.get(plant.name),
            codes.get(configuration.name),
            packed.get(configuration.name),
            tuple(sent[one] for one in configuration.extensions),
        )
        for plant in grid.plants()
        for configuration in grid.configurations
        for seed in grid.seeds
    ]


def slug(name: str) -> str:
    """A part of a file's name that every system and LaTeX accept."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name)[:60].strip("-") or "x"


@dataclass(frozen=True, eq=False)
class Record:
    """A run that is done: its result file without the plan."""

    run: Run
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    peak_mb: float | None
    history: list[tuple[float, float | None, float | None]]  # seconds, cost, bound
    stage_seconds: dict[str, float]
    notes: list[str]
    environment: dict[str, Any] | None
    loop: dict[str, float] = field(
        default_factory=dict
    )  # rounds, cuts, master_seconds and subproblem_seconds, if it ran
    caveat: str = ""  # REFUTED or RESTRICTED, if its bound and its proof do not hold for the study's problem

    @classmethod
    def of(cls, run: Run, data: dict[str, Any]) -> "Record":
        """Raises LookupError, TypeError, AttributeError or ValueError if the data is not as a study writes it."""
        stages = data.get("statistics", {}).get("stage_seconds", {})
        objective, bound, gap = (_figure(data[name]) for name in ("objective", "bound", "gap"))
        shared = run.configuration.extensions[: run.configuration.common]
        common = {sentence_on(one) for one in shared if isinstance(one, Rule | Resource)}
        return cls(
            run,
            values.text(data["run"]["status"]),
            objective,
            bound,
            gap,
            float(data["seconds"]),
            _figure(data["run"]["peak_mb"]),
            [(float(row["seconds"]), _figure(row["objective"]), _figure(row["bound"])) for row in data["history"]],
            {stage: float(seconds) for stage, seconds in stages.items()},
            [str(note) for note in data["notes"]],
            data["run"]["environment"],
            _loop_of(data.get("rounds", [])),
            RESTRICTED * bool(set(data.get("restrictions", ())) - common),
        )

    @property
    def is_proven(self) -> bool:
        return self.status in ("optimal", "infeasible") and not self.caveat

    @property
    def first_plan_seconds(self) -> float | None:
        reference = self.objective if self.run.reference_cost is None else self.run.reference_cost
        return None if reference is None else self.seconds_to((1 + FIRST_PLAN_MARGIN) * reference)

    def seconds_to(self, cost: float) -> float | None:
        enough = cost * (1 + SAME_COST)
        return next((seconds for seconds, found, _ in self.history if found is not None and found <= enough), None)

    def row(self) -> dict[str, Any]:
        """The columns of runs.csv."""
        configuration = self.run.configuration
        who = {
            "method": configuration.method,
            "variant": configuration.variant,
            "solver": configuration.solver,
            "seed": self.run.seed,
        }
        return {"instance": self.run.plant.name, **who, **{name: getattr(self, name) for name in COLUMNS[5:]}}


COLUMNS = (
    "instance", "method", "variant", "solver", "seed",
    "status", "objective", "bound", "gap", "seconds", "first_plan_seconds", "peak_mb",
)  # fmt: skip


def _loop_of(rounds: list[dict[str, Any]]) -> dict[str, float]:
    """A method of one's own may fill its rounds in part."""
    totals = {
        name: sum(row.get(name) or 0 for row in rounds) for name in ("cuts", "master_seconds", "subproblem_seconds")
    }
    return {"rounds": len(rounds), **totals} if rounds else {}


def _figure(value: Any) -> float | None:
    return None if value is None else float(value)
