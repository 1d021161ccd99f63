"""Checkpoints, with real processes that are really killed."""

import io
import json
import shutil
import subprocess
import time
import zipfile

import pytest
from plants import AMPLE, DATA, LADDER, OPTIMA, assert_proves, command, known, prove

import decomp
from decomp import InputError, Restrictions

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
    from decomp.files.checkpoint import Checkpoint
    from decomp.methods.coordinator import Coordinator
    from decomp.network.arrays import Network
    from decomp.plant.arrays import Plant
    from decomp.plant.clock import Deadline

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


def test_a_checkpoint_that_can_no_longer_be_written_does_not_end_the_run(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    result = prove(known("tiny-22"), checkpoint=folder / "run", on_progress=lambda _: shutil.rmtree(folder, True))
    assert result.objective == OPTIMA["tiny-22"]
    assert "checkpoint was not always saved" in result.notes[0]
