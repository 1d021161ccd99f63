"""Random plants of any size, like those of the benchmark ladder.

Parts come in families that share machine types, and enter and leave the range over time. Demand nearly fills the
cells. The depot holds part of what period 1 needs, and the purchase budget is tight.

Every plant has a plan: all operations can be outsourced, all parts may be late, and no part's lead times add up to
more than the horizon allows. The regime `in-house` has no such way out; see `in_house.py`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from decomp.plant import consistency, values
from decomp.plant.arrays import Floats, Ints
from decomp.plant.errors import InputError
from decomp.plant.floor_regime import as_a_floor
from decomp.plant.in_house import plant_around_a_plan
from decomp.plant.instance import Instance
from decomp.plant.sampling import sample_scenarios
from decomp.plant.shop_regime import as_a_shop

Record = dict[str, Any]


@dataclass(frozen=True)
class Regime:
    intra_cell_cost: int = 2
    inter_cell_cost: int = 4
    batch_size: int = 50
    setup_factor: int = 1


REGIMES = {
    "base": Regime(),
    "moves": Regime(intra_cell_cost=5, inter_cell_cost=40),
    "setups": Regime(batch_size=200, setup_factor=30),
}

IN_HOUSE = "in-house"
_ON_TOP = {"shop": ("base", as_a_shop), "floor": ("moves", as_a_floor)}  # of another regime's plant
REGIME_NAMES = (*REGIMES, *_ON_TOP, IN_HOUSE)

_HOURS = 2000  # of one machine in one period
_INFLATION = 1.03
_FORMING_COST = 8000
_CHEAPEST_MACHINE, _DEAREST_MACHINE = 11_000, 15_000
_CELL_SIZE_BY_TYPES = {1: 2, 6: 5, 12: 8, 25: 10, 40: 12}  # interpolated in between

_FEWEST_OPERATIONS, _MOST_OPERATIONS = 3, 7
_TYPES_IN_A_FAMILY = 6
_STRAY_CHANCE = 0.15  # that an operation's machine type is drawn from the whole plant, not from the family
_PAUSE_CHANCE = 0.15  # that a part in the range has no demand in a period
_FAMILY_CORRELATION = 0.8  # of the errors of the forecast
_FILL = 0.88  # of the cells' hours, in the average period
_PACE = 0.9  # a plan favours the faster machine, so it needs this share of an operation's average time


def generate(
    parts: int, machines: int, cells: int, periods: int, regime: str = "base", seed: int = 0, scenarios: int = 0
) -> Instance:
    """The same sizes and seed give the same plant in each of REGIMES, apart from the regime's costs and batch size."""
    parts, machines, cells, periods, seed = _checked(parts, machines, cells, periods, regime, seed)
    if scenarios != 0:
        plant = generate(parts, machines, cells, periods, regime, seed)
        families = [list(plant.parts)[family::cells] for family in range(cells)]
        sampled = sample_scenarios(plant, scenarios, groups=families, correlation=_FAMILY_CORRELATION, seed=seed)
        return Instance.from_dict(sampled.to_dict() | {"name": f"{plant.name}+{scenarios}"})
    if regime == IN_HOUSE:
        return plant_around_a_plan(parts, machines, cells, periods, seed)[0]
    name = f"{parts}x{machines}x{cells}x{periods}-{regime}-{seed}"
    if regime in _ON_TOP:
        below, draw = _ON_TOP[regime]
        return Instance.from_dict(
            draw(generate(parts, machines, cells, periods, below, seed).to_dict(), seed) | {"name": name}
        )
    random = np.random.default_rng(seed)
    cell_size = round(np.interp(machines, list(_CELL_SIZE_BY_TYPES), list(_CELL_SIZE_BY_TYPES.values())))
    places = cells * cell_size

    types = [f"M{m + 1}" for m in range(machines)]
    families = [random.permutation(types)[:_TYPES_IN_A_FAMILY].tolist() for _ in range(cells)]
    records = [_part(random, families[p % cells], types, periods, REGIMES[regime]) for p in range(parts)]
    unit_hours = _unit_hours(records, types)
    demand = _demand(random, unit_hours.sum(axis=1), periods, _FILL * places * _HOURS)
    machines_needed = unit_hours.T @ demand / _HOURS

    return Instance(
        name=name,
        periods=[f"T{t + 1}" for t in range(periods)],
        inflation=_INFLATION,
        purchase_budget=[_purchase_budget(places, 0.1 if t else 0.3) for t in range(periods)],
        labour_hours=round(1.4 * places * _HOURS),
        warehouse_capacity=round(0.4 * demand.sum() / periods),
        cells=_cells(cells, cell_size, periods),
        machines={name: _machine(random, needed) for name, needed in zip(types, machines_needed, strict=True)},
        parts={f"P{p + 1}": {"demand": demand[p].tolist(), **record} for p, record in enumerate(records)},
    )


