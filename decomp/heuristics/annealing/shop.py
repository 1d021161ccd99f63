"""The state that the compiled kernels work on: a plan as lots, with every sum that its cost depends on."""

from typing import Any, NamedTuple

import numpy as np

from decomp.heuristics.fleet_changes import prices_of
from decomp.heuristics.layout import moving_cost
from decomp.heuristics.lots import OUTSOURCED, Lot, Visit
from decomp.network.estimates import is_lumpy
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.schedule import Layout, layout_of
from decomp.plant.work_limits import WorkLimit

Table = Any  # an array of records
SCRATCH = 2048  # lots at the end of the table, for paths on trial and for undoing
_FINE = 1e15


def _record(integers: str, reals: str = "") -> np.dtype:
    return np.dtype([(name, "f8") for name in reals.split()] + [(name, "i8") for name in integers.split()], align=True)


_PART = _record(
    "first operations first_lot lots most_lots has_safety_stock",
    "intra crossing haul handling volume backorder lost_sale",
)
_OPERATION = _record("part first_route routes lead_time min_order", "holding")
_ROUTE = _record("operation machine next previous batch is_lumpy", "time setup setup_time cost")
_MACHINE = _record("opening most", "moving_cost install_cost fetching_cost parking_cost")
_BUDGET = _record("", "unspent trial_spending")
_STEP = _record("made ordered", "outsourcing hauled")  # units times distance, on to the next operation
# A limit is soft while it has a stiffness: see `penalty`. Up to `overflow` more than the capacity can be had at `rate`.
# `count` is the machines of a site or a cell, and `least` those that must stay.
_RESOURCE = _record("count least", "load capacity price stiffness overflow rate")
# `bend` is how much less one machine more is worth, and how much more one fewer costs, than its hours at `price`.
_FLEET = _record(
    "sites is_kept cannot_park purchased parked trial_purchased trial_parked",
    "hours overtime price bend standing_cost purchase_price purchase_charge stiffness",
)
_USE = _record("", "per_unit per_batch")
_RULE_ROW = _record("", "load limit price charged")
_RULE_ENTRY = _record("row", "factor")
# Each kind of quantity has its stretch of `rule_entries`, from this field to that of its name with `_end`.
_RULED_KINDS = ("machines", "present", "removed", "installed", "purchased")
_RULED = _record(" ".join(["count", *_RULED_KINDS, *(f"{kind}_end" for kind in _RULED_KINDS)]))
_PULL = _record("", "kept missed")
_RUN = _record("types part lot first end period", "units")
_CROSSING = _record("period machine cell")
# A lot is to pass `goal` operations, and has passed `done`: as many, or none if it is optional and was given up.
_LOT = _record("part quantity skipped origin due is_optional goal done")
_VISIT = np.dtype([("period", "i4"), ("route", "i4"), ("cell", "i4")])
_LABEL = _record("source", "cost")
_STATE = _record("loose_from out_from stock_from", "loose out stock")
_ENTRY = _record("index units")


class Shop(NamedTuple):
    parts: Table  # [p]
    operations: Table  # [o]
    routes: Table  # [r]
    machines: Table  # [m]
    budgets: Table  # [t]
    steps: Table  # [t, o]
    in_cell: Table  # [t, o, c]: units made
    made: Table  # [t, r, c]
    sites: Table  # [t, m, c]: hours. Row -1 holds the opening layout
    fleet: Table  # [t, m]
    cells_of: Table  # [t, m, i]: the cells that hold the type, for i below fleet.sites
    cells: Table  # [t, c]: hours with the sign turned, since the balance rule is a floor
    distances: Table  # [c, c]
    unmatched: Table  # [2, i]: scratch for the cells with units to spare, and those that lack them
    pull: Table  # [t, m, c]: roughly, the cost of moves that a machine saves, or would save, in the cell
    shared: Table  # [t, q]: the work limits that can bind
    uses: Table  # [r, q]: what a route takes of them
    rates: Table  # [t, r]: the cost of work, with those limits at their present prices
    rule_rows: Table  # of all layout rules
    rule_entries: Table  # in the order of their quantities
    ruled: Table  # [t, m, c]: a site as the rules see it, if there are any. Row -1 holds the opening layout
    warehouse: Table  # [t + 1]
    safety: Table  # [t, p]: finished stock as the period ends, with the sign turned
    lots: Table  # each part owns a stretch of it
    visits: Table  # [lot, k]
    journal: Table  # [i]: the lot or run that scratch lot i stands for
    labels: Table  # [t, k, route of the operation, c]
    hubs: Table  # [2, c]
    states: Table  # [t, k]
    runs: Table  # in the order of their periods; see `runs.py`
    first_run: Table  # [t + 2]
    affected: Table  # the runs that a swap may change
    crossings: Table  # where lots leave a cell, and for which type


