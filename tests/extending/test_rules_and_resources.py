"""A user's rules and resources, against the reference model with the same rows added by hand."""

import itertools
import json
import math
import random
import time
from functools import partial

import pyomo.environ as pyo
import pytest
from plants import LADDER, known, prove, random_plant, random_shop
from typer.testing import CliRunner

import decomp
from decomp import InputError, Resource, Rule, reference
from decomp.cli import app
from scripts import own_resource, own_rule

pytestmark = pytest.mark.usefixtures("shared_workers")


def at_most(model, draw):
    most = draw.randint(1, 2)
    model.most = pyo.Constraint(model.plant.MCT, rule=lambda model, *site: model.N[site] <= most)
    return Rule(partial(own_rule.at_most, most=most))


def change_fee(model, draw):
    fee, plant = draw.randint(1, 40), model.plant
    model.change, model.changes = pyo.Var(plant.T, within=pyo.NonNegativeReals), pyo.ConstraintList()
    for t, sign in itertools.product(plant.T[1:], (1, -1)):
        model.changes.add(model.change[t] >= sign * sum(model.Y[c, t] - model.Y[c, t - 1] for c in plant.C))
    model.total_cost.expr += fee * sum(model.change.values())
    return Rule(own_rule.same_number_of_cells, price=fee)


def one_type_a_cell(model, draw):
    plant, price = model.plant, draw.choice([None, 7])
    model.has, model.kinds = pyo.Var(plant.MCT, within=pyo.Binary), pyo.ConstraintList()
    model.mixed = pyo.Var(plant.C, plant.T, bounds=(0, None if price else 0))
    for site in plant.MCT:
        model.kinds.add(model.N[site] <= plant.cells["max_machines"] * model.has[site])
    for c, t in model.mixed:
        model.kinds.add(sum(model.has[m, c, t] for m in plant.machine) <= 1 + model.mixed[c, t])
    model.total_cost.expr += (price or 0) * sum(model.mixed.values())

    def unmixed(layout):
        for period, cell in itertools.product(layout.periods, layout.cells):
            yield sum(layout.present[period, name, cell] for name in layout.types) <= 1

    return Rule(unmixed, price=price)


def few_removals_and_a_purchase(model, draw):
    """Over the whole horizon, so that a window has to remember what went before."""
    name, count = next(iter(model.plant.machine)), draw.choice([0, 1, 4])
    model.few = pyo.Constraint(expr=sum(model.removed.values()) <= 1)
    model.contract = pyo.Constraint(expr=sum(model.NP[name, t] for t in model.plant.T) >= count)

    def contract(layout):
        yield sum(layout.removed[site] for site in itertools.product(layout.periods, layout.types, layout.cells)) <= 1
        yield sum(layout.purchased[period, name] for period in layout.periods) >= count

    return Rule(contract)


def energy(model, draw):
    plant, unit = model.plant, draw.choice([1, 1, 3600])
    power = {m: unit * draw.choice([0, 1, 2, 2.5]) for m in plant.machine}
    caps, price = [unit * draw.randint(5, 40) for _ in plant.T], draw.choice([None, 0.5 / unit, 4 / unit])
    model.over, model.energy = pyo.Var(plant.T, bounds=(0, None if price else 0)), pyo.ConstraintList()
    for t in plant.T:
        running = sum(power[m] * reference.worked(model, plant, m, c, t) for m in plant.machine for c in plant.C)
        started = sum(reference.made(model, plant, p, 1, t) / plant.good_share(p, 1) for p in plant.part)
        model.energy.add((running + unit * started - caps[t - 1]) / unit <= model.over[t])
    model.total_cost.expr += unit * (price or 0) * sum(model.over.values())
    return Resource("energy", caps, per_hour=power, per_unit=lambda part, k, machine: unit * (k == 1), price=price)


