"""The rules that a plan must obey. Numbers in brackets are the paper's equations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Flags, Plant
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally
from decomp.plant.tolerance import exceeds
from decomp.plant.wording import counted, listed, machines_listed, operation_name


@dataclass(frozen=True)
class Violation:
    """A broken rule. `rule` is a stable name for programs; `message` is for people."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


# The rule, the period in which it is broken, and how.
Findings = Iterator[tuple[str, int, str]]


def broken_rules(plant: Plant, schedule: Schedule, tally: Tally) -> list[Violation]:
    of_machines = (_signs, _cells, _floor, _restrictions, _purchases, _fleet)
    return [
        Violation(rule, f"In period {plant.period_names[t]}, {how}.")
        for check in (*of_machines, _workload, _outsourcing, _material, _demand, _lost_sales, _warehouse, _extensions)
        for rule, t, how in check(plant, schedule, tally)
    ]


def _signs(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    layout, runs = schedule.layout, tally.runs
    for t, m, c in _where(layout.machines < 0):
        yield "negative_quantity", t, f"{_cell(plant, c)} holds {layout.machines[t, m, c]} of {plant.machine_names[m]}"
    for verb, machines in (
        ("bought", layout.purchased),
        ("brought from the depot", layout.from_depot),
        ("sent to the depot", layout.to_depot),
    ):
        for t, m in _where(machines < 0):
            yield "negative_quantity", t, f"{machines[t, m]} of {plant.machine_names[m]} are {verb}"
    for verb, units in (
        ("outsourced", schedule.outsourced),
        ("stored", schedule.stored),
        ("retrieved", schedule.retrieved),
    ):
        for t, o in _where(units < 0):
            yield "negative_quantity", t, f"{units[t, o]} units of {operation_name(plant, o)} are {verb}"
    for (run,) in _where(runs.quantity < 0):
        made = f"{runs.quantity[run]} units of {operation_name(plant, runs.operation[run])} are made"
        station = f"{plant.machine_names[runs.machine[run]]} in {_cell(plant, runs.cell[run])}"
        yield "negative_quantity", runs.period[run], f"{made} on {station}"


def _cells(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[4, 17, 18]"""
    formed, size = tally.formed, schedule.layout.machines.sum(axis=1)
    for t, c in _where(formed[:, 1:] & ~formed[:, :-1]):
        yield "cell_numbering", t, f"{_cell(plant, c + 1)} holds machines although {_cell(plant, c)} is empty"
    for t, c in _where(formed & ((size < plant.min_machines) | (size > plant.max_machines))):
        allowed = f"{plant.min_machines} to {plant.max_machines}"
        yield "cell_size", t, f"{_cell(plant, c)} holds {counted(size[t, c], 'machine')}, but a cell takes {allowed}"
    count = formed.sum(axis=1)
    spent = count * plant.forming_cost
    for (t,) in _where(exceeds(spent, plant.forming_budget)):
        how = f"forming {counted(count[t], 'cell')} costs {_amount(spent[t])}"
        yield "forming_budget", t, f"{how}, but the budget is {_amount(plant.forming_budget[t])}"


def _floor(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    machines, names = schedule.layout.machines, plant.machine_names
    taken = plant.area @ machines
    for t, c in _where(exceeds(taken, plant.cell_area)):
        how = f"{_cell(plant, c)} holds {machines_listed(plant, machines[t, :, c] * (plant.area > 0))}"
        yield "cell_area", t, f"{how}, an area of {_amount(taken[t, c])}, but has only {_amount(plant.cell_area[c])}"
    for t, pair, c in _where(machines[:, plant.apart].min(axis=2) > 0):
        one, other = plant.apart[pair]
        yield "apart", t, f"{_cell(plant, c)} holds both {names[one]} and {names[other]}, which must stand apart"
    removed = np.maximum(tally.machines_before - machines, 0)
    for t, m, c in _where((removed > 0) & ~plant.movable[:, None]):
        yield "not_movable", t, f"{_cell(plant, c)} gives up {removed[t, m, c]} of {names[m]}, which cannot be moved"
    for (t,) in _where(removed.sum(axis=(1, 2)) > plant.max_moves):
        moves = (f"{removed[t, m, c]} of {names[m]} from {_cell(plant, c)}" for m, c in _where(removed[t] > 0))
        how = f"the plan takes out {counted(removed[t].sum(), 'machine')} ({listed(moves)})"
        yield "max_moves", t, f"{how}, but max_moves is {_amount(plant.max_moves[t])}"


def _restrictions(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    machines, least = schedule.layout.machines, plant.least_machines
    for t, m, c in _where(np.where(plant.is_kept[:, None, None], machines != least, (machines < least) & (least > 0))):
        how = f"{_cell(plant, c)} holds {machines[t, m, c]} of {plant.machine_names[m]}"
        yield "restriction", t, f"{how}, but a restriction asks for {least[t, m, c]}"


def _purchases(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[5]"""
    purchased, for_sale = schedule.layout.purchased, np.isfinite(plant.purchase_cost)
    for t, m in _where((purchased > 0) & ~for_sale):
        how, wait = f"the plan buys {purchased[t, m]} of {plant.machine_names[m]}", plant.delivery_time[m]
        if t < wait:
            yield "delivery_time", t, f"{how}, which takes {counted(wait, 'period')} to be delivered"
        else:
            yield "not_for_sale", t, f"{how}, which cannot be bought"
    spent = (np.where(for_sale, plant.purchase_cost, 0.0) * purchased).sum(axis=1)
    for (t,) in _where(exceeds(spent, plant.purchase_budget)):
        how = f"machines are bought for {_amount(spent[t])}"
        yield "purchase_budget", t, f"{how}, but the budget is {_amount(plant.purchase_budget[t])}"


def _fleet(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[19, 20, 22-25]"""
    layout, names = schedule.layout, plant.machine_names
    in_cells, before = layout.machines.sum(axis=2), tally.machines_before.sum(axis=2)
    expected = before + layout.purchased + layout.from_depot - layout.to_depot
    for t, m in _where(in_cells != expected):
        moves = (
            f"{before[t, m]} before, {layout.purchased[t, m]} bought, {layout.from_depot[t, m]} from the depot "
            f"and {layout.to_depot[t, m]} to the depot"
        )
        yield "machine_balance", t, f"the cells hold {in_cells[t, m]} of {names[m]}, but {moves} make {expected[t, m]}"
    for t, m in _where(tally.depot < 0):
        yield "depot_stock", t, f"the depot has handed out {-tally.depot[t, m]} more of {names[m]} than it had"
    owned = in_cells + tally.depot
    for t, m in _where(owned > plant.max_owned):
        how = f"cells and depot hold {owned[t, m]} of {names[m]}"
        yield "machines_owned", t, f"{how}, but at most {_amount(plant.max_owned[m])} may be owned"
    if plant.starts_empty:
        for (m,) in _where(layout.to_depot[0] > 0):
            how = f"the plan sends {layout.to_depot[0, m]} of {names[m]} to the depot"
            yield "empty_start", 0, f"{how}, but the plant starts with no machine in any cell"


def _workload(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[2, 3, 21]"""
    worked, available = tally.hours_worked, plant.most_hours[:, :, None] * schedule.layout.machines
    is_absent = (worked > 0) & (schedule.layout.machines == 0)  # however short the work
    for t, m, c in _where(is_absent):
        yield "machine_hours", t, f"{plant.machine_names[m]} is given work in {_cell(plant, c)}, but none stands there"
    for t, m, c in _where(exceeds(worked, available) & ~is_absent):
        how = f"{plant.machine_names[m]} works {_amount(worked[t, m, c])} hours in {_cell(plant, c)}"
        yield "machine_hours", t, f"{how}, but has only {_amount(available[t, m, c])} there"
    for (t,) in _where(exceeds(tally.labour, plant.labour_hours)):
        how = f"the work takes {_amount(tally.labour[t])} labour hours"
        yield "labour_hours", t, f"{how}, but there are only {_amount(plant.labour_hours[t])}"
    by_cell = worked.sum(axis=1)
    least = plant.balance * by_cell.sum(axis=1) / np.maximum(tally.formed.sum(axis=1), 1)
    for t, c in _where(tally.formed & exceeds(least[:, None], by_cell)):
        how = f"{_cell(plant, c)} works {_amount(by_cell[t, c])} hours"
        yield "cell_balance", t, f"{how}, but its share of the work is at least {_amount(least[t])}"


def _outsourcing(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    units = schedule.outsourced
    for t, o in _where((units > 0) & np.isinf(plant.outsourcing_cost)):
        how = f"the plan sends out {counted(units[t, o], 'unit')} for {operation_name(plant, o)}"
        yield "not_outsourceable", t, f"{how}, which cannot be outsourced"
    for t, o in _where((units > 0) & (np.arange(plant.periods)[:, None] + plant.lead_time >= plant.periods)):
        how = f"the plan sends out {counted(units[t, o], 'unit')} for {operation_name(plant, o)}"
        yield "late_return", t, f"{how}, but with a lead time of {plant.lead_time[o]} the order outlasts the horizon"


def _material(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[7]"""
    ready, taken = tally.passed_on[:, :-1], (tally.made + schedule.outsourced)[:, 1:]
    for t, o in _where((ready != taken) & ~plant.is_last[:-1]):
        how = f"{operation_name(plant, o)} passes on {counted(ready[t, o], 'unit')}"
        yield "material_balance", t, f"{how}, but the next operation takes {taken[t, o]:,}"


def _demand(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[8]"""
    owed, names, last = tally.backorders, plant.part_names, plant.periods - 1
    for t, p in _where(owed < 0):
        yield "overdelivery", t, f"deliveries of {names[p]} are {counted(-owed[t, p], 'unit')} ahead of its demand"
    for t, p in _where((owed[:last] > 0) & np.isinf(plant.backorder_cost)):
        yield "never_late", t, f"{names[p]} is {counted(owed[t, p], 'unit')} short, but may never be late"
    for (p,) in _where(owed[last] > 0):
        yield "unmet_demand", last, f"{names[p]} is still {counted(owed[last, p], 'unit')} short as the horizon ends"


def _lost_sales(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    for t, p in _where(tally.lost < 0):
        yield "negative_quantity", t, f"{tally.lost[t, p]} units of {plant.part_names[p]} are given up"
    for t, p in _where(tally.lost > plant.most_lost):
        how = f"the plan gives up {counted(tally.lost[t, p], 'unit')} of {plant.part_names[p]}"
        why = (
            f"only {plant.most_lost[t, p]:,} are due"
            if plant.lost_sale_cost[p] < np.inf
            else "it has no lost_sale_cost"
        )
        yield "lost_sales", t, f"{how}, but {why}"


def _warehouse(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    """[14-16]"""
    stock, last = tally.stock, plant.periods - 1
    for t, o in _where(stock[1:] < 0):
        yield "negative_stock", t, f"the stock after {operation_name(plant, o)} falls to {stock[t + 1, o]:,}"
    wanted = np.where(plant.is_last, plant.closing_stock[plant.operation_part], 0)
    most = wanted + plant.most_surplus
    for (o,) in _where(((stock[-1] < wanted) | (stock[-1] > most)) & (stock[-1] >= 0)):
        how = f"the stock after {operation_name(plant, o)} ends at {stock[-1, o]:,}"
        yield (
            "closing_stock",
            last,
            f"{how}, but must end at {wanted[o]:,}{f' to {most[o]:,}' * int(most[o] > wanted[o])}",
        )
    for t, p in _where((tally.shortfall > 0) & np.isinf(plant.shortfall_cost)):
        how = f"{plant.part_names[p]} ends {counted(tally.shortfall[t, p], 'unit')} below its safety stock"
        yield "safety_stock", t, f"{how} of {plant.safety_stock[t, p]:,}"
    volume = (np.maximum(stock, 0) * plant.volume[plant.operation_part]).sum(axis=1)
    for (t,) in _where(exceeds(volume, plant.warehouse_capacity)):
        how = f"the warehouse {'ends' if t > last else 'starts'} with a volume of {_amount(volume[t])}"
        yield "warehouse_capacity", min(t, last), f"{how}, but has room for {_amount(plant.warehouse_capacity)}"


def _extensions(plant: Plant, schedule: Schedule, tally: Tally) -> Findings:
    for rule, load in zip(plant.own_rules, tally.rule_loads, strict=True):
        if rule.is_hard and (broken := _where(exceeds(load, rule.limit))):
            periods = rule.last_periods(plant.numbering)
            for (row,) in broken:
                how = f"{rule.written(plant.numbering, row)} is {_amount(load[row])}"
                yield (
                    rule.name,
                    periods[row],
                    f"{how}, but the rule {rule.name} allows {_amount(rule.limit[row] + 0.0)}",
                )
    for limit, use in zip(plant.own_limits, tally.own_use, strict=True):
        for (t,) in _where(exceeds(use, limit.capacity) & limit.is_hard):
            how = f"the work uses {_amount(use[t])} of {limit.name}"
            yield limit.name, t, f"{how}, but there is only {_amount(limit.capacity[t])}"


def _cell(plant: Plant, cell: int) -> str:
    return f"cell {plant.cell_label(cell)}"


def _where(broken: Flags) -> list[list[int]]:
    return np.argwhere(broken).tolist() if broken.any() else []


def _amount(value: float) -> str:
    """Enough digits to show any excess that the tolerance does not forgive."""
    return f"{value:,.6f}".rstrip("0").rstrip(".")
