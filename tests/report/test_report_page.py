"""What the page says, and how `decomp report` writes it. `test_report_browser.py` opens it."""

import html
import json
import re
from dataclasses import replace
from random import Random

import pytest
from report_plants import BEST, DEGENERATE, degenerate, paper, random_plan, workshop
from typer.testing import CliRunner

import decomp
from decomp import InputError, Result
from decomp.cli import app

INSTANCE, RESULT = workshop()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words_on(path):
    with open(path, encoding="utf-8") as file:
        body = file.read().partition("<main>")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", "", re.sub("<(td|th|dd)", r" <\1", body))).split())


def words_of(instance, result):
    decomp.write_report(instance, result, "page.html")
    return words_on("page.html")


def run(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)], catch_exceptions=False)


def test_it_opens_with_cost_gap_and_what_to_do():
    opening = words_of(INSTANCE, RESULT).partition("The floor")[0]
    for expected in (
        "This plan obeys every rule. The run proved that no plan costs less than 387.",
        "Total cost 430",
        "Gap 10.000%",
        "Machines to buy 1 ",
        "Machine load 64%",
        "On time 75% of 40 units",
        "Jan 2 cells, 3 machines Open cell 2. Fetch Mill from the depot for cell 2. Finish 20 × Shaft in the plant.",
        "Send out 4 × Shaft to subcontractors. Stock 2 × Shaft at the end of the period. Owe 10 × Shaft",
        "Park Saw from cell 1 in the depot. Move Saw from cell 1 to cell 2. Buy Mill for cell 1.",
    ):
        assert expected in opening
    assert "reconstruction" not in opening


def test_a_part_shows_its_route_in_each_period():
    words = words_of(INSTANCE, RESULT)
    assert "Jan 30 20 20 10 4 2 1Saw cell 1 (22) + subcontractor (4) 2Mill cell 2 (20)" in words
    assert "Feb 10 20 20 4 1Saw cell 2 (14) 2Mill cell 2 (18) + Mill cell 1 (2)" in words


def test_a_bare_plan_is_priced_and_claims_no_gap():
    instance, result = paper()
    words = words_of(instance, result.plan)
    assert "Total cost 301,738" in words
    assert "Gap unknown" in words
    assert "proved" not in words


@pytest.mark.parametrize("change", [{}, {"name": "renamed"}, {"parts": {}}])
def test_the_papers_example_is_called_a_reconstruction(change):
    instance = decomp.Instance.from_dict(paper()[0].to_dict() | change)
    assert "partly a reconstruction" in words_of(instance, Result())


def test_a_tampered_cost_is_corrected_and_the_bound_withheld():
    words = words_of(INSTANCE, replace(RESULT, status="optimal", objective=387, gap=0))
    assert "Total cost 430" in words
    assert "states a cost of 387, but its plan costs 430" in words
    assert "Gap unknown" in words
    assert "The course of the run is left out" in words


def test_restrictions_qualify_the_bound_and_notes_are_shown():
    words = words_of(INSTANCE, replace(RESULT, restrictions=["Nothing is bought in Jan."], notes=["A worker died."]))
    assert "no plan within the restrictions costs less than 387" in words
    assert "refers to the restricted problem Nothing is bought in Jan." in words
    assert "lower bound of the restricted problem" in words
    assert "A worker died." in words


def test_an_infeasible_plant_shows_its_diagnosis():
    diagnosis = {"causes": ["Mill is short of hours."], "relaxations": [{"kind": "hours", "text": "Add 4 hours."}]}
    words = words_of(INSTANCE, Result("infeasible", diagnosis=diagnosis, fingerprint=RESULT.fingerprint))
    assert "There is no plan." in words
    assert "Why Mill is short of hours. Any one of these gives a plan Add 4 hours." in words
    assert "Total cost" not in words


@pytest.mark.parametrize("diagnosis", [{}, {"causes": "text", "relaxations": [3, {"text": None}, []]}])
def test_a_missing_or_malformed_diagnosis_is_passed_over(diagnosis):
    words = words_of(INSTANCE, Result("infeasible", diagnosis=diagnosis, fingerprint=RESULT.fingerprint))
    assert "There is no plan." in words
    assert "Why" not in words