BY_HAND = (at_most, energy, change_fee, one_type_a_cell, few_removals_and_a_purchase)


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        seeds = range(2 * metafunc.config.getoption("--plants"))
        metafunc.parametrize(
            "seed", [seed if seed < 4 else pytest.param(seed, marks=pytest.mark.slow) for seed in seeds]
        )


def test_the_methods_prove_the_optimum_of_the_reference_extended_by_hand(seed):
    draw = random.Random(7000 + seed)
    instance = decomp.Instance.from_dict((random_shop if seed % 3 == 2 else random_plant)(draw))
    model = reference.build(instance)
    extensions = [add(model, draw) for add in dict.fromkeys([BY_HAND[seed % len(BY_HAND)], draw.choice(BY_HAND)])]
    optimum = reference.optimise(model)
    if optimum is not None:
        evaluation = decomp.evaluate(instance, reference.to_plan(model), extensions=extensions)
        assert (evaluation.violations, evaluation.objective) == ([], pytest.approx(optimum, rel=1e-6, abs=1e-5))
    for method in ("benders", "monolithic", "rolling"):
        result = prove(
            instance, method, extensions=extensions, diagnose=False, **{"window": 1} if method == "rolling" else {}
        )
        assert list(result.extensions) == [one.name for one in extensions]
        if optimum is None:
            assert result.status == "infeasible"
            continue
        assert all((row["bound"] or 0) <= optimum * (1 + 1e-6) + 1e-6 for row in result.history)
        evaluation = decomp.evaluate(instance, result, extensions=extensions)
        assert (evaluation.violations, evaluation.costs) == ([], pytest.approx(result.costs))
        if method != "rolling":
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6, abs=1e-5))


@pytest.mark.slow
def test_a_large_plant_gets_an_annealed_plan_that_obeys_a_rule_and_a_cap():
    plant = decomp.read(LADDER / "m-moves.json")
    options = {"iterations": 2, "workers": 1, "settings": {"stages": {"cut": False}}}
    usual = decomp.solve(plant, **options).plan
    power = dict(zip(plant.machines, itertools.cycle([12, 30, 8]), strict=False))

    def used(plan):
        totals = dict.fromkeys(plant.periods, 0)
        for row in plan.production:
            route = plant.parts[row.part].operations[row.operation - 1].machines[row.machine]
            totals[row.period] += power[row.machine] * route.time * row.quantity
        return max(totals.values())

    cap, most = 0.9 * used(usual), max(row.count for row in usual.cells) - 1
    extensions = [Rule(partial(own_rule.at_most, most=most)), Resource("energy", cap, per_hour=power)]
    result = decomp.solve(plant, extensions=extensions, **options)
    assert max(row.count for row in result.plan.cells) <= most
    assert used(result.plan) <= cap + 1e-3
    assert next(row["stage"] for row in result.history if row["objective"] == result.objective) == "improve"
    assert result.gap < 0.08


def test_a_broken_rule_and_a_broken_cap_are_named_and_a_price_is_a_term():
    plant, plan = (
        decomp.read("paper"),
        decomp.read_result(LADDER.parents[1] / "tests/data/paper/best-known-plan.json").plan,
    )
    used = own_resource.energy_used(plant, plan)
    first = plan.cells[0]
    empty = Rule(lambda layout: layout.machines[first.period, first.machine, first.cell] <= 0, name="empty")
    found = decomp.evaluate(plant, plan, extensions=[empty, own_resource.energy([used[0] - 1, math.inf, used[2]])])
    assert [violation.rule for violation in found.violations] == ["empty", "energy"]
    assert (
        f"machines[{first.period}, {first.machine}, {first.cell}] is {first.count}, but" in found.violations[0].message
    )
    priced = decomp.evaluate(plant, plan, extensions=[own_resource.energy(min(used), price=2)])
    assert priced.costs["energy"] == pytest.approx(2 * (sum(used) - 3 * min(used)))


def fails(layout):
    yield layout.cell_count[layout.periods[0]] <= 1 / 0