def _checked(parts: int, machines: int, cells: int, periods: int, regime: str, seed: int) -> list[int]:
    problems, numbers = [], []
    for name, number, most in [
        ("parts", parts, consistency.MOST_PARTS),
        ("machines", machines, consistency.MOST_MACHINE_TYPES),
        ("cells", cells, consistency.MOST_CELLS),
        ("periods", periods, _most_periods()),
        ("seed", seed, values.LARGEST_WHOLE),
    ]:
        try:
            numbers.append(values.whole(number) if name == "seed" else values.at_least_one(number))
        except ValueError as cause:
            problems.append(f"{name}: {cause}")
        else:
            if number > most:
                problems.append(f"{name}: must be at most {most:,}, but is {number:,}")
    if not isinstance(regime, str) or regime not in REGIME_NAMES:
        problems.append(f"regime: {values.unknown('regime', str(regime), REGIME_NAMES)}")
    if problems:
        raise InputError(*problems)
    return numbers


def _most_periods() -> int:
    """Inflation must leave the largest forming budget a usable number."""
    headroom = values.LARGEST_NUMBER / (_FORMING_COST * consistency.MOST_CELLS)
    return min(consistency.MOST_PERIODS, int(np.log(headroom) / np.log(_INFLATION)))


def _cells(count: int, size: int, periods: int) -> Record:
    forming_cost = [round(_FORMING_COST * _INFLATION**t) for t in range(periods)]
    return {
        "max_count": count,
        "min_machines": 2 if size > 2 else 1,
        "max_machines": size,
        "balance": 0.3,
        "idle_cost": 2,
        "forming_cost": forming_cost,
        "forming_budget": [count * cost for cost in forming_cost],
    }


def _purchase_budget(places: int, share: float) -> int:
    """Enough for a share of the cells' places, and in a small plant still for about one machine."""
    return max(_DEAREST_MACHINE, round(share * places * (_CHEAPEST_MACHINE + _DEAREST_MACHINE) / 2))


def _machine(random: Generator, needed: Floats) -> Record:
    return {
        "hours": _HOURS,
        "in_depot": int(0.6 * needed[0]),
        "max_count": int(np.ceil(1.2 * needed.max())) + 1,
        "purchase_cost": _between(random, _CHEAPEST_MACHINE, _DEAREST_MACHINE, step=1000),
        "hourly_cost": _between(random, 5, 9),
        "overhead_cost": _between(random, 550, 750, step=10),
        "install_cost": _between(random, 900, 1200, step=10),
        "uninstall_cost": _between(random, 550, 750, step=10),
        "relocation_cost": _between(random, 210, 270, step=10),
        "depot_transfer_cost": _between(random, 310, 400, step=10),
    }


def _part(random: Generator, family: list[str], types: list[str], periods: int, regime: Regime) -> Record:
    operations: list[Record] = [
        {
            "unit_cost": _between(random, 23, 36),
            "holding_cost": 7 * (k + 1),
            "outsourcing_cost": _between(random, 200, 245),
            "machines": {name: _route(random, regime) for name in _alternatives(random, family, types)},
        }
        for k in range(_between(random, _FEWEST_OPERATIONS, _MOST_OPERATIONS))
    ]
    # Outsourcing takes a period. Where the horizon is too short for all operations, the rest come back at once.
    for k in random.permutation(len(operations))[periods - 1 :]:
        operations[k]["lead_time"] = 0
    return {
        "backorder_cost": _between(random, 170, 220),
        "volume": _between(random, 1, 2),
        "intra_cell_cost": regime.intra_cell_cost,
        "inter_cell_cost": regime.inter_cell_cost,
        "warehouse_move_cost": 5,
        "operations": operations,
    }


def _alternatives(random: Generator, family: list[str], types: list[str]) -> list[str]:
    chosen: list[str] = []
    while len(chosen) < min(2, len(types)):
        pool = types if random.random() < _STRAY_CHANCE else family
        if (name := pool[random.integers(len(pool))]) not in chosen:
            chosen.append(name)
    return chosen


def _route(random: Generator, regime: Regime) -> Record:
    return {
        "time": _between(random, 1, 8),
        "batch_size": regime.batch_size,
        "setup_cost": regime.setup_factor * _between(random, 15, 45, step=5),
        "workers": _between(random, 1, 2),
    }


def _unit_hours(parts: list[Record], types: list[str]) -> Floats:
    """The hours that one unit of each part is expected to take on each machine type."""
    hours, position = np.zeros((len(parts), len(types))), {name: m for m, name in enumerate(types)}
    for p, part in enumerate(parts):
        for operation in part["operations"]:
            for name, route in operation["machines"].items():
                hours[p, position[name]] += _PACE * route["time"] / len(operation["machines"])
    return hours


def _demand(random: Generator, unit_hours: Floats, periods: int, hours_a_period: float) -> Ints:
    """Half of the parts may enter during the first third of the horizon, and half may leave during the last."""
    parts = len(unit_hours)
    late, early = random.integers(0, periods // 3 + 1, (2, parts, 1)) * (random.random((2, parts, 1)) < 0.5)
    t, first, last = np.arange(periods), late, periods - 1 - early
    is_paused = (t > first) & (t < last) & (random.random((parts, periods)) < _PAUSE_CHANCE)
    is_wanted = (t >= first) & (t <= last) & ~is_paused
    shape = is_wanted * random.uniform(0.3, 1.7, (parts, periods))
    scale = hours_a_period / (unit_hours @ shape).mean()
    return np.maximum(is_wanted, np.rint(scale * shape)).astype(np.int64)


def _between(random: Generator, low: int, high: int, step: int = 1) -> int:
    return low + step * int(random.integers((high - low) // step + 1))