def _table(kind: np.dtype, shape: Any, **columns: Any) -> Table:
    table = np.zeros(shape, dtype=kind)
    for name, values in columns.items():
        table[name] = values
    return table


def binding_limits(plant: Plant) -> list[WorkLimit]:
    return [limit for limit in plant.work_limits if limit.can_bind]


def _rule_tables(plant: Plant, layout: Layout) -> dict[str, Table]:
    """A row that must hold has a fine instead of a price, which no saving can outweigh."""
    rules = plant.layout_rules
    if not rules:
        return {
            "rule_rows": _table(_RULE_ROW, 0),
            "rule_entries": _table(_RULE_ENTRY, 0),
            "ruled": _table(_RULED, (0, 0, 0)),
        }
    amounts, first_rows = (
        plant.numbering.amounts(layout.machines, layout.purchased),
        np.cumsum([0, *(len(r.limit) for r in rules)]),
    )
    rows = [
        _table(
            _RULE_ROW, len(r.limit), load=r.load(amounts), limit=r.limit + 1e-9 * r.is_hard, price=min(r.price, _FINE)
        )
        for r in rules
    ]
    entries = [
        _table(_RULE_ENTRY, len(rule.row), row=first + rule.row, factor=rule.factor)
        for first, rule in zip(first_rows, rules, strict=False)
    ]
    quantities = np.concatenate([rule.quantity for rule in rules])
    order = np.argsort(quantities, kind="stable")
    ruled = _table(
        _RULED, (plant.periods + 1, *plant.in_cells.shape), count=np.vstack([layout.machines, plant.in_cells[None]])
    )
    for kind in _RULED_KINDS:
        numbers = np.atleast_3d(plant.numbering.tables[kind])
        for field, side in ((kind, 0), (f"{kind}_end", 1)):
            ruled[field][:-1] = np.searchsorted(quantities[order], numbers + side)
    for table in rows:
        table["charged"] = np.maximum(table["load"] - table["limit"], 0)
    return {
        "rule_rows": np.concatenate(rows, dtype=_RULE_ROW),
        "rule_entries": np.concatenate(entries, dtype=_RULE_ENTRY)[order],
        "ruled": ruled,
    }


