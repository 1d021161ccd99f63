"""What to do in each period, in plain words."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from decomp.plant.arrays import Ints, Plant
from decomp.plant.wording import counted
from decomp.report.figures.handovers import match
from decomp.report.figures.review import Review
from decomp.report.figures.supply import Supply

MOST_PARTS_NAMED = 5

# Where a machine can be, besides in a cell. Only a plan that breaks the rules has machines from or to nowhere.
SUPPLIER, DEPOT, NOWHERE = -3, -2, -1
_OUTSIDE = {SUPPLIER: "the supplier", DEPOT: "the depot", NOWHERE: "nowhere"}
_VERBS = ("Open", "Park", "Move", "Fetch", "Buy", "Close", "Order", "Explain")


class Clause(NamedTuple):
    """Reads as "2 × M1, M3 for cell 2"."""

    things: list[tuple[int, str]]
    rest: str
    others: tuple[tuple[int, str], ...] = ()  # that `rest` only counts


class Action(NamedTuple):
    verb: str
    clauses: list[Clause]


def machine_actions(review: Review, t: int) -> list[Action]:
    """In an order in which they can be done: room is made before it is filled."""
    plant = review.plant
    ways: defaultdict[tuple[int, int], list[tuple[int, str]]] = defaultdict(list)
    for m, name in enumerate(plant.machine_names):
        for source, target, count in transfers(review, t, m):
            ways[source, target].append((count, name))
    clauses: defaultdict[str, list[Clause]] = defaultdict(list)
    for (source, target), things in sorted(ways.items()):
        clauses[verb_of(source, target)].append(Clause(things, _way(plant, source, target)))
    formed, was_formed = review.tally.formed[t], review.tally.machines_before[t].any(axis=0)
    for verb, changed in (("Open", formed & ~was_formed), ("Close", was_formed & ~formed)):
        if changed.any():
            clauses[verb].append(Clause([], _cell_list(plant, np.flatnonzero(changed).tolist())))
    for due, m in review.orders_in(t):
        ordered = int(review.schedule.layout.purchased[due, m]), plant.machine_names[m]
        clauses["Order"].append(Clause([ordered], f"to arrive for {plant.period_names[due]}"))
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
        ("Give up", supply.lost[t], "of the demand"),
    ):
        if units.any():
            actions.append(Action(verb, [_parts_clause(names, units, rest)]))
    return actions


def verb_of(source: int, target: int) -> str:
    if NOWHERE in (source, target):
        return "Explain"
    return {SUPPLIER: "Buy", DEPOT: "Fetch"}.get(source, "Park" if target == DEPOT else "Move")


def _way(plant: Plant, source: int, target: int) -> str:
    here, there = (_OUTSIDE.get(at) or f"cell\N{NO-BREAK SPACE}{plant.cell_label(at)}" for at in (source, target))
    if source == target == DEPOT:
        return "from the depot and back again"
    return {
        "Explain": f"arriving in {there} from nowhere" if source == NOWHERE else f"leaving {here} for nowhere",
        "Buy": f"for {there}",
        "Fetch": f"from the depot for {there}",
        "Park": f"from {here} in the depot",
        "Move": f"from {here} to {there}",
    }[verb_of(source, target)]


def _cell_list(plant: Plant, cells: list[int]) -> str:
    *others, last = map(plant.cell_label, cells)
    if len(cells) > 2 and cells[-1] - cells[0] == len(others) and not plant.cell_names:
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
    return Clause(named, rest, tuple(others))
