"""Why a plant has no plan. Every relaxation is applied to the instance, and judged by the evaluator and a solver."""

import json
import random
import re
import signal
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from edits import changed
from plants import AMPLE, DATA, OPTIMA, network_of, random_plant
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.diagnosis import exact
from decomp.diagnosis.causes import plain_causes
from decomp.diagnosis.kinds import HOURS, KINDS
from decomp.diagnosis.pooled import proves_no_plan
from decomp.diagnosis.remedies import RemedySearch
from decomp.diagnosis.restrictions import relaxations_of
from decomp.diagnosis.witness import Finding
from decomp.methods import explaining
from decomp.model.assembly import PlantModel, Shape
from decomp.plant.arrays import Plant
from decomp.plant.clock import Clock, Deadline
from decomp.plant.errors import SolverError
from decomp.plant.plan import Plan
from decomp.plant.restrictions import Restrictions, restrict
from decomp.plant.tolerance import allowance
from decomp.report.progress import progress_line
from decomp.runtime.context import Job
from decomp.runtime.workers import Pool
from decomp.settings import Settings
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Status
from experiments.bench_relaxations import starved

pytestmark = pytest.mark.usefixtures("shared_workers")

slow = pytest.mark.slow


def shop(cells=(), lathe=(), shaft=(), turning=(), **top):
    """One lathe with 100 hours a period, and work for 90."""
    operation = {"machines": {"Lathe": {"time": 1, "workers": 1}}, **dict(turning)}
    return {
        "periods": ["Jan", "Feb"],
        "cells": {"max_count": 1, "max_machines": 4, **dict(cells)},
        "machines": {"Lathe": {"hours": 100, "in_depot": 1, **dict(lathe)}},
        "parts": {"Shaft": {"demand": 90, "operations": [operation], **dict(shaft)}},
        **top,
    }


def plant_of(data):
    return Plant.of(decomp.Instance.from_dict(data))


def has_plan(data):
    network = network_of(data)
    program = PlantModel(network, Shape.monolith(network.plant)).program
    return Backend().load(replace(program, cost=0 * program.cost)).solve().status is not Status.INFEASIBLE


def checked_relaxations(data, plant=None):
    """By kind. The evaluator accepts a plan of the instance as each one changes it."""
    found = {}
    for remedy in RemedySearch(plant or plant_of(data), Backend()).remedies(Deadline.after(AMPLE)):
        relaxation = json.loads(json.dumps(remedy.to_dict(), allow_nan=False))
        instance = decomp.Instance.from_dict(changed(data, relaxation["changes"]))
        assert decomp.evaluate(instance, Plan.from_schedule(remedy.after, remedy.schedule)).violations == []
        assert ("smallest" in relaxation["text"]) == relaxation["smallest"]
        assert not re.search(r"[a-z]_[a-z]|operation \d+ of", relaxation["text"] + remedy.cause)
        found[relaxation["kind"]] = relaxation
    return found


def assert_no_less_will_do(data, relaxation):
    """Each changed number in turn is moved a step back."""
    if relaxation["kind"] == "due_dates":  # a step back moves two numbers
        return
    for change in relaxation["changes"]:
        old, new = np.atleast_1d(change["from"]), np.atleast_1d(change["to"]).astype(float)
        is_fine = relaxation["kind"] in ("hours", "labour", "warehouse", "purchase_budget", "forming_budget", "balance")
        for t in np.flatnonzero(old != new):
            less = new.copy()
            less[t] += np.clip(old[t] - new[t], *((-0.01, 0.01) if is_fine else (-1, 1)))
            smaller = change | {"to": less.tolist() if isinstance(change["to"], list) else less[0]}
            assert not has_plan(changed(data, [*relaxation["changes"], smaller]))


