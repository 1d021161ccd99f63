"""Stage 2: whole cells, machines and purchases for the pooled plant."""

import numpy as np

from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.relaxation.pooled import PooledLP, PooledPlan
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome

_WHOLE = 1e-5


def dive(lp: PooledLP, deadline: Deadline, cells_first: bool) -> PooledPlan | None:
    """Round the LP's fleet period by period, solving again after each step. It can dead-end.

    Rounding the number of cells first fills them well, but leaves no room for lightly used machines.
    """
    lp.free_fleet()
    state = _Dive(lp, deadline)
    for period in range(len(lp.cell_count)):
        state.outcome = state.solve(state.lower, state.upper, generate=True)
        # Using a machine that is owned costs little, and lacking one can cost much.
        groups: list[tuple[Ints, float | None]] = [(lp.purchased[period], 0.5), (lp.installed[period], 0.02)]
        groups.insert(0 if cells_first else 2, (lp.cell_count[period : period + 1], None))
        if not all(state.make_whole(columns, threshold) for columns, threshold in groups):
            return None
    assert state.outcome is not None and state.outcome.values is not None
    return lp.plan_with(lp.fleet(state.outcome.values), deadline)


class _Dive:
    def __init__(self, lp: PooledLP, deadline: Deadline) -> None:
        self.lp, self.deadline = lp, deadline
        self.lower, self.upper = lp.fleet_program.lower.copy(), lp.fleet_program.upper.copy()
        self.outcome: Outcome | None = None

    def make_whole(self, columns: Ints, threshold: float | None) -> bool:
        """Round up together those whose fraction passes the threshold; try a lone or doubtful one both ways."""
        while self.outcome is not None and (values := self.outcome.values) is not None:
            fraction = (values[columns] + _WHOLE) % 1 - _WHOLE
            order = np.argsort(-fraction, kind="stable")
            undecided = columns[order[fraction[order] > _WHOLE]]
            if not len(undecided):
                self.lower[columns] = self.upper[columns] = np.rint(values[columns])
                return True
            rising = 0 if threshold is None else int((fraction >= threshold).sum())
            while rising and not self.step([self.narrowed(undecided[:rising], values, up=True)]):
                rising //= 2
            if not rising:
                falling = undecided if threshold and fraction.max() < threshold else undecided[:1]
                choices = [self.narrowed(falling, values, up=False), self.narrowed(undecided[:1], values, up=True)]
                if threshold and fraction.max() < threshold:
                    choices[0][1][columns] = np.floor(values[columns] + _WHOLE)
                if not self.step(choices):
                    return False
        return False

    def step(self, choices: list[tuple[Floats, Floats]]) -> bool:
        """Take the cheapest of these sets of bounds, if any has a solution."""
        solved = [(outcome, bounds) for bounds in choices if (outcome := self.solve(*bounds, len(choices) > 1))]
        if solved:
            self.outcome, (self.lower, self.upper) = min(solved, key=lambda pair: pair[0].objective)
        return bool(solved)

    def narrowed(self, columns: Ints, values: Floats, up: bool) -> tuple[Floats, Floats]:
        lower, upper = self.lower.copy(), self.upper.copy()
        if up:
            lower[columns] = np.ceil(values[columns])
        else:
            upper[columns] = np.floor(values[columns])
        # Money that buys no whole machine must not be spread over fractions of many.
        plant, purchased = self.lp.network.plant, self.lp.purchased
        price = np.where(plant.purchase_cost < np.inf, plant.purchase_cost, 0)
        unspent = plant.purchase_budget - (price * lower[purchased]).sum(axis=1)
        affordable = np.floor(unspent[:, None] / np.where(price > 0, price, 1) + 1e-9)
        upper[purchased] = np.minimum(upper[purchased], np.where(price > 0, lower[purchased] + affordable, np.inf))
        return lower, upper

    def solve(self, lower: Floats, upper: Floats, generate: bool) -> Outcome | None:
        if (lower > upper).any():
            return None
        lp = self.lp
        lp.solver.set_bounds(np.arange(len(lower)), lower, upper)
        outcome = lp.solver.solve(self.deadline.left)
        if outcome.values is not None and (generate or lp.falls_short(outcome)):
            outcome, _ = lp.optimise(self.deadline, tolerance=1e-3)
        return None if lp.falls_short(outcome) else outcome


def solve_over_paths(lp: PooledLP, backend: Backend, plan: PooledPlan | None, deadline: Deadline) -> PooledPlan | None:
    """The pooled MILP over the paths generated so far, started from `plan` if there is one."""
    priced = None if plan is None else lp.price_fleet(plan.fleet, deadline)
    program = lp.as_milp()
    start = None if priced is None else priced.values
    outcome = backend.load(program).solve(deadline.left, gap=1e-4, start=start)
    return None if outcome.values is None else lp.plan_with(lp.fleet(outcome.values), Deadline())
