"""One period's shop floor: equations 2, 3, 9 to 13 and 21.

What the period takes from the rest of the model comes in as `Inputs`. In the monolith and the master these are the
other blocks' variables; in a subproblem they are columns of its own, fixed by their bounds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.model import pyo
from decomp.model.limits import margin
from decomp.model.rows import add_row
from decomp.plant.arrays import Flags, Floats, Plant

BySite = dict[tuple[int, int], Any]  # by route and cell
ByCell = dict[int, list[Any]]  # the units that an operation makes on each of its routes


@dataclass(frozen=True)
class Inputs:
    released: Mapping[int, Any]  # by operation; only those with a machine
    collected: Mapping[int, Any]
    hours: Callable[[int, int], Any]  # the regular ones of (machine type, cell)
    overtime: Callable[[int, int], Any]  # the most, likewise
    capacities: Sequence[Any]  # of `Plant.work_limits`; None without a limit
    open_sites: Flags  # [m, c]: where a machine may stand. A pooled period has one cell


def add_routing(block: pyo.Block, plant: Plant, inputs: Inputs, most: Floats, whole_units: bool, batches: bool) -> None:
    """`made[r, c]` is the paper's X, and at most `most` [o]. Without `batches`, set-ups may be fractional."""
    cells_of = [np.flatnonzero(row).tolist() for row in inputs.open_sites]
    machine = plant.route_machine.tolist()
    sites = [(r, c) for o in inputs.released for r in plant.routes_of(o) for c in cells_of[machine[r]]]
    block.made = pyo.Var(sites, domain=pyo.NonNegativeIntegers if whole_units else pyo.NonNegativeReals, doc="r c")
    made = {site: block.made[site] for site in sites}

    setups = _add_setups(block, plant, made, most, batches, inputs.open_sites.shape[1] == plant.cells)
    overtime = _add_capacity(block, plant, inputs, made, setups)
    overflow = _add_work_limits(block, plant, inputs, made, setups)
    moves = _add_moves(block, plant, inputs, made)
    work_cost, batch_cost = plant.work_cost.tolist(), plant.batch_cost.tolist()
    work = sum(work_cost[r] * units for (r, _), units in made.items())
    work += sum(batch_cost[r] * count for (r, _), count in setups.items())
    block.cost = pyo.Expression(expr=work + overtime + overflow + moves)


def _add_setups(block: pyo.Block, plant: Plant, made: BySite, most: Floats, whole: bool, in_cells: bool) -> BySite:
    """The batches of the routes that have set-ups."""
    price, time, size = plant.setup_cost.tolist(), plant.setup_time.tolist(), plant.largest_batch.tolist()
    count = {(r, c): units / size[r] for (r, c), units in made.items() if price[r] or time[r]}
    counted = [(r, c) for r, c in count if size[r] > 1 and (whole or time[r])]
    block.batches = pyo.Var(counted, domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals, doc="r c")
    for r, c in counted:
        units, full = made[r, c], min(size[r], max(float(most[plant.route_operation[r]]), 1))
        count[r, c] = batches = block.batches[r, c]
        add_row(block, "enough_batches", units <= full * batches, r=r, c=c)
        if time[r]:  # an empty batch could pay, by saving idle cost or by evening out the cells
            add_row(block, "no_empty_batch", batches <= units, r=r, c=c)
            unfilled = (full - 1) * (1 if in_cells else plant.cells)
            add_row(block, "full_batches", full * batches <= units + unfilled, r=r, c=c)
    return count


