"""`solve --scheduler`, with a real scheduler and real workers on 127.0.0.1."""

import socket
import subprocess
import sys

import psutil
import pytest
from cluster import local_cluster
from plants import AMPLE, LADDER, OPTIMA, assert_proves, command, known

import decomp

PLANT = LADDER / "s-moves.json"
BEST_KNOWN = 1_773_070  # a checked plan's cost, which no bound may exceed


def processes_on(cluster):
    return [child for worker in cluster.workers for child in psutil.Process(worker.pid).children()]


def killing_after_the_first_plan(victims):
    """A stopping rule that kills, and lets the run go on for some more iterations."""
    killed_at = []

    def stop(now):
        if now.objective is not None and not killed_at:
            killed_at.append(now.iterations)
            for victim in victims:
                victim.kill()
        return bool(killed_at) and now.iterations > killed_at[0] + 4

    return stop


def assert_sound(result):
    assert result.stop_reason == "stop_rule"
    assert decomp.evaluate(decomp.read(PLANT), result.plan).feasible
    assert 0.9 * BEST_KNOWN < result.bound < BEST_KNOWN


@pytest.mark.slow
def test_the_work_is_done_on_the_cluster_and_survives_the_loss_of_a_worker():
    with local_cluster() as cluster:
        here, there = set(), set()

        def look(_):
            here.update(child.pid for child in psutil.Process().children())
            there.update(child.ppid() for child in processes_on(cluster))

        options = {"scheduler": cluster.address, "time_limit": AMPLE}
        assert_proves(
            known("tiny-22"), decomp.solve(known("tiny-22"), gap=0, on_progress=look, **options), OPTIMA["tiny-22"]
        )
        assert there == {worker.pid for worker in cluster.workers} == here - {cluster.scheduler.pid}

        result = decomp.solve(decomp.read(PLANT), stop=killing_after_the_first_plan(cluster.workers[:1]), **options)
    assert_sound(result)


@pytest.mark.slow
def test_the_run_goes_on_here_when_the_scheduler_dies():
    with local_cluster() as cluster:
        stop = killing_after_the_first_plan([cluster.scheduler])
        result = decomp.solve(decomp.read(PLANT), scheduler=cluster.address, time_limit=AMPLE, stop=stop)
    assert_sound(result)
    assert any("this machine" in note for note in result.notes)


@pytest.mark.slow
def test_no_work_goes_on_for_a_run_that_was_killed():
    with local_cluster() as cluster:
        arguments = command("solve", PLANT, "--scheduler", cluster.address, "--time-limit", AMPLE)
        with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            next(line for line in process.stderr if "%" in line)
            working = processes_on(cluster)
            process.kill()
        assert len(working) == 2
        assert psutil.wait_procs(working, timeout=120)[1] == []


@pytest.mark.slow
def test_a_scheduler_without_workers():
    with local_cluster(workers=0) as cluster, pytest.raises(decomp.InputError, match="has no workers"):
        decomp.solve(decomp.read("paper"), scheduler=cluster.address, time_limit=1)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        arguments = command("solve", "paper", "--scheduler", address, "--time-limit", 1)
        done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 2
    assert address in done.stderr
    assert "Traceback" not in done.stderr


def test_without_a_scheduler_there_is_no_dask_and_no_port():
    script = """
import sys, psutil, decomp
ports = []
def look(_):
    ports.extend(port for each in (psutil.Process(), *psutil.Process().children()) for port in each.net_connections())
decomp.solve(decomp.read("paper"), gap=0.1, on_progress=look)
print(ports, {"dask", "distributed"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[] set()\n"
