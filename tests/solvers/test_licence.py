"""Each Gurobi environment can take a licence token. A stand-in for the token server writes down who takes one."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import decomp
from decomp.plant.arrays import Plant
from decomp.runtime.context import Job
from decomp.runtime.workers import Pool, RunOver
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Program, Rows, Watch

gurobipy = pytest.importorskip("gurobipy")


def keep_accounts(path):
    def write(event):
        with open(path, "a") as file:
            print(event, file=file)

    class Env(gurobipy.Env):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            write("taken")

        def dispose(self):
            super().dispose()
            write("returned")

    gurobipy.Env = Env


def market_split():
    """Branch and bound needs ages for it."""
    weights = np.random.default_rng(0).integers(100, size=(8, 70)).astype(float)
    half = weights.sum(axis=1) // 2
    rows = Rows(sparse.csr_array(weights), half, half)
    return Program(cost=np.ones(70), lower=np.zeros(70), upper=np.ones(70), integer=np.ones(70, bool), rows=rows)


def solve_for_ever(context, accounts):
    keep_accounts(accounts)
    solvers = [Backend("gurobi", seed).load(market_split()) for seed in range(3)]
    solvers[0].solve(watch=Watch(bound=context.report))


def hang(context):
    os._exit = lambda _: time.sleep(1000)
    context.report(0.0)
    time.sleep(1000)


def end_in_the_middle_of(task, *arguments):
    job = Job(Plant.of(decomp.read("paper")), Backend("gurobi"), decomp.Settings())
    with Pool(1) as pool, pytest.raises(RunOver):
        pool.workers[0].call(job, task, arguments, lambda _: pool.close())
    return pool.workers[0]._process.returncode


def test_a_worker_takes_one_token_and_returns_it_in_mid_solve(tmp_path, monkeypatch):
    monkeypatch.setattr("decomp.runtime.workers._SECONDS_TO_RELEASE", 60)  # the machine may be busy
    assert end_in_the_middle_of(solve_for_ever, tmp_path / "accounts") == 0
    assert (tmp_path / "accounts").read_text().split() == ["taken", "returned"]


@pytest.mark.slow
def test_a_worker_that_does_not_end_by_itself_is_killed():
    assert end_in_the_middle_of(hang) not in (0, None)


@pytest.mark.slow
def test_any_other_process_returns_its_token_when_it_exits(tmp_path):
    script = """
from test_licence import *
keep_accounts(sys.argv[1])
solvers = [Backend("gurobi", seed).load(market_split()) for seed in range(3)]
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, Path(__file__).parents[:3]))}
    subprocess.run([sys.executable, "-c", script, tmp_path / "accounts"], env=environment, check=True)
    assert (tmp_path / "accounts").read_text().split() == ["taken", "returned"]


def test_each_problem_keeps_its_own_seed_and_threads():
    solvers = [Backend("gurobi", seed, threads).load(market_split()) for seed, threads in ((5, 1), (6, 2))]
    copies = [solver._lp.copy() for solver in solvers]  # a MILP is solved in one
    assert [(copy.Params.Seed, copy.Params.Threads) for copy in copies] == [(5, 1), (6, 2)]