RUSH = {"demand": [90, 360]}
BY_HAND = {
    "hours": (shop(shaft={"demand": [350, 0]}), "hours", {"hours": [350, 100]}),
    "labour": (shop(labour_hours=[70, 100]), "labour", {"labour_hours": [90, 100]}),
    "purchase": (
        shop(lathe={"purchase_cost": 50}, shaft={"demand": [250, 0]}, purchase_budget=60),
        "purchase_budget",
        {"purchase_budget": [100, 60]},
    ),
    "forming": (shop({"forming_cost": 30, "forming_budget": [20, 30]}), "forming_budget", {"forming_budget": [30, 30]}),
    "small cells": (shop({"max_machines": 1}, {"in_depot": 3}, {"demand": 290}), "cell_size", {"max_machines": 3}),
    "large cells": (shop({"min_machines": 3}, {"in_depot": 2}), "cell_size", {"min_machines": 2}),
    "few cells": (shop({"max_machines": 1}, {"in_depot": 3}, {"demand": 290}), "cell_count", {"max_count": 3}),
    "limit": (shop((), {"purchase_cost": 1, "max_count": 1}, {"demand": 150}), "machine_limits", {"max_count": 2}),
    "machines": (shop(shaft={"demand": 290}), "machines", {"in_depot": 3}),
    "warehouse": (shop(shaft={"demand": [10, 160]}, warehouse_capacity=20), "warehouse", {"warehouse_capacity": 60}),
    "due": (shop(shaft={"demand": [130, 10]}), "due_dates", {"demand": [100, 40]}),
    "owed": (
        shop(shaft={"demand": [5, 10], "opening_backorder": 120}),
        "due_dates",
        {"demand": [0, 35], "opening_backorder": 100},
    ),
    "leftover": (shop(turning={"opening_stock": 200}), "leftover_stock", {"opening_stock": 180}),
    "whole units and balance": (  # three units of 60 hours go into two cells as 120 and 60
        shop(
            {"max_count": 2, "max_machines": 1, "balance": 0.9},
            {"in_depot": 2, "hours": 130},
            {"demand": [3, 0]},
            {"machines": {"Lathe": {"time": 60}}},
        ),
        "balance",
        {"balance": 0.66},
    ),
    "two limits": (
        shop(shaft={"demand": [150, 150]}, labour_hours=[150, 120]),
        "combination",
        {"labour_hours": [150, 150], "hours": [150, 150]},
    ),
    "lead time": (
        shop(shaft={"demand": [0, 7]}, turning={"machines": {}, "outsourcing_cost": 1, "lead_time": 2}),
        "demand",
        {"demand": [0, 0]},
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_the_relaxation_is_the_one_worked_out_by_hand(name):
    data, kind, expected = BY_HAND[name]
    relaxation = checked_relaxations(data)[kind]
    found = {change["path"][-1]: change["to"] for change in relaxation["changes"]}
    if kind == "combination":
        assert (sum(found["labour_hours"]), sum(found["hours"]), len(found)) == (300, 300, 2)
    else:
        assert (found, relaxation["smallest"]) == (expected, True)


CAUSES = [
    (
        shop(shaft=RUSH),
        "Lathe is 250 hours short by Feb: the work that is due takes at least 450 hours and it can give at most 200; "
        "it cannot be bought, and Shaft cannot be outsourced.",
    ),
    (shop(shaft={"demand": [130, 0]}, turning={"outsourcing_cost": 1}), "30 hours short by Jan.* outsourced in time"),
    (shop(lathe={"purchase_cost": 9}, shaft=RUSH, purchase_budget=[0, 9]), "150 hours short.*at most 1 more by then"),
    (shop(lathe={"purchase_cost": 9, "max_count": 2}, shaft=RUSH), "50 hours short.*at most 2 may be owned"),
    (shop({"max_machines": 2}, {"in_depot": 9}, RUSH), "50 hours short.*1 cell that may be formed can hold only 2"),
    (shop(labour_hours=[100, 55]), "Labour is 25 hours short by Feb"),
    (shop(turning={"opening_stock": 200}), "Shaft has 20 units too many"),
    (shop(turning={"on_order": [0, 95]}), "Shaft has 5 units too many: from Feb on"),
    (shop(turning={"opening_stock": 9}, warehouse_capacity=8), "opening stock has a volume of 9.*only 8"),
    (shop(lathe={"in_depot": 3, "max_count": 2}), "starts with 3 of Lathe, but may own at most 2"),
    (shop(lathe={"in_depot": 0}), "By Jan, 90 units .* the plant has no Lathe and it cannot be bought"),
    (shop(turning={"machines": {"Lathe": {"time": 101}}}), "a unit takes 101 hours on Lathe, .* at most 100"),
    (BY_HAND["lead time"][0], "By Feb, 7 units .* outsourcing it takes 2 periods"),
]


@pytest.mark.parametrize(("data", "words"), CAUSES, ids=[words[:30] for _, words in CAUSES])
def test_the_cause_is_the_one_worked_out_by_hand(data, words):
    assert re.search(words, cause := plain_causes(plant_of(data))[0])
    assert "_" not in cause


@pytest.mark.parametrize("name", [name for name, optimum in OPTIMA.items() if optimum is not None])
def test_a_plant_with_a_plan_has_no_cause(name):
    assert plain_causes(Plant.of(decomp.read(DATA / "exact" / f"{name}.json"))) == []


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "tiny-11" else slow) for name in OPTIMA if OPTIMA[name] is None]
)
def test_every_infeasible_tiny_plant_gets_smallest_relaxations(name):
    data = json.loads((DATA / "exact" / f"{name}.json").read_text())
    relaxations = checked_relaxations(data)
    assert plain_causes(plant_of(data))
    assert relaxations
    for relaxation in relaxations.values():
        assert relaxation["smallest"]
        assert_no_less_will_do(data, relaxation)


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 80), marks=slow)], ids=["few", "many"])
def test_random_plants_get_true_causes_and_relaxations(seeds):
    infeasible = 0
    for seed in seeds:
        data = random_plant(random.Random(seed))
        if has_plan(data):
            assert plain_causes(plant_of(data)) == [], seed
            assert not proves_no_plan(network_of(data), Backend(), Deadline()), seed
            continue
        infeasible += 1
        relaxations = checked_relaxations(data)
        assert relaxations, seed
        for relaxation in relaxations.values():
            if relaxation["smallest"]:
                assert_no_less_will_do(data, relaxation)
    assert infeasible


