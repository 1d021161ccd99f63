"""Random plants that can neither outsource nor deliver late, each built around a naive plan.

The plan makes each period's demand in that period, with one machine type for each operation, on a floor that never
changes. The times are then scaled so that it nearly fills the machines, and the limits are set just wide enough for it.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from decomp.plant.arrays import Floats, Ints
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan

Record = dict[str, Any]

_VOLUMES = (10, 400_000)  # units of a part in a period
_LONGEST_ROUTES = (2, 4, 8, 20)
_LOADS = (0.7, 0.98)  # of each type's busiest machine, in its busiest period
_LIGHT_CHANCE = 0.15  # that a type with one machine is far less busy
_ALTERNATIVE_CHANCE = 0.35
_PAUSE_CHANCE = 0.1
_FLEETS = ("fixed", "standing", "none")  # only a fixed one cannot grow


def plant_around_a_plan(parts: int, machines: int, cells: int, periods: int, seed: int) -> tuple[Instance, Plan]:
    random = np.random.default_rng(seed)
    hours, volume = int(random.choice([160, 2000])), float(np.exp(random.uniform(*np.log(_VOLUMES))))
    longest = random.choice(_LONGEST_ROUTES)
    part = np.repeat(np.arange(parts), random.integers(longest // 2, longest + 1, parts))
    main_type = random.integers(machines, size=len(part))
    demand = _demand(random, parts, periods, volume)

    used = np.unique(main_type)
    cell_size = max(int(random.choice([4, 6, 10])), -(-len(used) // cells))
    layout = _layout(random, used, machines, cells, cell_size)
    time = random.uniform(0.1, 1, len(part))
    made = _shared_out(demand[:, part], time, main_type, layout)
    time = _filling(random, made, time, main_type, layout * hours)

    types, labels = [f"M{m + 1}" for m in range(machines)], [f"T{t + 1}" for t in range(periods)]
    fleet, has_setups = random.choice(_FLEETS), random.random() < 0.3
    records: list[Record] = [_part(random, series, time[part == p].mean()) for p, series in enumerate(demand.T)]
    for p, m, its_time in zip(part, main_type, time, strict=True):
        routes = {types[m]: its_time}
        if random.random() < _ALTERNATIVE_CHANCE:
            routes.setdefault(types[random.integers(machines)], _three_digits(its_time * random.uniform(0.6, 1.6)))
        records[p]["operations"].append(_operation(random, routes, volume if has_setups else None))

    by_cell = np.einsum("toc,o->tc", made, time)[:, layout.any(axis=0)]
    limits = {"labour_hours": np.ceil(by_cell.sum(axis=1).max() * random.uniform(1, 1.15))}
    limits |= {"warehouse_capacity": round(random.uniform(0, 0.5) * volume * parts)}
    instance = Instance(
        name=f"{parts}x{machines}x{cells}x{periods}-in-house-{seed}",
        periods=labels,
        **{name: float(limit) for name, limit in limits.items() if random.random() < 0.35},
        cells={"max_count": cells, "max_machines": cell_size, "balance": _balance(random, by_cell)},
        machines={name: _machine(random, hours, row, fleet) for name, row in zip(types, layout, strict=True)},
        parts={f"P{p + 1}": record for p, record in enumerate(records)},
    )
    return instance, _plan(instance, layout, made, part, main_type, is_bought=fleet == "none")


def _demand(random: Generator, parts: int, periods: int, volume: float) -> Ints:
    """[t, p]. Every part is wanted in the first period."""
    units = volume * random.uniform(0.2, 1, parts) * random.uniform(0.6, 1, (periods, parts))
    is_paused = (random.random((periods, parts)) < _PAUSE_CHANCE) & (np.arange(periods) > 0)[:, None]
    return np.ceil(units).astype(np.int64) * ~is_paused


def _layout(random: Generator, used: Ints, machines: int, cells: int, cell_size: int) -> Ints:
    """[m, c]: at least one machine of each type in use, dealt out to as few cells as hold them."""
    count = max(len(used), round(random.uniform(0.6, 1) * cells * cell_size))
    standing = random.permutation(np.append(used, random.choice(used, count - len(used))))
    layout = np.zeros((machines, cells), dtype=np.int64)
    np.add.at(layout, (standing, np.arange(count) % -(-count // cell_size)), 1)
    return layout


def _shared_out(units: Ints, time: Floats, main_type: Ints, layout: Ints) -> Ints:
    """[t, o, c]: a type's operations fill its cells one after another, each machine about as full as the next."""
    made = np.zeros((*units.shape, layout.shape[1]), dtype=np.int64)
    for m in np.unique(main_type):
        own = main_type == m
        hours = units[:, own] * time[own]
        cell_ends = hours.sum(axis=1)[:, None, None] * layout[m].cumsum() / layout[m].sum()
        fitting = np.rint((cell_ends - (hours.cumsum(axis=1) - hours)[:, :, None]) / time[own, None])
        made[:, own] = np.diff(np.clip(fitting, 0, units[:, own, None]), axis=2, prepend=0)
    return made


