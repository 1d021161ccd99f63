"""Resource prices, against sums done by hand and against the reference model's LP."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from plants import DATA
from pyomo.environ import ConstraintList, Reals, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler
from scipy.optimize import linprog
from solved_plants import FEW, solved_plants, some_plan

import decomp
from decomp import reference
from decomp.planning import layout_lp, prices
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend

pytestmark = pytest.mark.usefixtures("shared_workers")


@pytest.fixture
def no_worker(monkeypatch):
    def here(plant, schedule, step, solver, seconds):
        return layout_lp.savings(SimpleNamespace(backend=Backend(solver)), plant, schedule, step, Deadline())

    monkeypatch.setattr(prices, "_in_a_worker", here)


def shop(demand, money=1, **fields):
    """A unit takes 2 hours and costs 2 × 3, or 50 outside. So a needed hour saves 22, and an idle one costs 4."""
    operation = {"outsourcing_cost": 50 * money, "lead_time": 0, "holding_cost": 10 * money}
    return decomp.Instance(
        periods=["Jan", "Feb"],
        cells={"max_count": 1, "max_machines": 2, "min_machines": 2, "idle_cost": 4 * money},
        machines={"Lathe": {"hours": 10, "in_cells": [2], "hourly_cost": 3 * money, "depot_transfer_cost": 999 * money},
                  "Mill": {"hours": 10}},
        parts={"Shaft": {"demand": demand, "volume": 2,
                         "operations": [{**operation, "machines": {"Lathe": {"time": 2, "workers": 1}}}]}},
        **fields,
    )  # fmt: skip


def priced(instance, **options):
    return decomp.resource_prices(instance, some_plan(instance, gap=0), **options)


def lp_optimum(data, plan):
    """The reference model with the plan's machines, in fractions, and with set-ups paid by the unit."""
    plant, model = reference.Plant(data), reference.build(data)
    for variable in model.component_data_objects(Var):
        lower, upper = variable.bounds
        variable.domain, variable.bounds = Reals, (lower, upper)
    for variable in (model.N, model.Y, model.NP, model.DS, model.SD, model.first_is_less):
        variable.fix(0)
    for row in plan.cells:
        t = data["periods"].index(row.period) + 1
        model.N[row.machine, row.cell, t].fix(row.count)
        model.Y[row.cell, t].fix(1)
    for row in plan.fleet:
        place = row.machine, data["periods"].index(row.period) + 1
        for variable, count in ((model.NP, row.purchased), (model.DS, row.from_depot), (model.SD, row.to_depot)):
            variable[place].fix(count)
    model.batches.deactivate()
    model.direct.deactivate()
    model.linear = rows = ConstraintList()
    for p, k, m, c, t in plant.PKMCT:
        rows.add(model.X[p, k, m, c, t] <= plant.route[p, k, m].get("batch_size", 1) * model.XS[p, k, m, c, t])
    for p, k, t in plant.steps:
        from_elsewhere = reference.received(model, plant, p, k, t) + model.WS[p, k, t]
        rows.add(model.IP[p, k, t] >= reference.made(model, plant, p, k + 1, t) - from_elsewhere)
        rows.add(model.IP[p, k, t] >= sum(model.ICP[p, k, c, t] for c in plant.C))
        for c in plant.C:
            stay = [model.NR[p, k, m, c, t] for m in plant.machine if (p, k, m, c, t) in model.NR]
            rows.add(sum(stay) <= model.ICP[p, k, c, t])
    lp = LinearStandardFormCompiler().write(model)
    solved = linprog(lp.c.toarray()[0], lp.A, lp.rhs, bounds=[column.bounds for column in lp.columns])
    assert solved.success
    return solved.fun + lp.c_offset[0]


def with_more(instance, row, step, plan):
    data, t = instance.to_dict(), instance.periods.index(row.period)
    record, name = (data["machines"][row.machine], "hours") if row.machine else (data, "labour_hours")
    sharing = sum(cell.count for cell in plan.cells if (cell.period, cell.machine) == (row.period, row.machine))
    record[name] = [
        reference.at(record, name, s + 1) + (s == t) * step / (sharing or 1) for s in range(len(data["periods"]))
    ]
    return data


def assert_are_differences(instance, plan, step, monkeypatch):
    """Returns the prices that were compared."""
    found = decomp.resource_prices(instance, plan, step=step)
    base, compared = lp_optimum(instance.to_dict(), plan), []
    for row in found.rows:
        if row.price is None or math.isinf(row.available):
            assert not row.price
            continue
        with monkeypatch.context() as patch:
            if row.resource == "warehouse":  # the format has one capacity for all periods
                patch.setattr(reference, "at_most", more_room(instance.periods.index(row.period), step))
            data = instance.to_dict() if row.resource == "warehouse" else with_more(instance, row, step, plan)
            assert row.price == pytest.approx((base - lp_optimum(data, plan)) / step, abs=1e-4), row
        compared.append(row)
    return compared


