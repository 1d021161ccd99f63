"""What more machine hours, labour or warehouse space would be worth, with the machines standing as in a plan."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from decomp.files import Result
from decomp.options import SOLVERS
from decomp.plant import values
from decomp.plant.arguments import Problems
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.evaluator import evaluate
from decomp.plant.instance import Instance, require_no_scenarios
from decomp.plant.plan import Plan, frame_of, plan_of
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally
from decomp.plant.wording import decimals_for, money
from decomp.report.blocks import Block, Displayed, Grid

if TYPE_CHECKING:
    from pandas import DataFrame

    from decomp.planning.layout_lp import Savings

_GRACE = 3  # seconds for a worker to hand in what it has, before it is killed


@dataclass(frozen=True, slots=True)
class Price:
    resource: str  # machine, labour or warehouse
    machine: str | None
    period: str
    price: float | None  # None if no machine of the type stands in a cell
    used: float  # by the plan, not by the LP
    available: float  # with overtime; infinite without a limit
    exact: bool  # else time ran out, and the price is at most this


@dataclass(frozen=True, repr=False)
class ResourcePrices(Displayed):
    """LP prices at a plan's layout: by how much the LP's cost falls for each unit added to one resource."""

    rows: list[Price]
    step: float

    @property
    def machines(self) -> dict[str, dict[str, float | None]]:
        """By type, then by period."""
        prices: dict[str, dict[str, float | None]] = {}
        for row in self.rows:
            if row.machine is not None:
                prices.setdefault(row.machine, {})[row.period] = row.price
        return prices

    @property
    def labour(self) -> dict[str, float]:
        return {row.period: row.price or 0.0 for row in self.rows if row.resource == "labour"}

    @property
    def warehouse(self) -> dict[str, float]:
        """Of room for the stock with which the period begins."""
        return {row.period: row.price or 0.0 for row in self.rows if row.resource == "warehouse"}

    def frame(self) -> "DataFrame":
        return frame_of(Price, self.rows)

    def _blocks(self) -> list[Block]:
        decimals = decimals_for(*(row.price for row in self.rows))
        lines: dict[str, list[str]] = {}
        for row in self.rows:
            name = {"labour": "labour hour", "warehouse": "warehouse space"}.get(row.resource, f"hour of {row.machine}")
            lines.setdefault(name, [name]).append(("" if row.exact else "<= ") + money(row.price, decimals))
        added = "one more unit saves" if self.step == 1 else f"each of {self.step:g} more units saves on average"
        remarks = {
            "Below 0: the added hour costs more in idle time than it saves.": any(
                (row.price or 0) < 0 for row in self.rows
            ),
            "A dash: no machine of the type stands in a cell.": any(row.price is None for row in self.rows),
            "<=: time ran out, so only an upper limit is known.": not all(row.exact for row in self.rows),
        }
        return [
            f"LP prices at the plan's layout: what {added}, if units and batches could be split.",
            Grid(["resource", *self.labour], list(lines.values())),
            *(remark for remark, applies in remarks.items() if applies),
        ]


def resource_prices(
    instance: Instance, plan: Plan | Result, *, step: float = 1, solver: str = "highs", time_limit: float = 300
) -> ResourcePrices:
    """What one more hour of each machine type or of labour, or a unit of warehouse space, is worth in each period.

    The LP keeps every machine where `plan` has it, and plans all else afresh in fractional units. A price is its
    optimum less that with `step` more of the one resource in the one period, divided by `step`.
    """
    plant, plan, problems = Plant.of(require_no_scenarios(instance, "pricing the resources")), plan_of(plan), Problems()
    step = problems.check("step", values.positive, step, 1.0)
    if time_limit != math.inf:
        problems.check("time limit", values.positive, time_limit, 0.0)
    problems.chosen("solver", "solver", str(solver), SOLVERS)
    problems.extend(f"plan: must be valid. {violation.message}" for violation in evaluate(instance, plan).violations)
    problems.refuse()
    schedule = plan.to_schedule(plant)
    savings = _in_a_worker(plant, schedule, step, solver, time_limit)
    if savings is None:
        raise SolverError(f"The LP at the plan's layout was not solved in {time_limit:g} s. Raise time_limit.")
    return ResourcePrices(_rows(plant, schedule, savings), step)


def _in_a_worker(plant: Plant, schedule: Schedule, step: float, solver: str, seconds: float) -> "Savings | None":
    from decomp.planning.layout_lp import savings
    from decomp.runtime.context import Job
    from decomp.runtime.workers import Executor, Pool
    from decomp.settings import Settings
    from decomp.solvers.backend import Backend

    backend, deadline = Backend(solver), Deadline.after(seconds)
    backend.require()
    with Pool(1) as pool:
        executor = Executor(pool, 0, Job(plant, backend, Settings()), lambda news: None)
        answer = pool.threads.submit(lambda: executor.run(savings, plant, schedule, step, deadline))
        try:
            return answer.result(seconds + _GRACE if seconds < 1e6 else None)
        except TimeoutError:
            return None


def _rows(plant: Plant, schedule: Schedule, savings: "Savings") -> list[Price]:
    tally, installed = Tally.of(plant, schedule), schedule.layout.machines.sum(axis=2)
    worked, volume = tally.hours_worked.sum(axis=2), tally.stock @ plant.volume[plant.operation_part]
    rows = []

    def add(resource: str, machine: str | None, at: tuple[int, ...], used: float, available: float) -> None:
        name = resource if machine is None else "hours"
        price = _tidy(_tidy(savings.per_unit[name][at]) - (0 if machine is None else plant.idle_cost))
        shown, exact = price if machine is None or installed[at] else None, bool(savings.is_exact[name][at])
        rows.append(Price(resource, machine, plant.period_names[at[0]], shown, float(used), float(available), exact))

    periods = range(plant.periods)
    for m, name in enumerate(plant.machine_names):
        for t in periods:
            add("machine", name, (t, m), worked[t, m], plant.most_hours[t, m] * installed[t, m])
    for t in periods:
        add("labour", None, (t,), tally.labour[t], plant.labour_hours[t])
    for t in periods:
        add("warehouse", None, (t,), volume[t], plant.warehouse_capacity)
    return rows


def _tidy(price: float) -> float:
    """The later digits are the solver's rounding."""
    return float(f"{price:.9g}")
