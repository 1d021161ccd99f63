"""Stage 5 as a search: the cut loop in a trust region around the best layout, with the quantities held."""

import itertools
from collections import deque
from dataclasses import replace

import numpy as np

from decomp.benders.cuts import Cut, Point, cut_tolerance
from decomp.methods.benders.first_plan import offer_routed
from decomp.methods.benders.master import Region, solve_in_region
from decomp.methods.benders.subproblem import Answer, cut_period
from decomp.methods.benders.tally import record_cuts
from decomp.methods.strands import Strand
from decomp.network.flows import Draft
from decomp.plant.arrays import Floats, Ints, Plant
from decomp.plant.clock import Deadline
from decomp.search.layout import layout_of, moving_cost

_CUTS_PER_PERIOD = 60
_ROUNDS_PER_REGION = 6  # without a gain, before other cells get their turn


class RegionLoop:
    def __init__(self, strand: Strand, draft: Draft, seed: int) -> None:
        self.strand, self.plant = strand, strand.plant
        self.layout, self.draft = draft.layout, draft
        self.random = np.random.default_rng(seed)
        self.single = strand.settings.cuts == "single"
        self.cuts: deque[list[Cut]] = deque(maxlen=_CUTS_PER_PERIOD * (2 if self.single else self.plant.periods))
        self.answers: list[Answer] = []
        self.width = 2
        self.regions: deque[tuple[int, ...]] = deque()
        self.idle_rounds = 0
        self.is_exhausted = False
        self.has_news = False

    def run(self, deadline: Deadline) -> None:
        """Go round until the deadline, and offer the plan that this gave."""
        coordinator = self.strand.coordinator
        if not self.answers:
            self.answers = self._evaluate(self.layout.machines)
            self.has_news = coordinator.best is None
            self._refill()
        while not (self.is_exhausted or deadline.passed or coordinator.is_over):
            self._round()
            if coordinator.most_iterations is not None:
                self._publish()  # the run may end with this iteration
            coordinator.count_iteration()
        self._publish()

    def _publish(self) -> None:
        if self.has_news:
            self.has_news = False
            routings = [answer.production for answer in self.answers]
            offer_routed(self.strand, replace(self.draft, layout=self.layout), routings)

    def _refill(self) -> None:
        cells = int(self.layout.machines.any(axis=1).sum(axis=1).max())
        if not self.strand.settings.trust_region:
            self.width = max(self.width, cells)
        self.is_exhausted = self.width > cells
        combinations = list(itertools.islice(itertools.combinations(range(cells), self.width), 2000))
        self.regions.extend(combinations[index] for index in self.random.permutation(len(combinations)))

    def _round(self) -> None:
        plant, centre = self.plant, self.layout.machines
        free = np.zeros((plant.periods, plant.cells), dtype=bool)
        free[:, self.regions[0]] = True
        radius = self.width if self.strand.settings.trust_region else plant.cells * plant.max_machines
        costs = np.array([answer.cost for answer in self.answers])
        known = np.where(costs < np.inf, costs, 0)
        floor = np.where(costs < np.inf, known - np.abs(known), -plant.idle_cost * (plant.hours * centre.sum(2)).sum(1))
        self.strand.coordinator.counts["master_solves"] += 1
        machines, estimates, lazy = self.strand.lane.run(
            solve_in_region, Region(self.layout, free, radius), self.draft.flows, list(self.cuts), floor,
            self.strand.budget(0.1),
        )  # fmt: skip
        self.cuts.extend(lazy)
        record_cuts(self.strand, lazy)
        hope = -np.inf
        if machines is not None:
            hope = _total(plant, centre, costs) - _total(plant, machines, estimates)
        if machines is None or hope <= 10 * plant.periods * cut_tolerance(known):
            self.regions.popleft()
            self.idle_rounds = 0
            if not self.regions:
                self.width += 1
                self._refill()
            return

        answers = self._evaluate(machines)
        take = _best_mixture(plant, (centre, machines), np.array([costs, [answer.cost for answer in answers]]))
        self.idle_rounds += 1
        if (take & (machines != centre).any(axis=(1, 2))).any():
            self.layout = layout_of(plant, np.where(take[:, None, None], machines, centre), self.layout.purchased)
            self.answers = [new if taken else old for new, old, taken in zip(answers, self.answers, take, strict=True)]
            self.has_news, self.idle_rounds = True, 0
            self.width, self.regions = 2, deque()
            self._refill()
        elif self.idle_rounds % _ROUNDS_PER_REGION == 0:
            self.regions.rotate(-1)

    def _evaluate(self, machines: Ints) -> list[Answer]:
        """Solve the periods in which this layout differs from the centre, and keep their cuts."""
        answers = dict(enumerate(self.answers))
        periods = [
            t for t, cells in enumerate(machines) if t not in answers or (cells != self.layout.machines[t]).any()
        ]
        deadline = self.strand.coordinator.deadline
        calls = [(t, Point.of(machines, self.draft.flows, t), False, deadline) for t in periods]
        answers.update(zip(periods, self.strand.lane.map(cut_period, calls), strict=True))
        groups = [[cut] for t in periods if (cut := answers[t].cut) and (cut.kind == "feasibility" or not self.single)]
        if self.single:
            groups.append([cut for answer in answers.values() if (cut := answer.cut) and cut.kind == "optimality"])
        self.cuts.extend(groups)
        record_cuts(self.strand, groups)
        return list(answers.values())


def _relocation(plant: Plant, before: Ints, after: Ints) -> float:
    """Up to a constant that the fleet fixes."""
    return float(moving_cost(plant) @ np.maximum(before - after, 0).sum(axis=1))


def _total(plant: Plant, machines: Ints, costs: Floats) -> float:
    return costs.sum() + sum(_relocation(plant, *pair) for pair in itertools.pairwise([plant.in_cells, *machines]))


def _best_mixture(plant: Plant, layouts: tuple[Ints, Ints], costs: Floats) -> np.ndarray:
    """[t]: whether to take the second layout, along a shortest path through the periods. Ties keep the first."""
    costs = np.minimum(costs, 1e6 * (1 + np.abs(costs[costs < np.inf]).sum() + moving_cost(plant).sum()))
    costs[1] += 1e-9 * (1 + np.abs(costs[1]))
    paths: list[tuple[float, list[int], Ints]] = [(0.0, [], plant.in_cells)]
    for t in range(plant.periods):
        extended = []
        for choice, layout in enumerate(layouts):
            cost, taken = min((cost + _relocation(plant, last, layout[t]), taken) for cost, taken, last in paths)
            extended.append((cost + costs[choice, t], [*taken, choice], layout[t]))
        paths = extended
    return np.array(min(paths, key=lambda path: path[0])[1], dtype=bool)