@slow
@pytest.mark.parametrize(
    ("size", "reason", "kind"),
    [
        ("l", "labour", "labour"),
        ("l", "leftover_stock", "leftover_stock"),
        ("l", "warehouse", "warehouse"),
        ("m", "hours", "hours"),
        ("m", "purchase_budget", "purchase_budget"),
        ("m", "cell_size", "cell_size"),
        ("m", "hours and labour", "combination"),
    ],
)
def test_a_large_plant_is_remedied_without_the_monolith(monkeypatch, size, reason, kind):
    monkeypatch.delattr("decomp.diagnosis.exact.PlantModel")
    data = starved(size, reason)
    assert plain_causes(plant_of(data))
    assert kind in checked_relaxations(data)


@slow
@pytest.mark.parametrize(
    ("size", "reason", "ratio"),
    [("m", "labour", 1.01), ("m", "warehouse", 1), ("l", "cell_size", 1), ("m", "purchase_budget", 1.2)],
)
def test_what_a_large_plant_lacks_is_known_closely(size, reason, ratio):
    found = RemedySearch(plant_of(starved(size, reason)), Backend()).remedies(Deadline.after(AMPLE))
    remedy = [remedy for remedy in found if remedy.to_dict()["kind"] == reason][-1]
    assert remedy.bound - 1e-6 <= remedy.size <= ratio * remedy.bound + 1e-4


def test_the_pooled_model_counts_the_overtime_of_all_machines(monkeypatch):
    monkeypatch.setattr("decomp.diagnosis.remedies._POOLED_FROM", -1)
    monkeypatch.setattr("decomp.diagnosis.remedies._EXACT_UP_TO", -1)
    hours = checked_relaxations(shop(lathe={"in_depot": 2}, shaft={"demand": 1000}))["hours"]
    assert not hours["smallest"]
    figures = re.search(r"That is (\S+) machine-hours in all, and is enough; .* below (\S+) ", hours["text"]).groups()
    size, least = (float(figure.replace(",", "")) for figure in figures)
    assert 0.999 * 1600 <= least <= 2 * (1000 - 2 * 100) <= size <= 1.01 * 1600


