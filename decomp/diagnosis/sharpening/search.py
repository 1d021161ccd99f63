"""The loops between the master, the pooled LP and the rounding."""

from collections.abc import Callable, Generator, Iterator
from enum import Enum, auto

import numpy as np

from decomp.diagnosis.elastic import Elastic
from decomp.diagnosis.sharpening.lp import Trial
from decomp.diagnosis.sharpening.master import Master
from decomp.diagnosis.sharpening.realising import FOR_WHOLE_MACHINES, Realiser
from decomp.diagnosis.sharpening.spans import Spans
from decomp.diagnosis.witness import Witness
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend

_QUICK, _THOROUGH, _FOR_A_BOUND = 4, 25, 9  # seconds for the master
_FOR_WHOLE_UNITS = 0.4  # the margin that it mostly takes to round them
_RUNNERS_UP = 2  # of a slow master's solutions, that are tried when its best one fails


class _Verdict(Enum):
    """On one of the master's choices."""

    TAKEN = auto()
    CUT_OFF = auto()
    TOO_TIGHT = auto()  # the LP accepts it, but no whole machines and units were found
    NO_GAIN = auto()


class Sharpening:
    def __init__(self, model: Elastic, backend: Backend, size_of: Callable[[Witness], float], to_beat: float) -> None:
        self.model, self.master, self.bound = model, Master(model, backend), 0.0
        self.plans = Realiser(self.master, size_of, to_beat)
        self._best_choice: Floats | None = None
        self._spare = 0.0  # of the last choice that the LP judged

    def steps(self, deadline: Deadline) -> Iterator[None]:
        """Pauses whenever `plans.best` or `bound` has improved."""
        if (root := self.plans.lp.relax(deadline)) is None:
            return
        self.master.cuts.append(root.cut)
        yield from self._prove(root.size)
        if self.plans.would_gain(self.bound):
            yield from (self._by_choosing if self.model.fleet_decides else self._by_rounding)(root, deadline)

    def _by_rounding(self, root: Trial, deadline: Deadline) -> Iterator[None]:
        """Where flows decide the size: the LP's fleet made whole, then the master's bound, then the master's fleet."""
        model, plans, spans = self.model, self.plans, Spans.of(self.model, root)
        yield from self._realise(root.values, np.empty(0, dtype=np.int64), deadline)
        if not plans.would_gain(self.bound):
            return
        shares = self.master.share_out(spans, deadline.share(0.6).within(self.master.pace * _FOR_A_BOUND))
        yield from self._prove(shares.bound)
        if shares.found and plans.would_gain(1.002 * model.size_of(shares.found[0])):  # rounding adds about that
            bought = model.purchased[spans.matters].ravel()
            yield from self._realise(self._like(root, shares.found[0], bought), bought, deadline)

    def _realise(self, like: Floats, fixed: Ints, deadline: Deadline) -> Iterator[None]:
        if guide := self.plans.try_fleet(like, fixed, deadline):
            yield from self.plans.realise(guide, fixed, deadline)

    def _by_choosing(self, root: Trial, deadline: Deadline) -> Iterator[None]:
        """The master chooses the change: with a margin, one that survives rounding, and then without, for the bound."""
        margin = FOR_WHOLE_MACHINES if self.model.cells_decide else _FOR_WHOLE_UNITS
        until, at_last = deadline.share(0.75), deadline.share(0.92)
        while (yield from self._choose(root, margin, until, at_last)) and margin < self.model.widest_margin:
            margin = 1.3 * max(margin, self._spare) + 0.2
        yield from self._choose(root, 0.0, deadline, deadline)

    def _choose(self, root: Trial, margin: float, until: Deadline, deadline: Deadline) -> Generator[None, None, bool]:
        """Whether the margin has proved too small. A choice made `until` then is followed up to the `deadline`."""
        seen, seconds = set(), _QUICK if margin else _THOROUGH
        while self.plans.would_gain(self.bound) and until.left > 0.1:
            limit = until.share(0.8).within(self.master.pace * seconds)
            choices = self.master.choose(root.values, margin, limit, self._best_choice)
            if not margin:
                yield from self._prove(choices.bound)
            verdicts, is_quick = [], choices.is_complete and seconds == _QUICK
            for choice in choices.found[: 1 if is_quick else 1 + _RUNNERS_UP]:
                if (key := tuple(np.rint(choice[self.model.deciding]))) not in seen:
                    seen.add(key)
                    verdicts.append((yield from self._judge(root, choice, margin, deadline)))
                    if verdicts[-1] is not _Verdict.CUT_OFF:
                        break
            if margin and _Verdict.TOO_TIGHT in verdicts:
                return True
            if verdicts[:1] != [_Verdict.CUT_OFF] and (choices.is_complete or seconds == _THOROUGH):
                break
            seconds = seconds if choices.is_complete else _THOROUGH
        return False

    def _judge(self, root: Trial, choice: Floats, margin: float, deadline: Deadline) -> Generator[None, None, _Verdict]:
        model, plans = self.model, self.plans
        if not plans.would_gain(model.size_of(choice)):
            return _Verdict.NO_GAIN
        if (guide := plans.try_fleet(self._like(root, choice, model.deciding), model.deciding, deadline)) is None:
            return _Verdict.NO_GAIN
        self._spare = guide.spare
        if not guide.fits or guide.spare < 0.4 * margin:
            return _Verdict.CUT_OFF
        can_wait = margin and model.cells_decide and guide.spare < FOR_WHOLE_MACHINES  # until there is no margin
        if can_wait or not (yield from plans.realise(guide, model.deciding, deadline)):
            return _Verdict.TOO_TIGHT
        self._best_choice = choice
        return _Verdict.TAKEN

    def _like(self, root: Trial, choice: Floats, whole: Ints) -> Floats:
        """The root's solution with these columns of the choice, and no machine that the choice does not own."""
        like, installed = root.values.copy(), self.model.installed
        like[installed], like[whole] = np.minimum(like[installed], choice[self.model.owned]), np.rint(choice[whole])
        return like

    def _prove(self, bound: float) -> Iterator[None]:
        bound = self.model.kind.rounded_bound(min(bound, self.model.scope))
        if bound > self.bound:
            self.bound = bound
            yield