def more_room(t, step, at_most=reference.at_most):
    def widened(rows, amount, limit):
        at_most(rows, amount, limit + step if rows.name == "warehouse" and len(rows) == t else limit)

    return widened


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
def test_a_scarce_hour_and_a_spare_one(solver, no_worker):
    found = priced(shop([15, 3]), solver=solver)
    assert found.machines == {"Lathe": {"Jan": 22, "Feb": -4}, "Mill": {"Jan": None, "Feb": None}}
    assert found.labour == found.warehouse == {"Jan": 0, "Feb": 0}
    assert (found.rows[1].used, found.rows[1].available) == (6, 20)


def test_a_machine_that_is_just_full_gains_nothing(no_worker):
    # An hour less would cost 22, and the LP's dual may say so.
    assert priced(shop([10, 10])).machines["Lathe"] == {"Jan": -4, "Feb": -4}


def test_labour_and_space(no_worker):
    found = priced(shop([0, 30], labour_hours=[100, 16], warehouse_capacity=6))
    assert found.labour == {"Jan": 0, "Feb": 22 + 4}
    assert found.warehouse == {"Jan": 0, "Feb": (50 - 6 + 8 - 10) / 2}
    assert found.machines["Lathe"] == {"Jan": -4, "Feb": -4}


def test_a_large_step_outruns_the_need(no_worker):
    assert priced(shop([11, 0]), step=8).machines["Lathe"]["Jan"] == (2 * 22 - 6 * 4) / 8


@pytest.mark.parametrize("money", [1e-6, 1e9])
def test_the_currency_does_not_matter(money, no_worker):
    found = decomp.resource_prices(shop([15, 3], money), some_plan(shop([15, 3]), gap=0))
    assert found.machines["Lathe"] == pytest.approx({"Jan": 22 * money, "Feb": -4 * money})


def test_a_plant_with_nothing_to_do(no_worker):
    assert priced(shop(0)).machines["Lathe"] == {"Jan": -4, "Feb": -4}


@pytest.mark.parametrize("plants", [slice(6), pytest.param(slice(6, None), marks=pytest.mark.slow)])
def test_random_plants_agree_with_the_reference(plants, no_worker, monkeypatch):
    rows = []
    for index, (instance, plan) in enumerate(solved_plants(FEW)[plants]):
        rows += assert_are_differences(instance, plan, 0.01 if index % 2 else 1, monkeypatch)
    assert np.sign([row.price for row in rows]).max() == 1


@pytest.mark.slow
def test_the_paper_agrees_with_the_reference(monkeypatch):
    plan = decomp.read_result(DATA / "paper" / "published-plan.json").plan
    data = decomp.read("paper").to_dict()
    data["warehouse_capacity"] = 210
    data["cells"]["balance"] = 0.5
    rows = assert_are_differences(decomp.Instance.from_dict(data), plan, 1, monkeypatch)
    assert {row.resource for row in rows if row.price > 0} >= {"machine", "labour"}


def test_the_table_says_what_it_is():
    found = priced(shop([15, 3]))
    assert str(found).startswith("LP prices at the plan's layout")
    assert "hour of Lathe   |  22 |  -4" in str(found)
    assert "LP prices at the plan" in found._repr_html_()
    frame = found.frame()
    assert frame.dtypes.astype(str).to_dict() == {
        "resource": "string", "machine": "string", "period": "string", "price": "float64", "used": "float64",
        "available": "float64", "exact": "bool",
    }  # fmt: skip
    assert frame.price.isna().sum() == 2


def test_prices_that_ran_out_of_time_are_marked(no_worker, monkeypatch):
    monkeypatch.setattr(layout_lp.LayoutLP, "cost_with_more", lambda *_: None)
    found = priced(shop([15, 3]))
    assert [row.exact for row in found.rows[:2]] == [False, True]
    assert "<= 22" in str(found)


def test_without_time_there_are_no_prices():
    with pytest.raises(decomp.SolverError, match="Raise time_limit"):
        priced(shop([15, 3]), time_limit=1e-6)


def test_mistakes_are_listed():
    with pytest.raises(decomp.InputError) as error:
        decomp.resource_prices(shop([15, 3]), decomp.Plan(), step=0, solver="higs", time_limit=-1)
    assert {problem.split(":")[0] for problem in error.value.problems} == {"step", "solver", "time limit", "plan"}
