"""Each of the shop's fields on a plant that is small enough to work out by hand, from the evaluator to the page."""

import copy
import re
from random import Random

import extremes
import highspy
import pytest
from plants import SHOP_OPTIMA, known, prove, random_shop

import decomp
from decomp.diagnosis.causes import plain_causes
from decomp.planning.series import drop_periods
from decomp.plant.arrays import Plant

pytestmark = pytest.mark.usefixtures("shared_workers")

SHOP = {
    "periods": ["Jan", "Feb", "Mar"],
    "cells": {"max_count": 1, "max_machines": 2, "idle_cost": 1, "names": ["Hall"]},
    "machines": {
        "Saw": {"hours": 20, "in_cells": [1], "hourly_cost": 2, "overtime_hours": 10, "overtime_cost": 5},
        "Oven": {"hours": 0, "purchase_cost": 600, "install_cost": 7, "life": 12, "delivery_time": 1},
    },
    "parts": {
        "Rail": {
            "demand": [4, 0, 0],
            "lost_sale_cost": 100,
            "safety_stock": [6, 3, 0],
            "shortfall_cost": 9,
            "operations": [
                {
                    "number": 10,
                    "yield": 0.5,
                    "unit_cost": 3,
                    "outsourcing_cost": 10,
                    "min_order": 8,
                    "machines": {"Saw": {"time": 1, "setup_time": 6, "setup_cost": 11}},
                }
            ],
        }
    },
    "products": {"Gate": {"demand": [0, 0, 5], "lead_time": 1, "components": {"Rail": 2}}},
}
RAIL = {"part": "Rail", "operation": 1}
PLAN = {
    "cells": [{"period": t, "cell": 1, "machine": "Saw", "count": 1} for t in SHOP["periods"]]
    + [{"period": "Mar", "cell": 1, "machine": "Oven", "count": 1}],
    "fleet": [{"period": "Mar", "machine": "Oven", "purchased": 1}],
    "production": [{"period": "Jan", **RAIL, "machine": "Saw", "cell": 1, "quantity": 9}],
    "outsourcing": [{"period": "Jan", **RAIL, "quantity": 2}],
    "warehouse": [{"period": "Jan", **RAIL, "stored": 5}, {"period": "Feb", **RAIL, "retrieved": 5}],
    "lost_sales": [{"period": "Feb", "part": "Rail", "quantity": 3}],
}
PLANT = decomp.Instance.from_dict(SHOP)


def changed(data, *path, to):
    data = record = copy.deepcopy(data)
    for step in path[:-1]:
        record = record[step]
    record[path[-1]] = to
    return data


def test_each_field_is_priced():
    """9 good units take 18 to start: 18 + 6 hours, of which 4 are overtime. The gates take 10 rails in February."""
    evaluation = decomp.evaluate(PLANT, decomp.Plan.from_dict(PLAN))
    assert evaluation.feasible
    assert {term: cost for term, cost in evaluation.costs.items() if cost} == {
        "idle": 40,
        "processing": 2 * 24,
        "production": 3 * 18,
        "setup": 11,
        "outsourcing": 8 * 10 * 2,
        "purchase": 600 / 12 + 7,
        "overtime": 4 * 5,
        "lost_sales": 300,
        "shortfall": 9 * (1 + 3),
    }


@pytest.mark.parametrize(
    ("rule", "path", "value"),
    [
        ("machine_hours", ("machines", "Saw", "overtime_hours"), 3.5),
        ("delivery_time", ("machines", "Oven", "delivery_time"), 3),
        ("purchase_budget", ("purchase_budget",), 599),
        ("lost_sales", ("parts", "Rail", "lost_sale_cost"), None),
        ("safety_stock", ("parts", "Rail", "shortfall_cost"), None),
    ],
)
def test_each_rule_can_be_broken(rule, path, value):
    plant = decomp.Instance.from_dict(changed(SHOP, *path, to=value))
    assert {found.rule for found in decomp.evaluate(plant, decomp.Plan.from_dict(PLAN)).violations} == {rule}


def test_the_page_shows_set_ups_overtime_orders_and_what_is_given_up(tmp_path):
    decomp.write_report(PLANT, decomp.Plan.from_dict(PLAN), tmp_path / "plan.html")
    text = " ".join(re.sub(r"<[^>]*>|&nbsp;", " ", (tmp_path / "plan.html").read_text(encoding="utf-8")).split())
    for words in (
        "Set-up hours Jan Feb Mar All Saw 6 0 0 6",
        "Overtime hours Jan Feb Mar All Saw 4 0 0 4",
        "Feb 1 cell, 1 machine Order Oven to arrive for Mar",
        "Give up 3 × Rail",
        "On time 78.5%",  # 11 of 14
        "10 Saw cell Hall (9) + subcontractor (2) start 22",
    ):
        assert words in text


