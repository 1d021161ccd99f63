"""Carrying out the first periods of a plan, which leaves a shorter plant that opens in the state they led to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np

from decomp.files import Result
from decomp.planning.series import Data, Series, drop_periods
from decomp.plant import values
from decomp.plant.arguments import Problems
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import evaluate
from decomp.plant.horizon import periods_of, plant_after, plant_before
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance, require_instance, require_no_scenarios
from decomp.plant.plan import Plan, plan_of
from decomp.plant.pricing import price
from decomp.plant.rows import FleetRow
from decomp.plant.schedule import Layout
from decomp.plant.tally import Tally


@dataclass(frozen=True)
class Handover:
    """`costs` of what is `done`, and those of `rest` in `instance`, add up to the plan's, term by term."""

    instance: Instance = field(repr=False)  # the periods that are left
    done: Plan
    rest: Plan
    costs: dict[str, float] = field(repr=False)
    notes: list[str]

    @property
    def objective(self) -> float:
        return math.fsum(self.costs.values())


def carry_out(instance: Instance, plan: Plan | Result, through: int | str = 1) -> Handover:
    """Carry out `plan` up to and including the period `through`: a label, or a number of periods.

    The plan must keep the rules in those periods. Later ones of `instance` may differ from what it was made for.
    """
    require_instance(instance)
    plan, problems = plan_of(plan), Problems()
    count = problems.check("through", lambda given: periods_through(instance.periods, given), through, 0)
    problems.refuse()
    if count == len(instance.periods):
        raise InputError("through: leaves no period to plan; carry out fewer, or use replan with add_periods")
    return hand_over(instance, plan, count)


def periods_through(periods: Sequence[str], through: object) -> int:
    if isinstance(through, str):
        if through not in periods:
            raise ValueError(values.unknown("period", through, tuple(periods)))
        return periods.index(through) + 1
    if isinstance(through, bool) or not isinstance(through, Integral):
        raise ValueError(f"must be a period's label or a number of periods, not {values.describe(through)}")
    count = values.whole(through)
    if str(count) in periods and periods.index(str(count)) + 1 != count:
        raise ValueError(f"{count} could be a label or a number of periods; give the last period's label in quotes")
    if count > len(periods):
        raise ValueError(f"is {count}, but the plant has no more than {len(periods)} periods")
    return count


def hand_over(instance: Instance, plan: Plan, count: int) -> Handover:
    _require_valid_beginning(require_no_scenarios(instance, "carrying out a plan"), plan, count)
    plant, data = Plant.of(instance), instance.to_dict()
    schedule, _ = index_rows(plant, plan.tables())
    done, rest = periods_of(schedule, 0, count), periods_of(schedule, count)
    before, after = plant_before(plant, count), plant_after(plant, done)
    done_plan, costs, notes = Plan.from_schedule(before, done), price(before, done, Tally.of(before, done)), []
    drop_periods(data, count)

    # A plant that opens with empty cells may park nothing at first, whereas the old plan, being under way, could.
    # Booking those moves as done keeps its rest valid.
    if count and not after.in_cells.any() and rest.layout.to_depot[0].any():
        moves, layout = _without_first_parking(after, rest.layout)
        bought = rest.layout.purchased[0] - layout.purchased[0]
        rest, after = replace(rest, layout=layout), replace(after, in_depot=after.in_depot + bought)
        done_plan.fleet.extend(moves)
        priced = evaluate(instance, Plan(fleet=moves)).costs
        costs |= {term: costs[term] + priced[term] for term in ("purchase", "from_depot", "to_depot")}
        _spend(data, float(after.purchase_cost[0, bought > 0] @ bought[bought > 0]))
        parked = ", ".join(f"{move.to_depot} × {move.machine}" for move in moves)
        notes.append(
            f"The cells are empty as {after.period_names[0]} begins, and a plant that opens so may park nothing at "
            f"first. What the old plan then buys for the depot or returns to it ({parked}) counts as done."
        )

    _open_with(data, after, plant.periods)
    notes += _orders_under_way(data, rest.layout) if count else []
    if any(product.lead_time for product in instance.products.values()) and count:
        notes.append(
            "Products whose assembly has begun are no longer in the demand. The parts that they still need are."
        )
    return Handover(Instance.from_dict(data), done_plan, Plan.from_schedule(after, rest), costs, notes)


def _require_valid_beginning(instance: Instance, plan: Plan, count: int) -> None:
    openings = tuple(f"In period {label}, " for label in instance.periods[:count])
    if broken := [found for found in evaluate(instance, plan).violations if found.message.startswith(openings)]:
        raise InputError(*(f"plan: cannot be carried out. {violation.message}" for violation in broken))


def _without_first_parking(plant: Plant, layout: Layout) -> tuple[list[FleetRow], Layout]:
    """The moves that end in the depot in the first period, and the layout without them."""
    parked = layout.to_depot[0]
    fetched = np.minimum(parked, layout.from_depot[0])
    moves = np.array([np.minimum(parked - fetched, layout.purchased[0]), fetched, parked])
    tables = np.array([layout.purchased, layout.from_depot, layout.to_depot])
    tables[:, 0] -= moves
    rows = [
        FleetRow(plant.period_names[0], plant.machine_names[m], *moves[:, m].tolist()) for m in np.flatnonzero(parked)
    ]
    return rows, Layout(layout.machines, *tables)


def _spend(data: Data, amount: float) -> None:
    budget = Series(data, data, "purchase_budget")
    first, *later = budget.by_period()
    if first is not None:
        budget.set([max(first - amount, 0), *later])


def _orders_under_way(data: Data, rest: Layout) -> list[str]:
    """A machine that the plan buys within its delivery time has been ordered, so that time is cut to let it arrive."""
    notes = []
    for (name, machine), purchased in zip(data["machines"].items(), rest.purchased.T, strict=True):
        wait = int(np.argmax(purchased > 0))
        if purchased[wait] and wait < machine.get("delivery_time", 0):
            notes.append(
                f"{name} is on order for {data['periods'][wait]}, so its delivery_time is cut from "
                f"{machine['delivery_time']} to {wait}. Set it back once the machine has come."
            )
            machine["delivery_time"] = wait
    return notes


def _open_with(data: Data, state: Plant, horizon: int) -> None:
    def put(record: Data, **fields: object) -> None:
        record.update({name: value for name, value in fields.items() if value or name in record})

    def trimmed(counts: list[int]) -> list[int]:
        while counts and not counts[-1]:
            counts.pop()
        return counts

    for m, machine in enumerate(data["machines"].values()):
        put(machine, in_cells=trimmed(state.in_cells[m].tolist()), in_depot=int(state.in_depot[m]))
    for p, part in enumerate(data["parts"].values()):
        put(part, opening_backorder=int(state.opening_backorder[p]))
        for o, operation in zip(state.operations_of(p), part["operations"], strict=True):
            # Orders due after the horizon have no effect yet, but will once periods are added.
            arriving = state.on_order[:, o].tolist() + operation.get("on_order", [])[horizon:]
            put(operation, opening_stock=int(state.opening_stock[o]), on_order=trimmed(arriving))