@pytest.mark.parametrize(
    ("extension", "message"),
    [
        (Rule(fails), r"the rule fails failed: ZeroDivisionError.*test_rules_and_resources.py, line"),
        (Rule(lambda x: x.installed["T1", "M9"] <= 1), "unknown machine 'M9'"),
        (Rule(lambda x: x.machines["T1", "M1", 0] <= 1), "there is no cell 0"),
        (Rule(lambda x: x.machines["T1", "M1"] <= 1), r"write machines\[period, machine, cell\]"),
        (Rule(lambda x: x.cell_count["T1"] * x.cell_count["T2"] <= 1), "must be linear"),
        (Rule(lambda x: 1 <= x.cell_count["T1"] <= 2), "as two constraints"),
        (Rule(lambda x: x.cell_count["T1"] <= math.nan), "must be finite"),
        (Rule(lambda x: x.cell_count["T1"]), "must yield constraints"),
        (Rule(lambda x: x.removed["T2", "M1", 1] >= 1), "not ask for more"),
        (Rule(lambda x: [sum([]) >= 1]), "never holds"),
        (Rule(lambda x: time.sleep(3), name="sleeper"), "the rule sleeper has not returned after 1 s"),
        (Resource("gas", [1, 2], per_hour=1), "capacity has 2 entries, but the plant has 3 periods"),
        (Resource("gas", 5, per_hour={"m1": 1}), "did you mean 'M1'"),
        (Resource("gas", 5, per_unit=lambda *_: -1), "per_unit of P1, operation 1, on M. must not be negative"),
        (fails, "each must be a decomp.Rule"),
    ],
)
def test_a_faulty_one_is_refused_by_name(extension, message):
    with pytest.raises(InputError, match=message):
        decomp.solve("paper", extensions=[extension], time_limit=1)


def test_names_and_prices_are_checked():
    for make in (partial(Rule, fails, price=-1), partial(Rule, fails, name="idle"), partial(Resource, "labour", 1)):
        with pytest.raises(InputError):
            make()
    with pytest.raises(InputError, match="two are called 'fails'"):
        decomp.solve("paper", extensions=[Rule(fails), Rule(fails)])


def test_a_rule_that_leaves_no_plan_is_blamed():
    no_cells = Rule(lambda layout: (layout.cell_count[period] <= 0 for period in layout.periods), name="no_cells")
    result = prove(known("lot-sizing"), extensions=[no_cells], time_limit=20)
    assert result.status == "infeasible"
    assert "no_cells" in result.diagnosis["causes"][0]
    assert result.diagnosis["relaxations"][0]["drop"] == ["no_cells"]


def test_files_and_commands_keep_the_extensions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("import decomp\ngas = decomp.Resource('=gas <b>', 3, per_hour=1, price=0.25)")
    decomp.write(plant := known("lot-sizing"), "plant.json")

    def run(words):
        return CliRunner().invoke(app, words.split())

    solving = "solve plant.json --gap 0 --workers 1 --checkpoint saved"
    assert run(f"{solving} --extension mine:gas --out plan.json --out plan.xlsx --out plan.html").exit_code == 0
    result = decomp.read_result("plan.json")
    assert result.costs["=gas <b>"] > 0
    assert json.loads((tmp_path / "plan.json").read_text())["extensions"] == {"=gas <b>": {"kind": "resource"}}
    assert (decomp.read_result("plan.xlsx").extensions, decomp.read_result("plan.xlsx").costs) == (
        result.extensions,
        result.costs,
    )
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "=gas &lt;b&gt;" in page and "has changed since the run" not in page
    assert "was not checked" in run("check plant.json plan.json").output
    assert "Note" not in run("check plant.json plan.json --extension mine:gas").output
    assert "another plant" in run(solving).output  # its bound is too high for the plant alone
    with pytest.raises(InputError, match="the cases need them too"):
        decomp.explain(plant, result)
