"""The command's output and exit codes. `solve` runs on a stand-in for the solver, to reach every ending quickly."""

import io
import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from rich.console import Console
from typer.testing import CliRunner

import decomp
from decomp import files
from decomp.cli import app
from decomp.files import Result, read, read_result
from decomp.files.instances import reading_notes
from decomp.plant.errors import InputError, SolverError, SolverUnavailableError
from decomp.plant.generator import REGIME_NAMES
from decomp.plant.plan import Plan
from decomp.plant.rows import CellRow
from decomp.report.progress import progress_display
from decomp.report.tables import cell_table

BEST = Path(__file__).parents[1] / "data" / "paper" / "best-known-plan.json"
RUN = {"method": "benders", "solver": "highs", "seconds": 1.0}
SOLVED = replace(read_result(BEST), status="feasible", bound=301_000, gap=0.00245, stop_reason="time_limit", **RUN)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def progress(seconds, stage="cut", objective=None, bound=None):
    return SimpleNamespace(seconds=seconds, stage=stage, objective=objective, bound=bound, gap=None, iterations=0)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.fixture(autouse=True)
def as_if_without_nohup():
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


@pytest.fixture
def solver(monkeypatch):
    """Records its calls, reports progress once, and returns what `outcome` gives."""

    def solve(instance, method, **options):
        stand_in.calls.append({"method": method, **options})
        if options["on_progress"]:
            options["on_progress"](progress(0.5, objective=400_000))
        return stand_in.outcome()

    stand_in = SimpleNamespace(solve=solve, calls=[], outcome=lambda: SOLVED)
    monkeypatch.setitem(vars(decomp), "api", stand_in)
    return stand_in


def edited_best(edit):
    data = json.loads(BEST.read_text())
    edit(data)
    Path("edited.json").write_text(json.dumps(data))
    return "edited.json"


def test_help_and_version_load_no_solver():
    for option, words in (("--help", "generate"), ("--version", "highspy 1.")):
        command = [sys.executable, "-X", "importtime", "-m", "decomp", option]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
        assert words in done.stdout
        assert "typer" in loaded
        assert not loaded & {"pyomo", "numba", "highspy", "gurobipy", "pyscipopt"}


def test_check_prices_a_valid_plan():
    done = run("check", "paper", BEST)
    assert done.exit_code == 0
    assert "obeys every rule and costs 301,738" in done.stdout
    assert "reconstruction" in done.stdout
    assert "states an objective" not in done.stdout
    for term, amount in SOLVED.costs.items():
        assert [term, f"{amount:,.0f}"] in [line.split()[:2] for line in done.stdout.splitlines()]


def test_check_of_an_instance_alone():
    files.write(read("paper"), "plant.json")
    done = run("check", "plant.json")
    assert done.exit_code == 0
    assert done.stdout.startswith("The instance is well-formed: 4 parts with 12 operations, 4 machine types")


def test_check_names_the_broken_rule():
    done = run("check", "paper", edited_best(lambda data: data["plan"]["fleet"][0].update(purchased=0)))
    assert done.exit_code == 1
    assert "machine_balance: In period T1, the cells hold 2 of M1" in done.stdout


def test_check_remarks_on_a_wrong_objective():
    done = run("check", "paper", edited_best(lambda data: data.update(objective=300_000)))
    assert done.exit_code == 0
    assert "states an objective of 300,000, but its plan costs 301,738" in done.stdout


@pytest.mark.parametrize("command", [("check", "paper"), ("solve", "paper", "--start")])
@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda data: data["plan"]["cells"][1].update(machine="M9"), "plan.cells[#2].machine: unknown machine 'M9'"),
        (lambda data: data.update(plan=None), "plan: this result holds no plan"),
    ],
)
def test_a_result_that_does_not_fit_is_bad_input(solver, command, edit, words):
    done = run(*command, edited_best(edit))
    assert done.exit_code == 2
    assert f"edited.json: {words}" in done.stderr
    assert not solver.calls


