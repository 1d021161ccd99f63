"""What to do in each period, in plain words."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Ints
from decomp.plant.wording import counted
from decomp.report.figures.handovers import match
from decomp.report.figures.review import Review
from decomp.report.figures.supply import Supply

MOST_PARTS_NAMED = 5

# Where a machine can be, besides in a cell. Only a plan that breaks the rules has machines from or to nowhere.
SUPPLIER, DEPOT, NOWHERE = -3, -2, -1
_VERBS = ("Open", "Park", "Move", "Fetch", "Buy", "Close", "Explain")


class Clause(NamedTuple):
    """Reads as "2 × M1, M3 for cell 2"."""

    things: list[tuple[int, str]]
    rest: str


class Action(NamedTuple):
    verb: str
    clauses: list[Clause]


def machine_actions(review: Review, t: int) -> list[Action]:
    """In an order in which they can be done: room is made before it is filled."""
    ways: defaultdict[tuple[int, int], list[tuple[int, str]]] = defaultdict(list)
    for m, name in enumerate(review.plant.machine_names):
        for source, target, count in transfers(review, t, m):
            ways[source, target].append((count, name))
    clauses: defaultdict[str, list[Clause]] = defaultdict(list)
    for (source, target), things in sorted(ways.items()):
        verb, rest = _wording(source, target)
        clauses[verb].append(Clause(things, rest))
    formed, was_formed = review.tally.formed[t], review.tally.machines_before[t].any(axis=0)
    for verb, changed in (("Open", formed & ~was_formed), ("Close", was_formed & ~formed)):
        if changed.any():
            clauses[verb].append(Clause([], _cell_list(np.flatnonzero(changed).tolist())))
    return [Action(verb, clauses[verb]) for verb in _VERBS if verb in clauses]


def transfers(review: Review, t: int, m: int) -> Iterator[tuple[int, int, int]]:
    """Source, target and count of the machines of one type that change place as a period begins."""
    layout = review.schedule.layout
    change = (layout.machines[t, m] - review.tally.machines_before[t, m]).tolist()
    leaving = {c: -count for c, count in enumerate(change) if count < 0}
    arriving = {c: count for c, count in enumerate(change) if count > 0}
    sources = leaving | {SUPPLIER: int(layout.purchased[t, m]), DEPOT: int(layout.from_depot[t, m])}
    targets = {DEPOT: int(layout.to_depot[t, m])} | arriving
    # The depot is served from the cells first, since only machines that leave beyond that are charged as relocated.
    yield from match(sources, targets, product(sources, targets))
    yield from ((source, NOWHERE, count) for source, count in sources.items() if count)
    yield from ((NOWHERE, target, count) for target, count in targets.items() if count)


def part_actions(review: Review, supply: Supply, t: int) -> list[Action]:
    names, actions = review.plant.part_names, []
    for verb, units, rest in (
        ("Finish", supply.made[t], "in the plant"),
        ("Send out", supply.sent_out[t], "to subcontractors"),
        ("Stock", supply.stock[t] + supply.unfinished_stock[t], "at the end of the period"),
        ("Owe", supply.late[t], "at the end of the period"),
    ):
        if units.any():
            actions.append(Action(verb, [_parts_clause(names, units, rest)]))
    return actions


def _wording(source: int, target: int) -> tuple[str, str]:
    if source == NOWHERE:
        return "Explain", f"arriving in {_place(target)} from nowhere"
    if target == NOWHERE:
        return "Explain", f"leaving {_place(source)} for nowhere"
    if source == SUPPLIER:
        return "Buy", f"for {_place(target)}"
    if source == DEPOT:
        return "Fetch", "from the depot and back again" if target == DEPOT else f"from the depot for {_place(target)}"
    if target == DEPOT:
        return "Park", f"from {_place(source)} in the depot"
    return "Move", f"from {_place(source)} to {_place(target)}"


def _place(place: int) -> str:
    return {SUPPLIER: "the supplier", DEPOT: "the depot"}.get(place, f"cell\N{NO-BREAK SPACE}{place + 1}")


def _cell_list(cells: list[int]) -> str:
    *others, last = (str(c + 1) for c in cells)
    if len(cells) > 2 and cells[-1] - cells[0] == len(others):
        return f"cells {others[0]} to {last}"
    return f"cells {', '.join(others)} and {last}" if others else f"cell {last}"


def _parts_clause(names: tuple[str, ...], units: Ints, rest: str) -> Clause:
    largest = [(int(units[p]), names[p]) for p in np.argsort(-units, kind="stable") if units[p]]
    shown = MOST_PARTS_NAMED if len(largest) <= MOST_PARTS_NAMED else MOST_PARTS_NAMED - 1
    named, others = largest[:shown], largest[shown:]
    if others:
        rest = (
            f"and {counted(sum(count for count, _ in others), 'unit')} of {counted(len(others), 'other part')} {rest}"
        )
    return Clause(named, rest)
