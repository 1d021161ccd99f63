"""A plant around a job shop's routings. The file has no demand and no costs, so they are drawn from a seed."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from decomp.files.findings import Findings
from decomp.files.fjs import Job, Shop, parse_shop
from decomp.plant.arrays import Floats
from decomp.plant.instance import Instance

_PERIODS = 4
_MACHINES_A_TYPE = 2  # that the average period's demand keeps busy
_CELL_SIZE = 6


def plant_around(content: bytes, name: str, seed: int) -> tuple[Instance, list[str]]:
    """It always has a plan, since every operation can be outsourced without delay."""
    findings = Findings()
    shop, random = parse_shop(content, findings), np.random.default_rng(seed)
    work = _work(shop)
    demand = random.integers(50, 151, (len(shop.jobs), _PERIODS))
    load = work.T @ demand
    longest = max(time for job in shop.jobs for times in job for time in times.values())
    hours = math.ceil(max(longest, load.mean(axis=1).sum() / (_MACHINES_A_TYPE * np.count_nonzero(work.any(axis=0)))))
    needed = np.ceil(load / hours).astype(int)
    cells = min(20, max(2, math.ceil(needed.sum(axis=0).max() / _CELL_SIZE)))
    usual_time = float(work.sum()) / sum(map(len, shop.jobs))
    # Money is scaled so that an average operation's machine time costs about 30, in whatever unit the times are.
    rate, machine_period = 30 / usual_time, 30 * hours / usual_time
    plant = Instance(
        name=f"{name.encode(errors='replace').decode()} (demand and costs generated from seed {seed})",
        periods=[f"T{t + 1}" for t in range(_PERIODS)],
        cells={
            "max_count": cells,
            "max_machines": max(_CELL_SIZE, math.ceil(needed.sum(axis=0).max() / cells)),
            "balance": 0.3,
            "forming_cost": _rounded(0.3 * machine_period),
        },
        machines={f"M{m + 1}": _machine(random, hours, int(needed[m, 0]), rate) for m in range(shop.machines)},
        parts={f"P{p + 1}": _part(random, job, demand[p].tolist(), rate) for p, job in enumerate(shop.jobs)},
    )
    findings.note(
        "", f"The file holds only routings. Demand, hours, cell limits and costs are generated from seed {seed}"
    )
    return plant, findings.notes


def _work(shop: Shop) -> Floats:
    """[job, machine]: the time that one unit takes, with each operation on its quickest machine."""
    work = np.zeros((len(shop.jobs), shop.machines))
    for p, job in enumerate(shop.jobs):
        for times in job:
            quickest = min(times, key=times.__getitem__)
            work[p, quickest] += times[quickest]
    return work


def _machine(random: Generator, hours: int, needed: int, rate: float) -> dict[str, Any]:
    price = rate * hours * random.uniform(0.8, 1.2)
    shares = {"overhead": 0.05, "install": 0.08, "uninstall": 0.05, "relocation": 0.02, "depot_transfer": 0.03}
    return {
        "hours": hours,
        "in_depot": int(0.6 * needed),
        "purchase_cost": _rounded(price),
        "hourly_cost": _rounded(rate * random.uniform(0.7, 1.3)),
        **{f"{name}_cost": _rounded(share * price) for name, share in shares.items()},
    }


def _part(random: Generator, job: Job, demand: list[int], rate: float) -> dict[str, Any]:
    operations = [
        {
            "unit_cost": int(random.integers(20, 36)),
            "holding_cost": 5 * (k + 1),
            "outsourcing_cost": _rounded((100 + 4 * rate * min(times.values())) * random.uniform(1, 1.2)),
            "lead_time": 0,
            "machines": {
                f"M{m + 1}": {"time": time, "batch_size": 25, "setup_cost": int(random.integers(15, 46))}
                for m, time in times.items()
            },
        }
        for k, times in enumerate(job)
    ]
    moves = {"intra_cell_cost": 2, "inter_cell_cost": 10, "warehouse_move_cost": 5}
    return {"demand": demand, "backorder_cost": 30 * len(job), **moves, "operations": operations}


def _rounded(amount: float) -> float:
    return float(f"{amount:.3g}")
