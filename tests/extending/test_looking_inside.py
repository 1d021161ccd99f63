"""The models that users can get, saved cuts, logs, and the ways to run without starting workers."""

import cProfile
import logging
import pstats
import subprocess
import sys
from importlib import metadata

import psutil
import pyomo.environ as pyo
import pytest
from plants import OPTIMA, SHOP_OPTIMA, known, known_file, prove
from pyomo.contrib.solver.common.factory import SolverFactory
from typer.testing import CliRunner

import decomp
from decomp import InputError, formulations
from decomp.cli import app

SHOP = next(name for name, optimum in SHOP_OPTIMA.items() if optimum)
ALL_OPTIMA = OPTIMA | SHOP_OPTIMA


def solved(model):
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    SolverFactory("highs").solve(model, rel_gap=0, threads=1)
    return pyo.value(model.cost)


@pytest.mark.parametrize("name", ["tiny-22", SHOP])
def test_the_monolith_in_pyomo_has_the_optimum_and_the_users_names(name):
    plant = known(name)
    model = formulations.monolith(plant)
    assert solved(model) == pytest.approx(ALL_OPTIMA[name], rel=1e-6)
    site = plant.periods[0], next(iter(plant.machines)), 1
    assert site in model.machines and site in model.removal


def test_every_row_and_column_has_a_name_of_its_own():
    from decomp.files.model_files import named_monolith
    from decomp.plant.arrays import Plant

    for name in SHOP_OPTIMA:
        model = named_monolith(Plant.of(known(name)))
        names = list(map(str, model.columns + model.rows))
        assert len(set(names)) == len(names)


def test_the_master_with_saved_cuts_gives_the_runs_next_estimate(tmp_path):
    plant, options = decomp.read("paper"), {"settings": "textbook", "workers": 1}
    result = decomp.solve(plant, iterations=3, **options)
    formulations.write_cuts(plant, result.cuts, tmp_path / "cuts.json")
    cuts = formulations.read_cuts(plant, tmp_path / "cuts.json")
    assert [(cut.round, cut.violation, cut.constant) for cut in cuts] == [
        (c.round, c.violation, c.constant) for c in result.cuts
    ]
    master = formulations.master(plant, [cut for cut in cuts if cut.round < 3], pooled_plan=False)
    assert solved(master) == pytest.approx(result.rounds[2]["estimate"], rel=0.005)  # the run's own tolerance
    with pytest.raises(InputError, match="another plant"):
        formulations.read_cuts(decomp.scale_demand(plant, 2), tmp_path / "cuts.json")
    with pytest.raises(InputError, match="another plant"):
        formulations.master(known("tiny-22"), cuts)
    assert decomp.plots.plot_rounds(plant, result).lines[1].get_ydata()[-1] == result.rounds[-1]["bound"]


def test_the_subproblems_of_an_optimal_plan_add_up_to_its_shop_floor(tmp_path):
    plant = known("tiny-22")
    result = prove(plant, "monolithic")
    floors = sum(solved(formulations.subproblem(plant, period, result, whole_units=True)) for period in plant.periods)
    hours = sum(
        row.count
        * (h[plant.periods.index(row.period)] if isinstance(h := plant.machines[row.machine].hours, list) else h)
        for row in result.plan.cells
    )
    terms = ["idle", "processing", "production", "setup", "intra_cell_moves", "inter_cell_moves"]
    assert floors == pytest.approx(sum(result.costs[term] for term in terms) - plant.cells.idle_cost * hours)
    formulations.subproblem(plant, plant.periods[0], result, file=tmp_path / "first.lp")
    assert " capacity_m1_c1:" in (tmp_path / "first.lp").read_text()


def test_a_subproblem_can_be_set_at_a_solved_master():
    plant = known("lot-sizing")
    master, period = formulations.master(plant), plant.periods[0]
    with pytest.raises(InputError, match="has not been solved"):
        formulations.subproblem(plant, period, master)
    solved(master)
    model = formulations.subproblem(plant, period, master)
    assert {key: flow.lb for key, flow in model.released.items()} == {
        key[1:]: pytest.approx(flow.value) for key, flow in master.released.items() if key[0] == period
    }


