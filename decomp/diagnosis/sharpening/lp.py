"""The whole pooled model as an LP, solved exactly. It judges fleets, and its duals give cuts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.elastic import Elastic
from decomp.diagnosis.kinds.base import summing
from decomp.diagnosis.programs import cut_of, widened, with_bounds
from decomp.diagnosis.sharpening.stocks import Stocks
from decomp.network.graph import Arc
from decomp.plant.arrays import Floats, Ints
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows

_MAGNIFIED = 100  # or the faint costs would drown in a solver's tolerances
_FAINT = 1e-4  # the worth of spare hours where they compete with the size of the change


@dataclass(frozen=True, eq=False)
class Trial:
    """How the work is best shared out when some of the fleet is given."""

    values: Floats  # of the model's own columns, then of the flows
    size: float
    is_whole: bool  # its fleet
    fits: bool  # whether no hours are missing
    spare: float  # the margin that every machine type keeps in every period; see `Elastic.room`
    prices: Floats  # [t, r]: of the resources that a unit takes
    made: Floats  # [t, r]
    cut: Rows  # over the model's own columns, true of every plan


class StockLP:
    """A method gives None if the time runs out or there is no solution."""

    def __init__(self, model: Elastic, backend: Backend) -> None:
        self.model, self.backend = model, backend
        self.stocks = Stocks(model, np.arange(model.plant.periods))

    def relax(self, deadline: Deadline) -> Trial | None:
        """With a fractional fleet, so its size is a bound."""
        return self._solve(self.stocks.program, deadline)

    def try_fleet(self, like: Floats, fixed: Ints, deadline: Deadline, reserve: Floats | float = 0.0) -> Trial | None:
        """With the `fixed` columns as in `like`: the least change, and then the most hours to spare."""
        model, plant = self.model, self.model.plant
        program = with_bounds(self.stocks.program, fixed, like[fixed], like[fixed])
        program = with_bounds(program, model.reserve, reserve, reserve)
        program = with_bounds(replace(program, cost=self.stocks.nudged_cost), model.missing, 0, np.inf)
        if model.fleet_decides:  # just enough that no hour goes missing for the sake of a margin
            program.cost[model.missing] = 2 / model.longest[model.longest > 0].min(initial=np.inf) or 1
        # One margin for the whole horizon, and one more for each period, or all but the tightest would keep none.
        periods = sparse.hstack([np.ones((plant.hours.size, 1)), summing(plant.periods, plant.machines).T])
        spare = model.own.rows.matrix[:, model.reserved_hours] @ sparse.diags_array(model.room(like)) @ periods
        worth = (1 if model.fleet_decides else _FAINT) * np.append(1, np.full(plant.periods, 0.1 / plant.periods))
        return self._solve(widened(program, -worth, model.widest_margin, spare), deadline)

    def _solve(self, program: Program, deadline: Deadline) -> Trial | None:
        outcome = self.backend.load(replace(program, cost=_MAGNIFIED * program.cost)).solve(
            deadline.left, interior=True
        )
        if outcome.values is None or outcome.duals is None:
            return None
        model, plant = self.model, self.model.plant
        values, spare = np.split(outcome.values, [len(self.stocks.program.cost)])
        work = model.network.of_kind(Arc.PROCESS)
        prices, made = np.zeros((2, plant.periods, plant.routes))
        where = model.network.period[work], model.network.route[work]
        prices[where] = -outcome.duals[: len(model.has_flows)] @ model.usage[:, work]
        made[where] = self.stocks.flow(values)[work]
        size, fits = model.size_of(outcome.values), model.missing_hours(outcome) < 1e-6
        is_whole = bool(np.abs(values - np.rint(values))[model.decisive].max() < 1e-6)
        return Trial(values, size, is_whole, fits, float(spare[:1].sum()), prices, made, self._cut(outcome.duals))

    def _cut(self, duals: Floats) -> Rows:
        """The rows that hold flows, added up with these weights. Whatever is left of a flow is put at its best."""
        model, program, flows = self.model, self.stocks.program, self.stocks.flows
        own = len(model.has_flows)
        weights = np.append(np.minimum(duals[:own], 0) * model.has_flows, duals[own:])
        # The hours of a type that is not there may have any high price. The lowest that will do makes the best cut.
        rows, left = model.first_limit + np.arange(len(model.missing)), (weights @ program.rows.matrix)[flows]
        work = program.rows.matrix[rows][:, flows].tocoo()
        surplus = -weights[rows]
        np.minimum.at(surplus, work.row, np.maximum(-left[work.col], 0) / work.data)
        weights[rows] += surplus
        offered, left = np.split(weights @ program.rows.matrix, [len(model.own.cost)])
        most = np.minimum(program.upper[flows], self.stocks.most)
        needed = weights[weights != 0] @ program.rows.upper[weights != 0]
        return cut_of(offered, needed - np.maximum(left * program.lower[flows], left * most).sum())
