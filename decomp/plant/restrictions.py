"""Decisions that the planner fixes or forbids."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decomp.plant import values
from decomp.plant.arrays import Ints, Plant
from decomp.plant.errors import InputError
from decomp.plant.plan import Plan, plan_of


@dataclass(frozen=True, kw_only=True)
class Restrictions:
    """With these, a result's status, bound and gap refer to the restricted problem.

    `keep_layout_until` holds the cells up to and including that period: as they open, or as they are in `layout`,
    a plan or a result. `buy_nothing` is True, or the machine types that may not be bought. `pin` keeps a machine of a
    type in a cell, given by its name or counted from 1, in every period; with a list, one in each of those cells.
    `hold` has entries (type, cell, count, period): so many stand there from that period on.
    """

    keep_layout_until: str | None = None
    layout: Any = None
    buy_nothing: bool | Sequence[str] = False
    pin: Mapping[str, int | str | Sequence[int | str]] = field(default_factory=dict)
    hold: Sequence[tuple[str, int | str, int, str]] = ()


def restrict(plant: Plant, restrictions: Restrictions) -> tuple[Plant, list[str]]:
    """The restricted plant, and the restrictions as sentences."""
    if not isinstance(restrictions, Restrictions):
        raise InputError(f"restrictions: must be a decomp.Restrictions, not {type(restrictions).__name__}")
    reader = _Reader(plant)
    kept = reader.kept_layout(restrictions.keep_layout_until, restrictions.layout)
    forbidden = reader.not_to_buy(restrictions.buy_nothing)
    pinned = reader.pinned(restrictions.pin, kept)
    held = reader.held(restrictions.hold, kept)
    if reader.problems:
        raise InputError(*(f"restrictions.{problem}" for problem in reader.problems))
    least = np.concatenate([kept, np.maximum(pinned, held[len(kept) :])])
    purchase_cost = np.where(forbidden, np.inf, plant.purchase_cost)
    return replace(plant, least_machines=least, kept_periods=len(kept), purchase_cost=purchase_cost), reader.sentences


class _Reader:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.problems: list[str] = []
        self.sentences: list[str] = []

    def _index(self, place: str, kind: str, name: object, known: tuple[str, ...]) -> int | None:
        if str(name) in known:
            return known.index(str(name))
        self.problems.append(f"{place}: {values.unknown(kind, str(name), known)}")
        return None

    def kept_layout(self, until: str | None, source: Any) -> Ints:
        """[t, m, c], for the periods that are kept."""
        plant = self.plant
        kept = np.zeros((0, *plant.in_cells.shape), dtype=np.int64)
        if until is None:
            if source is not None:
                self.problems.append("layout: says what to keep, so keep_layout_until must say for how long")
            return kept
        if (last := self._index("keep_layout_until", "period", until, plant.period_names)) is None:
            return kept
        if source is None:
            kept = np.repeat(plant.in_cells[None], last + 1, axis=0)
            if not kept.any():
                self.problems.append(
                    "keep_layout_until: no machine stands in a cell at the start; give a plan as layout"
                )
        else:
            try:
                kept = self._layout_in(plan_of(source, "layout"), last)
            except InputError as error:
                self.problems += [f"layout: {problem.removeprefix('layout: ')}" for problem in error.problems]
        how = "as they are at the start" if source is None else "as in the given plan"
        self.sentences.append(f"The cells stay {how} up to and including period {until}.")
        return kept

    def _layout_in(self, plan: Plan, last: int) -> Ints:
        """A plan does not list its periods, and one that it lacks must not pass for one with empty cells."""
        plant, periods = self.plant, self.plant.period_names
        named = {row.period for rows in plan.tables().values() for row in rows}
        covered = [t for t, period in enumerate(periods) if period in named]
        if not covered:
            raise InputError("the plan has none of this plant's periods")
        if covered[-1] < last:
            raise InputError(
                f"the plan ends with period {periods[covered[-1]]}, so it has no cells for {periods[last]}"
            )
        rows = [row for row in plan.cells if row.period in periods[: last + 1]]
        kept = Plan(cells=rows).to_schedule(plant).layout.machines[: last + 1]
        for t, before in enumerate([plant.in_cells, *kept[:-1]]):
            if t not in covered and before.any():  # emptying the cells would have taken a row
                raise InputError(f"the plan says nothing of period {periods[t]}")
        return kept

    def not_to_buy(self, types: object) -> np.ndarray:
        """[m]"""
        names = self.plant.machine_names
        if isinstance(types, bool):
            self.sentences += ["No machine is bought."] * types
            return np.full(len(names), types)
        if not isinstance(types, str | list | tuple | set | frozenset):
            self.problems.append(f"buy_nothing: must be true, false or machine types, not {values.describe(types)}")
            types = []
        listed = [types] if isinstance(types, str) else list(types)
        found = {self._index("buy_nothing", "machine", name, names) for name in listed}
        forbidden = np.array([m in found for m in range(len(names))], dtype=bool)
        self.sentences += [f"No {names[m]} is bought." for m in np.flatnonzero(forbidden)]
        return forbidden

    def pinned(self, pins: object, kept: Ints) -> Ints:
        """[m, c]"""
        plant, pinned = self.plant, np.zeros_like(self.plant.in_cells)
        if not isinstance(pins, Mapping):
            self.problems.append(f"pin: must map machine types to cells, not be {values.describe(pins)}")
            return pinned
        for name, cells in pins.items():
            m = self._index("pin", "machine", name, plant.machine_names)
            try:
                counts = Counter(map(self._cell_number, cells if values.is_list(cells) else [cells]))
            except ValueError as cause:
                self.problems.append(f"pin.{name}: {cause}")
                continue
            for cell, count in counts.items() if m is not None else ():
                if cell > plant.cells:
                    self.problems.append(f"pin.{name}: there is no cell {cell}; the plant has at most {plant.cells}")
                    continue
                pinned[m, cell - 1] = count
                if (kept[:, m, cell - 1] < count).any():
                    self.problems.append(f"pin.{name}: the layout that is kept does not have it in cell {cell}")
                self.sentences.append(
                    f"Cell {plant.cell_label(cell - 1)} holds at least {count} of {name} in every period."
                )
        for c in np.flatnonzero(pinned.sum(axis=0) > plant.max_machines):
            self.problems.append(f"pin: cell {c + 1} takes at most {plant.max_machines} machines")
        self._check_cells(kept)
        return pinned

    def _cell_number(self, cell: object) -> int:
        if isinstance(cell, str) and cell in self.plant.cell_names:
            return self.plant.cell_names.index(cell) + 1
        if isinstance(cell, str) and self.plant.cell_names and not cell.isdecimal():
            raise ValueError(values.unknown("cell", cell, self.plant.cell_names))
        try:
            return values.at_least_one(int(cell) if isinstance(cell, str) and cell.isdecimal() else cell)
        except ValueError as cause:
            raise ValueError(f"a cell's number {cause}") from None

    def held(self, entries: Any, kept: Ints) -> Ints:
        """[t, m, c]"""
        plant, held = self.plant, np.zeros_like(self.plant.least_machines)
        for entry in entries if values.is_list(entries) else [entries]:
            try:
                if not values.is_list(entry) or len(entry) != 4:
                    raise ValueError("each entry must be a machine type, a cell, a count and a period")
                name, c, count, period = entry[0], self._cell_number(entry[1]) - 1, values.whole(entry[2]), entry[3]
                if c >= plant.cells or count > plant.max_machines:
                    raise ValueError(f"the plant has no room for {count} of {name} in cell {c + 1}")
            except ValueError as cause:
                self.problems.append(f"hold: {cause}")
                continue
            m = self._index("hold", "machine", name, plant.machine_names)
            if (t := self._index("hold", "period", period, plant.period_names)) is not None and m is not None:
                held[t:, m, c] = np.maximum(held[t:, m, c], count)
                self.sentences.append(f"Cell {plant.cell_label(c)} holds at least {count} of {name} from {period} on.")
        if (held[: len(kept)] > kept).any():
            self.problems.append("hold: the layout that is kept does not have these machines")
        return held

    def _check_cells(self, kept: Ints) -> None:
        plant = self.plant
        for period, sizes in zip(plant.period_names, kept.sum(axis=1).tolist(), strict=False):
            for cell, size in enumerate(np.trim_zeros(sizes, "b"), 1):
                if not plant.min_machines <= size <= plant.max_machines:
                    self.problems.append(
                        f"keep_layout_until: in period {period} cell {cell} would hold {size} machines, "
                        f"but a cell takes {plant.min_machines} to {plant.max_machines}"
                    )
                    return
