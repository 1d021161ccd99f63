"""Cuts as JSON, with their prices by name."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from decomp.benders.cuts import Cut
from decomp.network.graph import Arc
from decomp.plant import values
from decomp.plant.arrays import Floats, Plant
from decomp.plant.errors import InputError
from decomp.plant.linear import Axis

_KIND = "decomp cuts"
_GATES = {"released": Arc.RELEASE, "collected": Arc.COLLECT}
_PLAIN = ("period", "kind", "valid_everywhere", "source", "round", "violation", "constant")


def require_cuts(plant: Plant, cuts: Iterable[Cut]) -> list[Cut]:
    listed = list(cuts)
    for cut in listed:
        if not isinstance(cut, Cut):
            raise InputError(f"cuts: must be those of a result or of read_cuts, not {type(cut).__name__}")
        has_shape = cut._machines.shape == plant.in_cells.shape and len(cut._arcs[Arc.RELEASE]) == plant.operations
        if not has_shape or plant.period_names[cut._t : cut._t + 1] != (cut.period,):
            raise InputError("cuts: are those of another plant")
    return listed


def _keys(plant: Plant) -> dict[str, list[tuple[Any, ...]]]:
    """For each table of prices, what its entries stand for."""
    cells, part = range(1, plant.cells + 1), plant.operation_part.tolist()
    operations = [(plant.part_names[p], o - int(plant.first_operation[p]) + 1) for o, p in enumerate(part)]
    sites = [(name, cell) for name in plant.machine_names for cell in cells]
    return dict.fromkeys(_GATES, operations) | {"machines": sites, "formed": [(cell,) for cell in cells]}


def cuts_to_dict(plant: Plant, fingerprint: str, cuts: list[Cut]) -> dict[str, Any]:
    keys, records = _keys(plant), []
    for cut in cuts:
        tables = {name: cut._arcs[kind] for name, kind in _GATES.items()}
        tables |= {"machines": cut._machines.ravel(), "formed": cut._formed}
        prices = {name: [[*keys[name][at], float(t[at])] for at in np.flatnonzero(t)] for name, t in tables.items()}
        records.append({name: getattr(cut, name) for name in _PLAIN} | prices)
    return {"kind": _KIND, "format": 1, "fingerprint": fingerprint, "cuts": records}


def cuts_from_dict(plant: Plant, fingerprint: str, data: Any) -> list[Cut]:
    if not isinstance(data, dict) or data.get("kind") != _KIND or not isinstance(data.get("cuts"), list):
        raise InputError("this is no file of cuts")
    if data.get("format") != 1:
        raise InputError(f"format: is {values.describe(data.get('format'))}, but this version reads only 1")
    if data.get("fingerprint") != fingerprint:
        raise InputError("these are the cuts of another plant, or of this one with other data")
    axes, cuts = {name: Axis("entry", keys) for name, keys in _keys(plant).items()}, []

    def table(record: dict[str, Any], name: str) -> Floats:
        prices = np.zeros(len(axes[name].position))
        for *key, price in record[name]:
            prices[axes[name][tuple(key)]] = price
        return np.asarray_chkfinite(prices)

    for number, record in enumerate(data["cuts"]):
        try:
            plain: dict[str, Any] = {name: record[name] for name in _PLAIN} | {"constant": float(record["constant"])}
            if plain["kind"] not in ("optimality", "feasibility") or not np.isfinite(plain["constant"]):
                raise ValueError("it must have a finite constant, and be of the kind optimality or feasibility")
            arcs = {kind: table(record, name) for name, kind in _GATES.items()}
            machines, t = table(record, "machines"), Axis("period", plant.period_names)[plain["period"]]
            machines, formed = machines.reshape(plant.in_cells.shape), table(record, "formed")
            cuts.append(Cut(**plain, _t=t, _arcs=arcs, _machines=machines, _formed=formed))
        except (LookupError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{values.place(['cuts', number])}: {cause}") from None
    return cuts
