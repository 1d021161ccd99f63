"""A change of the plant, a plan that it gives, and how small such a change can be."""

from dataclasses import dataclass, replace
from typing import Any

from decomp.diagnosis.changes import changes_between, told
from decomp.diagnosis.kinds import HOURS
from decomp.diagnosis.kinds.base import Kind
from decomp.plant.arrays import Plant
from decomp.plant.evaluator import assess
from decomp.plant.schedule import Schedule
from decomp.plant.wording import amount, counted, listed, usable

COMBINATION = "combination"


@dataclass(frozen=True, eq=False)
class Remedy:
    before: Plant
    after: Plant
    kinds: tuple[Kind, ...]
    schedule: Schedule  # a plan of the changed plant
    bound: float = 0.0  # on the size of any change of its one kind
    overtime: float = 0.0  # see `Finding`

    @property
    def name(self) -> str:
        return self.kinds[0].name if len(self.kinds) == 1 else COMBINATION

    @property
    def extent(self) -> float:
        """What two remedies of one name are compared by."""
        return len(self.kinds) if len(self.kinds) > 1 else self.pooled_size if self.overtime else self.size

    def or_smaller(self, other: "Remedy") -> "Remedy":
        """The smaller of two of one name, with the bounds of both."""
        both = self.with_bounds(other.bound, other.overtime), other.with_bounds(self.bound, self.overtime)
        return min(both, key=lambda remedy: (not remedy.is_smallest, remedy.extent))

    @property
    def pooled_size(self) -> float:
        """As the pooled model measures it."""
        if self.kinds != (HOURS,):
            return self.size
        return float(((self.after.hours - self.before.hours) * self.schedule.layout.machines.sum(axis=2)).sum())

    def with_bounds(self, bound: float, overtime: float) -> "Remedy":
        """The higher of these and its own, unless its plan refutes one, so that a solver has erred."""
        bounds = (self.bound, bound, self.size), (self.overtime, overtime, self.pooled_size)
        bound, overtime = (max(old, new) if new <= size * (1 + 1e-4) + 1e-4 else old for old, new, size in bounds)
        return replace(self, bound=bound, overtime=overtime)

    @property
    def size(self) -> float:
        return self.kinds[0].size(self.before, self.after)

    @property
    def is_smallest(self) -> bool:
        return len(self.kinds) == 1 and self.size <= self.bound + 1e-5 + 1e-7 * self.size

    @property
    def cause(self) -> str:
        names, rules = [kind.name.replace("_", " ") for kind in self.kinds], {kind.rule for kind in self.kinds}
        together = f"These limits together leave no plan: {listed(names, len(names))}."
        broken = assess(self.before, self.schedule).violations if any(rules) and self._keeps_the_cells else []
        first = {found.rule: found.message for found in reversed(broken) if found.rule in rules}
        example = ["The nearest plan that was found fails so:", *first.values()] if first else []
        return " ".join([self.kinds[0].cause if len(self.kinds) == 1 else together, *example])

    @property
    def _keeps_the_cells(self) -> bool:
        return self.after.cells == self.before.cells

    def to_dict(self) -> dict[str, Any]:
        changes, is_single = changes_between(self.before, self.after), len(self.kinds) == 1
        heading = self.kinds[0].heading if is_single else "Several changes together"
        return {
            "kind": self.name,
            "text": f"{heading}: change {told(changes)}. {self._verdict()}",
            "changes": [change.to_dict() for change in changes],
            "smallest": self.is_smallest,
        }

    def _verdict(self) -> str:
        if self.is_smallest:
            return "That is the smallest change of its kind."
        size, bound, unit = self.size, self.bound, self.kinds[0].unit
        if self.overtime:
            size, bound, unit = self.pooled_size, self.overtime, "machine-hour"
        if len(self.kinds) > 1 or bound <= 1e-3 * size:
            return "That is enough, but less may do."
        in_all, least = (
            counted(n, unit) if unit else amount(n) for n in (usable(size), usable(bound + 1e-9, up=False))
        )
        return f"That is {in_all} in all, and is enough; no change of its kind is below {least}."
