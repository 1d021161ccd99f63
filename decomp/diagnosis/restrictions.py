"""Whether it is a run's restrictions that leave no plan. They are blamed only once a plan without them is checked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from decomp.diagnosis.remedies import has_plan
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.extensions import Extension, Resource, Rule, sentence_on
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.wording import the_first
from decomp.solvers.backend import Backend

Verdict = bool | None  # whether a relaxation gives a plan; None if that was not settled

_WITHOUT: dict[str, dict[str, Any]] = {
    "keep_layout_until": {"keep_layout_until": None, "layout": None},
    "buy_nothing": {"buy_nothing": False},
    "pin": {"pin": {}},
    "hold": {"hold": ()},
}


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The plant with some of the restrictions dropped."""

    fields: list[str]  # of Restrictions, or the names of extensions
    sentences: list[str]  # what they say
    plant: Plant  # without them

    def to_dict(self) -> dict[str, Any]:
        text = f"Fewer restrictions: drop {_quoted(self.sentences)}"
        return {"kind": "restrictions", "text": text, "changes": [], "drop": self.fields, "smallest": False}


def relaxations_of(plant: Plant, restrictions: Restrictions, extensions: Sequence[Extension] = ()) -> list[Relaxation]:
    """First of all restrictions, then of each sort alone if there are several. `plant` is the unrestricted one."""
    restricted, sentences = restrict(plant, restrictions)
    singles = []
    for name, defaults in _WITHOUT.items():
        freer, left = restrict(plant, replace(restrictions, **defaults))
        if left != sentences:
            singles.append(Relaxation([name], [sentence for sentence in sentences if sentence not in left], freer))
    hard = [one for one in extensions if isinstance(one, Rule | Resource) and one.price is None]
    singles += [Relaxation([one.name], [sentence_on(one)], _without(restricted, [one])) for one in hard]
    if len(singles) < 2:
        return singles
    sentences += map(sentence_on, hard)
    return [Relaxation([single.fields[0] for single in singles], sentences, _without(plant, hard)), *singles]


def _without(plant: Plant, extensions: Sequence[Extension]) -> Plant:
    names = {one.name for one in extensions}
    rules = tuple(rule for rule in plant.own_rules if rule.name not in names)
    return replace(plant, own_rules=rules, own_limits=tuple(one for one in plant.own_limits if one.name not in names))


def try_relaxations(relaxations: Sequence[Relaxation], backend: Backend, deadline: Deadline) -> Iterator[Verdict]:
    """A verdict on each in turn. The single ones are tried only if dropping all gives a plan."""
    whole, *singles = relaxations
    yield (verdict := has_plan(whole.plant, backend, deadline.share(0.5 if singles else 1)))
    for index, single in enumerate(singles if verdict else ()):
        yield has_plan(single.plant, backend, deadline.share(1 / (len(singles) - index)))


def helpful(relaxations: Sequence[Relaxation], verdicts: list[Verdict]) -> list[Relaxation]:
    """Those that give a plan. Dropping all is not worth naming if less will do."""
    helping = [relaxation for relaxation, verdict in zip(relaxations, verdicts, strict=False) if verdict]
    return helping[1:] or helping


def blame(relaxations: Sequence[Relaxation], verdicts: list[Verdict]) -> str:
    """What is known of the restrictions' part in it."""
    if helping := helpful(relaxations, verdicts):
        sentences = [sentence for relaxation in helping for sentence in relaxation.sentences]
        return f"The restrictions leave no plan, though the plant has one without them: {_quoted(sentences)}"
    if verdicts[:1] == [False]:
        return "The plant has no plan without the restrictions either."
    unsettled = "The restrictions may be the cause; it was not settled whether the plant has a plan without them"
    return f"{unsettled}: {_quoted(relaxations[0].sentences)}"


def _quoted(sentences: list[str]) -> str:
    return " ".join(f"“{sentence}”" for sentence in the_first(sentences))