def test_a_run_that_found_nothing_does_not_call_the_plant_infeasible():
    words = words_of(INSTANCE, Result("unknown", bound=300, history=RESULT.history[:1], fingerprint=RESULT.fingerprint))
    assert "It is not proven that there is none" in words
    assert "no plan costs less than 300" in words
    assert "Convergence lower bound" in words


@pytest.mark.parametrize("kind", DEGENERATE)
def test_a_degenerate_plant_gets_a_page(kind):
    instance, result = degenerate(kind)
    words = words_of(instance, result)
    assert "This plan obeys every rule. The run proved that no plan costs less." in words
    assert f"Total cost {result.objective} " in words
    assert not re.search(r"\b(nan|inf|None)\b", words)


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_that_heeds_no_rule_gets_a_page_that_says_so(seed):
    instance, result = random_plan(Random(seed))
    words, violations = words_of(instance, result), decomp.evaluate(instance, result.plan).violations
    assert "This plan is not valid" in words
    assert all(violation.message in words for violation in violations[:100])
    assert not re.search(r"\b(nan|inf|None)\b", words)


def test_control_characters_are_spelled_out():
    assert "Saw\\u202e\\x00 from cell 1" in words_of(*workshop(("Saw\u202e\0", "Mill", "Shaft", "Jan", "Feb")))


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (("paper", RESULT, "page.html"), "instance: must be an Instance"),
        ((INSTANCE, "plan.json", "page.html"), "result: must be a Plan or a Result"),
        ((INSTANCE, RESULT, "plan.json"), "ends in .html"),
        ((INSTANCE, RESULT, "nowhere/page.html"), "there is no folder"),
    ],
)
def test_a_wrong_argument_is_named(arguments, problem):
    with pytest.raises(InputError, match=problem):
        decomp.write_report(*arguments)


def test_the_command_writes_the_page():
    outcome = run("paper", BEST, "--out", "page.html")
    assert (outcome.exit_code, outcome.stdout.splitlines()[-1]) == (0, "Wrote page.html.")
    assert "Total cost 301,738" in words_on("page.html")


def test_the_command_fails_on_an_invalid_plan_but_writes_its_page(tmp_path):
    data = json.loads(BEST.read_text())
    data["plan"]["production"][0]["cell"] = 9
    (tmp_path / "edited.json").write_text(json.dumps(data | {"status": "optimal", "bound": 301_738}))
    outcome = run("paper", "edited.json", "--out", "page.html")
    assert outcome.exit_code == 1
    assert "not valid" in outcome.stdout
    words = words_on("page.html")
    assert "in cell 9, but the plant has no more than 3" in words
    assert "proved" not in words


def test_the_command_reports_a_result_without_a_plan():
    Result("infeasible").write("none.json")
    outcome = run("paper", "none.json", "--out", "page.html")
    assert (outcome.exit_code, outcome.stdout.splitlines()[-1]) == (0, "Wrote page.html. The result holds no plan.")


def test_a_result_of_another_plant_is_refused_and_the_old_page_kept(tmp_path):
    RESULT.write("other.json")
    (tmp_path / "page.html").write_text("old")
    outcome = run("paper", "other.json", "--out", "page.html")
    assert outcome.exit_code == 2
    assert "other.json: plan: does not fit this instance" in outcome.stderr
    assert (tmp_path / "page.html").read_text() == "old"


@pytest.mark.parametrize("victim", ["instance", "result"])
def test_the_page_never_overwrites_an_input(tmp_path, victim):
    decomp.write(INSTANCE, "instance.json")
    RESULT.write("result.json")
    (tmp_path / "page.html").symlink_to(f"{victim}.json")
    outcome = run("instance.json", "result.json", "--out", "page.html")
    assert outcome.exit_code == 2
    assert f"would overwrite the {victim}" in outcome.stderr
    assert (decomp.read("instance.json"), decomp.read_result("result.json")) == (INSTANCE, RESULT)