def test_an_hour_is_worth_the_overtime_that_it_saves():
    data = changed(changed(SHOP, "parts", "Rail", "operations", 0, "outsourcing_cost", to=1000), "products", to={})
    data["parts"]["Rail"] |= {"demand": [9, 0, 0], "safety_stock": 0}
    plan = {table: PLAN[table] for table in ("cells", "fleet", "production")}
    prices = decomp.resource_prices(decomp.Instance.from_dict(data), decomp.Plan.from_dict(plan))
    assert prices.machines["Saw"] == pytest.approx({"Jan": 5, "Feb": -1, "Mar": -1})


def test_the_exported_model_has_the_optimum(tmp_path):
    decomp.write(known("shop-02"), tmp_path / "shop.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / "shop.mps"))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(SHOP_OPTIMA["shop-02"])


@pytest.mark.parametrize("through", [1, 2])
def test_what_is_carried_out_and_what_is_left_add_up(through):
    plan = decomp.Plan.from_dict(PLAN)
    handover = decomp.carry_out(PLANT, plan, through)
    rest = decomp.evaluate(handover.instance, handover.rest)
    assert rest.feasible
    assert {term: cost + rest.costs[term] for term, cost in handover.costs.items()} == pytest.approx(
        decomp.evaluate(PLANT, plan).costs
    )
    assert handover.instance.machines["Oven"].delivery_time == 2 - through


def test_no_component_is_demanded_twice_after_a_handover():
    for seed in range(60):
        data = random_shop(Random(seed))
        if len(data["periods"]) > 1:
            before = Plant.of(decomp.Instance.from_dict(data)).demand
            drop_periods(data, 1)
            assert Plant.of(decomp.Instance.from_dict(data)).demand.tolist() == before[1:].tolist()


def test_a_replan_takes_a_products_new_forecast():
    new = decomp.replan(PLANT, decomp.Plan.from_dict(PLAN), demand={"Gate": [0, 4]}, method="monolithic", workers=1)
    assert new.result.status == "optimal"
    assert new.whole.objective == pytest.approx(sum(new.done_costs.values()) + new.result.objective)


def test_what_ifs_reach_products_and_overtime():
    assert Plant.of(decomp.scale_demand(PLANT, 2)).demand.ravel().tolist() == [8, 20, 0]
    assert Plant.of(decomp.take_out_of_service(PLANT, "Saw", "Feb")).most_hours[:, 0].tolist() == [30, 0, 30]


def test_a_safety_stock_that_cannot_fit_is_named():
    data = changed(changed(SHOP, "parts", "Rail", "shortfall_cost", to=None), "warehouse_capacity", to=5)
    (cause,) = plain_causes(Plant.of(decomp.Instance.from_dict(data)))
    assert "safety stock of Rail at the end of Jan has a volume of 6" in cause


@pytest.mark.slow
def test_every_remedy_for_a_shop_gives_a_plan_when_its_edits_are_made():
    """Of a safety stock, and of a product's demand, neither of which can be made."""
    rail = {"safety_stock": [20, 3, 2], "operations": [{"machines": {"Saw": {"time": 2, "setup_time": 6}}}]}
    stocked = changed(changed(SHOP, "parts", "Rail", to=rail), "products", to={})
    unmade = changed(SHOP, "parts", "Rail", to={"demand": 1, "operations": [{"outsourcing_cost": 1, "lead_time": 3}]})
    for data, kind in ((stocked, "safety_stock"), (unmade, "demand")):
        relaxations = prove(decomp.Instance.from_dict(data)).diagnosis["relaxations"]
        assert kind in [relaxation["kind"] for relaxation in relaxations]
        for relaxation in relaxations:
            edited = data
            for change in relaxation["changes"]:
                edited = changed(edited, *change["path"], to=change["to"])
            assert extremes.optimum(edited) is not None


def test_a_generated_shop_has_every_field_and_a_plan():
    plant = decomp.generate(10, 4, 2, 3, "shop", seed=1)
    fields = "setup_time overtime_hours life delivery_time lost_sale_cost safety_stock min_order yield number products"
    assert [name for name in fields.split() if f"'{name}'" not in str(plant.to_dict())] == []
    result = decomp.solve(plant, workers=1, stop=lambda progress: progress.objective is not None)
    assert decomp.evaluate(plant, result.plan).feasible
