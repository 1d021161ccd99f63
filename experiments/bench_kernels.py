"""The kernels at size m and l. Run with `make bench-kernels`."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest

import decomp
from decomp.benders import plans
from decomp.benders.cuts import Point
from decomp.benders.subproblem import Subproblem
from decomp.heuristics.annealing.annealer import Annealer, compile_kernels
from decomp.heuristics.layout import cluster, shuffle
from decomp.heuristics.lots import Lot, schedule_of
from decomp.heuristics.rounding import rough_lots
from decomp.methods.benders import tasks
from decomp.model.assembly import PlantModel, Shape
from decomp.model.period import PeriodModel
from decomp.network.arrays import Network
from decomp.network.flows import Draft
from decomp.network.pricing import Pricer
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.plant.evaluator import assess
from decomp.relaxation.pooled import PooledPlan
from decomp.relaxation.room import Room
from decomp.runtime.context import Context, Job
from decomp.solvers.backend import Backend


class Case(NamedTuple):
    context: Context
    pooled: PooledPlan
    draft: Draft
    lots: list[Lot]


@pytest.fixture(scope="module", params=["m-moves", "l-moves"])
def case(request: Any) -> Case:
    plant = Plant.of(decomp.read(Path(__file__).parent / "ladder" / f"{request.param}.json"))
    context = Context(Job(plant, Backend(), decomp.Settings()), lambda _: None)
    tasks.relax(context, Deadline())
    pooled = tasks.lean_fleet(context, Deadline())
    assert pooled is not None
    draft = tasks.lay_out(context, pooled, None, Deadline())
    lots = rough_lots(context.network, draft.layout, draft)
    assert lots is not None
    return Case(context, pooled, draft, lots)


def test_network_build(benchmark: Any, case: Case) -> None:
    assert benchmark.pedantic(Network.of, (case.context.plant,), rounds=2).arcs


def test_pricing(benchmark: Any, case: Case) -> None:
    network = case.context.network
    assert np.isfinite(benchmark(Pricer(network).cheapest, network.cost).cost(network.sinks)).all()


def test_model_build(benchmark: Any, case: Case) -> None:
    model = benchmark.pedantic(PlantModel, (case.context.network, Shape.pooled(case.context.plant)), rounds=1)
    assert model.program.integer.any()


def test_routing_a_period(benchmark: Any, case: Case) -> None:
    arguments = (
        1,
        Point.of(case.draft.layout.machines, case.draft.flows, 1),
        case.pooled.hour_prices[1],
        Room(),
        Deadline(),
    )
    assert len(benchmark(plans.route_period, case.context, *arguments))


def test_subproblem_after_a_swap(benchmark: Any, case: Case) -> None:
    plant, machines = case.context.plant, case.draft.layout.machines
    swapped = machines.copy()
    for here, there in ((0, 1), (1, 0)):
        swapped[1, np.argmax(machines[1, :, here] - machines[1, :, there]), [here, there]] += (-1, 1)
    points = itertools.cycle([Point.of(layout, case.draft.flows, 1) for layout in (machines, swapped)])
    subproblem = Subproblem(PeriodModel(plant, whole=False), plant, 1, Backend())
    subproblem.solve(next(points), True, Deadline())
    assert benchmark(lambda: subproblem.solve(next(points), True, Deadline())).cut


def test_clustering(benchmark: Any, case: Case) -> None:
    layout = benchmark(cluster, case.context.plant, case.pooled)
    assert (layout.machines != shuffle(case.context.plant, case.pooled.fleet, 0).machines).any()


def test_a_step_of_the_layout_search(benchmark: Any, case: Case) -> None:
    compile_kernels()
    annealer = Annealer(case.context.plant, case.draft.layout, case.lots, case.pooled.prices, seed=0)
    benchmark(annealer.arrange, Deadline(0), 0.7, case.context.plant.periods)
    assert annealer.shop.lots["quantity"].sum() >= case.context.plant.dues.sum()


def test_evaluator(benchmark: Any, case: Case) -> None:
    schedule = schedule_of(case.context.plant, case.draft.layout, case.lots)
    assert benchmark(assess, case.context.plant, schedule).objective > 0
