"""Refusing a monolith that would not fit in memory, before any of it is built."""

import contextlib
from pathlib import Path

import psutil

from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError

_BYTES_PER_ROUTING_COLUMN = 15_000  # measured: the Pyomo model, its matrix, and HiGHS up to its root node
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_room_for_monolith(plant: Plant) -> None:
    needed, room = (
        _BYTES_PER_ROUTING_COLUMN
        * plant.periods
        * (plant.routes + plant.machines)
        * plant.cells
        * len(plant.scenarios or [plant]),
        available_memory(),
    )
    if needed > room:
        raise InputError(
            f"The monolith of this plant would need about {needed / 1e9:,.1f} GB of memory, and {room / 1e9:,.1f} GB "
            "are available. Use the method benders, which does not build it."
        )


def available_memory() -> float:
    """In bytes."""
    limits = [float(psutil.virtual_memory().available)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(limit)
    return min(limits)
