"""The search for relaxations. None is named before the evaluator has accepted a plan of the changed plant."""

from collections.abc import Iterator

import numpy as np

from decomp.diagnosis import exact, pooled
from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.kinds import (
    CURE_ALLS,
    DEMAND,
    DUE_DATES,
    HOURS,
    KINDS,
    LABOUR,
    LEFTOVER_STOCK,
    SAFETY_STOCK,
    WAREHOUSE,
)
from decomp.diagnosis.kinds.base import Kind, NoChange
from decomp.diagnosis.kinds.material import DemandAndStock
from decomp.diagnosis.relaxed import Networks
from decomp.diagnosis.remedy import Remedy
from decomp.diagnosis.witness import Finding, Witness
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.errors import SolverError
from decomp.plant.evaluator import assess
from decomp.solvers.backend import Backend

# In production variables of the whole model. Between the two, both models are tried.
_POOLED_FROM, _EXACT_UP_TO = 600, 3000
_GROWTH = 4  # of the time, from one round to the next
_WORTH_A_RETRY = 1.5  # times the seconds that were too few


def has_plan(plant: Plant, backend: Backend, deadline: Deadline) -> bool | None:
    """True once the evaluator has accepted one, False with a proof that there is none, and else None."""
    found = RemedySearch(plant, backend).least_change(plant, NoChange(), deadline)
    if found.witness is not None and assess(plant, found.witness.schedule_for(plant)).feasible:
        return True
    return False if found.bound == np.inf else None


