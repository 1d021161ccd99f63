"""Counting cuts for the result."""

from collections.abc import Sequence

from decomp.methods.benders.cuts import Cut
from decomp.methods.coordinator import Coordinator


def record_cuts(coordinator: Coordinator, groups: Sequence[Sequence[Cut]]) -> None:
    """A group is one row of the master, so it counts as one cut."""
    for group in filter(None, groups):
        coordinator.counts[f"{group[0].kind}_cuts"] += 1
        coordinator.cuts.extend(group)
