"""Compiling the annealing once. Most tests use a copy of the package in which one tiny kernel stands for the rest."""

import ast
import math
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import FunctionType

import psutil
import pytest
from plants import AMPLE, known

import decomp
from decomp.heuristics.annealing import annealer, cache
from decomp.heuristics.annealing.cycle import Cycle
from decomp.methods.benders import tasks
from decomp.methods.kernels import NO_ANNEALING, STILL_COMPILING
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.runtime.context import Context, Job
from decomp.solvers.backend import Backend

PACKAGE = Path(decomp.__file__).parent
ENTRIES = [value for value in vars(annealer).values() if hasattr(value, "py_func")]
STAND_INS = {
    "heuristics/numbers.py": "from decomp.heuristics.origin import STEP",
    "heuristics/origin.py": "STEP = 1",
    "heuristics/annealing/inner.py": """
from decomp.heuristics.annealing.jit import kernel
from decomp.heuristics.numbers import STEP
@kernel
def step(x):
    return x + STEP
""",
    "heuristics/annealing/outer.py": """
from decomp.heuristics.annealing.inner import step
from decomp.heuristics.annealing.jit import entry
@entry
def walk(x):
    return step(step(x))
""",
    "heuristics/annealing/annealer.py": """
import os, pathlib, time
def compile_kernels():
    with open(os.environ["COMPILERS"], "a") as file:
        print(os.getpid(), file=file)
    while pathlib.Path(os.environ["HOLD"]).exists():
        time.sleep(0.02)
    from decomp.heuristics.annealing.outer import walk
    walk(0)
def anneal(*_):
    pathlib.Path(os.environ["ANNEALED"]).touch()
    return []
""",
}
ASK = "from decomp.heuristics.annealing.compiler import kernels_are_ready as ready; print(ready())"
USE = """
from decomp.heuristics.annealing.compiler import kernels_are_ready
kernels_are_ready(wait=True)
from decomp.heuristics.annealing.outer import walk
print(walk(40), "compiled here" if walk.stats.cache_misses else "loaded")
"""


class Installation:
    def __init__(self, folder, shared):
        self.folder, self.cache = folder, shared / "cache" / "decomp-kernels"
        self.hold, self.annealed, self._compilers = shared / "hold", shared / "annealed", shared / "compilers"
        self._compilers.touch()
        shutil.copytree(PACKAGE, folder / "decomp", ignore=shutil.ignore_patterns("*.nb?"))
        for path in (folder / "decomp" / "heuristics" / "annealing").glob("*.py"):
            if path.stem not in ("__init__", "cache", "compiler", "cycle", "jit"):
                path.unlink()
        for name, text in STAND_INS.items():
            (folder / "decomp" / name).write_text(text)
        places = {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": self.cache.parent, "COMPILERS": self._compilers}
        places |= {"HOLD": self.hold, "ANNEALED": self.annealed}
        self.environment = os.environ | {name: str(path) for name, path in places.items()}

    def run(self, *arguments, **environment):
        options = {"cwd": self.folder, "env": self.environment | environment, "timeout": AMPLE}
        return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)

    def python(self, script, **environment):
        done = self.run("-c", script, **environment)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def compilers(self, at_least=0):
        """The processes that have begun to compile."""
        give_up = time.monotonic() + AMPLE
        while len(found := self._compilers.read_text().split()) < at_least and time.monotonic() < give_up:
            time.sleep(0.02)
        return list(map(int, found))


@pytest.fixture
def installed(tmp_path):
    installation = Installation(tmp_path / "first", tmp_path)
    yield installation
    installation.hold.unlink(missing_ok=True)


def test_compiling_outlives_those_who_asked_and_serves_every_installation(installed, tmp_path):
    installed.hold.touch()
    assert [installed.python(ASK) for _ in range(2)] == ["False", "False"]
    installed.hold.unlink()
    assert Installation(tmp_path / "second", tmp_path).python(USE) == "42 loaded"
    assert len(installed.compilers()) == 1
    assert not list(tmp_path.glob("*/decomp/**/*.nb?"))


@pytest.mark.slow
def test_a_killed_compiler_a_damaged_cache_and_a_changed_constant_each_cost_one_compiling(installed):
    installed.hold.touch()
    installed.python(ASK)
    psutil.Process(installed.compilers(at_least=1)[0]).kill()
    installed.hold.unlink()
    assert (installed.python(USE), len(installed.compilers())) == ("42 loaded", 2)

    (code,) = installed.cache.rglob("*.nbc")
    code.write_bytes(code.read_bytes().replace(b"\x00" * 8, b"\xff" * 8))
    assert (installed.python(USE), len(installed.compilers())) == ("42 loaded", 3)
    next(installed.cache.rglob("*.nbi")).unlink()
    assert (installed.python(USE), len(installed.compilers())) == ("42 loaded", 4)

    (installed.folder / "decomp" / "heuristics" / "origin.py").write_text("STEP = 100")
    assert (installed.python(USE), len(installed.compilers())) == ("240 loaded", 5)