def _add_capacity(block: pyo.Block, plant: Plant, inputs: Inputs, made: BySite, setups: BySite) -> Any:
    """Returns the cost of overtime."""
    time, setup_time = plant.time.tolist(), plant.setup_time.tolist()
    machine, price = plant.route_machine.tolist(), plant.overtime_price.tolist()
    work: dict[tuple[int, int], list[Any]] = defaultdict(list)
    for (r, c), units in made.items():
        hours = time[r] * units + setup_time[r] * setups[r, c] if setup_time[r] else time[r] * units
        work[machine[r], c].append(hours)
    longer = [(m, c) for m, c in work if plant.overtime_hours[:, m].any()]
    block.worked = pyo.Var(list(work), domain=pyo.NonNegativeReals, doc="m c")
    block.overtime = pyo.Var(longer, domain=pyo.NonNegativeReals, doc="m c")
    overtime = {site: block.overtime[site] for site in longer}
    for (m, c), terms in work.items():
        add_row(block, "hours_worked", block.worked[m, c] == sum(terms), m=m, c=c)
        add_row(block, "capacity", block.worked[m, c] <= inputs.hours(m, c) + overtime.get((m, c), 0), m=m, c=c)
    for (m, c), hours in overtime.items():
        add_row(block, "most_overtime", hours <= inputs.overtime(m, c), m=m, c=c)
    return sum(price[m] * hours for (m, _), hours in overtime.items())


def _add_work_limits(block: pyo.Block, plant: Plant, inputs: Inputs, made: BySite, setups: BySite) -> Any:
    """Returns the cost of going over them."""
    block.overflow, cost = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals, doc="resource"), []
    for index, (limit, capacity) in enumerate(zip(plant.work_limits, inputs.capacities, strict=True)):
        if capacity is None:
            continue
        uses = (limit.per_unit.tolist(), made), (limit.per_batch.tolist(), setups)
        if terms := [use[r] * count for use, counts in uses for (r, _), count in counts.items() if use[r]]:
            if not limit.is_hard:
                terms.append(-block.overflow[index])
                cost.append(limit.price * block.overflow[index])
            add_row(block, "limit", sum(terms) <= capacity, resource=index)
    return sum(cost)


def _add_moves(block: pyo.Block, plant: Plant, inputs: Inputs, made: BySite) -> Any:
    """Balance each operation, and charge the units that go straight on to the next one by how far they go."""
    cells = inputs.open_sites.shape[1]
    in_cell: dict[int, ByCell] = {o: defaultdict(list) for o in inputs.released}
    for (r, c), units in made.items():
        in_cell[plant.route_operation[r]][c].append(units)
    pairs = [o for o in inputs.released if not plant.is_last[o] and o + 1 in inputs.released]
    block.direct = pyo.Var(pairs, domain=pyo.NonNegativeReals, doc="o")
    block.same_machine = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals, doc="r c")
    block.same_cell = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals, doc="o c")
    block.trip = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals, doc="o c d")
    direct = {o: block.direct[o] for o in pairs}
    for o, by_cell in in_cell.items():
        total = sum(units for terms in by_cell.values() for units in terms)
        add_row(block, "entering", total == inputs.released[o] + direct.get(o - 1, 0), o=o)
        add_row(block, "leaving", total == inputs.collected[o] + direct.get(o, 0), o=o)

    def at_most(name: str, first: Any, second: Any, **at: int) -> Any:
        shared = block.component(name)[tuple(at.values())]
        add_row(block, f"{name}_before", shared <= first, **at)
        add_row(block, f"{name}_after", shared <= second, **at)
        return shared

    cost = []
    for o in pairs:
        part = plant.operation_part[o]
        intra = float(plant.intra_cell_cost[part])
        crossing = float(plant.inter_cell_cost[part]) - intra if cells > 1 else 0.0
        repeated = [(r, int(plant.next_route[r])) for r in plant.routes_of(o) if intra and plant.next_route[r] >= 0]
        staying: dict[int, Any] = {}
        is_hauled = cells > 1 and plant.distance_cost[part] > 0
        for c in in_cell[o].keys() & in_cell[o + 1].keys():
            same_machine = [
                at_most("same_machine", made[r, c], made[after, c], r=r, c=c) for r, after in repeated if (r, c) in made
            ]
            cost += [-intra * units for units in same_machine]
            if not crossing and not is_hauled:
                staying |= {c: sum(same_machine)} if same_machine else {}
                continue
            same_cell = at_most("same_cell", sum(in_cell[o][c]), sum(in_cell[o + 1][c]), o=o, c=c)
            if same_machine:
                add_row(block, "machine_within_cell", sum(same_machine) <= same_cell, o=o, c=c)
            cost.append(-crossing * same_cell)
            staying[c] = same_cell
        if is_hauled:
            cost.append(_add_trips(block, plant, o, in_cell[o], in_cell[o + 1], staying))
        elif staying:
            add_row(block, "staying", sum(staying.values()) <= direct[o], o=o)
        cost.append((intra + crossing) * direct[o])
    return sum(cost)


