from random import Random
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from plants import LADDER, network_of, random_plant

import decomp
from decomp.model.assembly import PlantModel, Shape
from decomp.model.baskets import add_baskets
from decomp.model.fleet import add_fleet
from decomp.network.graph import Arc
from decomp.network.named import flow_graph
from decomp.network.pricing import Pricer
from decomp.plant.clock import Deadline
from decomp.relaxation.batch_bound import share_setups
from decomp.relaxation.fleet_tree import FleetTree
from decomp.relaxation.pooled import PooledLP
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Status


def arc_based_lp(network):
    def add_fleet_with_baskets(block, plant):
        add_fleet(block, plant)
        add_baskets(block, plant)

    with mock.patch("decomp.model.assembly.add_fleet", add_fleet_with_baskets):
        program = PlantModel(network, Shape.pooled(network.plant, presence=False)).program
    program.integer[:] = False
    return Backend().load(program).solve()


@pytest.mark.parametrize("seed", range(15))
def test_pricing_finds_the_shortest_paths_of_the_graph(seed):
    network = network_of(random_plant(Random(seed)))
    graph = flow_graph(network.plant)
    assert nx.is_directed_acyclic_graph(graph)
    assert graph.number_of_edges() == network.arcs

    def price(kind, t, o, r):
        return 9 * np.sin(kind + 3 * t + 5 * o + 7 * r)

    cost = network.cost + price(network.kind, network.period, network.operation, network.route)
    tree = Pricer(network).cheapest(cost)
    distances = {}
    for raw in (node for node in graph if node.state == "raw"):
        distances |= nx.single_source_bellman_ford_path_length(
            graph, raw, lambda _, __, arc: arc["cost"] + price(arc["kind"], *arc["index"])
        )
    expected = {
        arc["index"][:2]: distances.get(sink, np.inf)
        for _, sink, arc in graph.edges(data=True)
        if arc["kind"] == Arc.DEMAND
    }
    found = {(network.period[arc], network.operation[arc]): tree.cost(arc) for arc in network.sinks}
    assert found == pytest.approx(expected)
    reached = network.sinks[tree.cost(network.sinks) < np.inf]
    assert cost @ tree.paths(reached) == pytest.approx(tree.cost(reached))


@pytest.mark.parametrize("seed", range(15))
def test_pricing_among_some_arcs_is_pricing_with_the_others_closed(seed):
    network, random = network_of(random_plant(Random(seed))), np.random.default_rng(seed)
    cost, among = random.normal(size=network.arcs), random.random(network.arcs) < 0.85
    some, every, closed = Pricer(network, among), Pricer(network), np.where(among, cost, np.inf)
    assert some.cheapest(cost).distance == pytest.approx(every.cheapest(closed).distance)
    assert (some.cheapest(cost).arriving_by == every.cheapest(closed).arriving_by).all()
    assert some.onward(cost) == pytest.approx(every.onward(closed))


@pytest.mark.parametrize("seed", range(60))
def test_path_generation_equals_the_arc_based_lp(seed):
    network = network_of(random_plant(Random(seed)))
    lp, expected = PooledLP(network, Backend()), arc_based_lp(network)
    outcome, bound = lp.meet_demand(Deadline())
    if expected.status is Status.INFEASIBLE:
        assert lp.falls_short(outcome)
    else:
        assert (outcome.objective, bound) == pytest.approx((expected.objective,) * 2, rel=1e-7, abs=1e-6)


@pytest.mark.slow
def test_paths_guessed_under_scarcity_save_rounds_and_leave_the_optimum(monkeypatch):
    data = decomp.generate(30, 12, 5, 6, seed=4).to_dict() | {"purchase_budget": 0}
    network, rounds = network_of(data), []
    for many in (np.inf, 0):
        monkeypatch.setattr("decomp.tuning.THRESHOLDS.scarcity_demands", many)
        lp = PooledLP(network, Backend())
        with mock.patch.object(lp.solver, "solve", wraps=lp.solver.solve) as solve:
            assert lp.meet_demand(Deadline())[1] == pytest.approx(arc_based_lp(network).objective, rel=1e-7)
        rounds.append(solve.call_count)
    assert rounds[1] < rounds[0]


def test_path_generation_stopped_early_still_gives_a_bound():
    network = network_of(decomp.read(LADDER / "s-moves.json"))
    optimum = arc_based_lp(network).objective
    outcome, bound = PooledLP(network, Backend()).optimise(Deadline(), tolerance=0.5)
    assert bound < optimum < outcome.objective


@pytest.mark.parametrize(("name", "value"), [("s-base", 1_619_453), ("m-setups", 7_513_937)])
def test_the_pooled_lp_of_the_ladder(name, value):
    network = network_of(decomp.read(LADDER / f"{name}.json"))
    with mock.patch("decomp.relaxation.pooled.add_baskets"):
        plain = PooledLP(network, Backend())
    assert plain.meet_demand(Deadline())[1] == pytest.approx(value, abs=1)
    assert PooledLP(network, Backend()).meet_demand(Deadline())[1] > 1.001 * value


@pytest.mark.slow
def test_the_batch_bound_lies_between_the_lp_and_the_pooled_plant_with_whole_batches():
    raised = raised_again = 0
    for seed in range(80):
        data = random_plant(Random(seed))
        for operation in (operation for part in data["parts"].values() for operation in part["operations"]):
            for route in operation["machines"].values():
                route.update(batch_size=2 + seed % 7, setup_cost=20)
        network = network_of(data)
        program = PlantModel(network, Shape.pooled(network.plant, presence=False, batches=True)).program
        optimum = Backend().load(program).solve().objective
        lp = PooledLP(network, Backend())
        relaxed, (bound, shared) = lp.meet_demand(Deadline())[1], share_setups(lp, Deadline())
        assert bound <= optimum + 1e-6
        raised += optimum < np.inf and bound > relaxed + 0.1
        if optimum < np.inf:
            tree = FleetTree(PooledLP(network, Backend(), lp.known_paths(), shared))
            branched = max(tree.bounds(Deadline()))
            assert branched <= optimum + 1e-6
            raised_again += branched > bound + 0.1
    assert raised >= 15
    assert raised_again >= 15


@pytest.mark.parametrize("seed", range(40))
def test_the_fleet_tree_ends_at_the_optimum_of_the_pooled_milp(seed):
    network = network_of(random_plant(Random(seed)))
    optimum = Backend().load(PlantModel(network, Shape.pooled(network.plant, presence=False)).program).solve().objective
    bounds = list(FleetTree(PooledLP(network, Backend())).bounds(Deadline()))
    assert bounds == sorted(bounds)
    assert all(bound <= optimum + 1e-6 for bound in bounds)
    assert optimum == np.inf or bounds[-1] == pytest.approx(optimum, rel=1e-4)


def test_the_batch_bound_charges_a_whole_batch_for_a_small_demand():
    route = {"time": 1, "batch_size": 10, "setup_cost": 50}
    plant = {
        "format": 1,
        "periods": ["only"],
        "cells": {"max_count": 1, "max_machines": 1},
        "machines": {"M": {"hours": 100, "in_depot": 1}},
        "parts": {"P": {"demand": 21, "operations": [{"machines": {"M": route}}]}},
    }
    lp = PooledLP(network_of(plant), Backend())
    assert (lp.meet_demand(Deadline())[1], share_setups(lp, Deadline())[0]) == pytest.approx((105, 150), abs=0.1)