def test_a_malformed_instance_ends_without_a_traceback_even_on_an_ascii_terminal(monkeypatch):
    data = read("paper").to_dict()
    data["parts"]["Zahnräder"] = {**data["parts"]["P1"], "demand": [1, -2, 3]}
    Path("plant.json").write_text(json.dumps(data))
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = subprocess.run([sys.executable, "-m", "decomp", "solve", "plant.json"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr == "Error: plant.json: parts.Zahnr\\xe4der.demand[#2]: must not be negative, but is -2\n"


def test_solve_prints_and_writes_the_result(solver):
    solver.outcome = lambda: replace(SOLVED, notes=["Mind the [gap]."])
    done = run("solve", "paper", "--out", "plan.json")
    assert done.exit_code == 0
    for words in ("feasible", "301,738", "301,000", "0.245%", "inter_cell_moves", "2 × M1", "Mind the [gap]."):
        assert words in done.stdout
    assert "400,000" in done.stderr
    assert "400,000" not in done.stdout
    assert read_result("plan.json") == solver.outcome()
    (call,) = solver.calls
    assert (call["method"], call["solver"], call["gap"], call["workers"]) == ("benders", "highs", 0.001, None)
    assert 50 < call["time_limit"] < 60


def test_solve_passes_on_its_options(solver):
    options = {"method": "rolling", "solver": "scip", "gap": 0.5, "workers": 3, "seed": 4, "settings": "textbook"}
    options |= {"iterations": 5, "window": 6, "step": 2}
    done = run("solve", "paper", "--quiet", "--start", BEST, *(f"--{name}={value}" for name, value in options.items()))
    assert done.stderr == ""
    assert solver.calls[0].items() >= options.items()
    assert solver.calls[0]["start"].plan == SOLVED.plan


def test_reading_counts_against_the_time_limit(solver, monkeypatch):
    monkeypatch.setattr(files, "read", lambda source: time.sleep(0.2) or read(source))
    run("solve", "paper", "--time-limit", 10)
    assert 5 < solver.calls[0]["time_limit"] <= 9.8


@pytest.mark.parametrize(("status", "reason", "code"), [("infeasible", "infeasible", 3), ("unknown", "time_limit", 4)])
def test_solve_without_a_plan(solver, status, reason, code):
    solver.outcome = lambda: Result(status=status, stop_reason=reason, **RUN)
    done = run("solve", "paper", "--out", "plan.json")
    assert done.exit_code == code
    assert f"status  {status}" in done.stdout
    assert read_result("plan.json").status == status


@pytest.mark.parametrize(("kind", "code"), [(InputError, 2), (SolverUnavailableError, 2), (SolverError, 4)])
def test_an_error_of_solve_is_a_message(solver, kind, code):
    def fail():
        raise kind("what to do")

    solver.outcome = fail
    done = run("solve", "paper", "--quiet")
    assert (done.exit_code, done.stderr) == (code, "Error: what to do\n")


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)])
def test_an_interrupted_run_writes_its_result(solver, number, code):
    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(number)
        return replace(SOLVED, stop_reason="interrupted")

    solver.outcome = interrupted
    assert run("solve", "paper", "--out", "plan.json").exit_code == code
    assert read_result("plan.json").plan == SOLVED.plan


def test_the_second_hangup_of_a_closing_terminal_does_not_lose_the_result(solver):
    def interrupted():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGHUP)
        return SOLVED

    solver.outcome = interrupted
    assert run("solve", "paper", "--out", "plan.json").exit_code == 129
    assert read_result("plan.json") == SOLVED


def test_under_nohup_a_hangup_is_ignored(solver):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    solver.outcome = lambda: signal.raise_signal(signal.SIGHUP) or SOLVED
    assert run("solve", "paper").exit_code == 0


def test_a_system_without_sighup_can_solve(solver, monkeypatch):
    with monkeypatch.context() as windows:
        windows.delattr(signal, "SIGHUP")
        assert run("solve", "paper").exit_code == 0


def test_a_library_that_is_being_imported_cannot_swallow_a_signal(solver, tmp_path, monkeypatch):
    Path("greedy.py").write_text("import signal\ntry: signal.raise_signal(signal.SIGTERM)\nexcept: raise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    solver.outcome = lambda: (__import__("greedy"), threading.Event().wait(20))
    assert run("solve", "paper").exit_code == 143


def test_a_signal_while_reading_ends_quietly(monkeypatch):
    monkeypatch.setattr(files, "read", lambda source: signal.raise_signal(signal.SIGTERM))
    done = run("solve", "paper")
    assert (done.exit_code, done.stderr) == (143, "Interrupted before there was a result.\n")


def test_a_signal_while_writing_does_not_lose_the_result(solver, monkeypatch):
    write = Result.write
    monkeypatch.setattr(Result, "write", lambda result, path: signal.raise_signal(signal.SIGINT) or write(result, path))
    run("solve", "paper", "--out", "plan.json")
    assert read_result("plan.json") == SOLVED


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--out", "gone/plan.json", "there is no folder gone"),
        ("--out", "plan.pdf", "must end in .json or .xlsx"),
        ("--out", "./plant.json", "would overwrite the instance"),
        ("--time-limit", "-1", "must be above 0"),
        ("--time-limit", "nan", "must be above 0"),
    ],
)
def test_a_bad_option_is_found_before_solving(solver, option, value, words):
    files.write(read("paper"), "plant.json")
    done = run("solve", "plant.json", option, value)
    assert done.exit_code == 2
    assert words in done.stderr
    assert not solver.calls


