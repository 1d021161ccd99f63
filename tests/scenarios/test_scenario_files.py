"""Stating, sampling, checking, showing and advancing plants with scenarios. The figures are worked out by hand."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from plants import prove
from typer.testing import CliRunner

import decomp
from decomp import InputError, Instance, Plan, Suite
from decomp.cli import app
from decomp.plant.sampling import at_mean, resampled

BOOM = "=boom <b>"


def shop(**changes):
    """One lathe makes 10 a period and costs 100. A unit costs 1 on it, and 21 outside."""
    turn = {
        "unit_cost": 1,
        "outsourcing_cost": 21,
        "lead_time": 0,
        "holding_cost": 50,
        "machines": {"Lathe": {"time": 1}},
    }
    data = {
        "periods": ["Jan", "Feb"],
        "cells": {"max_count": 1, "max_machines": 3},
        "machines": {"Lathe": {"hours": 10, "purchase_cost": 100}},
        "parts": {"Shaft": {"demand": [10, 10], "operations": [turn]}},
        "scenarios": {
            "slump": {"probability": 3, "parts": {"Shaft": {"demand": 4}}},
            BOOM: {"probability": 1, "parts": {"Shaft": {"demand": [28, 28]}}},
        },
    }
    return Instance.from_dict(data | changes)


@pytest.fixture(scope="module")
def solved():
    return prove(shop(), in_process=True)


def test_costs_are_expected_values_and_risk_is_a_term(solved):
    # With one lathe 108 and 876; with two 208 and 576; with three 308 and 356.
    assert solved.objective == pytest.approx(300)
    careful = shop(risk={"weight": 0.5, "level": 0.5})
    result = prove(careful, in_process=True)
    assert result.scenarios == {"slump": {"probability": 0.75, "cost": 308}, BOOM: {"probability": 0.25, "cost": 356}}
    assert (result.costs["risk"], result.objective) == pytest.approx((0.5 * (332 - 320), 326))


def test_each_scenario_obeys_the_rules_on_its_own(solved):
    rows = [row for row in solved.plan.production if (row.scenario, row.period) != ("slump", "Feb")]
    (broken,) = decomp.evaluate(shop(), replace(solved.plan, production=rows)).violations
    assert broken.message.startswith("In scenario slump, in period Feb, Shaft is still 4 units short")
    assert (
        decomp.evaluate(shop().in_scenario("slump"), solved.plan.in_scenario("slump")).objective
        == solved.scenarios["slump"]["cost"]
    )
    with pytest.raises(InputError, match="scenario: is required"):
        decomp.evaluate(shop(), solved.plan.in_scenario("slump"))
    with pytest.raises(InputError, match="the plant has none"):
        decomp.evaluate(shop().in_scenario("slump"), solved)
    with pytest.raises(InputError, match="in_scenario"):
        decomp.resource_prices(shop(), solved)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": {"a": {"probability": 0}}}, r"scenarios.a.probability: must be above 0"),
        ({"scenarios": {"a": {"parts": {"Shaf": {"demand": 1}}}}}, r"scenarios.a.parts: unknown part 'Shaf'; did you"),
        (
            {"scenarios": {"a": {"machines": {"Lathe": {"hours": [1]}}}}},
            r"scenarios.a.machines.Lathe.hours: has 1 entry",
        ),
        ({"scenarios": {"a": {"machines": {"Lathe": {"hours": 1, "hour": 2}}}}}, "did you mean 'hours'"),
        ({"scenarios": {"a": {"probabilty": 1}}}, "did you mean 'probability'"),
        ({"risk": {"weight": 1, "level": 1}}, "risk.level: must be below 1"),
        ({"scenarios": {str(s): {} for s in range(2001)}}, "2,001 scenarios are more than the limit"),
    ],
)
def test_mistakes_name_their_place(changes, message):
    with pytest.raises(InputError, match=message):
        shop(**changes)


@pytest.mark.parametrize("name", ["plant.json", "plant.xlsx", "tables"])
def test_every_format_keeps_scenarios(name, tmp_path):
    scenarios = shop().to_dict()["scenarios"] | {"down": {"machines": {"Lathe": {"hours": [2.5, 10]}}}, "usual": {}}
    plant = shop(scenarios=scenarios, risk={"weight": 0.25, "level": 0.9})
    decomp.write(plant, tmp_path / name)
    assert decomp.read(tmp_path / name).to_dict() == plant.to_dict()


def test_a_workbook_takes_factors_and_own_rows(tmp_path):
    decomp.write(shop(scenarios={}), tmp_path / "plant.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plant.xlsx")
    for row in (["low", "25%", 0.75], ["high", "75%", 1.2]):
        workbook["Scenarios"].append(row)
    workbook["Scenario values"].append(["high", "Shaft", None, None, 40])
    workbook["Scenario values"].append(["low", None, "Lathe", 5])
    workbook.save(tmp_path / "plant.xlsx")
    assert decomp.read(tmp_path / "plant.xlsx").to_dict()["scenarios"] == {
        "low": {"probability": 0.25, "parts": {"Shaft": {"demand": [8, 7]}}, "machines": {"Lathe": {"hours": [5, 10]}}},
        "high": {"probability": 0.75, "parts": {"Shaft": {"demand": [12, 40]}}},
    }
    workbook["Scenario values"].append(["hihg", "Shaft", None, 1])
    workbook.save(tmp_path / "plant.xlsx")
    with pytest.raises(InputError, match=r"Scenario values.*unknown scenario 'hihg'; did you mean 'high'"):
        decomp.read(tmp_path / "plant.xlsx")


def test_samples_have_the_mean_the_spread_and_the_correlation_asked_for():
    part = shop().to_dict()["parts"]["Shaft"] | {"demand": 100_000}
    plant = shop(parts=dict.fromkeys("ABC", part), scenarios={})
    options = {"error": 0.1, "drift": 0.2, "groups": [["A", "B"]], "correlation": 0.6, "downtime": 0.3, "seed": 1}
    sampled = decomp.sample_scenarios(plant, 1500, **options)

    def demand(instance):
        return np.array([[one.parts[name].demand for name in "ABC"] for one in instance.scenarios.values()])

    logs = np.log(demand(sampled))
    assert demand(sampled).mean(axis=0) == pytest.approx(np.full((3, 2), 100_000), rel=0.025)
    assert logs.var(axis=0) == pytest.approx(np.tile([0.05, 0.09], (3, 1)), rel=0.12)
    assert np.corrcoef(logs[:, :, 1].T)[0] == pytest.approx([1, 0.6, 0], abs=0.07)
    assert at_mean(sampled).machines["Lathe"].hours == pytest.approx([8.5, 8.5], abs=0.2)
    assert decomp.sample_scenarios(plant, 2, **options).scenarios["S2"] == sampled.scenarios["S2"]
    fresh = demand(resampled(sampled, 1000, 0))[:, :, 1]
    assert np.cov(fresh.T)[0] == pytest.approx(np.cov(demand(sampled)[:, :, 1].T)[0], abs=1.2e8)


def test_what_ifs_change_the_scenarios_too():
    assert decomp.scale_demand(shop(), 1.5).scenarios[BOOM].parts["Shaft"].demand == [42, 42]


def test_the_commands_of_a_month(solved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    decomp.write(shop(), "plant.xlsx")
    decomp.write_report(shop(), solved, "plan.xlsx")
    assert decomp.read_result("plan.xlsx") == solved

    def run(words, *more, status=0):
        ran = CliRunner().invoke(app, [*words.split(), *more])
        assert ran.exit_code == status, ran.output
        return " ".join(ran.output.split())

    assert "obeys every rule and costs 300" in run("check plant.xlsx plan.xlsx")
    run("report plant.xlsx plan.xlsx --out all.html")
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert "=boom &lt;b&gt;" in page and "The expected cost is 300" in page and "What is decided now" in page
    run("report plant.xlsx plan.xlsx --out one.html --scenario slump")
    assert "the plan for the scenario slump" in (tmp_path / "one.html").read_text(encoding="utf-8")
    run("solve plant.xlsx --buy-nothing --in-process --out other.json --out other.html")
    assert "Machines bought" in run("diff plant.xlsx plan.xlsx other.json")
    assert "say which one came true" in run("advance plant.xlsx plan.xlsx --out feb.json", status=2)
    run("advance plant.xlsx plan.xlsx --out feb.json --add-periods 1 --scenario", BOOM)
    later = decomp.read("feb.json")
    assert (later.periods, later.parts["Shaft"].demand, later.scenarios[BOOM].parts["Shaft"].demand) == (
        ["Feb", "Mar"],
        [10, 10],
        [28, 28],
    )
    assert sum(later.machines["Lathe"].in_cells) == solved.plan.cells[0].count
    run("solve feb.json --start plan.xlsx --in-process")
    for _ in range(2):
        assert "3 scenarios" in run(
            "generate --parts 2 --machines 2 --cells 1 --periods 2 --scenarios 3 --out made.json"
        )
    assert "needs a plant without them" in run("convert plant.xlsx plant.mps", status=2)


def test_a_start_of_other_scenarios_gives_its_cells(solved):
    for plant, start in (
        (shop(), solved.plan.in_scenario("slump")),
        (shop().in_scenario("slump"), solved),
        (shop(), Plan()),
    ):
        assert prove(plant, in_process=True, start=start).status == "optimal"


@pytest.mark.slow
def test_explain_gives_both_values_and_an_interval(tmp_path):
    # In the slump 108 with one lathe, and in the boom 356 with three. The mean, 10 or 11, takes one: 108 and 876.
    plant = shop(
        scenarios=shop().to_dict()["scenarios"] | {"slump": {"probability": 2, "parts": {"Shaft": {"demand": 4}}}}
    )
    why = decomp.explain(plant, prove(plant), time_limit=120)
    assert (why.plan.cost, why.mean_demand_layout.cost) == pytest.approx((324, 364))
    assert vars(why.value_of_stochastic_solution) == pytest.approx(
        {"value": 40, "at_least": 40, "at_most": 40}, abs=0.5
    )
    assert why.value_of_perfect_information.value == pytest.approx(324 - 572 / 3)
    assert 300 < why.fresh_samples.low < why.fresh_samples.mean < why.fresh_samples.high < 400
    why.write(tmp_path / "why.json")
    assert json.loads((tmp_path / "why.json").read_text())["value_of_stochastic_solution"]["value"] == pytest.approx(40)
    assert "value of perfect information" in repr(why)


def test_a_suite_can_vary_the_number_of_scenarios():
    grid = Suite(generate=[{"parts": 2, "machines": 2, "cells": 1, "periods": 2, "scenarios": [0, 2, 4]}]).grid
    assert {plant.name: plant.scenarios for plant in grid.plants()} == {
        "p2-m2-c1-t2": 0,
        "p2-m2-c1-t2-x2": 2,
        "p2-m2-c1-t2-x4": 4,
    }
