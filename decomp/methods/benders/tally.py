"""Counting master solves and cuts for the result."""

from collections.abc import Sequence

from decomp.methods.benders.cuts import Cut
from decomp.methods.coordinator import Coordinator


def record_round(coordinator: Coordinator, groups: Sequence[Sequence[Cut]], master_solves: int = 1) -> None:
    """A group is one row of the master, so it counts as one cut."""
    coordinator.counts["master_solves"] += master_solves
    for group in filter(None, groups):
        coordinator.counts[f"{group[0].kind}_cuts"] += 1
        coordinator.cuts.extend(group)
