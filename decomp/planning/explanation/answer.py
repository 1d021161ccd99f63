"""What `explain` returns, in words and tables."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

from decomp.files.json_reader import StrPath
from decomp.files.writing import write_json
from decomp.planning.explanation.cases import Case
from decomp.plant.errors import InputError
from decomp.plant.wording import counted, money, percent
from decomp.report.blocks import Block, Displayed, Grid, Heading
from decomp.runtime.progress import SAME_COST

_WITHOUT_A_COST = {
    "infeasible": "no plan exists",
    "unknown": "no plan was found in time",
    "not_run": "not tried: give more time",
    "impossible": "does not apply",
}


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    name: str
    periods: list[str]
    plan: Case
    cases: list[Case]
    notes: list[str]
    seconds: float

    def of_kind(self, *kinds: str) -> list[Case]:
        return [case for case in self.cases if case.kind in kinds]

    @property
    def cash_saved(self) -> list[float]:
        """Against today's floor, from the start to the end of each period. Empty if that floor has no plan."""
        (floor,) = self.of_kind("floor")
        return list(accumulate(old - new for old, new in zip(floor.cash, self.plan.cash, strict=False)))

    @property
    def paid_back_in(self) -> str | None:
        """The period from which on the plan has taken no more cash than today's floor."""
        behind = [t for t, saved in enumerate(self.cash_saved) if saved < -1e-9 * (self.plan.cost or 0)]
        first = max(behind, default=-1) + 1
        return self.periods[first] if first < len(self.cash_saved) else None

    def to_dict(self) -> dict[str, Any]:
        def plain(case: Case) -> dict[str, Any]:
            return {entry.name: getattr(case, entry.name) for entry in fields(case) if entry.name != "result"}

        payback = {"cash_saved": self.cash_saved, "paid_back_in": self.paid_back_in}
        about = {"format": 1, "name": self.name, "periods": self.periods, "seconds": self.seconds, "notes": self.notes}
        return about | payback | {"the_plan": plain(self.plan), "cases": list(map(plain, self.cases))}

    def write(self, path: StrPath) -> None:
        """As a page, or as .json."""
        if Path(path).suffix.lower() == ".json":
            write_json(path, self.to_dict())
        elif Path(path).suffix.lower() in (".html", ".htm"):
            self._write_page(path, f"Why this plan{f': {self.name}' * bool(self.name)}")
        else:
            raise InputError("give a name that ends in .html or .json", source=os.fspath(path))

    def _blocks(self) -> list[Block]:
        gap = "no bound" if self.plan.gap is None else f"a gap of {percent(self.plan.gap)}"
        blocks: list[Block] = [
            f"The plan costs {_money(self.plan.cost)}, with {gap}. Each cost below is that of a checked plan. Its gap "
            "is the most by which a better plan of that case could cost less. A difference that is smaller than the "
            "two gaps together is the best estimate there is, but is not proven.",
            *self.notes,
            Heading("Against today's floor"),
            *self._floor(),
            Heading("Each purchase and move"),
        ]
        decisions = self.of_kind("purchase", "move")
        blocks += [_cost_grid(decisions)] if decisions else ["The plan buys no machine and takes none out of its cell."]
        blocks += self._causes(decisions)
        if any((case.difference or 0) < -SAME_COST * (case.cost or 0) for case in decisions):
            blocks.append("Where a case costs less, the plan is not the best one. Solve again with more time.")
        demands = self.of_kind("demand")
        blocks += [Heading("This floor under other demand"), _cost_grid(demands), *self._causes(demands)]
        for case in (self.plan, *demands):
            blocks += self._lateness(case)
        return blocks

    def _floor(self) -> Iterator[Block]:
        (floor,) = self.of_kind("floor")
        if floor.difference is not None:
            verb = "saves" if floor.difference >= 0 else "costs more by"
            yield f"The plan {verb} {_money(abs(floor.difference))}{_doubt(floor, ', which is {}')}. {self._payback()}"
        yield _cost_grid([floor])
        yield from self._causes([floor])
        if floor.cash:
            rows = zip(self.periods, floor.cash, self.plan.cash, self.cash_saved, strict=True)
            header = ["cash out in", "today's floor", "the plan", "saved so far"]
            yield Grid(header, [[period, *map(_money, amounts)] for period, *amounts in rows])
            yield from self._lateness(floor)

    def _payback(self) -> str:
        if min(self.cash_saved) >= 0:
            return "At no time has it taken more cash."
        counting = "Counting the whole price of what it buys"
        if self.paid_back_in is not None:
            return f"{counting}, it has paid back in {self.paid_back_in}."
        behind, rate = -self.cash_saved[-1], (self.cash_saved[-1] + self.plan.purchases) / len(self.periods)
        text = f"{counting}, it has not paid back by {self.periods[-1]}, when it is {_money(behind)} behind."
        if rate <= 0:
            return text
        more = counted(math.ceil(behind / rate), "more period")
        return f"{text} If it went on saving {_money(rate)} a period apart from purchases, that would take {more}."

    def _causes(self, cases: list[Case]) -> Iterator[Block]:
        for case in cases:
            if case.remark:
                yield f"{case.title}: {case.remark}"
            if case.short:
                yield f"{case.title}: a checked plan exists if the demand and the stock give way so far. Less may do."
                rows = [[row["part"], row["period"], row["what"], f"{row['quantity']:,}"] for row in case.short]
                yield Grid(["part", "period", "what", "units"], rows, text_columns=3)

    def _lateness(self, case: Case) -> Iterator[Block]:
        if case.cost is None:
            return
        if not case.late and not case.lost:
            yield f"{case.title}: nothing is late or given up."
            return
        late, lost, when = Counter[str](), Counter[str](), dict[str, set[str]]()
        for row in case.late:
            late[row["part"]] = max(late[row["part"]], row["quantity"])
        for row in case.lost:
            lost[row["part"]] += row["quantity"]
        for row in (*case.late, *case.lost):
            when.setdefault(row["part"], set()).add(row["period"])
        yield f"{case.title}: {counted(len(when), 'part')} not on time, with {counted(lost.total(), 'unit')} given up."
        rows = [
            [part, self._spans(when[part]), f"{late[part]:,}", f"{lost[part]:,}"]
            for part in sorted(when, key=lambda part: -late[part] - lost[part])
        ]
        yield Grid(["part", "in", "most units late", "units given up"], rows, text_columns=2, most_rows=8)

    def _spans(self, periods: set[str]) -> str:
        stretches = [list(stretch) for is_among, stretch in groupby(self.periods, periods.__contains__) if is_among]
        return ", ".join(f"{first} to {rest[-1]}" if rest else first for first, *rest in stretches)


def _cost_grid(cases: list[Case]) -> Grid:
    rows = [
        [case.title, _WITHOUT_A_COST[case.status], "-", "-", "-"]
        if case.difference is None
        else [
            case.title,
            _doubt(case, "{}") or "proven",
            _money(case.cost),
            percent(case.gap),
            _signed(case.difference),
        ]
        for case in cases
    ]
    return Grid(["case", "the difference is", "cost", "gap", "against the plan"], rows, text_columns=2)


def _doubt(case: Case, sentence: str) -> str:
    return sentence.format("smaller than the gaps") if case.is_within_gaps else ""


def _money(amount: float | None) -> str:
    """Cents would pretend to a precision that the gaps deny."""
    return money(amount, 0 if amount is None or math.fabs(amount) >= 100 else None)


def _signed(amount: float) -> str:
    return "+" * (amount > 0) + _money(amount)