def test_a_result_that_cannot_be_written_after_all_is_rescued(solver, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("out").mkdir()
    solver.outcome = lambda: Path("out").rmdir() or SOLVED
    done = run("solve", "paper", "--out", "out/plan.json")
    (rescued,) = tmp_path.glob("decomp-*/plan.json")
    assert done.exit_code == 2
    assert str(rescued) in done.stderr
    assert read_result(rescued) == SOLVED


def test_solve_writes_every_out(solver):
    assert run("solve", "paper", "--out=plan.json", "--out=plan.xlsx", "--out=plan.html").exit_code == 0
    assert read_result("plan.json") == read_result("plan.xlsx") == SOLVED
    assert "301,738" in Path("plan.html").read_text()


@pytest.mark.parametrize("outs", [("gone/plan.json", "plan.json"), ("plan.json", "plan.pdf")])
def test_every_out_is_checked_before_solving(solver, outs):
    assert run("solve", "paper", *(f"--out={out}" for out in outs)).exit_code == 2
    assert (solver.calls, snapshot()) == ([], {})


@pytest.mark.parametrize(("other", "rescues"), [("plan.json", 0), ("plan.html", 1)])
def test_an_out_that_fails_does_not_stop_the_next(solver, tmp_path, monkeypatch, other, rescues):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Path("out").mkdir()
    solver.outcome = lambda: Path("out").rmdir() or SOLVED
    assert run("solve", "paper", "--out=out/plan.json", "--out", other).exit_code == 2
    assert Path(other).exists()
    assert [read_result(path) for path in tmp_path.glob("decomp-*/*")] == [SOLVED] * rescues


def test_no_other_command_drops_an_out():
    assert generated("a.json", "--out=b").exit_code == 0
    assert read("a.json") == read("b") == decomp.generate(3, 2, 1, 2)
    assert run("report", "paper", BEST, "--out=a.html", "--out=b.html").exit_code == 0
    assert Path("a.html").read_bytes() == Path("b.html").read_bytes()
    Path("suite.toml").write_text('instances = ["paper"]')
    for study in (("compare", "paper"), ("experiment", "suite.toml")):
        assert run(*study, "--out=one", "--out=two").exit_code == 2
    assert not Path("one").exists() and not Path("two").exists()


def generated(out, *more):
    return run("generate", "--parts=3", "--machines=2", "--cells=1", "--periods=2", "--out", out, *more)


@pytest.mark.parametrize("target", ["plant.xlsx", "plant", "plant.json"])
def test_generate_replaces_only_an_unchanged_generated_plant_unless_forced(target):
    for regime in REGIME_NAMES:
        files.write(decomp.generate(4, 3, 2, 1, regime, 7), target)
        assert generated(target).exit_code == 0
        assert read(target) == decomp.generate(3, 2, 1, 2)
    edited = decomp.Instance.from_dict(read(target).to_dict() | {"labour_hours": 1})
    for other in (edited, read("paper")):
        files.write(other, target)
        before = snapshot()
        assert (generated("first.json", "--out", target).exit_code, snapshot()) == (2, before)
    assert generated(target, "--force").exit_code == 0
    assert read(target) == decomp.generate(3, 2, 1, 2)


@pytest.mark.parametrize("victim", ["plan.json", "plan.xlsx", "model.lp", "model.names.csv"])
def test_generate_keeps_what_is_no_plant(victim):
    Path(victim).write_text("mine")
    assert generated(victim.replace("names.csv", "mps")).exit_code == 2
    assert snapshot() == {Path(victim): b"mine"}


def test_generate_may_write_the_same_model_again():
    assert [generated("model.lp", f"--seed={seed}").exit_code for seed in (0, 0, 1)] == [0, 0, 2]


def test_generate_writes_the_plant_that_was_asked_for():
    size = ["--parts=5", "--machines=4", "--cells=2", "--periods=3"]
    for name, options in {"a": [], "same": [], "seed": ["--seed=1"], "regime": ["--regime=moves"]}.items():
        assert run("generate", *size, *options, f"--out={name}.json").exit_code == 0
    plant = read("a.json")
    assert (len(plant.parts), len(plant.machines), plant.cells.max_count, len(plant.periods)) == (5, 4, 2, 3)
    assert [read(f"{name}.json").parts == plant.parts for name in ("same", "seed", "regime")] == [True, False, False]


def test_names_are_shown_as_text_and_in_full():
    names = ["[red]Saw[/red] :smile:", "Drill\x1b[2J\r", "x" * 150]
    rows = [CellRow(period, cell, name, 1) for period in ("[b]", "Feb") for cell in range(1, 21) for name in names]
    console = Console(file=io.StringIO(), width=80)
    console.print(cell_table(["[b]", "Feb", "Mar"], Plan(rows)))
    shown = console.file.getvalue()
    assert shown.count("[red]Saw[/red] :smile:") == shown.count("Drill\\x1b[2J\\r") == 20
    assert shown.count("x") == 20 * 151
    assert "as in [b]" in shown
    assert "no cell is formed" in shown


def test_progress_in_a_log_is_throttled_but_keeps_the_first_and_the_last_plan():
    console = Console(file=io.StringIO())
    with progress_display(console) as show:
        show(progress(0, "relax"))
        for tick in range(1, 250):
            show(progress(tick / 100, objective=1000 - tick))
    lines = console.file.getvalue().splitlines()
    assert len(lines) == 5
    assert "999" in lines[1]
    assert "751" in lines[-1]
    assert "\x1b" not in console.file.getvalue()


def test_progress_on_a_terminal_is_one_line_redrawn():
    console = Console(file=io.StringIO(), force_terminal=True, force_interactive=True, _environ={"TERM": "xterm"})
    with progress_display(console) as show:
        show(progress(1, "relax", bound=90))
        show(progress(2, "route", objective=100, bound=90))
        shown = console.file.getvalue()
    assert "relax" in shown
    assert "route" in shown
    assert "\n" not in shown


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edit_workbook(path, edit):
    workbook = openpyxl.load_workbook(path)
    edit(workbook)
    workbook.save(path)


@pytest.mark.parametrize("out", ["plant.xlsx", "plant.json", "mistyped.json", "extended.xlsx"])
def test_a_result_replaces_nothing_but_a_result(solver, out):
    files.write(read("paper"), "plant.xlsx")
    files.write(read("paper"), "plant.json")
    Path("mistyped.json").write_text('{"parts": {},}')
    SOLVED.write("extended.xlsx")
    edit_workbook("extended.xlsx", lambda workbook: workbook.create_sheet("Mine").append([1]))
    before = snapshot()
    done = run("solve", "paper", "--out", out)
    assert (done.exit_code, "would overwrite" in done.stderr) == (2, True)
    assert not solver.calls
    assert snapshot() == before


@pytest.mark.parametrize("out", ["plan.xlsx", "plan.json"])
def test_an_earlier_result_is_replaced(solver, out):
    Result().write(out)
    assert run("solve", "paper", "--out", out).exit_code == 0
    assert read_result(out).plan == SOLVED.plan


@pytest.mark.parametrize("target", ["plant.xlsx", "plant", "plant.json"])
def test_the_template_replaces_other_data_only_when_forced(target):
    mine = decomp.generate(3, 2, 1, 2)
    files.write(mine, "mine.json")
    files.write(decomp.generate(2, 2, 1, 2), "earlier.json")
    for source in ("paper", "paper", "earlier.json", "mine.json"):
        assert run("convert", source, target).exit_code == 0
    before = snapshot()
    done = run("convert", "paper", target)
    assert (done.exit_code, "--force" in done.stderr, snapshot()) == (2, True, before)
    assert run("convert", "paper", target, "--force").exit_code == 0
    assert read(target) == read("paper")


def test_convert_keeps_a_remark_that_was_added_to_the_template():
    run("convert", "paper", "plant.xlsx")
    edit_workbook("plant.xlsx", lambda workbook: workbook["Guide"].append(["Ask about the lathes"]))
    assert run("convert", "paper", "plant.xlsx").exit_code == 2


@pytest.mark.parametrize(("name", "code"), [("Routing.csv", 2), ("Demand 2026.csv", 2), ("suppliers.csv", 0)])
def test_convert_does_not_mix_its_tables_with_clashing_ones(name, code):
    Path("plant").mkdir()
    Path("plant", name).write_text("part,machine,time\nShaft,Saw,1\n")
    done = run("convert", "paper", "plant", "--force")
    assert (done.exit_code, name in done.stderr, len(snapshot()) == 1) == (code, bool(code), bool(code))


def test_notes_on_reading_are_told_once_on_standard_error_and_kept_in_the_result(solver):
    def solve(instance, method, **options):
        return replace(SOLVED, notes=reading_notes(instance))

    solver.solve = solve
    files.write(read("paper"), "plant")
    Path("plant/settings.csv").unlink()
    done = run("solve", "plant", "--out", "plan.json")
    assert (done.stderr.count("Default used"), done.stdout.count("Default used")) == (1, 0)
    assert "plant: Default used: max_cells" in read_result("plan.json").notes[0]


def test_the_plan_of_another_plant_is_one_error(solver):
    files.write(decomp.generate(2, 2, 1, 1), "other.json")
    done = run("solve", "other.json", "--start", BEST)
    assert (done.exit_code, done.stderr.count("Error")) == (2, 1)
    assert "the plan of another plant" in done.stderr