@pytest.mark.parametrize("limit", [0.3, 7, 999.9, 5000, 3.3e9])
@pytest.mark.parametrize("field", ["purchase_budget", "forming_budget", "hours", "labour_hours", "warehouse_capacity"])
def test_no_cause_contradicts_the_evaluator_at_the_edge_of_the_tolerance(field, limit):
    """Three machines in three cells make three units, which go to stock. Each takes a third of the limit."""
    verdicts = set()
    edge = (limit + allowance(limit)) / 3
    for third in [*(edge + np.arange(-6, 7) * np.spacing(edge)).tolist(), 0.9 * edge, 1.1 * edge]:
        given = {name: third if name == field else 0 for name in ("purchase_budget", "forming_budget")}
        time = third if field in ("hours", "labour_hours") else 1
        hours = limit / 3 if field == "hours" else 1.2 * time
        data = shop(
            {"max_count": 3, "max_machines": 1, "forming_cost": given["forming_budget"], "forming_budget": limit},
            {"in_depot": 0, "hours": hours, "purchase_cost": given["purchase_budget"]},
            {"demand": 0, "closing_stock": 3, "volume": third},
            {"machines": {"Lathe": {"time": time, "workers": 1}}},
            periods=["Jan"],
            **({} if field in ("hours", "forming_budget") else {field: limit}),
        )
        jan, turning = {"period": "Jan", "machine": "Lathe"}, {"period": "Jan", "part": "Shaft", "operation": 1}
        rows = {
            "cells": [jan | {"cell": cell, "count": 1} for cell in (1, 2, 3)],
            "fleet": [jan | {"purchased": 3}],
            "production": [jan | turning | {"cell": cell, "quantity": 1} for cell in (1, 2, 3)],
            "warehouse": [turning | {"stored": 3}],
        }
        is_valid = decomp.evaluate(decomp.Instance.from_dict(data), Plan.from_dict(rows)).feasible
        verdicts.add((is_valid, bool(plain_causes(plant_of(data)))))
    assert (True, True) not in verdicts
    assert {(True, False), (False, True)} <= verdicts


@pytest.mark.parametrize(("room", "is_too_small"), [(59, True), (60, False)])
def test_the_pooled_lp_proves_what_arithmetic_does_not(room, is_too_small):
    data = shop(shaft={"demand": [10, 160]}, warehouse_capacity=room)
    assert plain_causes(plant_of(data)) == []
    assert proves_no_plan(network_of(data), Backend(), Deadline()) == is_too_small


def test_relaxations_obey_the_restrictions():
    data = shop(lathe={"in_depot": 2, "in_cells": [1]}, shaft={"demand": [150, 0]})
    plant, _ = restrict(plant_of(data), Restrictions(keep_layout_until="Jan"))
    relaxations = checked_relaxations(data, plant)
    assert set(relaxations) == {"hours", "due_dates"}
    assert relaxations["hours"]["changes"][0]["to"] == [150, 100]


@pytest.mark.parametrize(("named", "words"), [({}, "on Lathe"), ({"name": "Turning"}, "Turning")])
def test_an_operation_goes_by_its_name_or_its_machines(named, words):
    text = checked_relaxations(shop(turning={"opening_stock": 200} | named))["leftover_stock"]["text"]
    assert f"change the opening stock after operation 1 ({words}) of Shaft from 200 to 180." in text


def diagnosis_of(data, **restrictions):
    result = decomp.solve(decomp.Instance.from_dict(data), workers=1, restrictions=Restrictions(**restrictions))
    assert (result.status, result.diagnosis["stop_reason"], result.notes) == ("infeasible", "exhausted", [])
    return result.diagnosis


@pytest.mark.parametrize(("name", "words"), [("warehouse", "The warehouse is too small"), ("large cells", "sizes")])
def test_a_cure_all_is_no_cause(name, words):
    diagnosis = diagnosis_of(BY_HAND[name][0])
    (cause,) = diagnosis["causes"]
    assert words in cause
    assert "machines" in [relaxation["kind"] for relaxation in diagnosis["relaxations"]]


