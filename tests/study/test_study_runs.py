"""Studies with real processes, real signals and a real cluster."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import psutil
import pytest
from cluster import local_cluster
from typer.testing import CliRunner

import decomp
from decomp import InputError, Suite
from decomp.cli import app
from decomp.plant.fingerprint import fingerprint
from decomp.runtime import cluster
from decomp.study import cluster as study_cluster
from decomp.study import folder, page, runner
from decomp.study.checker import Checker
from decomp.study.task import Outcome, Task

DATA = Path(__file__).parents[1] / "data"
SAMPLE = DATA / "formats" / "experiment"
BEST_COST, PUBLISHED_COST = 301_738, 307_755
# The first run to find no marker leaves one with the ids of its processes, and then holds the interpreter's lock.
STUBBORN = """
import os, re, subprocess, sys
from pathlib import Path

def method(instance, seed):
    marker = Path({marker!r})
    if seed == 2 and not marker.exists():
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], start_new_session=True)
        marker.with_suffix(".new").write_text(f"{{os.getpid()}} {{child.pid}}")
        marker.with_suffix(".new").rename(marker)
        re.match("(a+)+$", "a" * 99 + "b")
"""


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    """Drawing takes seconds, and has tests of its own."""
    monkeypatch.setattr(page, "outputs", lambda *_: {})


@pytest.fixture
def launched(monkeypatch):
    """The tasks of a study whose runs all crash at once."""
    tasks = []
    monkeypatch.setattr(runner, "launch", lambda task: tasks.append(task) or Outcome.failed("crashed", "No.", 0.0))
    return tasks


def stored_plan(name):
    return decomp.read_result(DATA / "paper" / f"{name}-plan.json").plan


def rows_in(out):
    with open(out / "runs.csv", newline="") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def stubborn_suite(home):
    (home / "stubborn.py").write_text(STUBBORN.format(marker=str(home / "marker")))
    (home / "suite.toml").write_text('instances = ["paper"]\nmethods = ["stubborn:method"]\nseeds = [1, 2, 3]')
    return home / "suite.toml"


def stubborn_processes(home):
    wait_until((home / "marker").exists)
    return [psutil.Process(int(number)) for number in (home / "marker").read_text().split()]


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "decomp", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def judged(function):
    instance = decomp.read("paper")
    checker = Checker(instance, Task(b"", "mine", None, (), {"time_limit": 1, "gap": 0.001}, None))
    return checker.result(checker.call(function, instance))


def test_a_method_gets_our_price_and_not_its_own():
    def boastful(instance, on_plan):
        on_plan(stored_plan("published"))
        on_plan(decomp.Plan())
        history = [{"seconds": 0, "objective": 1, "bound": 1}]
        return decomp.Result("optimal", 1.0, 400_000.0, 0.0, plan=stored_plan("best-known"), history=history)

    result = judged(boastful)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.fingerprint == fingerprint(decomp.read("paper"))
    assert [row["objective"] for row in result.history] == pytest.approx([PUBLISHED_COST, BEST_COST], abs=1)
    assert result.objective == pytest.approx(BEST_COST, abs=1)


@pytest.mark.parametrize("returned", [None, decomp.Plan(), decomp.Result("infeasible")])
def test_a_method_without_a_valid_plan_has_none(returned):
    result = judged(lambda instance: returned)
    assert (result.status, result.objective, result.plan) == ("unknown", None, None)


@pytest.mark.parametrize("fields", [{"notes": [1]}, {"statistics": {"stage_seconds": {"all": "long"}}}])
def test_a_result_that_could_not_be_read_again_fails_the_run_and_not_the_study(fields):
    with pytest.raises(ValueError, match="must be"):
        judged(lambda instance: decomp.Result(**fields))


def test_only_what_is_missing_changed_or_damaged_is_run(tmp_path, launched):
    def seeds_run(suite, **options):
        launched.clear()
        decomp.experiment(suite, tmp_path, quiet=True, **options)
        assert [int(row["seed"]) for row in rows_in(tmp_path)] == list(suite.seeds)
        return [task.keywords["seed"] for task in launched]

    suite = Suite(instances=["paper"], methods=["benders"], seeds=[1, 2])
    assert seeds_run(suite) == [1, 2]
    assert seeds_run(suite) == []
    assert seeds_run(replace(suite, seeds=[1, 2, 3])) == [3]
    first, second, _ = sorted((tmp_path / "results").iterdir())
    second.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:50])
    assert seeds_run(suite) == [1, 2]
    assert seeds_run(replace(suite, time_limit=5)) == [1, 2]
    assert seeds_run(suite) == []
    assert seeds_run(suite, retry_failed=True) == [1, 2]


def test_a_folder_that_is_busy_foreign_or_newer_is_left_alone(tmp_path, launched):
    suite = Suite(instances=["paper"])
    with folder.opened(tmp_path / "busy", "", []), pytest.raises(InputError, match="another study is working"):
        decomp.experiment(suite, tmp_path / "busy")
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(InputError, match=r"would overwrite its index\.html"):
        decomp.experiment(suite, tmp_path)
    (tmp_path / "study.json").write_text('{"format": 2, "study": "x"}')
    with pytest.raises(InputError, match="install a newer release"):
        decomp.experiment(suite, tmp_path)
    assert (launched, (tmp_path / "index.html").read_text()) == ([], "mine")


def test_only_our_own_stale_figures_are_removed(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "mine.pdf").touch()
    for name in ("old", "new"):
        folder.Folder(tmp_path, "", []).replace_outputs({f"figures/{name}.pdf": b""})
    assert sorted(file.name for file in (tmp_path / "figures").iterdir()) == ["mine.pdf", "new.pdf"]


@pytest.mark.parametrize("name", ["runs.csv", "tables/summary.csv", "tables/stale.csv"])
def test_a_table_that_is_open_in_excel_does_not_end_the_study(tmp_path, launched, monkeypatch, name):
    def keeping(operation):
        def attempt(*paths, **options):
            if Path(paths[-1]) == out / name:
                raise PermissionError(13, "Access is denied")
            operation(*paths, **options)

        return attempt

    suite, out = tmp_path / "suite.toml", tmp_path / "out"
    suite.write_text('instances = ["paper"]\nmethods = ["benders"]\nseeds = [1, 2, 3]')
    monkeypatch.setattr(page, "outputs", lambda *_: {"tables/summary.csv": "old", "tables/stale.csv": "old"})
    decomp.experiment(replace(Suite.load(suite), seeds=[1]), out, quiet=True)
    monkeypatch.setattr(page, "outputs", lambda *_: {"tables/summary.csv": "new", "index.html": "new"})
    with monkeypatch.context() as windows:
        windows.setattr(os, "replace", keeping(os.replace))
        windows.setattr(Path, "unlink", keeping(Path.unlink))
        done = CliRunner().invoke(app, ["experiment", str(suite), "--out", str(out), "--quiet"], catch_exceptions=False)
    assert (done.exit_code, done.stderr.count(name)) == (2, 1)
    assert (len(list(out.glob("results/*"))), (out / "index.html").read_text()) == (3, "new")

    assert decomp.experiment(suite, out, quiet=True).outdated == []
    assert [task.keywords["seed"] for task in launched] == [int(row["seed"]) for row in rows_in(out)] == [1, 2, 3]
    assert {file.name: file.read_text() for file in out.glob("tables/*")} == {"summary.csv": "new"}


def test_a_study_outlives_the_reader_of_its_progress(tmp_path, launched, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with suppress(BrokenPipeError), open(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", pipe)
        decomp.experiment(Suite(instances=["paper"], methods=["benders"], seeds=[1, 2]), tmp_path)
    assert len(rows_in(tmp_path)) == 2


@pytest.mark.slow
def test_each_way_to_fail_is_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(Task, "hard_seconds", property(lambda task: 0.5 if task.method == "sleeps" else 100))

    def works(instance, plan):
        print("this is no answer")
        return plan

    def raises(instance):
        raise ValueError("no idea")

    def dies(instance):
        os.kill(os.getpid(), signal.SIGKILL)

    def sleeps(instance):
        time.sleep(100)

    def hoards(instance):  # no process is over the limit by itself
        program = "import time; held = b'x' * 150 * 2**20; time.sleep(100)"
        children = [subprocess.Popen([sys.executable, "-c", program], start_new_session=True) for _ in range(2)]
        children[0].wait()

    methods = [raises, dies, sleeps, hoards, partial(works, plan=stored_plan("best-known"))]
    study = decomp.experiment(Suite(instances=["paper"], methods=methods, memory_limit_mb=300), tmp_path, quiet=True)
    assert [row["status"] for row in rows_in(tmp_path)] == ["crashed", "crashed", "killed", "out_of_memory", "feasible"]
    notes = [decomp.read_result(row["result"]).notes for row in study.runs]
    assert notes[:2] == [["ValueError: no idea"], ["Its process was ended by SIGKILL."]]
    assert study.runs[-1]["objective"] == pytest.approx(BEST_COST, abs=1)


@pytest.mark.slow
def test_compare_runs_all_three_methods(tmp_path):
    plant = shutil.copy(SAMPLE / "plant.json", tmp_path / "[red]x.json")
    optimum = float(rows_in(SAMPLE / "out")[0]["objective"])
    with started("compare", plant, "--gap", 0.2, "--workers", 1, "--out", tmp_path / "out") as process:
        output, errors = process.communicate()
    assert process.returncode == 0, errors
    rows = rows_in(tmp_path / "out")
    assert ",".join(rows[0]) == (
        "instance,method,variant,solver,seed,status,objective,bound,gap,seconds,first_plan_seconds,peak_mb"
    )
    assert [row["method"] for row in rows] == ["benders", "rolling", "monolithic"]
    assert all(float(row["bound"]) - 1e-3 <= optimum <= float(row["objective"]) + 1e-3 for row in rows)
    assert "[red]x" in output and "monolithic" in output and "left" in errors
    manifest = (tmp_path / "out" / "study.json").read_text()
    assert json.loads(manifest)["environments"][0]["versions"]["highspy"]
    assert str(tmp_path) not in manifest


@pytest.mark.slow
@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143)])
def test_no_run_outlives_its_study_and_the_rest_is_resumed(tmp_path, number, status):
    suite, out = stubborn_suite(tmp_path), tmp_path / "out"
    with started("experiment", suite, "--out", out) as process:
        running = stubborn_processes(tmp_path)
        process.send_signal(number)
        assert process.wait() == status
    wait_until(lambda: all(map(is_gone, running)), 20)
    (finished,) = (out / "results").iterdir()
    written = finished.stat().st_mtime_ns
    decomp.experiment(suite, out, quiet=True)
    assert [(row["seed"], row["status"]) for row in rows_in(out)] == [(seed, "unknown") for seed in "123"]
    assert finished.stat().st_mtime_ns == written


@pytest.mark.slow
def test_a_cluster_survives_a_killed_study_and_a_killed_worker(tmp_path, monkeypatch):
    suite, out = stubborn_suite(tmp_path), tmp_path / "out"
    with local_cluster() as dask, ThreadPoolExecutor() as threads:
        with started("experiment", suite, "--out", out, "--scheduler", dask.address):
            running = stubborn_processes(tmp_path)
        wait_until(lambda: all(map(is_gone, running)), 20)

        (tmp_path / "marker").unlink()
        loaded = Suite.load(suite)
        (tmp_path / "stubborn.py").unlink()  # the workers must do without our files
        study = threads.submit(decomp.experiment, loaded, out, scheduler=dask.address, quiet=True)
        running = stubborn_processes(tmp_path)
        ancestors = {parent.pid for parent in running[0].parents()}
        next(worker for worker in dask.workers if worker.pid in ancestors).kill()
        assert study.result(timeout=120).missing == 0
        assert [(row["seed"], row["status"]) for row in rows_in(out)] == [(seed, "unknown") for seed in "123"]
        assert all(map(is_gone, running))

        for worker in dask.workers:
            worker.kill()
        monkeypatch.setattr(study_cluster, "WAIT_FOR_WORKERS", 0.3)
        with pytest.raises(InputError, match="it has no workers"):
            decomp.experiment(Suite(instances=["paper"]), out, scheduler=dask.address, quiet=True)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_an_error_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as closed, pytest.raises(InputError, match="no Dask scheduler answers"):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        decomp.experiment(Suite(instances=["paper"]), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
