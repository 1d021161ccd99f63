"""A small change of one kind, from the pooled LP: its bound, and a whole plan near its solution. For large plants."""

import numpy as np

from decomp.diagnosis.elastic import Elastic
from decomp.diagnosis.elastic_paths import ElasticLP
from decomp.diagnosis.fleet_master import FleetMaster
from decomp.diagnosis.kinds.base import Kind, NoChange
from decomp.diagnosis.kinds.capacity import Hours
from decomp.diagnosis.relaxed import Networks
from decomp.diagnosis.rounding import fleet_for, rounded_fleet, with_whole_units
from decomp.diagnosis.witness import Finding
from decomp.network.arrays import Network
from decomp.network.estimates import estimated
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Outcome

_ROUNDS, _PATIENCE = 4, 3
_FIRST_MARGIN, _WIDEST_MARGIN = 0.025, 0.2  # as shares of the machines' hours


def least_change(plant: Plant, kind: Kind, networks: Networks, backend: Backend, deadline: Deadline) -> Finding:
    """Hours of set-ups are estimated to find a plan. Then all that can be proven is that no change will do."""
    network = networks.relaxed(plant, kind)
    lp = ElasticLP(Elastic(plant, kind, network), backend)
    if (likely := estimated(network)) is network:
        return _search(lp, kind, deadline)
    if lp.try_any_change(deadline.share(0.3))[1] == np.inf:
        return Finding(None, np.inf)
    return Finding(_search(ElasticLP(Elastic(plant, kind, likely), backend), kind, deadline).witness)


def _search(lp: ElasticLP, kind: Kind, deadline: Deadline) -> Finding:
    outcome, bound = lp.try_any_change(deadline)
    if lp.falls_short(outcome) or lp.falls_short(root := lp.relax(deadline.share(0.6))):
        return Finding(None, bound)
    witness = None
    if not isinstance(kind, NoChange):
        master = FleetMaster(lp, root)
        bound = master.bound(deadline.within(1))
        if (best := _by_cuts(lp, master, root, bound, deadline.share(0.85))) is not None:
            witness = with_whole_units(lp, best, deadline)
        bound = min(max(bound, master.bound(deadline.share(0.3).within(1))), lp.model.scope)
    if witness is None and not lp.falls_short(outcome := _by_rounding_up(lp, root, deadline)):
        witness = with_whole_units(lp, outcome, deadline)
    return Finding(witness, 0.0, bound) if isinstance(kind, Hours) else Finding(witness, bound)


def proves_no_plan(network: Network, backend: Backend, deadline: Deadline) -> bool:
    """Whether even the pooled LP cannot meet the demand and use up the supplies."""
    lp = ElasticLP(Elastic(network.plant, NoChange(), network), backend)
    return lp.try_any_change(deadline)[1] == np.inf


def _by_cuts(lp: ElasticLP, master: FleetMaster, root: Outcome, bound: float, deadline: Deadline) -> Outcome | None:
    """The best solution on a whole fleet that lacks no hours. While fleets do lack some, they must leave a margin."""
    best, least, margin, in_vain = None, np.inf, _FIRST_MARGIN, 0.0
    lp.fine_missing_hours(30 * master.price.max(initial=0))
    fleet = master.propose(root, margin, deadline) if lp.model.fleet_decides else rounded_fleet(lp, root)
    while fleet is not None:
        outcome = lp.on_fleet(fleet, deadline)
        master.add_cut(lp.most_telling)
        if not lp.falls_short(outcome) and lp.model.missing_hours(outcome) < 1e-6:
            in_vain, margin = 0 if lp.model.size_of(outcome.values) < 0.999 * least else in_vain + 1, margin / 3
            if lp.model.size_of(outcome.values) < least:
                best, least = outcome, lp.model.size_of(outcome.values)
        elif best is None:
            margin = 1.5 * margin + 0.002
        else:
            in_vain += 0.3  # its cut makes the next try a better one
        if in_vain >= _PATIENCE or margin > _WIDEST_MARGIN or least <= 1.002 * bound:
            break
        fleet = master.propose(root if outcome.values is None else outcome, margin, deadline)
    return best


def _by_rounding_up(lp: ElasticLP, outcome: Outcome, deadline: Deadline) -> Outcome:
    """In turn, the best whole fleet for the work as it is shared out, and the best sharing for that fleet."""
    lp.fine_missing_hours(lp.model.own.cost[lp.model.missing].max(initial=0))
    last = np.inf
    for _ in range(_ROUNDS):
        if lp.falls_short(outcome) or (fleet := fleet_for(lp, outcome, deadline)) is None:
            return Outcome(outcome.status)
        outcome = lp.on_fleet(fleet, deadline)
        missing = lp.model.missing_hours(outcome)
        if missing < 1e-6 or missing > 0.9 * last:
            break
        last = missing
    return outcome
