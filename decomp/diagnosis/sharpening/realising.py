"""From a solution of the pooled LP to a plan, and the best of those so far."""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from decomp.diagnosis.kinds.capacity import Hours
from decomp.diagnosis.sharpening.fleets import fleet_near
from decomp.diagnosis.sharpening.lp import StockLP, Trial
from decomp.diagnosis.sharpening.master import Master
from decomp.diagnosis.sharpening.spans import Spans
from decomp.diagnosis.sharpening.units import witnesses
from decomp.diagnosis.witness import Witness
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline

FOR_WHOLE_MACHINES = 1.5  # the margin that it mostly takes to round a fleet
_SECONDS, _TRIES = 12, 3  # for a whole fleet
_CLOSE = 1e-3  # whole units in cells take about this share more overtime than the pooled model knows of


class Realiser:
    """`size_of` gives the size of the change that a witness needs, or infinity if it needs others too."""

    def __init__(self, master: Master, size_of: Callable[[Witness], float], size_to_beat: float) -> None:
        self.master, self.model, self.lp = master, master.model, StockLP(master.model, master.backend)
        self.size_of, self.size = size_of, size_to_beat
        self.best: Witness | None = None

    def would_gain(self, size: float) -> bool:
        return size < self.size * (1 - (_CLOSE if isinstance(self.model.kind, Hours) else 1e-8))

    def try_fleet(self, like: Floats, fixed: Ints, deadline: Deadline) -> Trial | None:
        """The master gets its cut."""
        if trial := self.lp.try_fleet(like, fixed, deadline):
            self.master.cuts.append(trial.cut)
        return trial

    def realise(self, guide: Trial, fixed: Ints, deadline: Deadline) -> Generator[None, None, bool]:
        """Whether it has found a new best, at which it pauses."""
        for trial in self._whole_fleets(guide, fixed, deadline):
            if not self.would_gain(trial.size):
                break
            for witness in witnesses(self.lp, trial, deadline):
                if (size := self.size_of(witness)) < self.size:
                    self.best, self.size = witness, size
                    yield
                    return True
                if size < np.inf:  # the next would be larger still
                    return False
        return False

    def _whole_fleets(self, guide: Trial, fixed: Ints, deadline: Deadline) -> Iterator[Trial]:
        """Those that lack no hours. Each try has the cuts of the earlier ones."""
        model = self.model
        if guide.is_whole:
            yield from [guide] * guide.fits
            return
        # A fleet that must fit as it is does best to keep close to the guide's in every period.
        spans = Spans.fewest(model) if model.fleet_decides else Spans.of(model, guide)
        for _ in range(1 if model.fleet_decides and guide.spare < FOR_WHOLE_MACHINES else _TRIES):
            fleet = fleet_near(
                self.master, guide, fixed, spans, deadline.share(0.6).within(self.master.pace * _SECONDS)
            )
            if fleet is None or (trial := self.try_fleet(fleet, model.decisive, deadline)) is None:
                return
            yield from [trial] * trial.fits
