"""The command as a real process, whose streams break and whose signals come at a bad time."""

import os
import signal
import subprocess
import sys

import pytest
from plants import AMPLE, DATA, LADDER, command

import decomp

BEST = DATA / "paper" / "best-known-plan.json"
needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
# A solver that reports progress and then returns a known plan, so that no test waits for a search.
WITH_STAND_IN = f"""
import sys, types, decomp
from decomp.cli import main
from decomp.runtime.progress import Progress

def solve(*_, on_progress, **__):
    on_progress(Progress(0.5, "cut", None, None, None, 0))
    return decomp.read_result({str(BEST)!r})

decomp.api = types.SimpleNamespace(solve=solve)
main()
"""
INTERRUPTING = """
import runpy, signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name in ("typer", "numpy", "rich", "pydantic"):
            signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Finder())
"""


def in_shell(arguments, redirection, **options):
    """Standard output is a pipe that nobody reads, unless it is redirected."""
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        line = ["sh", "-c", f'exec "$@" {redirection}', "sh", *map(str, arguments)]
        return subprocess.run(line, stdout=pipe, stderr=subprocess.PIPE, **options).returncode


@pytest.mark.parametrize(
    "redirection", ["2>&1", "<&- >&- 2>&-", pytest.param(">/dev/full 2>&1", marks=needs_full_disk)]
)
def test_broken_streams_cost_neither_the_result_nor_the_exit_status(tmp_path, redirection):
    solve = [sys.executable, "-c", WITH_STAND_IN, "solve", "paper", "--out", tmp_path / "plan.json"]
    assert in_shell(solve, redirection) == 0
    assert decomp.read_result(tmp_path / "plan.json") == decomp.read_result(BEST)


def test_a_wrong_option_is_bad_input_even_if_that_cannot_be_said():
    assert in_shell(command("solve", "--no-such-option"), "2>&1") == 2


@needs_full_disk
def test_a_result_that_was_only_to_be_printed_is_rescued_from_a_full_disk(tmp_path):
    solve = [sys.executable, "-c", WITH_STAND_IN, "solve", "paper"]
    assert in_shell(solve, ">/dev/full", env=os.environ | {"TMPDIR": str(tmp_path)}) == 2
    assert [decomp.read_result(path) for path in tmp_path.glob("decomp-*/*")] == [decomp.read_result(BEST)]


@pytest.mark.parametrize(
    "start", ["from decomp.cli import main; main()", "runpy.run_module('decomp', run_name='__main__')"]
)
def test_ctrl_c_during_imports_ends_quietly(start):
    done = subprocess.run([sys.executable, "-c", INTERRUPTING + start, "check", "paper"], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


@pytest.mark.slow
def test_workers_run_without_any_stream(tmp_path):
    solve = command("solve", "paper", "--gap", 0.2, "--time-limit", AMPLE, "--out", tmp_path / "plan.json")
    assert in_shell(solve, "<&- >&- 2>&-") == 0
    assert decomp.read_result(tmp_path / "plan.json").status == "optimal"


@pytest.mark.slow
def test_a_closed_terminal_keeps_the_plan(tmp_path):
    plant, out = LADDER / "s-moves.json", tmp_path / "plan.json"
    solve = command("solve", plant, "--gap", 0, "--time-limit", AMPLE, "--out", out)
    with subprocess.Popen(
        solve,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # the tests may run under nohup
    ) as process:
        next(line for line in process.stdout if "%" in line)
        process.stdout.close()
        process.send_signal(signal.SIGHUP)
    assert process.returncode == 129
    assert decomp.evaluate(decomp.read(plant), decomp.read_result(out)).feasible
