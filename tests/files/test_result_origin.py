"""A result knows its plant, and what its run proved is repeated for no other."""

from dataclasses import replace
from importlib import metadata

import pytest
from plants import DATA, known
from report_plants import workshop
from typer.testing import CliRunner

import decomp
from decomp import InputError, Instance, Result
from decomp.cli import app
from decomp.plant.fingerprint import fingerprint

INSTANCE, RESULT = workshop()
PROOF = Result("infeasible", diagnosis={"causes": ["Too few mills."]}, fingerprint=RESULT.fingerprint)
# The plan stays valid and costs the same, so only the fingerprint can tell.
EDITED = Instance.from_dict(INSTANCE.to_dict() | {"labour_hours": 101})


def page_of(instance, result, folder):
    decomp.write_report(instance, result, folder / "page.html")
    return (folder / "page.html").read_text(encoding="utf-8").partition("<main>")[2]


def test_a_run_records_where_its_result_comes_from(tmp_path):
    plant, settings = known("tiny-22"), decomp.Settings(cuts="single")
    result = decomp.solve(plant, seed=7, settings=settings, workers=1, stop=lambda _: True)
    for name in ("plan.json", "plan.xlsx"):
        result.write(tmp_path / name)
        read = decomp.read_result(tmp_path / name)
        assert (read.fingerprint, read.seed, read.version) == (fingerprint(plant), 7, metadata.version("dcms-decomp"))
        assert (read.settings["cuts"], read.settings["stages"]["relax"]) == ("single", True)


def test_a_fingerprint_stays_as_stored_results_have_it():
    assert (
        fingerprint(decomp.read(DATA / "formats" / "plant.json"))
        == "68742d3581c2cd9e27c12295ed07ad0ee6d9581e0b37c957e444648abb33d821"
    )


@pytest.mark.parametrize("name", ["plant.json", "plant.xlsx", "plant"])
def test_a_converted_plant_is_the_same(tmp_path, name):
    for plant in (INSTANCE, decomp.read("paper"), decomp.generate(5, 4, 2, 3)):
        decomp.write(plant, tmp_path / name)
        assert fingerprint(decomp.read(tmp_path / name)) == fingerprint(plant)


def test_name_order_and_spelled_out_defaults_make_no_other_plant():
    data = INSTANCE.to_dict()
    data |= {"name": "Other", "inflation": 1.0, "labour_hours": 100.0}
    data["machines"] = dict(reversed(data["machines"].items()))
    assert fingerprint(Instance.from_dict(data)) == fingerprint(INSTANCE) != fingerprint(EDITED)


@pytest.mark.parametrize(
    ("result", "claim"),
    [(RESULT, "387"), (PROOF, "Too few mills."), (Result(bound=387, fingerprint=RESULT.fingerprint), "387")],
)
def test_a_page_repeats_a_proof_only_for_the_plant_that_it_is_known_to_be_of(tmp_path, result, claim):
    own = page_of(INSTANCE, result, tmp_path)
    assert claim in own and 'id="doubts"' not in own
    for page in (page_of(EDITED, result, tmp_path), page_of(INSTANCE, replace(result, fingerprint=None), tmp_path)):
        assert claim not in page and 'id="doubts"' in page
        assert f'id="verdict" class="{"valid" if result.plan else "no_plan"}"' in page


def test_no_bound_is_plotted_for_another_plant():
    with pytest.raises(InputError):
        decomp.plots.plot_convergence(EDITED, RESULT)


def test_check_remarks_on_another_plants_result_and_does_not_repeat_its_status(tmp_path):
    def check(instance, result):
        decomp.write(instance, tmp_path / "plant.json")
        result.write(tmp_path / "plan.json")
        return CliRunner().invoke(app, ["check", str(tmp_path / "plant.json"), str(tmp_path / "plan.json")])

    outcomes = [check(instance, RESULT) for instance in (INSTANCE, EDITED)]
    assert [(done.exit_code, done.stdout.count("Note:")) for done in outcomes] == [(0, 0), (0, 1)]
    assert ["infeasible" in check(instance, PROOF).output for instance in (INSTANCE, EDITED)] == [True, False]


def test_another_tools_fields_of_the_same_names_are_passed_over():
    assert Result.from_dict({"plan": None, "version": 3, "seed": "a", "settings": [], "fingerprint": 1}) == Result()
