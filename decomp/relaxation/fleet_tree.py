"""A bound that sees whole cells and machines: branch and bound on the fleet, over an LP that generates its paths.

A node's bound is the LP's Lagrangian, so it holds wherever the generation stopped. The least bound among the open nodes
is a bound on the full model.
"""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from decomp.plant.arrays import Floats
from decomp.plant.clock import Deadline
from decomp.relaxation.pooled import PooledLP

_WHOLE = 1e-5
_TOLERANCE = 2e-5
_TRIALS = 6  # candidates that are tried at a node, of those whose effect is not yet known

Branches = tuple[tuple[int, float, float], ...]  # (column, lower, upper)


@dataclass(order=True, frozen=True)
class _Node:
    bound: float
    number: int
    branches: Branches = field(compare=False)
    values: Floats | None = field(compare=False)  # of the fleet's columns


class FleetTree:
    def __init__(self, lp: PooledLP) -> None:
        self.lp, self.numbers = lp, itertools.count()
        self.columns = np.concatenate([lp.cell_count, lp.bought, lp.owned.ravel(), lp.installed.ravel()])
        # What rounding a column down and up has cost so far, by the unit, and how often it was tried.
        self.rises, self.trials = np.zeros((2, len(self.columns))), np.zeros(len(self.columns))
        self.open: list[_Node] = []

    def bounds(self, deadline: Deadline) -> Iterator[float]:
        """Ever higher ones. It can be called again to go on."""
        if not self.open:
            self.open = [self._solve((), -np.inf, deadline)]
        while True:
            node = self.open[0]
            if node.bound < np.inf:
                yield node.bound
            if node.values is None and node.bound < np.inf and not deadline.passed:  # time had run out on it
                heapq.heapreplace(self.open, self._solve(node.branches, node.bound, deadline))
                continue
            if deadline.passed or (children := self._branch(node, deadline)) is None:
                return
            heapq.heapreplace(self.open, children[0])
            heapq.heappush(self.open, children[1])

    def _solve(self, branches: Branches, floor: float, deadline: Deadline) -> _Node:
        program = self.lp.fleet_program
        lower, upper = program.lower.copy(), program.upper.copy()
        for column, low, high in branches:
            lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        self.lp.solver.set_bounds(np.arange(len(lower)), lower, upper)
        outcome, bound = self.lp.optimise(deadline, _TOLERANCE)
        values = None if outcome.values is None else outcome.values[self.columns]
        return _Node(max(bound, floor), next(self.numbers), branches, values)

    def _branch(self, node: _Node, deadline: Deadline) -> tuple[_Node, _Node] | None:
        """On the column that lifts both children most. None if the node's fleet is whole."""
        if node.values is None:
            return None
        fraction = node.values % 1
        distance = np.array([fraction, 1 - fraction])
        candidates = np.flatnonzero(distance.min(axis=0) > _WHOLE)
        if not len(candidates):
            return None
        is_known = self.trials > 0
        rates = self.rises / np.maximum(self.trials, 1)
        scale = 1e-7 * abs(node.bound) + 1e-12
        # The numbers of cells and of purchases come first among the unknown, since they are few and dear.
        hope = np.where(np.arange(len(fraction)) < 2 * len(self.lp.cell_count), 1.0, 0.0) + distance.min(axis=0)
        unknown = sorted(candidates[~is_known[candidates]], key=lambda i: -hope[i])[:_TRIALS]
        known = sorted(candidates[is_known[candidates]], key=lambda i: -_score(rates[:, i] * distance[:, i], scale))[:1]

        tried = []
        for i in [*known, *unknown]:
            column, value = int(self.columns[i]), node.values[i]
            sides = ((column, -np.inf, np.floor(value)), (column, np.ceil(value), np.inf))
            down, up = (self._solve((*node.branches, side), node.bound, deadline) for side in sides)
            rise = np.minimum(np.array([down.bound, up.bound]) - node.bound, 1e5 * scale)
            self.rises[:, i] += rise / distance[:, i]
            self.trials[i] += 1
            tried.append((_score(rise, scale), down, up))
            if deadline.passed:
                break
        return max(tried)[1:]


def _score(rises: Floats, scale: float) -> float:
    return float((rises.min() + scale) * (rises.max() + scale) ** 0.5)
