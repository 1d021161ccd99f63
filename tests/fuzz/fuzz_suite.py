"""Fuzz the suite reader: anything but a suite or an InputError is a fault. Needs atheris.

python tests/fuzz/fuzz_suite.py -max_total_time=600
"""

import contextlib
import os
import random
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

import atheris

import decomp.files  # loaded first, so that only the reader is instrumented
import decomp.options
import decomp.plant.generator

with atheris.instrument_imports(include=["decomp.study"]):
    from decomp.study import Suite, functions

PLANT = Path(__file__).resolve().parent.parent / "data" / "exact" / "lot-sizing.json"
SEED = """format = 1
name = "sample"
time_limit = 60
gap = 0.01
workers = 2
memory_limit_mb = 500
methods = ["benders", "rolling", "mine:plan"]
solvers = ["highs", "scip"]
seeds = [1, 2, 3]
instances = ["plants/*.json", "plants/a.json"]
time_limits = {a = 5}
reference_costs = {a = 100.5}
[[generate]]
parts = [10, 30]
machines = 12
cells = 5
periods = 6
regime = ["base", "moves"]
seed = 1
[variants.textbook]
method = "benders"
settings = "textbook"
iterations = 3
[variants.wide]
method = "rolling"
solver = "scip"
window = 3
step = 2
settings = {cuts = "single", stages = {cut = false}}
"""
VALUES = [
    "0", "-1", "1.5", "nan", "inf", "1e400", "9" * 400, "true", "1979-05-27", "07:32:00", "1979-05-27T07:32:00Z",
    '""', '"*"', '"**"', '"."', '"["', '"\\u0000"', '"paper"', '"plants"', '"mine.py"', f'"{"x" * 300}"',
    '"a:b"', '"mine:no"', '"mine:LIMIT"', '"mine:plan"', f'"{"x" * 300}:f"', "[]", "[[]]", "[1,1]", "[{}]", '["a",2]',
    "{}", "{a=1}", "{stages=1}", "{stages={cut=[]}}", "{cuts=[]}", "{cuts={}}",
]  # fmt: skip


def mutate(data, most, seed):
    """Most changes to single bytes only break the TOML, so two in three change a whole value or line."""
    draw, lines = random.Random(seed), data.split(b"\n")
    if len(lines) < 3 or draw.random() < 0.2:  # libFuzzer wears its inputs down to a few lines
        data, lines = SEED.encode(), SEED.encode().split(b"\n")
    if draw.random() < 1 / 3:
        return atheris.Mutate(data, most)
    line = draw.randrange(len(lines))
    if draw.random() < 0.8:
        lines[line] = lines[line].partition(b"=")[0] + b"= " + draw.choice(VALUES).encode()
    else:
        lines[line : line + 1] = draw.choice([[], [draw.choice(SEED.encode().split(b"\n")), lines[line]]])
    return b"\n".join(lines)[:most]


def leaves_the_folder(data):
    if isinstance(data, str):
        return data.startswith(("/", "~")) or ".." in data
    return isinstance(data, dict | list) and any(
        map(leaves_the_folder, data.values() if isinstance(data, dict) else data)
    )


def read(data):
    with contextlib.suppress(ValueError, RecursionError):
        if leaves_the_folder(tomllib.loads(data.decode("utf-8-sig").replace("\r", "\n"))):
            return
    Path("suite.toml").write_bytes(data)
    with contextlib.suppress(decomp.InputError):
        Suite.load("suite.toml")


def refuse_import(module):
    raise ModuleNotFoundError(module)


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp(prefix="fuzz-suite-"))
    for folder in ("plants", "corpus"):
        os.mkdir(folder)
    shutil.copy(PLANT, "plants/a.json")
    Path("mine.py").write_text("LIMIT = 1\ndef plan(instance, seed): pass\n")
    Path("corpus/seed").write_text(SEED)
    functions._imported = refuse_import  # importing a module by a random name would run its code
    print(f"Crashes are kept in {os.getcwd()}")
    atheris.Setup([*sys.argv, "corpus"], read, custom_mutator=mutate)
    atheris.Fuzz()
