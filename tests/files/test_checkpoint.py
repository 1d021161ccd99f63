"""Checkpoints, with real processes that are really killed."""

import io
import json
import shutil
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from plants import AMPLE, DATA, LADDER, OPTIMA, assert_proves, command, known, prove

import decomp
from decomp import InputError, Restrictions
from decomp.files import checkpoint, locking
from decomp.files.checkpoint import Checkpoint
from decomp.network.arrays import Network
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.runtime.coordinator import Coordinator

SAMPLE = DATA / "formats" / "tiny-22.checkpoint"


def stored(path):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        return json.loads(archive.read("checkpoint.json"))


@pytest.fixture
def sample(tmp_path):
    return shutil.copyfile(SAMPLE, tmp_path / "run.checkpoint")


@pytest.mark.parametrize("delay", [0, *(pytest.param(delay, marks=pytest.mark.slow) for delay in (0.21, 1.3))])
def test_the_same_command_resumes_after_sigkill(tmp_path, delay):
    plant, path, out = LADDER / "s-moves.json", tmp_path / "run.checkpoint", tmp_path / "plan.json"
    arguments = command("solve", plant, "--time-limit", AMPLE, "--checkpoint", path, "--out", out)
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and stored(path)["plan"]):
            time.sleep(0.02)
        time.sleep(delay)
        process.kill()
    saved = stored(path)
    cost = decomp.evaluate(decomp.read(plant), decomp.Plan.from_dict(saved["plan"])).objective

    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "%" in line)
        process.terminate()
    result = decomp.read_result(out)
    assert [row["stage"] for row in result.history[:2]] == ["checkpoint"] * 2
    assert (result.history[1]["objective"], result.history[1]["bound"]) == (cost, saved["bound"])
    assert result.objective <= cost
    assert result.statistics["resumed_paths"] > 0


def test_a_checkpoint_of_format_1_opens_whole_and_its_run_goes_on_to_the_optimum(sample):
    instance = known("tiny-22")
    coordinator = Coordinator(Plant.of(instance), Deadline(), 0)
    Checkpoint(sample, instance, coordinator).resume()
    assert coordinator.progress().bound < OPTIMA["tiny-22"] <= coordinator.cost < float("inf")
    assert coordinator.paths.on(Network.of(coordinator.plant)).shape[1] == coordinator.counts["resumed_paths"] > 0

    result = prove(instance, checkpoint=sample)
    assert_proves(instance, result, OPTIMA["tiny-22"])
    assert result.statistics["resumed_cuts"] > 0
    assert stored(sample)["bound"] == result.bound


@pytest.mark.parametrize("method", ["rolling", "monolithic"])
def test_the_other_methods_save_and_resume(tmp_path, method):
    first = prove(known("tiny-22"), method, checkpoint=tmp_path / "run")
    again = prove(known("tiny-22"), method, checkpoint=tmp_path / "run")
    assert (again.history[0]["stage"], again.history[0]["objective"]) == ("checkpoint", first.objective)


def test_another_plant_and_other_restrictions_are_refused(sample):
    changed = known("tiny-22").to_dict() | {"inflation": 1.0001}
    for instance, restrictions in [
        (decomp.read("paper"), None),
        (decomp.Instance.from_dict(changed), None),
        (known("tiny-22"), Restrictions(pin={next(iter(changed["machines"])): 1})),
    ]:
        with pytest.raises(InputError, match=r"run\.checkpoint: is the checkpoint of another plant"):
            decomp.solve(instance, checkpoint=sample, restrictions=restrictions)
    assert sample.read_bytes() == SAMPLE.read_bytes()


