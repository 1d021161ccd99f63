"""Stage 5 on the fleet: the cut loop that adds machines which pay only by keeping parts within their cells.

The pooled model cannot see that gain, and annealing holds the fleet as it is.
"""

from dataclasses import replace

import numpy as np

from decomp.methods.benders.cuts import Cut
from decomp.methods.benders.growth import cells_with_room, choose_additions, cut_floor, propose_additions
from decomp.methods.benders.subproblem import Answer
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 30  # of a step


class GrowthLoop:
    def __init__(self, strand: Strand, draft: Draft, prices: Floats, deadline: Deadline) -> None:
        """`prices` are those of the pooled plan."""
        self.strand, self.plant, self.draft, self.deadline = strand, strand.plant, draft, deadline
        self.hour_prices = prices[: self.plant.hours.size].reshape(self.plant.hours.shape)
        self.answers: dict[int, Answer] = {}  # at the draft's layout

    def run(self) -> Draft:
        while not self.deadline.passed and self._step():
            pass
        return self.draft

    def _step(self) -> bool:
        """Try a few machines for each period, and add the best that pay, at most one a period."""
        strand, centre, share = self.strand, self.draft.layout.machines, self.deadline.share(0.3)
        self.room = cells_with_room(self.plant, centre) & (self.draft.flows.made.sum(axis=1, keepdims=True) > 0)
        periods = np.flatnonzero(self.room.any(axis=1)).tolist()
        self.answers |= self._solve(centre, [t for t in periods if t not in self.answers])
        self.room[[t for t in periods if self.answers[t].cut is None]] = False
        cuts: list[list[Cut]] = [[cut] for t in periods if (cut := self.answers[t].cut)]
        tried: dict[tuple[int, ...], Answer] = {}
        for round_ in range(_MOST_ROUNDS if cuts else 0):
            if self.deadline.passed or (round_ >= _FEWEST_ROUNDS and share.passed):
                break
            strand.coordinator.counts["master_solves"] += 1
            added = strand.lane.run(propose_additions, centre, self.room, self.draft.flows, cuts, self.deadline)
            sites = [] if added is None else [tuple(site) for site in np.argwhere(added).tolist()]
            if added is None or not (sites := [site for site in sites if site not in tried]):
                break
            answers = self._solve(centre + added, [t for t, *_ in sites])
            tried |= {site: answers[site[0]] for site in sites}
            cuts += [[answer.cut] for answer in answers.values() if answer.cut]
            strand.coordinator.count_iteration()
        return bool(tried) and self._add_best(tried)

    def _add_best(self, tried: dict[tuple[int, ...], Answer]) -> bool:
        centre, production = self.draft.layout.machines, self.draft.production
        gains = np.zeros(centre.shape)
        for site, answer in tried.items():
            gains[site] = max(0.0, self.answers[site[0]].cost - answer.cost)
        self.strand.coordinator.counts["master_solves"] += 1
        if (layout := self.strand.lane.run(choose_additions, centre, gains, self.strand.budget(0.05))) is None:
            return False
        for t, m, c in np.argwhere(layout.machines - centre).tolist():
            self.answers[t] = answer = tried[t, m, c]
            assert answer.production is not None
            production = np.concatenate([production[production[:, 0] != t], answer.production])
        self.draft = replace(self.draft, layout=layout, production=production)
        return True

    def _solve(self, machines: Ints, periods: list[int]) -> dict[int, Answer]:
        calls = [(t, machines[t], self.room[t], self.draft.flows, self.hour_prices[t], self.deadline) for t in periods]
        answers = self.strand.lane.map(cut_floor, calls)
        record_cuts(self.strand, [[answer.cut] for answer in answers if answer.cut])
        return dict(zip(periods, answers, strict=True))
