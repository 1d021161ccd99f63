"""A plan worked through by the evaluator: the one source of the figures on the page and in the plots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decomp.files.result import Result
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.evaluator import Evaluation, assess, evaluate
from decomp.plant.indexing import index_rows
from decomp.plant.instance import Instance, require_instance, require_no_scenarios
from decomp.plant.plan import Plan, plan_of
from decomp.plant.schedule import Schedule
from decomp.plant.tally import Tally
from decomp.plant.transport import Trips


@dataclass(frozen=True, eq=False)
class Review:
    plant: Plant
    schedule: Schedule
    tally: Tally
    evaluation: Evaluation

    @classmethod
    def of(cls, instance: Instance, result: Result) -> "Review":
        """Raises InputError if there is no plan, or if it names things that the plant does not have."""
        plant, plan = Plant.of(require_no_scenarios(instance, "this")), plan_of(result)
        try:
            schedule, left_out = index_rows(plant, plan.tables())
        except InputError as error:
            raise InputError("plan: does not fit this instance; is it another plant's?", *error.problems) from None
        judged = assess(plant, schedule)
        evaluation = Evaluation(judged.costs | result.extension_costs, left_out + judged.violations)
        return cls(plant, schedule, Tally.of(plant, schedule), evaluation)

    @cached_property
    def trips(self) -> Trips:
        return Trips.of(self.plant, self.tally.runs)

    def orders_in(self, t: int) -> list[tuple[int, int]]:
        """The period of arrival and the type of the machines that must be ordered now, for their delivery time."""
        bought, wait = np.argwhere(self.schedule.layout.purchased > 0).tolist(), self.plant.delivery_time
        return [(due, m) for due, m in bought if wait[m] and max(due - wait[m], 0) == t]


def as_result(instance: Instance, result: Result | Plan) -> Result:
    """Checks the first two arguments of a public function. A bare plan is a result that claims nothing."""
    require_instance(instance)
    if not isinstance(result, Result | Plan):
        raise InputError(
            f"result: must be a Plan or a Result, such as decomp.read_result gives, not {type(result).__name__}"
        )
    return Result(plan=result) if isinstance(result, Plan) else result


def evaluation_of(instance: Instance, result: Result) -> Evaluation:
    """That of its `Review`, but a plant may have scenarios."""
    if not instance.scenarios:
        return Review.of(instance, result).evaluation
    judged = evaluate(instance, result)
    return replace(judged, costs=judged.costs | result.extension_costs | _stated_risk(result))


def _stated_risk(result: Result) -> dict[str, float]:
    """It depends on costs that cannot be checked, if extensions have any."""
    return {"risk": result.costs["risk"]} if result.extension_costs and result.costs and "risk" in result.costs else {}