def rewritten(whole, **changes):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            is_state = name == "checkpoint.json"
            new.writestr(name, json.dumps(json.loads(old.read(name)) | changes) if is_state else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda whole: b"", "is damaged"),
        (lambda whole: whole[: len(whole) // 2], "is damaged"),
        (lambda whole: whole[:99] + bytes([whole[99] ^ 1]) + whole[100:], "is damaged"),
        (lambda whole: b'{"format": 1, "plan": {}}', "is no checkpoint"),
        (lambda whole: rewritten(whole, plan={}), "its plan breaks a rule"),
        (lambda whole: rewritten(whole, format=2), "of format 2"),
    ],
)
def test_a_damaged_one_is_refused_by_name_and_left_untouched(sample, damage, words):
    sample.write_bytes(damaged := damage(sample.read_bytes()))
    with pytest.raises(InputError, match=rf"run\.checkpoint: .*{words}"):
        decomp.solve(known("tiny-22"), checkpoint=sample)
    assert sample.read_bytes() == damaged


PAPER = decomp.read("paper")
GOOD, POOR = (decomp.read_result(DATA / "paper" / f"{name}-plan.json").plan for name in ("best-known", "published"))


def begun(path, plan=None, bound=None, instance=PAPER):
    """A run that has opened its checkpoint and found something, but saved nothing yet."""
    coordinator = Coordinator(Plant.of(instance), Deadline(), 0)
    run = Checkpoint(path, instance, coordinator)
    run.resume()
    coordinator.offer_plan(plan and plan.to_schedule(coordinator.plant), "test")
    if bound is not None:
        coordinator.offer_bound(bound, "test")
    return run


def end(run):
    with run.saving():
        pass


def resumed(path):
    progress = begun(path).coordinator.progress()
    return round(progress.objective), progress.bound


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("plan", "bound", "best_bound"),
    [(POOR, 300_000, 300_000), (POOR, 100, 200), (None, None, 200), (POOR, 305_000, 200)],
    ids=["better bound", "worse in both", "nothing", "bound that the better plan refutes"],
)
def test_the_better_plan_and_bound_survive_whichever_run_saves_last(tmp_path, order, plan, bound, best_bound):
    for run in [begun(tmp_path / "run", GOOD, 200), begun(tmp_path / "run", plan, bound)][::order]:
        end(run)
    assert resumed(tmp_path / "run") == (301_738, best_bound)
    assert [file.name for file in tmp_path.iterdir()] == ["run"]


def test_the_other_runs_plan_survives_later_saves_too(tmp_path):
    good, poor = begun(tmp_path / "run", GOOD), begun(tmp_path / "run", POOR)
    end(good)
    end(poor)
    poor.coordinator.offer_bound(5, "test")
    end(poor)
    assert resumed(tmp_path / "run") == (301_738, 5)


def test_runs_that_save_at_the_same_moment_take_turns(tmp_path, monkeypatch):
    write = checkpoint.write_atomically
    monkeypatch.setattr(checkpoint, "write_atomically", lambda *given: time.sleep(0.05) or write(*given))
    runs = [begun(tmp_path / "run", *found) for found in [(GOOD, 1), (POOR, 2), (None, 3)]]
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(end, runs))
    assert resumed(tmp_path / "run") == (301_738, 3)


def test_a_run_that_was_killed_while_saving_blocks_nobody(tmp_path, monkeypatch):
    dies = "import os, sys; from decomp.files.locking import turn_at\nwith turn_at(sys.argv[1]): os._exit(9)"
    assert subprocess.run([sys.executable, "-c", dies, tmp_path / "run"]).returncode == 9
    monkeypatch.setattr(
        locking, "time", SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: pytest.fail("waits"))
    )
    end(begun(tmp_path / "run", GOOD, 1))
    assert resumed(tmp_path / "run") == (301_738, 1)


def test_a_run_of_another_plant_that_began_at_the_same_time_leaves_the_file_alone(tmp_path):
    first, second = begun(tmp_path / "run", GOOD, 1), begun(tmp_path / "run", None, 2, known("tiny-22"))
    end(first)
    end(second)
    assert resumed(tmp_path / "run") == (301_738, 1)
    assert len(second.coordinator.notes) == 1


def test_a_checkpoint_that_can_no_longer_be_written_does_not_end_the_run(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    result = prove(known("tiny-22"), checkpoint=folder / "run", on_progress=lambda _: shutil.rmtree(folder, True))
    assert result.objective == OPTIMA["tiny-22"]
    assert "checkpoint was not always saved" in result.notes[0]
