"""How far a run has got."""

from dataclasses import dataclass

SAME_COST = 1e-6  # two costs are equal within this share
EXPLAINING = "explaining"  # the stage after the proof that there is no plan


@dataclass(frozen=True)
class Progress:
    seconds: float
    stage: str
    objective: float | None  # the best plan's cost
    bound: float | None
    gap: float | None
    iterations: int


def gap_between(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return 0.0 if objective - bound <= SAME_COST * abs(objective) else (objective - bound) / objective