SECOND_LATHE = shop(lathe={"in_depot": 0, "in_cells": [1], "purchase_cost": 5}, shaft={"demand": [150, 0]})
NOT_BOUGHT, KEPT = "No machine is bought.", "The cells stay as they are at the start up to and including period Jan."


@pytest.mark.parametrize(
    ("data", "restrictions", "dropped", "blamed"),
    [
        (SECOND_LATHE, {"buy_nothing": True}, ["buy_nothing"], [NOT_BOUGHT]),
        (SECOND_LATHE, {"keep_layout_until": "Jan"}, ["keep_layout_until"], [KEPT]),
        (shop(), {"pin": {"Lathe": [1, 1]}}, ["pin"], ["Cell 1 holds at least 2 of Lathe in every period."]),
        (SECOND_LATHE, {"buy_nothing": True, "pin": {"Lathe": 1}}, ["buy_nothing"], [NOT_BOUGHT]),
        (
            SECOND_LATHE,
            {"buy_nothing": True, "keep_layout_until": "Jan"},
            ["keep_layout_until", "buy_nothing"],
            [KEPT, NOT_BOUGHT],
        ),
    ],
)
def test_the_restrictions_that_leave_no_plan_are_named(data, restrictions, dropped, blamed):
    diagnosis = diagnosis_of(data, **restrictions)
    assert diagnosis["causes"][0].startswith("The restrictions leave no plan")
    assert re.findall("“(.*?)”", diagnosis["causes"][0]) == blamed
    assert [relaxation["drop"] for relaxation in diagnosis["relaxations"] if "drop" in relaxation] == [dropped]
    assert diagnosis["relaxations"][0]["kind"] == "restrictions"


@pytest.mark.parametrize("data", [shop(shaft=RUSH), BY_HAND["warehouse"][0]], ids=["arithmetic", "solver"])
def test_restrictions_are_not_blamed_for_a_plant_that_has_no_plan_anyway(data):
    diagnosis = diagnosis_of(data, pin={"Lathe": 1})
    assert diagnosis["causes"][1:] == ["The plant has no plan without the restrictions either."]
    assert "restrictions" not in [relaxation["kind"] for relaxation in diagnosis["relaxations"]]


def test_with_no_time_left_the_restrictions_are_only_suspected():
    free, restrictions = plant_of(SECOND_LATHE), Restrictions(buy_nothing=True)
    job = Job(restrict(free, restrictions)[0], Backend(), Settings())
    with Pool(1) as pool:
        causes = explaining.explain(pool, job, Deadline.after(0), relaxations_of(free, restrictions))["causes"]
    assert re.fullmatch(f"The restrictions may be the cause.*“{NOT_BOUGHT}”", causes[-1])


def test_the_command_exits_3_and_prints_and_writes_the_diagnosis(tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(shop(shaft=RUSH)))
    arguments = ["solve", str(tmp_path / "shop.json"), "--workers", "1", "--out", str(tmp_path / "out.json")]
    outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    diagnosis = decomp.read_result(tmp_path / "out.json").diagnosis
    assert (outcome.exit_code, diagnosis["causes"]) == (3, [CAUSES[0][1]])
    assert diagnosis["relaxations"][0]["kind"] == "hours"
    assert all(text in outcome.stdout for text in (CAUSES[0][1], diagnosis["relaxations"][0]["text"]))


def test_with_no_time_left_no_cause_is_made_up():
    with Pool(1) as pool:
        job = Job(plant_of(BY_HAND["warehouse"][0]), Backend(), Settings())
        diagnosis = explaining.explain(pool, job, Deadline.after(0))
    assert (diagnosis["stop_reason"], diagnosis["relaxations"]) == ("time_limit", [])
    assert not {kind.cause for kind in KINDS}.intersection(diagnosis["causes"])
    assert explaining.notes_on(diagnosis) == []
    assert explaining.notes_on(diagnosis | {"causes": [HOURS.cause]}) == diagnosis["causes"][-1:]