class RemedySearch:
    """Goes over the kinds in rounds: a short one for early answers, then longer ones for those that lacked time."""

    def __init__(self, plant: Plant, backend: Backend) -> None:
        self.plant, self.backend, self.networks = plant, backend, Networks()
        self.columns = plant.periods * plant.routes * plant.cells
        self.failure = ""  # what a solver said when it left a question open
        kinds = [kind for kind in reversed(KINDS) if kind is not DEMAND and kind.applies(plant)]
        kinds.sort(key=lambda kind: kind.name in CURE_ALLS)  # those that point to the cause come first
        # The seconds that each unsettled kind has had. None stands for the last resorts.
        self._unsettled: dict[Kind | None, float] = dict.fromkeys([*kinds, None], 0.0)
        self._best: dict[str, Remedy] = {}
        self._mixed: list[Remedy] = []
        self._was_hurried = False

    @property
    def is_finished(self) -> bool:
        """Otherwise more time may find more."""
        return not self._unsettled

    def remedies(self, deadline: Deadline) -> Iterator[Remedy]:
        """One of each kind that is enough alone, or else the last resorts. A later one of a name is a better one."""
        seconds, before = _first_round_seconds(self.plant), None
        while self._unsettled != before:
            before = dict(self._unsettled)
            yield from self._round(deadline.within(seconds))
            seconds *= _GROWTH

    def _round(self, deadline: Deadline) -> Iterator[Remedy]:
        for kind in list(self._unsettled):
            # Most kinds fail at once, so the one at hand may have more than an equal share.
            if kind in self._unsettled:
                yield from self._attempt(kind, deadline.share(1 if kind is list(self._unsettled)[-1] else 0.5))

    def _attempt(self, kind: Kind | None, deadline: Deadline) -> Iterator[Remedy]:
        if deadline.left <= _WORTH_A_RETRY * self._unsettled[kind]:
            return
        self._unsettled[kind], self._was_hurried = deadline.left, False
        found = self._last_resorts(deadline) if kind is None else self._single(kind, deadline)
        may_shrink = [self._keep(remedy) for remedy in found]
        if not self._was_hurried or (found and not any(may_shrink)):
            del self._unsettled[kind]
        if found and kind is not None:
            self._unsettled.pop(None, None)
        yield from (self._best[remedy.name] for remedy in found)

    def _keep(self, new: Remedy) -> bool:
        """Whether more time is likely to shrink it: it is the first of its name, or clearly smaller than the last."""
        old = self._best.get(new.name)
        self._best[new.name] = best = new if old is None else old.or_smaller(new)
        return not best.is_smallest and (old is None or best.extent < 0.99 * old.extent)

    def _single(self, kind: Kind, deadline: Deadline) -> list[Remedy]:
        remedy = self.alone(kind, deadline)
        if remedy is not None and remedy.kinds != (kind,):
            self._mixed.append(remedy)
            return []
        return [] if remedy is None else [remedy]

    def _last_resorts(self, deadline: Deadline) -> list[Remedy]:
        """A combination, and less demand."""
        combined = self.combination(deadline.share(0.7))
        combined = combined or min(self._mixed, key=lambda remedy: len(remedy.kinds), default=None)
        less_demand = self.alone(DEMAND, deadline) if DEMAND.applies(self.plant) else None
        if combined is None or less_demand is None:
            return list(filter(None, (combined, less_demand)))
        if less_demand.kinds != (DEMAND,):
            return [combined]
        return [less_demand] if combined.kinds == (DEMAND,) else [combined, less_demand]

    def alone(self, kind: Kind, deadline: Deadline) -> Remedy | None:
        """Rounding a pooled plan can overstep other limits too, and then the remedy has several kinds."""
        found = self.least_change(self.plant, kind, deadline)
        remedy = None if found.witness is None else self._checked(self.plant, found.witness, [])
        if remedy is None or remedy.kinds != (kind,):
            return remedy
        return remedy.with_bounds(found.bound, found.overtime)

    def combination(self, deadline: Deadline) -> Remedy | None:
        """Of the everyday kinds if they do, else of all but demand, else of all."""
        everyday = [LEFTOVER_STOCK, WAREHOUSE, DUE_DATES, SAFETY_STOCK, LABOUR, HOURS]
        for kinds in (everyday, list(KINDS[1:]), [DemandAndStock(), *KINDS[1:]]):
            if remedy := self._combine(kinds, deadline):
                return remedy
        return None

    def _combine(self, kinds: list[Kind], deadline: Deadline) -> Remedy | None:
        """Each kind in turn is changed as little as it can be while the later ones are out of the way."""
        plant, changed = self.plant, []
        witness: Witness | None = None
        for index, kind in enumerate(kinds):
            if witness is None or _size(kind, plant, witness):
                relaxed = plant
                for later in reversed(kinds[index + 1 :]):
                    relaxed = later.relax(relaxed)
                found = self.least_change(relaxed, kind, deadline.share(1 if kind is kinds[-1] else 0.5)).witness
                if found is not None and (witness is None or _size(kind, plant, found) <= _size(kind, plant, witness)):
                    witness = found
                if witness is None or (found is None and deadline.left < 0.2):  # the rest would be far too large
                    return None
            if _size(kind, plant, witness):
                plant = kind.fit(plant, witness)
                changed.append(kind.name)
        return None if witness is None else self._checked(plant, witness, changed)

    def _checked(self, plant: Plant, witness: Witness, changed: list[str]) -> Remedy | None:
        """`plant` has the changes so far; the rest of what the witness needs is added."""
        names = set(changed)
        settled = (DEMAND, DUE_DATES) if DUE_DATES.name in names else ()  # else the dates would be moved twice
        for kind in KINDS:
            if kind not in settled and _size(kind, plant, witness):
                plant = kind.fit(plant, witness)
                names.add(kind.name)
        schedule = witness.schedule_for(plant)
        if not names or not assess(plant, schedule).feasible:
            return None
        return Remedy(self.plant, plant, tuple(kind for kind in reversed(KINDS) if kind.name in names), schedule)

    def least_change(self, plant: Plant, kind: Kind, deadline: Deadline) -> Finding:
        if not kind.optional and plain_causes(kind.relax(plant)):
            return Finding(None, np.inf)
        engines = [pooled] * (self.columns > _POOLED_FROM) + [exact] * (self.columns <= _EXACT_UP_TO)
        best, bound, overtime, failure = None, 0.0, 0.0, ""
        halfway = deadline.share(0.5)  # an engine gives a step at least half of the time, so none is cut short before
        for engine in engines:
            if deadline.passed or bound == np.inf:
                break
            try:
                found = engine.least_change(plant, kind, self.networks, self.backend, deadline)
            except SolverError as error:
                failure = str(error)
                continue
            bound, overtime = max(bound, found.bound), max(overtime, found.overtime)
            witnesses = filter(None, (best, found.witness))
            best = min(witnesses, key=lambda witness: _rank(kind, plant, witness), default=None)
        if bound < np.inf:
            self._was_hurried |= halfway.passed
            self.failure = self.failure or (failure if best is None else "")
        return Finding(best, kind.rounded_bound(bound), overtime)


def _first_round_seconds(plant: Plant) -> float:
    return 10 + plant.periods * plant.routes / 75


def _size(kind: Kind, plant: Plant, witness: Witness) -> float:
    return kind.size(plant, kind.fit(plant, witness))


def _rank(kind: Kind, plant: Plant, witness: Witness) -> tuple[int, float]:
    others = sum(_size(other, plant, witness) > 0 for other in KINDS if other.name != kind.name)
    return others, _size(kind, plant, witness)
