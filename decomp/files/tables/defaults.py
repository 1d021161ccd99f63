"""What makes routings, demand and hours alone a plant worth solving. Used only where a whole column is absent."""

import math
from collections import defaultdict
from itertools import zip_longest
from types import SimpleNamespace

import numpy as np

from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.schema import MACHINES, PARTS
from decomp.plant.arrays import Floats
from decomp.plant.products import total_demand

MACHINE_PRICE = 10_000
MACHINE_MOVES = {"relocation_cost": 500, "depot_transfer_cost": 500}
# A trip through the warehouse must cost more than the move between cells that it would dodge.
PART_MOVES = {"intra_cell_cost": 0.1, "inter_cell_cost": 0.5, "warehouse_move_cost": 0.5}
CELL_SIZE = 6
_MOST_CELLS = 20
_SPARE_ROOM = 1.25


def apply_defaults(draft: Draft) -> None:
    used = [*_cell_limits(draft), *_machine_costs(draft), *_move_costs(draft)]
    for text in used:
        draft.findings.note("", f"Default used: {text}")


def _machine_costs(draft: Draft) -> list[str]:
    if draft.has_column(MACHINES, "purchase_cost") or any(name == "purchase_cost" for _, name in draft.entered):
        return []
    costs = {"purchase_cost": MACHINE_PRICE}
    if not draft.has_column(MACHINES, *MACHINE_MOVES, "install_cost", "uninstall_cost"):
        costs |= MACHINE_MOVES
    for machine in draft.machines.values():
        machine.update(costs)
    return [f"{_listed(costs)} for every machine type, since Machines has no such column"]


def _move_costs(draft: Draft) -> list[str]:
    if draft.has_column(PARTS, "inter_cell_cost"):
        return []
    costs = {name: cost for name, cost in PART_MOVES.items() if not draft.has_column(PARTS, name)}
    for part in draft.parts.values():
        part.update(costs)
        part["inter_cell_cost"] = max(part["inter_cell_cost"], part.get("intra_cell_cost", 0))
    floor = "" if "intra_cell_cost" in costs else ", or its intra_cell_cost if that is more"
    return [f"{_listed(costs)} for every part{floor}, since there is no such column in a table Parts"]


def _cell_limits(draft: Draft) -> list[str]:
    settings = draft.settings
    absent = [name for name in ("max_cells", "max_machines") if name not in settings]
    if not absent:
        return []
    layouts = (machine.get("in_cells", ()) for machine in draft.machines.values())
    standing = [sum(counts) for counts in zip_longest(*layouts, fillvalue=0)]
    places = max(1, math.ceil(_SPARE_ROOM * _machines_needed(draft)))
    if "max_cells" in absent:
        cells = math.ceil(places / max(1, settings.get("max_machines", CELL_SIZE)))
        settings["max_cells"] = max(
            len(standing), len(draft.cell_names), min(cells, _MOST_CELLS if "max_machines" in absent else 1000)
        )
    if "max_machines" in absent:
        size = math.ceil(places / max(1, settings["max_cells"]))
        settings["max_machines"] = max(CELL_SIZE, size, settings.get("min_machines", 1), *standing)
    limits = _listed({name: settings[name] for name in absent})
    return [f"{limits}, room for the busiest period's work, since there is no such row in a table Settings"]


def _machines_needed(draft: Draft) -> int:
    """Enough to make each period's demand in that period, with every operation on its quickest machine type."""
    periods = len(draft.period_names)
    hours = {name: np.broadcast_to(machine["hours"], periods) for name, machine in draft.machines.items()}
    load: dict[str, Floats] = defaultdict(lambda: np.zeros(periods))
    parts, products = (
        {name: SimpleNamespace(**{"demand": 0, "lead_time": 0} | record) for name, record in records.items()}
        for records in (draft.parts, draft.products)
    )
    demand = total_demand(parts, products, periods)
    for name, part in draft.parts.items():
        units, good = np.nan_to_num(demand[name], posinf=1e15), math.prod(o.get("yield", 1) for o in part["operations"])
        units[0] += part.get("opening_backorder", 0)
        units[-1] += part.get("closing_stock", 0)
        for operation in part["operations"]:
            with np.errstate(all="ignore"):
                routes = operation["machines"].items()
                output = {m: np.floor(hours[m] * good / _hours_a_unit(route, units)) for m, route in routes}
            if output:
                best = max(output, key=lambda name: output[name].max())
                load[best] += units / np.where(output[best] > 0, output[best], max(1, output[best].max()))
    return min(sum(math.ceil(machines.max()) for machines in load.values()), 10**9)


def _hours_a_unit(route: Record, units: Floats) -> Floats:
    size = route.get("batch_size", "all")
    return route["time"] + route.get("setup_time", 0) / np.clip(units, 1, None if size == "all" else size)


def _listed(amounts: dict[str, float] | dict[str, int]) -> str:
    return ", ".join(f"{name} = {amount}" for name, amount in amounts.items())
