"""Changed copies of a plant."""

from random import Random

import numpy as np
import pytest
from plants import random_plant

import decomp


def shop(demand, hours=100):
    return decomp.Instance(
        periods=[2027, 2028, 2029, 2030],
        cells={"max_count": 1, "max_machines": 2},
        machines={"Lathe": {"hours": hours, "in_cells": [1]}, "Mill": {"hours": 50}},
        parts={
            name: {"demand": demand, "opening_backorder": 5, "operations": [{"machines": {"Lathe": {"time": 1}}}]}
            for name in ("Shaft", "Pin")
        },
    )


def containers(value):
    """The identity of every list and dict within."""
    if hasattr(value, "model_fields_set"):
        value = vars(value)
    if not isinstance(value, dict | list):
        return set()
    return {id(value)}.union(*map(containers, value.values() if isinstance(value, dict) else value))


@pytest.mark.parametrize(
    ("demand", "factor", "scaled"),
    [
        (10, 1.2, 12),
        (2, 1.2, [2, 3, 2, 3]),  # rounding each period would add nothing
        ([1, 0, 1, 1], 0.5, [1, 0, 0, 1]),
        ([10, 0, 0, 0], 1.15, [12, 0, 0, 0]),
        ([3, 4, 5, 6], 0, [0, 0, 0, 0]),
        ([3, 4, 5, 6], np.float64(2), [6, 8, 10, 12]),
    ],
)
def test_scaled_demand_is_whole(demand, factor, scaled):
    part = decomp.scale_demand(shop(demand), factor).parts["Shaft"]
    assert (part.demand, part.opening_backorder) == (scaled, 5)


def test_the_running_total_never_drifts():
    random = Random(1)
    for _ in range(100):
        demand, factor = [random.choice([0, 1, 3, 77]) for _ in range(4)], random.uniform(0, 3)
        scaled = decomp.scale_demand(shop(demand), factor).parts["Pin"].demand
        assert np.abs(np.cumsum(scaled) - factor * np.cumsum(demand)).max() <= 0.5
        assert all(was or not now for was, now in zip(demand, scaled, strict=True))


def test_only_the_chosen_demand_is_scaled():
    parts = decomp.scale_demand(shop(10), 1.5, parts="Pin", periods=[2030, "2028"]).parts
    assert (parts["Pin"].demand, parts["Shaft"].demand) == ([10, 15, 10, 15], 10)


def test_a_machine_type_loses_its_hours():
    assert decomp.take_out_of_service(shop(1), "Lathe", 2028).machines["Lathe"].hours == [100, 0, 100, 100]
    assert decomp.take_out_of_service(shop(1), "Lathe").machines["Lathe"].hours == 0
    machines = decomp.take_out_of_service(shop(1, [10, 20, 30, 45]), ["Lathe"], [2027, 2030], share=0.9).machines
    assert (machines["Lathe"].hours, machines["Mill"].hours) == ([1, 20, 30, 4.5], 50)


def test_a_copy_shares_nothing_and_changes_nothing_else():
    for seed in range(20):
        data = random_plant(Random(seed))
        original = decomp.Instance.from_dict(data)
        for same in (decomp.scale_demand(original, 1), decomp.take_out_of_service(original, "M0", share=0)):
            assert same.to_dict() == data
            assert not containers(same) & containers(original)
        decomp.scale_demand(original, 3)
        decomp.take_out_of_service(original, "M0")
        assert original.to_dict() == random_plant(Random(seed))


def test_all_mistakes_are_listed():
    with pytest.raises(decomp.InputError) as error:
        decomp.scale_demand(shop(1), -0.2, parts=["Shat"], periods="Mar")
    assert [problem.split(":")[0] for problem in error.value.problems] == ["factor", "parts", "periods"]
    assert "did you mean 'Shaft'" in str(error.value)
    with pytest.raises(decomp.InputError, match=r"(?s)did you mean 'Lathe'.*share: must lie between"):
        decomp.take_out_of_service(shop(1), "lathe", share=50)
    with pytest.raises(decomp.InputError, match="machine: must be text"):
        decomp.take_out_of_service(shop(1), None)
    with pytest.raises(decomp.InputError, match="must be an Instance"):
        decomp.scale_demand("paper", 1.2)


def test_the_copy_is_validated():
    with pytest.raises(decomp.InputError, match=r"parts\.Shaft\.demand: is too large"):
        decomp.scale_demand(shop(10), 1e12)
