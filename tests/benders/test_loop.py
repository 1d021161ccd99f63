"""The loop in a trust region, against the LP over all arcs; and what a result says of the loop."""

from dataclasses import replace

import numpy as np
import pytest
from plants import AMPLE, LADDER, OPTIMA, assert_honest, known, prove

import decomp
from decomp import Settings, Stages
from decomp.benders.cuts import Point, value_at
from decomp.benders.region_loop import RegionLoop
from decomp.benders.subproblem import Subproblem, cut_in_region
from decomp.methods.benders import tasks
from decomp.model.assembly import PlantModel, Shape
from decomp.model.period import PeriodModel
from decomp.network.flows import Draft, Flows
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.runtime.activities import Activity, Run
from decomp.runtime.context import Context, Job
from decomp.runtime.coordinator import Coordinator
from decomp.runtime.workers import Pool
from decomp.solvers.backend import Backend

slow = pytest.mark.slow
ALONE = Stages(fleet=False, improve=False, close=False)


def first_draft(instance, solver="highs"):
    context = Context(Job(Plant.of(instance), Backend(solver), Settings()), lambda _: None)
    pooled = tasks.lean_fleet(context, Deadline())
    return context, tasks.lay_out(context, pooled, None, Deadline()), pooled.hour_prices


def loop_to_the_end(instance, draft, prices, settings):
    plant = Plant.of(instance)
    with Pool(1) as pool:
        run = Run(pool, Job(plant, Backend(), settings), Coordinator(plant, Deadline(), 0), [])
        loop = RegionLoop(Activity(run, 0), draft, prices)
        loop.run(Deadline(), Deadline())
        loop.offer_plan()
    return loop


@pytest.mark.parametrize(("seed", "solver"), [(0, "highs"), (1, "highs"), (2, "scip"), (3, "gurobi")])
def test_a_cut_by_paths_is_tight_and_holds_for_other_flows_and_counts_at_the_same_sites(seed, solver):
    data = decomp.generate(6, 5, 3, 2, "moves", seed=seed).to_dict()
    data["cells"]["balance"] = 0.6
    context, draft, prices = first_draft(decomp.Instance.from_dict(data), solver)
    plant, t, random = replace(context.plant, max_machines=99), seed % 2, np.random.default_rng(seed)
    judge, sites = Subproblem(PeriodModel(plant, whole=False), plant, t, Backend()), draft.layout.machines[t] > 0

    def point(made, more=0):
        return Point.of(
            draft.layout.machines + more * sites, Flows.around(plant, made, 0 * made, 0 * made, 0 * made), t
        )

    own = point(0.7 * draft.flows.made)
    answer = cut_in_region(context, t, sites, own, prices[t], Deadline())
    assert answer.cost == pytest.approx(judge.solve(own, False, Deadline()).cost, rel=2e-4)
    assert value_at(answer.cut, own) == pytest.approx(answer.cost, rel=2e-4)
    has_site = np.bincount(plant.route_operation, sites.any(axis=1)[plant.route_machine]) > 0
    shares = []
    for _ in range(12):  # also operations that the cut has not seen at work
        made = random.random(draft.flows.made.shape) * draft.flows.made.mean() * has_site
        other = point(made * (random.random(made.shape) < 0.7), random.integers(2, size=sites.shape))
        if (cost := judge.solve(other, False, Deadline()).cost) < np.inf:
            shares.append(value_at(answer.cut, other) / cost)
    assert len(shares) >= 6
    assert 0.5 < max(shares) <= 1 + 1e-7


@pytest.mark.parametrize(
    ("seed", "options"),
    [(0, {}), (1, {"cuts": "single"}), *(pytest.param(n, {"cut_strength": "plain"}, marks=slow) for n in (2, 3))],
)
def test_the_loop_reaches_the_lp_over_all_periods_and_cells(seed, options):
    """On the layout that it ends with. Stock and subcontractors are too dear here for dodging a move to pay."""
    data = decomp.generate(5, 4, 2, 3, "moves", seed=seed).to_dict()
    for part in data["parts"].values():
        for operation in part["operations"][:-1]:
            operation["holding_cost"] = 500
        for operation in part["operations"]:
            operation["outsourcing_cost"] *= 5
    instance = decomp.Instance.from_dict(data)
    context, draft, prices = first_draft(instance)
    loop = loop_to_the_end(instance, draft, prices, Settings(**options))

    model = PlantModel(context.network, Shape.monolith(context.plant))
    lp = Backend().load(replace(model.program, integer=np.zeros_like(model.program.integer)))
    columns, values = model.layout_columns(loop.best.draft.layout)
    lp.set_bounds(columns, values, values)
    formed = loop.best.draft.layout.machines.any(axis=1).ravel()
    lp.set_bounds(model.formed.ravel(), formed, formed)
    least = lp.solve().objective
    assert least * (1 - 1e-6) <= loop.best.cost <= 1.0005 * least
    assert loop.best.cost * loop.money <= loop.coordinator.cost * (1 + 1e-4) < np.inf