@pytest.mark.parametrize("blocks", ["period", "part"])
@pytest.mark.parametrize("name", ["tiny-22", SHOP])
def test_scip_reads_the_blocks_and_finds_the_optimum(name, blocks, tmp_path, capfd):
    import pyscipopt

    target, plant = tmp_path / "model.mps", known(name)
    assert CliRunner().invoke(app, ["convert", str(known_file(name)), str(target), "--blocks", blocks]).exit_code == 0
    scip = pyscipopt.Model()
    scip.readProblem(str(target))
    scip.readProblem(str(target.with_suffix(".dec")))
    count = len(plant.periods if blocks == "period" else plant.parts)
    assert f"Decomposition with {count} blocks" in capfd.readouterr().out
    sections = target.with_suffix(".dec").read_text().split("MASTERCONSS")[0].split("BLOCK ")[1:]
    listed = set(target.with_suffix(".dec").read_text().split())
    assert {row.name for row in scip.getConss()} <= listed
    rows = {row.name: set(scip.getValsLinear(row)) for row in scip.getConss()}
    columns = [set().union(*(rows[row] for row in section.split()[1:])) for section in sections]
    assert sum(map(len, columns)) == len(set().union(*columns))  # no variable is in two blocks
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(ALL_OPTIMA[name], rel=1e-6)


@pytest.mark.parametrize(
    ("solver", "word"), [("highs", "HiGHS"), ("scip", "presolving"), ("gurobi", "Gurobi Optimizer")]
)
def test_the_log_has_the_run_and_on_request_the_solver(solver, word, caplog):
    caplog.set_level(logging.INFO, "decomp")
    prove(known("tiny-22"), "monolithic", solver=solver, solver_log=True)
    assert any(word in record.message for record in caplog.records if record.name == "decomp.solver")
    assert any("monolith: cost" in record.message for record in caplog.records if record.name == "decomp")


def test_the_command_keeps_a_log(tmp_path):
    words = ["solve", str(known_file("lot-sizing")), "--workers", "1", "--log", str(tmp_path / "run.log")]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert "the stage relax begins" in (text := (tmp_path / "run.log").read_text()) and "HiGHS" not in text


def test_the_version_and_settings_as_a_dict():
    assert decomp.__version__ == metadata.version("dcms-decomp")
    result = decomp.solve(known("tiny-22"), settings={"cuts": "single", "stages": {"improve": False}}, in_process=True)
    assert (result.settings["cuts"], result.settings["stages"]["improve"]) == ("single", False)
    with pytest.raises(InputError, match="did you mean 'improve'"):
        decomp.solve("paper", settings={"stages": {"improv": False}})


@pytest.mark.parametrize("method", ["benders", "rolling", "monolithic"])
def test_a_profiler_sees_a_run_in_process(method, monkeypatch):
    monkeypatch.setattr(subprocess.Popen, "__init__", None)
    profile, plans = cProfile.Profile(), []
    result = profile.runcall(
        decomp.solve, known("lot-sizing"), method, gap=0, in_process=True, on_plan=lambda *_: plans.append(1)
    )
    assert plans and (method == "rolling" or result.objective == pytest.approx(OPTIMA["lot-sizing"]))
    assert "compile_model" in {name for _, _, name in pstats.Stats(profile).stats}


@pytest.mark.slow
def test_a_run_in_process_repeats_that_of_one_worker():
    plant = decomp.generate(parts=6, machines=4, cells=2, periods=3)
    quick = {"stages": {"fleet": False, "cut": False, "close": False}}
    here, there = (
        decomp.solve(plant, iterations=3, settings=quick, **options)
        for options in ({"in_process": True}, {"workers": 1})
    )
    assert here.plan == there.plan
    assert decomp.solve(plant, in_process=True, stop=lambda now: now.objective is not None).stop_reason == "stop_rule"


def test_workers_last_across_solves_and_end_with_the_block():
    before = set(psutil.Process().children())
    with decomp.lasting_workers():
        seen = []
        for _ in range(2):
            prove(known("tiny-22"), "monolithic")
            seen.append(set(psutil.Process().children()) - before)
    assert seen[0] == seen[1] and len(seen[0]) == 1
    assert set(psutil.Process().children()) == before


def test_the_reference_runs_as_a_module():
    ran = subprocess.run(
        [sys.executable, "-m", "decomp.reference", known_file("lot-sizing")], capture_output=True, text=True
    )
    assert f"{OPTIMA['lot-sizing']:,.2f}" in ran.stdout
