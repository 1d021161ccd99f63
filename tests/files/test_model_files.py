"""An exported model, read by a solver on its own, has the plant's optimum."""

import csv
import re
from collections import defaultdict
from pathlib import Path

import highspy
import pytest
from plants import OPTIMA, QUICK, known

import decomp

pyscipopt = pytest.importorskip("pyscipopt")
SAMPLES = Path(__file__).parents[1] / "data" / "formats"
EXPORTS = [
    pytest.param(name, ending, marks=() if name == "tiny-22" else pytest.mark.slow)
    for ending, names in ((".mps", OPTIMA), (".lp", QUICK))
    for name in names
]
COLUMNS = {
    "machines": ("cells", "count"),
    "made": ("production", "quantity"),
    "outsourced": ("outsourcing", "quantity"),
    **{name: ("fleet", name) for name in ("purchased", "from_depot", "to_depot")},
    **{name: ("warehouse", name) for name in ("stored", "retrieved")},
}


def solved_by_scip(plant, path):
    decomp.write(plant, path)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model


@pytest.mark.parametrize(("name", "ending"), EXPORTS)
def test_scip_finds_the_known_optimum(tmp_path, name, ending):
    model = solved_by_scip(known(name), tmp_path / f"model{ending}")
    if OPTIMA[name] is None:
        assert model.getStatus() == "infeasible"
    else:
        assert (model.getStatus(), model.getObjVal()) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-6))


@pytest.mark.parametrize("ending", [".mps", ".lp"])
def test_highs_reads_it_too(tmp_path, ending):
    decomp.write(known("lot-sizing"), tmp_path / f"model{ending}")
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(tmp_path / f"model{ending}")) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(OPTIMA["lot-sizing"])


def test_names_are_safe_and_their_table_turns_a_solution_into_a_plan(tmp_path):
    plant = decomp.read(SAMPLES / "plant.json")
    model = solved_by_scip(plant, tmp_path / "model.lp")
    values = {variable.name: round(model.getVal(variable)) for variable in model.getVars()}
    assert all(re.fullmatch("[a-z][a-z0-9_]*", name) for name in values)
    plan = defaultdict(list)
    with open(tmp_path / "model.names.csv", encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            value, decision = values[row.pop("variable")], row.pop("decision")
            if value and decision != "formed":
                keys = {
                    key: int(text) if key in ("cell", "operation") else text.lstrip("'")
                    for key, text in row.items()
                    if text
                }
                plan[COLUMNS[decision][0]].append({**keys, COLUMNS[decision][1]: value})
    evaluation = decomp.evaluate(plant, decomp.Plan.from_dict(plan))
    assert (evaluation.violations, evaluation.objective) == ([], pytest.approx(model.getObjVal()))