def _add_trips(block: pyo.Block, plant: Plant, o: int, before: ByCell, after: ByCell, staying: dict[int, Any]) -> Any:
    """Each unit that goes straight on stays in its cell or makes a trip. Returns the cost of their distances."""
    trips = {(c, d): block.trip[o, c, d] for c in before for d in after if c != d}
    add_row(block, "handed_on", sum(staying.values()) + sum(trips.values()) == block.direct[o], o=o)
    for c, made in before.items():
        add_row(block, "sent", sum(trips.get((c, d), 0) for d in after) + staying.get(c, 0) <= sum(made), o=o, c=c)
    for d, made in after.items():
        add_row(block, "fetched", sum(trips.get((c, d), 0) for c in before) + staying.get(d, 0) <= sum(made), o=o, c=d)
    prices = (plant.distance_cost[plant.operation_part[o]] * plant.distances).tolist()
    return sum(prices[c][d] * units for (c, d), units in trips.items())


def add_workload_balance(block: pyo.Block, plant: Plant, formed: list[Any], most_hours: float) -> None:
    """Equation 3, made linear: `total_if[n]` is the period's hours when exactly n + 1 cells are formed, else 0."""
    if not plant.balance or plant.cells <= 1:
        return
    cells, spare = range(plant.cells), float(margin(plant, 0.0))
    block.total_if = pyo.Var(cells, domain=pyo.NonNegativeReals, doc="n")
    add_row(block, "total_hours", sum(block.total_if.values()) == sum(block.worked.values()))
    for c in cells:
        exactly = formed[c] - (formed[c + 1] if c + 1 < plant.cells else 0)
        add_row(block, "total_if_formed", block.total_if[c] <= most_hours * (c + 1) * exactly, n=c)
        in_cell = sum(hours for (_, cell), hours in block.worked.items() if cell == c)
        share = sum(plant.balance / (n + 1) * block.total_if[n] for n in cells[c:])
        add_row(block, "cell_balance", in_cell + spare >= share, c=c)


def add_direct_minimum(block: pyo.Block, plant: Plant, inputs: Inputs, most: Floats) -> None:
    """Equation 9: units may not leave after an operation while others enter for the next, to dodge the move."""
    pairs = [o for o in block.direct if plant.dearest_move[plant.operation_part[o]] and most[o] and most[o + 1]]
    block.more_leave = pyo.Var(pairs, domain=pyo.Binary, doc="o")
    for o in pairs:
        add_row(block, "either_leave", inputs.collected[o] <= float(most[o]) * block.more_leave[o], o=o)
        add_row(block, "or_enter", inputs.released[o + 1] <= float(most[o + 1]) * (1 - block.more_leave[o]), o=o)


def add_presence(
    block: pyo.Block, plant: Plant, machines: Callable[[int, int], Any], most: Floats, hours: Floats
) -> None:
    """No work without a whole machine, however little it is. Capacity alone would let a sliver of one do."""
    for (r, c), units in block.made.items():
        m, limit = int(plant.route_machine[r]), float(most[plant.route_operation[r]])
        if limit * plant.time[r] < hours[m]:
            add_row(block, "whole_machine", units <= limit * machines(m, c), r=r, c=c)
