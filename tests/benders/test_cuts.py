from collections import Counter
from random import Random

import numpy as np
import pytest
from plants import known, network_of, prove, random_plant

import decomp
from decomp.benders.cuts import CutColumns, Point, value_at
from decomp.benders.subproblem import Subproblem
from decomp.model.period import PeriodModel
from decomp.network.flows import Flows, most_made
from decomp.network.graph import Arc
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend


def random_point(plant, random, most):
    machines = np.zeros((plant.machines, plant.cells), dtype=np.int64)
    for cell in range(random.integers(1, plant.cells + 1)):
        np.add.at(machines[:, cell], random.integers(plant.machines, size=plant.max_machines), 1)
    made = most * random.random(plant.operations) * random.choice([0.2, 1])
    direct = np.where(plant.is_last, 0, np.minimum(made, np.roll(made, -1))) * random.choice([1, 1, 0.5])
    return Point(machines, {Arc.RELEASE: made - np.roll(direct, 1), Arc.COLLECT: made - direct}), made


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
@pytest.mark.parametrize("pareto", [False, True])
def test_a_cut_is_tight_at_its_own_point_and_overestimates_nowhere(solver, pareto):
    seen = Counter()
    for seed in range(25):
        plant = Plant.of(decomp.Instance.from_dict(random_plant(Random(seed))))
        random, t = np.random.default_rng(seed), seed % plant.periods
        model = PeriodModel(plant, whole=False)
        source, judge = Subproblem(model, plant, t, Backend(solver)), Subproblem(model, plant, t, Backend())
        for _ in range(3):
            point, _ = random_point(plant, random, most_made(plant)[t])
            answer = source.solve(point, pareto, Deadline())
            cut = answer.cut
            if cut.kind == "optimality":
                assert value_at(cut, point) == pytest.approx(answer.cost, abs=1e-5)
            else:
                assert value_at(cut, point) > 1e-7
            for _ in range(6):
                other, _ = random_point(plant, random, most_made(plant)[t])
                cost = judge.solve(other, False, Deadline()).cost
                if cost < np.inf:
                    assert value_at(cut, other) <= (cost if cut.kind == "optimality" else 0) + 1e-5
                    seen[cut.kind] += 1
    assert min(seen["optimality"], seen["feasibility"]) >= 20


def test_the_masters_row_and_the_prices_on_the_graph_say_the_same_as_the_cut():
    instance = known("tiny-22")
    plant, graph = network_of(instance).plant, decomp.flow_graph(instance)
    result = prove(instance, settings="textbook", iterations=6)
    assert {cut.kind for cut in result.cuts} == {"optimality", "feasibility"}
    assert len(result.cuts) == result.statistics["optimality_cuts"] + result.statistics["feasibility_cuts"]

    random, shape = np.random.default_rng(0), (plant.periods, plant.machines, plant.cells)
    machines = random.integers(2, size=shape)
    flows = Flows(*random.random((6, plant.periods, plant.operations)) * (np.diff(plant.first_route) > 0))
    formed = machines.any(axis=1)
    tables = [machines, formed, np.zeros(plant.periods), flows.released, flows.collected]
    values, ends = np.concatenate([table.ravel() for table in tables]), np.cumsum([table.size for table in tables])
    numbers = [np.arange(end - table.size, end).reshape(table.shape) for end, table in zip(ends, tables, strict=True)]
    columns = CutColumns(len(values), *numbers[:3], {Arc.RELEASE: numbers[3], Arc.COLLECT: numbers[4]})
    for cut in result.cuts:
        t = plant.period_names.index(cut.period)
        point, total = Point.of(machines, flows, t), cut.constant
        for arc, price in cut.arc_prices(graph).items():
            assert arc[1].period == cut.period
            total += price * point.flows[graph.edges[arc]["kind"]][graph.edges[arc]["index"][1]]
        for (name, cell, _), price in cut.resource_prices(graph).items():
            total += price * (
                formed[t, cell - 1] if name is None else machines[t, plant.machine_names.index(name), cell - 1]
            )
        row = columns.rows([[cut]])
        assert total == pytest.approx(value_at(cut, point))
        assert row.lower[0] - (row.matrix @ values)[0] == pytest.approx(total)