@pytest.mark.parametrize(("price", "budget", "best"), [(100, 100, 100), (100, 99, 400), (401, 999, 400)])
def test_the_master_buys_a_machine_that_only_the_cuts_show_the_worth_of(price, budget, best):
    """The Mills have hours enough in all. But the Saw's cell has too few, so 20 units cross at 20 each."""

    def part(first, demand):
        steps = [{"machines": {first: {"time": 0.1}}}, {"machines": {"Mill": {"time": 1}}}]
        return {"demand": demand, "inter_cell_cost": 20, "operations": steps}

    standing = {"Saw": [1, 0], "Lathe": [0, 1], "Mill": [1, 1]}
    machines = {name: {"hours": 50, "in_cells": cells, "uninstall_cost": 999} for name, cells in standing.items()}
    machines["Mill"]["purchase_cost"] = price
    instance = decomp.Instance(
        periods=["Jan"],
        cells={"max_count": 2, "max_machines": 3},
        machines=machines,
        parts={"Plate": part("Saw", 70), "Shaft": part("Lathe", 10)},
        purchase_budget=budget,
    )
    kept = prove(instance, "monolithic", restrictions=decomp.Restrictions(keep_layout_until="Jan"))
    plant = Plant.of(instance)
    loop = loop_to_the_end(instance, Draft.of(plant, kept.plan.to_schedule(plant)), 0 * plant.hours, Settings())
    assert (kept.objective, loop.coordinator.cost) == (400, best)


def test_the_loop_alone_improves_the_first_plan_and_the_result_counts_what_ran():
    instance = decomp.read(LADDER / "m-moves.json")
    result = decomp.solve(instance, workers=1, iterations=12, time_limit=AMPLE, settings=Settings(stages=ALONE))
    plans, counts = [row for row in result.history if row["objective"]], result.statistics
    assert plans[-1]["stage"] == "cut"
    assert result.objective < 0.996 * plans[0]["objective"]
    assert [row["round"] for row in result.rounds] == list(range(1, 13))
    assert (counts["master_solves"], counts["subproblem_solves"], counts["annealing_exchanges"]) == (12, 12 * 6, 0)
    assert sum(row["cuts"] for row in result.rounds) == counts["optimality_cuts"] == len(result.cuts) > 0
    # The master is restricted: its estimates rise above the bound, and are never taken for one.
    assert not any(cut.valid_everywhere for cut in result.cuts)
    assert result.bound < result.rounds[-1]["estimate"] < result.objective
    assert result.bound_source.startswith("pooled LP")


@pytest.mark.parametrize("name", ["classical", "textbook"])
def test_the_bundled_settings_run_the_free_master_and_nothing_else(name):
    result = prove(known("tiny-22"), settings=name, iterations=8)
    assert_honest(known("tiny-22"), result, OPTIMA["tiny-22"])
    assert set(result.statistics["stage_seconds"]) == {"cut"}
    assert result.statistics["free_master_solves"] == result.statistics["master_solves"] >= len(result.rounds) > 0
    assert all(cut.valid_everywhere for cut in result.cuts)
    assert (result.bound_source, result.statistics["unused_settings"]) == ("master", [])


@pytest.mark.slow
def test_a_setting_that_did_not_act_is_named():
    settings = Settings(pooled_plan=False, stages=ALONE)
    result = decomp.solve(decomp.read(LADDER / "m-moves.json"), workers=1, iterations=1, settings=settings)
    assert result.statistics["unused_settings"] == ["pooled_plan"]
    assert any("pooled_plan" in note for note in result.notes)
