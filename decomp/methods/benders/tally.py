"""Counting cuts for the result."""

from collections.abc import Sequence

from decomp.benders.cuts import Cut, priced_in
from decomp.methods.strands import Strand


def record_cuts(strand: Strand, groups: Sequence[Sequence[Cut]]) -> None:
    """A group is one row of the master, so it counts as one cut."""
    for group in filter(None, groups):
        strand.coordinator.counts[f"{group[0].kind}_cuts"] += 1
        strand.coordinator.cuts.extend([priced_in(cut, 1 / strand.run.job.money) for cut in group])