def empty_shop(plant: Plant, layout: Layout, lots: list[Lot]) -> Shop:
    """The lots are listed but not yet counted in any sum."""
    periods, types, cells = plant.periods, plant.machines, plant.cells
    lengths, choices = np.diff(plant.first_operation), np.diff(plant.first_route)
    room = 3 * np.bincount([lot.part for lot in lots], minlength=plant.parts) + 12 * periods + 16
    previous = np.full(plant.routes + 1, -1)
    previous[plant.next_route] = np.arange(plant.routes)
    spent = (prices_of(plant) * layout.purchased).sum(axis=1)
    shortfall = np.minimum(plant.shortfall_cost, plant.holding_back_cost)
    limits = binding_limits(plant)
    shop = Shop(
        parts=_table(
            _PART, plant.parts, first=plant.first_operation[:-1], operations=lengths, first_lot=np.cumsum(room) - room,
            most_lots=room, intra=plant.intra_cell_cost, crossing=plant.inter_cell_cost - plant.intra_cell_cost,
            handling=plant.warehouse_move_cost, volume=plant.volume, backorder=plant.backorder_cost,
            lost_sale=plant.lost_sale_cost, has_safety_stock=plant.safety_stock.any(axis=0), haul=plant.distance_cost,
        ),
        operations=_table(
            _OPERATION, plant.operations, part=plant.operation_part, first_route=plant.first_route[:-1],
            routes=choices, lead_time=plant.lead_time, holding=plant.holding_cost, min_order=plant.min_order,
        ),
        routes=_table(
            _ROUTE, plant.routes, operation=plant.route_operation, machine=plant.route_machine, next=plant.next_route,
            previous=previous[:-1], batch=np.minimum(plant.batch_size, np.maximum(plant.largest_batch, 2)),
            time=plant.time, setup=plant.batch_cost, setup_time=plant.setup_time,
            cost=plant.work_cost, is_lumpy=is_lumpy(plant),
        ),
        machines=_table(
            _MACHINE, types, opening=plant.in_cells.sum(axis=1) + plant.in_depot, most=plant.max_owned.clip(max=2**40),
            moving_cost=moving_cost(plant), install_cost=plant.install_cost,
            fetching_cost=plant.depot_transfer_cost + plant.install_cost,
            parking_cost=plant.depot_transfer_cost + plant.uninstall_cost,
        ),
        budgets=_table(_BUDGET, periods, unspent=np.maximum(plant.purchase_budget - spent, 0)),
        steps=_table(_STEP, (periods, plant.operations), outsourcing=plant.outsourcing_cost),
        in_cell=np.zeros((periods, plant.operations, cells), dtype=np.int64),
        made=np.zeros((periods, plant.routes, cells), dtype=np.int64),
        sites=_table(_RESOURCE, (periods + 1, types, cells), count=np.vstack([layout.machines, plant.in_cells[None]])),
        fleet=_table(
            _FLEET, (periods, types), sites=(layout.machines > 0).sum(axis=2), hours=plant.hours,
            parked=np.maximum(layout.to_depot - layout.from_depot, 0), purchased=layout.purchased,
            is_kept=plant.is_kept[:, None], standing_cost=plant.overhead_cost + plant.idle_cost * plant.hours,
            purchase_price=plant.purchase_cost, cannot_park=plant.starts_empty & (np.arange(periods) == 0)[:, None],
            purchase_charge=plant.purchase_charge, overtime=plant.overtime_hours,
        ),
        cells_of=np.argsort(layout.machines == 0, axis=2, kind="stable"),
        cells=_table(_RESOURCE, (periods, cells), count=layout.machines.sum(axis=1)),
        distances=plant.distances.copy(),
        unmatched=_table(_ENTRY, (2, cells)),
        pull=_table(_PULL, (periods, types, cells)),
        shared=_table(_RESOURCE, (periods, len(limits))),
        uses=_table(_USE, (plant.routes, len(limits))),
        rates=_table(_USE, (periods, plant.routes)),
        **_rule_tables(plant, layout),
        warehouse=_table(_RESOURCE, periods + 1, capacity=plant.warehouse_capacity),
        safety=_table(
            _RESOURCE, (periods, plant.parts), capacity=np.where(plant.safety_stock > 0, -plant.safety_stock, np.inf),
            overflow=np.where(shortfall < np.inf, np.inf, 0), rate=np.where(shortfall < np.inf, shortfall, 0),
        ),
        lots=_table(_LOT, room.sum() + SCRATCH),
        visits=_table(_VISIT, (room.sum() + SCRATCH, lengths.max())),
        journal=_table(_ENTRY, SCRATCH),
        labels=_table(_LABEL, (periods, lengths.max(), choices.max(), cells)),
        hubs=_table(_LABEL, (2, cells)),
        states=_table(_STATE, (periods + 1, lengths.max() + 1)),
        runs=_table(_RUN, room @ lengths),
        first_run=np.zeros(periods + 2, dtype=np.int64),
        crossings=_table(_CROSSING, 2 * room @ lengths),
        affected=np.zeros(room @ lengths, dtype=np.int64),
    )  # fmt: skip
    shop.sites["least"][:-1] = plant.least_machines
    shop.sites["capacity"][:-1] = plant.hours[:, :, None] * layout.machines
    shop.sites["overflow"][:-1] = plant.overtime_hours[:, :, None] * layout.machines
    shop.sites["rate"] = plant.overtime_price[:, None]
    for limit, pools, uses in zip(limits, shop.shared.T, shop.uses.T, strict=True):
        pools["capacity"], uses["per_unit"], uses["per_batch"] = limit.capacity, limit.per_unit, limit.per_batch
        if not limit.is_hard:
            pools["overflow"], pools["rate"] = np.inf, limit.price
    first_lot, listed = shop.parts["first_lot"], shop.parts["lots"]
    for lot in lots:
        index = first_lot[lot.part] + listed[lot.part]
        listed[lot.part] += 1
        shop.lots[index] = (
            lot.part,
            round(lot.quantity),
            lot.skipped,
            lot.origin,
            lot.due,
            lot.is_optional,
            lot.done or lengths[lot.part],
            lot.done,
        )
        shop.visits[index, lot.skipped : lot.done] = [tuple(visit) for visit in lot.visits]
    return shop


