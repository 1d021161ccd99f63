"""Products are assembled elsewhere. All that the plant sees of them is the demand for their components."""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray


def total_demand(
    parts: Mapping[str, Any], products: Mapping[str, Any], periods: int, scenario: Any = None
) -> dict[str, NDArray[np.float64]]:
    """[t] for each part and product: its own demand, and that of the products it goes into, level by level."""
    own = {**parts, **products, **({} if scenario is None else scenario.parts | scenario.products)}
    demand = {name: np.zeros(periods) + record.demand for name, record in own.items()}
    components_first = TopologicalSorter({name: product.components for name, product in products.items()})
    for name in reversed([name for name in components_first.static_order() if name in products]):
        needed_in = np.maximum(np.arange(periods) - products[name].lead_time, 0)
        with np.errstate(all="ignore"):  # absurd quantities are refused by the caller
            for component, number in products[name].components.items():
                demand[component] += number * np.bincount(needed_in, demand[name], periods)
    return demand
