"""The rows that keep an LP from spending a budget on fractions of machines, against plain enumeration."""

from itertools import combinations_with_replacement
from random import Random

import numpy as np
import pytest
from plants import network_of

from decomp.model.baskets import best_baskets, price_classes
from decomp.plant.clock import Deadline
from decomp.relaxation.pooled import PooledLP
from decomp.solvers.backend import Backend


@pytest.mark.parametrize("seed", range(30))
def test_the_baskets_hold_all_that_the_budget_pays_for(seed):
    random = Random(seed)
    prices = np.array([random.randint(10, 30) for _ in range(random.randint(1, 11))], dtype=float)
    budget, classes = random.randint(0, 49), price_classes(prices)
    baskets = best_baskets(classes, budget)
    purchases = [
        (np.array(bought)[:, None] >= classes).sum(axis=0)
        for count in range(5)
        for bought in combinations_with_replacement(prices, count)
        if sum(bought) <= budget
    ]
    assert all((purchase <= baskets).all(axis=1).any() for purchase in purchases)
    assert set(map(tuple, baskets)) <= set(map(tuple, purchases))


@pytest.mark.parametrize(("budget", "machines"), [(0.05, 0), (0.1, 1), (0.29, 2), (0.1 + 0.2, 3), (0.3, 3), (0.39, 3)])
def test_the_bound_counts_only_whole_machines(budget, machines):
    """Each lathe makes 10 shafts, and each shaft that is bought in costs 1."""
    turning = {"outsourcing_cost": 1, "lead_time": 0, "machines": {"Lathe": {"time": 1}}}
    data = {
        "periods": ["Jan"],
        "purchase_budget": budget,
        "cells": {"max_count": 1, "max_machines": 9},
        "machines": {"Lathe": {"hours": 10, "purchase_cost": 0.1}, "Gift": {"hours": 1, "purchase_cost": 0}},
        "parts": {"Shaft": {"demand": 100, "operations": [turning]}},
    }
    bound = PooledLP(network_of(data), Backend()).meet_demand(Deadline())[1]
    assert bound == pytest.approx(100 - 9.9 * machines)
