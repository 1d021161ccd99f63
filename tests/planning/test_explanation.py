"""`explain` on a plant whose every answer can be worked out by hand."""

import json
from copy import deepcopy
from dataclasses import replace

import pytest
from plants import AMPLE, prove

import decomp
from decomp.planning.explanation.cases import Case, with_shortages
from decomp.planning.explanation.questions import Question

pytestmark = pytest.mark.usefixtures("shared_workers")

# The lathe that is there gives 100 units a month, at 1 each. A second costs 300; a unit bought in costs 11.
# The mill is not needed after January: parked, it saves 20 a month for 5.
PLANT = {
    "periods": ["Jan", "Feb", "Mar"],
    "cells": {"max_count": 1, "max_machines": 4},
    "machines": {
        "Lathe": {"hours": 100, "in_cells": [1], "hourly_cost": 1, "purchase_cost": 300},
        "Mill": {"hours": 100, "in_cells": [1], "overhead_cost": 20, "depot_transfer_cost": 5},
    },
    "parts": {
        "Shaft": {
            "demand": [120, 120, 120],
            "operations": [
                {"machines": {"Lathe": {"time": 1}}, "outsourcing_cost": 11, "lead_time": 0, "holding_cost": 50}
            ],
        },
        "Hub": {"demand": [10, 0, 0], "operations": [{"machines": {"Mill": {"time": 1}}}]},
    },
}
COSTS = {
    "Today's floor, left as it is": 3 * (100 + 20 * 11 + 20),
    "Demand 20% higher": 300 + 3 * 144 + 25,
    "Demand 20% lower": 300 + 3 * 96 + 25,
    "Without the Lathe bought for Jan": 3 * (100 + 20 * 11) + 25,
    "Without moving Mill from cell 1 to the depot in Feb": 300 + 3 * 120 + 60,
}


def explained(data):
    instance = decomp.Instance.from_dict(data)
    return decomp.explain(instance, prove(instance), time_limit=AMPLE, workers=1)


@pytest.fixture(scope="module")
def why():
    return explained(PLANT)


def test_each_case_costs_what_it_does_by_hand_and_the_words_say_so(why, tmp_path):
    assert why.plan.cost == pytest.approx(300 + 3 * 120 + 25)
    assert {case.title: case.cost for case in why.cases} == pytest.approx(COSTS)
    for case in why.cases:
        plant = decomp.scale_demand(decomp.Instance.from_dict(PLANT), case.about.get("factor", 1))
        checked = decomp.evaluate(plant, case.result)
        assert checked.feasible
        assert (case.cost, sum(case.cash)) == pytest.approx((checked.objective, checked.objective))
        assert (case.difference, case.is_within_gaps) == (pytest.approx(case.cost - 685), False)
        assert case.bound <= case.cost
    assert why.cash_saved == pytest.approx([340 - 440, 680 - 565, 1020 - 685])
    assert why.paid_back_in == "Feb"
    assert all(words in " ".join(str(why).split()) for words in ("The plan saves 335", "paid back in Feb", "+300"))

    why.write(tmp_path / "why.json")
    stored = json.loads((tmp_path / "why.json").read_text(encoding="utf-8"))
    assert {case["title"]: case["cost"] for case in stored["cases"]} == pytest.approx(COSTS)
    assert (stored["the_plan"]["purchases"], stored["paid_back_in"]) == (300, "Feb")
    why.write(tmp_path / "why.html")
    page = (tmp_path / "why.html").read_text(encoding="utf-8")
    assert all(f">{cost:,}<" in page for cost in COSTS.values())
    with pytest.raises(decomp.InputError, match=r"\.html or \.json"):
        why.write(tmp_path / "why.txt")


@pytest.mark.slow
def test_a_case_without_a_plan_names_the_parts_that_fall_short():
    in_house = deepcopy(PLANT)
    in_house["parts"]["Shaft"]["demand"] = [100, 100, 180]
    in_house["machines"]["Lathe"]["overhead_cost"] = 1  # so the second is bought no sooner than it is needed
    del in_house["parts"]["Shaft"]["operations"][0]["outsourcing_cost"]
    why = explained(in_house)
    floor, higher = why.of_kind("floor")[0], why.of_kind("demand")[0]
    assert (floor.status, floor.cost, why.paid_back_in) == ("infeasible", None, None)
    assert floor.short == [{"period": "Mar", "part": "Shaft", "quantity": 80, "what": "not delivered"}]
    assert higher.short
    assert {row["part"] for row in higher.short} == {"Shaft"}
    assert "not delivered" in str(why)


def test_a_case_that_only_lacked_time_gets_the_plan_that_the_search_for_shortages_finds(why):
    data = deepcopy(PLANT)
    data["parts"]["Hub"]["closing_stock"] = 7
    question = Question("floor", "As it is", decomp.Instance.from_dict(data), decomp.Restrictions(buy_nothing=True))
    case = with_shortages(Case("floor", "As it is", {}, "unknown"), question, why.plan, prove)
    assert (case.status, case.short, case.cost) == ("feasible", [], pytest.approx(3 * (100 + 20 * 11) + 25))
    assert decomp.evaluate(question.instance, case.result).feasible


@pytest.mark.slow
def test_a_price_is_written_off_in_the_cost_but_whole_in_the_cash_and_what_is_given_up_is_listed():
    data = deepcopy(PLANT)
    data["machines"]["Lathe"] |= {"life": 30, "purchase_cost": 3000}
    data["parts"]["Shaft"]["lost_sale_cost"] = 9
    why = explained(data)
    (floor,) = why.of_kind("floor")
    assert (why.plan.cost, sum(why.plan.cash), why.paid_back_in) == (pytest.approx(685), pytest.approx(3385), None)
    assert floor.lost == [{"period": period, "part": "Shaft", "quantity": 20} for period in PLANT["periods"]]
    # 2,485 behind, and (900 - 385) / 3 saved a month.
    assert "would take 15 more periods" in " ".join(str(why).split())


@pytest.mark.slow
def test_a_difference_within_the_gaps_is_called_that():
    instance = decomp.Instance.from_dict(PLANT)
    loose = replace(prove(instance), status="feasible", bound=600, gap=85 / 685, history=[])
    why = decomp.explain(instance, loose, time_limit=AMPLE, workers=2)
    assert [case.is_within_gaps for case in why.of_kind("floor", "purchase", "move")] == [False, False, True]
    assert "smaller than the gaps" in " ".join(str(why).split())


def test_without_time_nothing_is_made_up(why):
    hurried = decomp.explain(decomp.Instance.from_dict(PLANT), why.plan.result, time_limit=0.01)
    assert {(case.status, case.cost) for case in hurried.cases} == {("not_run", None)}
    assert "not tried" in str(hurried)


def test_a_broken_plan_is_not_explained():
    with pytest.raises(decomp.InputError, match="not valid for this plant"):
        decomp.explain(decomp.Instance.from_dict(PLANT), decomp.Plan())