@pytest.mark.slow
def test_a_run_goes_on_without_the_kernels_and_anneals_once_they_are_there(installed):
    installed.hold.touch()
    script = """
import decomp, os
from decomp.methods.benders import improvement
from decomp.methods.kernels import STILL_COMPILING
improvement._PATIENCE = 2
seen = []
def stop(progress):
    seen.append(progress.iterations)
    has_nothing_to_do = progress.iterations and seen.count(progress.iterations) > 25
    if has_nothing_to_do and os.path.exists(os.environ["HOLD"]):
        assert progress.bound and not os.path.exists(os.environ["ANNEALED"])
        os.remove(os.environ["HOLD"])
    return os.path.exists(os.environ["ANNEALED"])
settings = decomp.Settings(stages=decomp.Stages(fleet=False, cut=False, close=False))
result = decomp.solve(decomp.generate(2, 2, 2, 2), workers=1, gap=0, time_limit=100, settings=settings, stop=stop)
print(result.notes == [STILL_COMPILING])
"""
    assert installed.python(script) == "True"
    assert installed.annealed.exists()


@pytest.mark.slow
def test_a_repeatable_run_waits_for_the_kernels(installed):
    script = "import decomp, os; print(decomp.solve('paper', workers=1, iterations=1, stop={}, settings={}).notes)"
    no_proof = "decomp.Settings(stages=decomp.Stages(fleet=False, cut=False, close=False))"
    installed.hold.touch()
    cut_off = script.format("lambda _: os.path.getsize(os.environ['COMPILERS']) > 0", no_proof)
    assert installed.python(cut_off) == str([STILL_COMPILING])
    installed.hold.unlink()
    assert installed.python(script.format(None, no_proof)) == "[]"
    assert installed.annealed.exists()


def test_the_command_gives_the_cause_when_compiling_fails(installed):
    (installed.folder / "decomp" / "heuristics" / "annealing" / "annealer.py").write_text(
        "raise OSError('disk 7 is full')"
    )
    done = installed.run("-m", "decomp", "compile")
    assert done.returncode == 2
    assert "disk 7 is full" in done.stderr


@pytest.mark.slow
def test_without_numbas_compiler_a_run_says_that_it_had_no_annealing(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    settings = decomp.Settings(stages=decomp.Stages(fleet=False, cut=False, close=False))
    result = decomp.solve(known("tiny-01"), workers=1, gap=0, iterations=1, settings=settings)
    assert result.plan is not None
    assert [note.startswith(NO_ANNEALING) for note in result.notes] == [True]


@pytest.fixture
def find_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(cache, "key", lambda: "f" * 20)
    monkeypatch.setattr(cache, "folder", cache.folder.__wrapped__)
    return cache.folder


@pytest.mark.skipif(sys.platform == "win32", reason="has other folders")
def test_the_cache_is_in_the_first_place_that_can_be_written_to_and_is_the_users_own(find_folder, tmp_path):
    for name in ("chosen", "home"):
        assert find_folder().is_relative_to(tmp_path / name)
        shutil.rmtree(tmp_path / name)
        (tmp_path / name).touch()  # unlike a folder's mode, a file in the way stops root too
    spare = find_folder().parent
    assert spare.parent == tmp_path
    spare.chmod(0o777)
    with pytest.raises(OSError):
        find_folder()


def test_only_the_folders_used_last_are_kept(find_folder):
    root = find_folder().parent
    folders = [root / "not ours", *(root / f"{number:020x}" for number in range(40))]
    for last_use, folder in enumerate(folders):
        folder.mkdir()
        os.utime(folder, (last_use, last_use))
    cache.start_afresh()
    assert set(root.iterdir()) == {find_folder(), folders[0], *folders[-15:]}


def test_the_key_covers_all_that_the_kernels_use():
    """Follows the names in the kernels' code, where the key follows the imports."""
    keyed = cache.sources()
    statements = [statement for path in keyed for statement in ast.parse(path.read_bytes()).body]
    defined = {statement.name for statement in statements if isinstance(statement, ast.ClassDef | ast.FunctionDef)}
    targets = [statement.targets[0] for statement in statements if isinstance(statement, ast.Assign)]
    defined |= {node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)}
    functions = [entry.py_func for entry in ENTRIES]
    for function in functions:
        assert Path(function.__globals__["__file__"]) in keyed
        for name in set(function.__code__.co_names) & set(function.__globals__) - {"np", "math"}:
            assert name in defined
            if isinstance(value := function.__globals__[name], FunctionType) and value not in functions:
                functions.append(value)
    assert len(functions) > len(ENTRIES) > 0


def test_annealing_needs_nothing_that_was_not_compiled_ahead():
    context = Context(Job(Plant.of(decomp.generate(6, 4, 2, 2)), Backend(), decomp.Settings()), lambda _: None)
    pooled = tasks.lean_fleet(context, Deadline())
    cycle = Cycle(0.05, 0.7, 2, 0, exchanges_below=math.inf)
    assert tasks.anneal(
        context, tasks.lay_out(context, pooled, None, Deadline()), pooled.prices, cycle, Deadline()
    ).exchanges
    assert [(len(entry.signatures), len(entry.stats.cache_misses)) for entry in ENTRIES] == [(1, 0)] * len(ENTRIES)
