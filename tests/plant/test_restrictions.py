"""Fixed and forbidden decisions, against the reference model with the same decisions fixed."""

import random

import pytest
from plants import DATA, LADDER, assert_honest, assert_proves, prove, random_plant

import decomp
from decomp import InputError, Restrictions, reference
from decomp.plant.arrays import Plant
from decomp.plant.restrictions import restrict

pytestmark = pytest.mark.usefixtures("shared_workers")

BEST = decomp.read_result(DATA / "paper" / "best-known-plan.json")


def standing(plan):
    return {(row.machine, row.cell, row.period): row.count for row in plan.cells}


def drawn_case(seed):
    """A plant, restrictions, and the reference model's optimum under them."""
    draw = random.Random(seed)
    data = random_plant(draw)
    model, periods = reference.build(data), data["periods"]
    machine, cell = draw.choice(list(data["machines"])), draw.randint(1, data["cells"]["max_count"])
    kind = ("pin", "keep", "buy")[seed % 3]
    if kind == "pin":
        restrictions = Restrictions(pin={machine: cell})
        for t in range(1, len(periods) + 1):
            model.N[machine, cell, t].setlb(1)
    elif kind == "keep":
        count, last = data["cells"].get("min_machines", 1), draw.randint(1, len(periods))
        rows = [{"period": label, "cell": 1, "machine": machine, "count": count} for label in periods]
        restrictions = Restrictions(keep_layout_until=periods[last - 1], layout=decomp.Plan.from_dict({"cells": rows}))
        for (m, c, t), machines in model.N.items():
            if t <= last:
                machines.bounds = (count * ((m, c) == (machine, 1)),) * 2
    else:
        restrictions = Restrictions(buy_nothing=[machine])
        for t in range(1, len(periods) + 1):
            model.NP[machine, t].setub(0)
    return decomp.Instance.from_dict(data), restrictions, reference.optimise(model)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 18))])
def test_the_optimum_is_that_of_the_restricted_problem(seed):
    instance, restrictions, optimum = drawn_case(seed)
    for method in ("benders", "monolithic"):
        result = prove(instance, method, restrictions=restrictions)
        assert_proves(instance, result, optimum)
        assert len(result.restrictions) == 1
    rolled = prove(instance, "rolling", window=1, restrictions=restrictions)
    assert_honest(instance, rolled, optimum)
    assert (rolled.plan is None) == (optimum is None)


@pytest.mark.parametrize("method", ["benders", pytest.param("rolling", marks=pytest.mark.slow)])
def test_the_search_of_a_larger_plant_keeps_to_them(method):
    instance = decomp.read(LADDER / "m-moves.json")
    free = decomp.solve(instance, gap=0.1, workers=1)
    until, before = instance.periods[1], standing(free.plan)
    machine, cell, _ = next(key for key in before if key[2] == until and (*key[:2], instance.periods[0]) in before)
    restrictions = Restrictions(keep_layout_until=until, layout=free, pin={machine: cell})
    result = decomp.solve(instance, method, restrictions=restrictions, workers=1, iterations=2, gap=0.06)
    after = standing(result.plan)
    for period in instance.periods[:2]:
        assert {k: n for k, n in after.items() if k[2] == period} == {k: n for k, n in before.items() if k[2] == period}
    assert all((machine, cell, period) in after for period in instance.periods)
    assert result.gap < 0.08
    assert result.notes == []


def test_a_start_that_breaks_a_restriction_is_no_plan(tmp_path):
    result = decomp.solve(decomp.read("paper"), start=BEST, restrictions=Restrictions(buy_nothing=True), gap=0.05)
    assert not any(row.purchased for row in result.plan.fleet)
    assert result.bound > 301_738
    result.write(tmp_path / "plan.json")
    assert decomp.read_result(tmp_path / "plan.json").restrictions == ["No machine is bought."]


def test_every_mistake_is_listed():
    paper = decomp.read("paper")
    first = next(iter(paper.machines))
    wrong = Restrictions(keep_layout_until="never", buy_nothing=["Lathe"], pin={first: 9, "Saw": 0})
    with pytest.raises(InputError) as caught:
        decomp.solve(paper, restrictions=wrong)
    places = ["keep_layout_until", "buy_nothing", f"pin.{first}", "pin", "pin.Saw"]
    assert [problem.split(":")[0] for problem in caught.value.problems] == [f"restrictions.{at}" for at in places]
    with pytest.raises(InputError, match="no machine stands in a cell at the start"):
        decomp.solve(paper, restrictions=Restrictions(keep_layout_until=paper.periods[0]))


def rows_in(*periods):
    cells = [{"period": period, "cell": 1, "machine": "Lathe", "count": 1} for period in periods]
    return decomp.Plan.from_dict({"cells": cells})


def kept_until_march(layout):
    instance = decomp.Instance(
        periods=["Jan", "Feb", "Mar"],
        cells={"max_count": 1, "max_machines": 2},
        machines={"Lathe": {"hours": 100, "in_cells": [1]}},
        parts={"Shaft": {"demand": 0, "operations": [{"machines": {"Lathe": {"time": 1}}}]}},
    )
    return restrict(Plant.of(instance), Restrictions(keep_layout_until="Mar", layout=layout))[0].least_machines


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        (rows_in("Jan", "Feb"), "the plan ends with period Feb, so it has no cells for Mar"),
        (rows_in("Feb", "Mar"), "the plan says nothing of period Jan"),
        (rows_in("Jan", "Mar"), "the plan says nothing of period Feb"),
        (rows_in("Apr"), "the plan has none of this plant's periods"),
        (rows_in(), "the plan has none of this plant's periods"),
        (decomp.Result(), "this result holds no plan; its status is unknown"),
        ("plan.json", "must be a Plan, or a Result that has one, not str"),
    ],
)
def test_a_layout_must_cover_the_periods_that_it_is_kept_for(layout, words):
    with pytest.raises(InputError) as caught:
        kept_until_march(layout)
    assert caught.value.problems == (f"restrictions.layout: {words}",)


def test_cells_that_a_plan_empties_are_kept_empty():
    parked = {"fleet": [{"period": "Jan", "machine": "Lathe", "to_depot": 1}]}
    assert kept_until_march(decomp.Plan.from_dict(rows_in("Mar").to_dict() | parked)).ravel().tolist() == [0, 0, 1]