@pytest.mark.parametrize(("seconds", "is_enough"), [(60, False), (1000, True)])
def test_a_longer_time_limit_finds_what_a_short_one_does_not(monkeypatch, seconds, is_enough):
    """On a clock that only this solver moves, the warehouse's model takes 100 s."""
    clock = Clock(counts_work=True)

    def laborious(plant, kind, networks, backend, deadline, real=exact.least_change):
        needed, left = 100 * (kind.name == "warehouse"), deadline.left
        clock.spend(min(needed, left))
        return real(plant, kind, networks, backend, Deadline()) if needed <= left else Finding()

    monkeypatch.setattr(exact, "least_change", laborious)
    search = RemedySearch(plant_of(BY_HAND["warehouse"][0]), Backend())
    found = {remedy.name: remedy.after for remedy in search.remedies(Deadline(seconds, clock))}
    assert "hours" in found
    assert (search.is_finished, "warehouse" in found) == (is_enough, is_enough)
    assert not is_enough or found["warehouse"].warehouse_capacity == 60


def test_a_solver_that_fails_is_not_taken_for_a_search_to_the_end(monkeypatch):
    def fail(*_):
        raise SolverError("no licence")

    monkeypatch.setattr(exact, "least_change", fail)
    context = SimpleNamespace(backend=Backend(), report=pytest.fail)
    ending = explaining._report_remedies(context, plant_of(BY_HAND["warehouse"][0]), Deadline())
    assert ending == {"stop_reason": "solver_failed", "error": "no licence"}


@slow
def test_the_papers_example_with_five_times_the_demand_lacks_hours():
    result = decomp.solve(decomp.scale_demand(decomp.read("paper"), 5), workers=1)
    assert result.diagnosis["causes"] == [HOURS.cause]
    assert [relaxation["kind"] for relaxation in result.diagnosis["relaxations"]] == ["hours"]


def hang(context, plant, deadline):
    context.report(("a cause", {"kind": "hours"}))
    time.sleep(10 * AMPLE)


def die(context, plant, deadline):
    signal.raise_signal(signal.SIGKILL)


def think_again(context, plant, deadline):
    for kind, text in (("combination", "both"), ("labour", "much"), ("hours", "some"), ("labour", "less")):
        context.report(("a cause", {"kind": kind, "text": text}))
    return {"stop_reason": "exhausted"}


def explained(deadline):
    with Pool(1) as pool:
        return explaining.explain(pool, Job(plant_of(shop(shaft=RUSH)), Backend(), Settings()), deadline)


@slow
@pytest.mark.parametrize(
    ("task", "seconds", "reason"), [(hang, 0, "time_limit"), (hang, 0.3, "time_limit"), (die, AMPLE, "solver_failed")]
)
def test_the_causes_come_whatever_becomes_of_the_worker(monkeypatch, task, seconds, reason):
    monkeypatch.setattr(explaining, "_report_remedies", task)
    diagnosis = explained(Deadline.after(seconds))
    assert (diagnosis["causes"], diagnosis["stop_reason"]) == ([CAUSES[0][1]], reason)


@slow
def test_ctrl_c_keeps_what_was_found(monkeypatch):
    def executor(pool, index, job, on_news, real=explaining.Executor):
        return real(pool, index, job, lambda news: (on_news(news), signal.raise_signal(signal.SIGINT)))

    monkeypatch.setattr(explaining, "_report_remedies", hang)
    monkeypatch.setattr(explaining, "Executor", executor)
    diagnosis = explained(Deadline())
    assert (diagnosis["relaxations"], diagnosis["stop_reason"]) == ([{"kind": "hours"}], "interrupted")


@slow
def test_a_better_relaxation_takes_the_place_of_the_first(monkeypatch):
    monkeypatch.setattr(explaining, "_report_remedies", think_again)
    assert [relaxation["text"] for relaxation in explained(Deadline())["relaxations"]] == ["less", "some"]


@slow
def test_the_wait_for_the_relaxations_is_shown():
    seen = []
    decomp.solve(decomp.Instance.from_dict(shop(shaft=RUSH)), workers=1, on_progress=seen.append)
    assert seen[-1].stage == "explaining"
    assert "No plan exists" in progress_line(seen[-1])
