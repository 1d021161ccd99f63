"""The sizes at which the methods change their ways and the shares of time that they give out, each with its reason."""

from dataclasses import dataclass

import numpy as np

from decomp.plant.arrays import Plant


@dataclass
class Thresholds:
    """*Columns* are the monolith's production variables, periods × routes × cells. A pooled model has one cell."""

    small_columns: int = 600  # a MILP over the whole plant gets somewhere within seconds
    few_units: int = 50  # of a part in the whole horizon; branching on its single moves then shortens proofs
    neighbourhood_columns: int = 8000  # of all kinds; the monolith is quick to load, and to solve with most of it fixed
    one_milp_window_columns: int = 5000  # the pooled periods after a small window still leave its MILP quick
    any_milp_columns: int = 1000  # a MILP gets past its root in next to no time
    milp_columns_a_second: int = 80  # and so many more for each second that it has
    solvable_pooled_columns: int = 1200  # the plain pooled MILP is likely to be solved to the end
    quick_loop_columns: int = 2600  # a hundred rounds in a trust region take a second; their time grows with the square
    warm_arc_columns: int = 400_000  # of all arc subproblems together; beyond, keeping them takes too much memory
    warm_pooled_columns: int = 50_000  # likewise for the subproblems by paths
    warm_scenario_arcs: int = 3_000_000  # of the scenarios that one worker keeps; about 2 GB with their LPs
    arcs_of_a_solver: int = 2000  # what the solvers of even the smallest scenario take in memory
    scenario_groups: int = 50  # more cuts in a round slow the master more than they teach it
    large_floor_arcs: int = 25_000  # the last rounds of routing take seconds, and annealing would undo their gain
    dealt_floor: int = 60_000  # operations × cells; beyond, an LP takes many seconds to route a period
    slow_loop_seconds: int = 150  # for each period of such a floor; less leaves no time for ten rounds
    rough_lp_demands: int = 8000  # each solve of the pooled LP takes seconds, so the first plan waits only for 0.1%
    dive_demands: int = 300  # with fewer, diving for a fleet is quick and beats rounding
    scarcity_demands: int = 400  # with fewer, the pooled LP is quick from any first paths
    even_demands_a_period: int = 150  # so many parts even out rounding, and all periods can be rounded at once


@dataclass
class Shares:
    """Of the time that is left when a step begins. Most steps end well within theirs."""

    pooled_lp: float = 0.9  # all else builds on it
    pooled_lp_before_windows: float = 0.5  # there it gives only the bound
    batch_costs: float = 0.03  # the bound has most of its gain after a few steps
    batch_hours: float = 0.2  # it needs several solves of the LP, and gains several percent
    fleet_search: float = 0.3  # annealing keeps its cycles short until the fleet is settled
    fleet_milp: float = 0.1  # it seldom beats the search
    fleet_after_milp: float = 0.05  # a few exchanges around the MILP's fleet
    first_branching: float = 0.08  # the fleet tree gains most at first
    last_branching: float = 0.25  # and then so slowly that annealing makes more of the core
    trial: float = 0.25  # by then a MILP is past its root, where it has any chance
    whole_model_alone: float = 0.8  # a single worker keeps the rest for annealing what it has found
    production: float = 0.3  # on one layout; another may have to be tried
    other_layout: float = 0.2  # likewise, and there are several
    rounding: float = 0.15  # only mending by a MILP takes long
    mending: float = 0.03  # of an annealed plan, which the next cycle may make needless
    whole_milp: float = 0.1  # a repair or the whole-unit subproblems; they stop at a node limit too
    cells_for_flows: float = 0.3  # the layout for a pooled plan of whole units
    routing_for_flows: float = 0.8  # without all periods there is no plan
    free_master: float = 0.5  # its cuts must get another round
    last_master_at_first: float = 0.1  # on a single worker, which then anneals for as long
    region_lp: float = 0.8  # an LP that is cut short gives nothing
    region_milp: float = 0.05  # its first solution is nearly as good as its last
    scenario_fleet: float = 0.15  # for fractional machines, and again for whole ones
    scenario_proof: float = 0.8  # where it can be had at all, its plans are also the best
    scenario_layout: float = 0.25  # of a cycle; each scenario then needs a plan on it
    window_without_plan: float = 0.8  # the rest is for widening it


THRESHOLDS, SHARES = Thresholds(), Shares()


def routing_columns(plant: Plant) -> int:
    return plant.periods * plant.routes * plant.cells


def monolith_columns(plant: Plant) -> int:
    """Roughly, with those for batches and for moves."""
    return routing_columns(plant) * (1 + plant.has_batches + 2 * (plant.operations > plant.parts))


def is_small(plant: Plant, periods: int | None = None) -> bool:
    """The whole plant, or so many of its periods."""
    return (periods or plant.periods) * plant.routes * plant.cells <= THRESHOLDS.small_columns


def milp_may_pay(columns: int, seconds: float) -> bool:
    return columns <= max(THRESHOLDS.any_milp_columns, THRESHOLDS.milp_columns_a_second * seconds)


def loop_is_quick(plant: Plant, seconds: float) -> bool:
    return (routing_columns(plant) / THRESHOLDS.quick_loop_columns) ** 2 <= seconds


def has_slow_routing(plant: Plant) -> bool:
    return plant.operations * plant.cells > THRESHOLDS.dealt_floor


def loop_may_pay(plant: Plant, seconds: float) -> bool:
    """Its models take a gigabyte on such a floor, and its first few rounds gain nothing."""
    return not has_slow_routing(plant) or seconds > THRESHOLDS.slow_loop_seconds * plant.periods


def has_slow_lp(plant: Plant) -> bool:
    return int(np.count_nonzero(plant.demands)) > THRESHOLDS.rough_lp_demands