def _filling(random: Generator, made: Ints, time: Floats, main_type: Ints, capacity: Ints) -> Floats:
    """[o]: the times, scaled type by type."""
    load, time = random.uniform(*_LOADS), time.copy()
    for m in np.unique(main_type):
        own, cells = main_type == m, capacity[m] > 0
        fullest = (np.einsum("toc,o->tc", made[:, own], time[own])[:, cells] / capacity[m, cells]).max()
        is_light = capacity[m].sum() == capacity[capacity > 0].min() and random.random() < _LIGHT_CHANCE
        time[own] *= load * (random.uniform(0.02, 0.5) if is_light else 1) / fullest
    return np.array([_three_digits(hours) for hours in time])


def _three_digits(number: float) -> float:
    """Rounded down."""
    exponent = int(np.floor(np.log10(number))) - 2
    return float(f"{int(number / 10.0**exponent)}e{exponent}")


def _balance(random: Generator, by_cell: Floats) -> float:
    """Either none, or up to what the plan's idlest cell allows."""
    busy = by_cell[by_cell.any(axis=1)]
    reached = (busy.min(axis=1) / busy.mean(axis=1)).min()
    return float(np.floor(100 * reached * random.uniform(0.9, 1)) / 100) * (random.random() < 0.5)


def _machine(random: Generator, hours: int, in_cells: Ints, fleet: str) -> Record:
    install = 100 * int(random.integers(10, 60))
    record = {
        "hours": hours,
        "max_count": int(in_cells.sum() + (fleet != "fixed") * random.integers(3)),
        "hourly_cost": int(random.integers(10, 36)),
        "overhead_cost": hours * int(random.integers(1, 5)),
        "install_cost": install,
        "uninstall_cost": install // 2,
        "relocation_cost": 100 * int(random.integers(5, 25)),
        "depot_transfer_cost": 100 * int(random.integers(5, 25)),
    }
    for_sale = {} if fleet == "fixed" else {"purchase_cost": 10_000 * int(random.integers(4, 50))}
    return record | for_sale | ({} if fleet == "none" else {"in_cells": in_cells.tolist()})


def _part(random: Generator, demand: Ints, usual_time: float) -> Record:
    move = _three_digits(usual_time * random.uniform(0.5, 3))
    return {
        "demand": demand.tolist(),
        "intra_cell_cost": move,
        "inter_cell_cost": _three_digits(8 * move),
        "operations": [],
    }


def _operation(random: Generator, times: dict[str, float], batch_of: float | None) -> Record:
    setup = {}
    if batch_of is not None:
        setup = {
            "batch_size": int(np.ceil(batch_of * random.uniform(0.1, 1))),
            "setup_cost": int(random.integers(20, 200)),
        }
    return {
        "holding_cost": _three_digits(min(times.values()) * random.uniform(2, 20)),
        "machines": {name: {"time": float(time), "workers": 1, **setup} for name, time in times.items()},
    }


def _plan(instance: Instance, layout: Ints, made: Ints, part: Ints, main_type: Ints, is_bought: bool) -> Plan:
    types, parts, labels = list(instance.machines), list(instance.parts), instance.periods
    number = np.arange(len(part)) - np.searchsorted(part, part) + 1
    cells = [
        {"period": label, "cell": c + 1, "machine": types[m], "count": int(layout[m, c])}
        for label in labels
        for m, c in np.argwhere(layout).tolist()
    ]
    counts = zip(types, (is_bought * layout.sum(axis=1)).tolist(), strict=True)
    fleet = [{"period": labels[0], "machine": name, "purchased": count} for name, count in counts if count]
    production = [
        {"period": labels[t], "part": parts[part[o]], "operation": int(number[o]), "machine": types[main_type[o]]}
        | {"cell": c + 1, "quantity": int(made[t, o, c])}
        for t, o, c in np.argwhere(made).tolist()
    ]
    return Plan.from_dict({"cells": cells, "fleet": fleet, "production": production})