def lots_in(shop: Shop) -> list[Lot]:
    live = np.flatnonzero(shop.lots["quantity"][:-SCRATCH])
    return [
        Lot(part, quantity, skipped, origin, tuple(map(Visit._make, visits[skipped:done])), due, bool(is_optional))
        for (part, quantity, skipped, origin, due, is_optional, _, done), visits in zip(
            shop.lots[live].tolist(), shop.visits[live].tolist(), strict=True
        )
    ]


def _visits_to_cells(shop: Shop) -> Flags:
    """[lot, k]"""
    lots, k = shop.lots[:-SCRATCH, None], np.arange(shop.visits.shape[1])
    is_made = shop.visits["route"][:-SCRATCH] != OUTSOURCED
    return is_made & (lots["quantity"] > 0) & (lots["skipped"] <= k) & (k < lots["done"])


def traffic_in(shop: Shop) -> Floats:
    """[t, c, c]: what a unit of distance between two cells costs."""
    is_made, period, cell = _visits_to_cells(shop), shop.visits["period"][:-SCRATCH], shop.visits["cell"]
    lot, k = np.nonzero(is_made[:, :-1] & is_made[:, 1:] & (period[:, :-1] == period[:, 1:]))
    rate = shop.lots["quantity"][lot] * shop.parts["haul"][shop.lots["part"][lot]]
    traffic = np.zeros((len(shop.cells), *shop.distances.shape))
    np.add.at(traffic, (period[lot, k], cell[lot, k], cell[lot, k + 1]), rate)
    return traffic * (1 - np.eye(len(shop.distances)))


def with_cells_in(shop: Shop, plant: Plant, order: Ints) -> Shop:
    """Cell c gets the machines and the work of cell `order` [t, c]. The sums are then to be counted afresh."""
    shop.sites[:-1] = np.take_along_axis(shop.sites[:-1], order[:, None], axis=2)
    shop.sites["least"][:-1] = plant.least_machines
    shop.cells[:] = np.take_along_axis(shop.cells, order, axis=1)
    shop.cells_of[:] = np.argsort(shop.sites["count"][:-1] == 0, axis=2, kind="stable")
    visits, is_made = shop.visits[:-SCRATCH], _visits_to_cells(shop)
    visits["cell"][is_made] = np.argsort(order)[visits["period"][is_made], visits["cell"][is_made]]
    return shop._replace(**_rule_tables(plant, layout_in(shop, plant)))


def layout_in(shop: Shop, plant: Plant) -> Layout:
    return layout_of(plant, shop.sites["count"][:-1].copy(), shop.fleet["purchased"].copy())
