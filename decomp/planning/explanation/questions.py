"""The plants and restrictions that a plan is compared with."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from decomp.planning.variants import scale_demand
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.restrictions import Restrictions
from decomp.plant.wording import listed
from decomp.report.figures.actions import DEPOT, transfers
from decomp.report.figures.review import Review

_OTHER_DEMANDS = {"higher": 1.2, "lower": 0.8}


@dataclass(frozen=True, eq=False)
class Question:
    kind: str  # floor, demand, purchase or move
    title: str
    instance: Instance
    restrictions: Restrictions
    about: dict[str, Any] = field(default_factory=dict)  # for programs
    stake: float = np.inf  # the larger is asked first

    @property
    def only_restricts(self) -> bool:
        """Then every plan of it is one of the plant, whose bound holds here too."""
        return self.kind != "demand"


def questions_about(instance: Instance, plan: Plan, review: Review, usual: Restrictions) -> list[Question]:
    """`usual` are the restrictions that the plan was made under."""
    last = instance.periods[-1]
    as_it_is = Restrictions(keep_layout_until=last, buy_nothing=True)
    found = [Question("floor", "Today's floor, left as it is", instance, as_it_is)]
    for word, factor in _OTHER_DEMANDS.items():
        plant, floor = scale_demand(instance, factor), Restrictions(keep_layout_until=last, layout=plan)
        found.append(Question("demand", f"Demand {abs(factor - 1):.0%} {word}", plant, floor, {"factor": factor}))
    return [*found, *_purchases(instance, review, usual), *_moves(instance, review, usual)]


def _purchases(instance: Instance, review: Review, usual: Restrictions) -> Iterator[Question]:
    """Machines of a type are alike, so doing without any one of them is owning one fewer in the end."""
    plant, purchased = review.plant, review.schedule.layout.purchased
    for m in np.flatnonzero(purchased.any(axis=0)).tolist():
        name, data, when = plant.machine_names[m], instance.to_dict(), np.flatnonzero(purchased[:, m])
        count, periods = int(purchased[:, m].sum()), [plant.period_names[t] for t in when]
        data["machines"][name]["max_count"] = int(plant.in_cells[m].sum() + plant.in_depot[m]) + count - 1
        which = f"the {name}" if count == 1 else f"one of the {count} × {name}"
        title, about = f"Without {which} bought for {listed(periods)}", {"machine": name, "periods": periods}
        stake = float(plant.purchase_cost[when, m].max())
        yield Question("purchase", title, Instance.from_dict(data), usual, about | {"bought": count}, stake)


def _moves(instance: Instance, review: Review, usual: Restrictions) -> Iterator[Question]:
    """The machines stay in the cell that they leave, from then on."""
    plant = review.plant
    for t, m in np.argwhere((review.schedule.layout.machines < review.tally.machines_before).any(axis=2)).tolist():
        for source, target, count in transfers(review, t, m):
            if source < 0:
                continue
            name, period, left = plant.machine_names[m], plant.period_names[t], plant.cell_label(source)
            goal = "the depot" if target == DEPOT else f"cell {plant.cell_label(target)}"
            title = f"Without moving {f'{count} × ' * (count > 1)}{name} from cell {left} to {goal} in {period}"
            held = int(review.schedule.layout.machines[t, m, source]) + count
            staying = replace(usual, hold=[*usual.hold, (name, source + 1, held, period)])
            about = {"machine": name, "period": period, "from": source + 1, "to": None if target < 0 else target + 1}
            stake = count * float(plant.uninstall_cost[m] + plant.relocation_cost[m] + plant.install_cost[m])
            yield Question("move", title, instance, staying, about | {"count": count}, stake)
