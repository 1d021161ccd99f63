"""Suites: what they ask for, their mistakes, and when a run counts as another run."""

import functools
import shutil
from pathlib import Path

import pytest

import decomp
from decomp import InputError, Settings, Stages, Suite
from decomp.study.functions import fingerprint
from decomp.study.runs import runs_of

PLANT = Path(__file__).parents[1] / "data" / "exact" / "lot-sizing.json"
SUITES = Path(__file__).parents[2] / "experiments" / "suites"
PAPER = 'instances = ["paper"]\n'


def load(folder, text, encoding="utf-8"):
    (folder / "suite.toml").write_bytes(text.encode(encoding))
    return Suite.load(folder / "suite.toml")


def files_of(suite):
    return [run.file for run in runs_of(suite.grid)]


def test_a_suite_is_the_whole_grid_with_paths_relative_to_its_file(tmp_path):
    (tmp_path / "plants").mkdir()
    for name in ("a10", "a2"):
        shutil.copy(PLANT, tmp_path / "plants" / f"{name}.json")
    (tmp_path / "own.toml").write_text('cuts = "single"')
    suite = load(
        tmp_path,
        """
        methods = ["benders", "monolithic"]
        solvers = ["highs", "scip"]
        seeds = [4, 5]
        instances = ["paper", "plants/*.json", "plants/a2.json"]
        time_limits = { a2 = 7 }
        [[generate]]
        parts = [2, 3]
        machines = 2
        cells = 1
        periods = [1, 2]
        [variants]
        filed = { settings = "own.toml", solver = "highs" }
        inline = { method = "rolling", solver = "scip", window = 3, step = 2, gap = 0, settings.stages.cut = false }
        """,
    )
    runs = runs_of(suite.grid)
    plants = ["paper", "a2", "a10", "p2-m2-c1-t1", "p2-m2-c1-t2", "p3-m2-c1-t1", "p3-m2-c1-t2"]
    labels = ["benders (highs)", "benders (scip)", "monolithic (highs)", "monolithic (scip)", "filed", "inline"]
    assert [(run.plant.name, run.label, run.seed) for run in runs] == [
        (plant, label, seed) for plant in plants for label in labels for seed in (4, 5)
    ]
    assert len({run.file for run in runs}) == len(runs)
    keywords = {run.label: run.task().keywords for run in runs if run.plant.name == "a2"}
    assert keywords["filed"]["settings"] == Settings(cuts="single")
    assert keywords["inline"] == {
        "solver": "scip",
        "seed": 5,
        "time_limit": 7,
        "gap": 0,
        "window": 3,
        "step": 2,
        "settings": Settings(stages=Stages(cut=False)),
    }


def test_plants_with_one_name_are_told_apart(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        shutil.copy(PLANT, tmp_path / folder / "plant.json")
    plant = decomp.Instance.from_dict(decomp.read(PLANT).to_dict() | {"name": "shop"})
    suite = Suite(instances=["*/plant.json", plant, plant], folder=tmp_path)
    assert [plant.name for plant in suite.grid.plants()] == ["a/plant.json", "b/plant.json", "shop", "shop (2)"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "the file is empty"),
        ('{"parts": 1}', "this is JSON"),
        (PAPER + "seeds = [1,", "is not valid TOML"),
        (PAPER + "\ngap = = 1", "line 3"),
        (PAPER + "format = 2", "format: is 2, but this release reads format 1"),
        (PAPER + "time_limt = 5", "time_limt: unknown field 'time_limt'; did you mean 'time_limit'?"),
        (PAPER + "time_limit = inf", "time_limit: must be a finite number"),
        (PAPER + "time_limit = 0", "time_limit: must be above 0"),
        (PAPER + "gap = 2", "gap: must lie between 0 and 1"),
        (PAPER + "seeds = [1, 1]", "seeds[#2]: 1 is listed twice"),
        (PAPER + "seeds = []", "seeds: must have at least one entry"),
        (PAPER + "methods = []", "methods: there is nothing to run"),
        (PAPER + 'methods = ["rolling", "bender"]', "methods[#2]: unknown method 'bender'; did you mean 'benders'?"),
        (PAPER + 'methods = ["json:nothing"]', "methods[#1]: unknown function 'nothing'"),
        (PAPER + 'methods = ["no_such_module:f"]', "methods[#1]: no_such_module cannot be imported"),
        (PAPER + 'methods = ["shutil:copy"]', "methods[#1]: shutil:copy must take the instance"),
        (PAPER + 'solvers = ["cplex"]', "solvers[#1]: unknown solver 'cplex'"),
        (PAPER + 'methods = ["rolling"]\n[variants.rolling]', "variants.rolling: the name 'rolling' is entered twice"),
        (PAPER + "variants.v.window = 2", "variants.v.window and step: apply only to the method rolling"),
        (PAPER + 'variants.v.settings = "no.toml"', "variants.v.settings: "),
        (PAPER + "variants.v.settings.cut = 1", "variants.v.settings.cut: unknown setting 'cut'; did you mean"),
        (PAPER + "variants.v.settings.stages.cut = 1", "variants.v.settings.stages.cut: must be true or false"),
        (PAPER + "time_limits.papr = 1", "time_limits.papr: unknown plant 'papr'; did you mean 'paper'?"),
        ("seeds = 1", "instances: there is no plant"),
        ('instances = ["none/*.json"]', "instances[#1]: no file matches 'none/*.json'"),
        ('instances = ["paper", "gone.json"]', "instances[#2]: "),
        (f'instances = ["{"x" * 300}"]', "instances[#1]: "),
        ("[[generate]]\nparts = 1\nmachines = 1\ncells = 1", "generate[#1].periods: is required"),
        ("[[generate]]\nparts = [1, 0]\nmachines = 1\ncells = 1\nperiods = 1", "generate[#1].parts[#2]: must be at"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a" + ".a" * 5000 + " = 1", "line 1: has more than 200 dots"),
        ("seeds = " + "9" * 5000, "thousands of digits"),
        ("#" * 300_000, "larger than the limit of 256 kB"),
        (PAPER + f"seeds = {list(range(1001))}", "seeds: has 1,001 entries; the limit is 1,000"),
        ("[generate]\n" + "".join(f"{size} = {list(range(1, 101))}\n" for size in ("parts", "machines", "cells"))
         + "periods = 1", "generate: makes 1,000,000 plants; the limit is 1,000"),
        ("[generate]\nparts = 20000\nperiods = 300\nmachines = 1\ncells = 1", "parts × periods add up to 6,000,000"),
        (f"seeds = {list(range(1000))}\n[generate]\nparts = {list(range(1, 41))}\nmachines = 1\ncells = 1\nperiods = 1",
         "are 120,000 runs; the limit is 100,000"),
    ],
    ids=lambda text: text[-30:],
)  # fmt: skip
def test_a_mistake_is_named_with_its_place(tmp_path, text, expected):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, text)
    assert refusal.value.source == str(tmp_path / "suite.toml")
    assert len(refusal.value.problems) == 1
    assert expected in refusal.value.problems[0]


def test_all_mistakes_come_at_once_and_before_the_folder_is_made(tmp_path):
    (tmp_path / "suite.toml").write_text('sedes = 1\nmethods = ["x"]\ninstances = ["gone.json"]\ntime_limit = "long"')
    with pytest.raises(InputError) as refusal:
        decomp.experiment(tmp_path / "suite.toml", tmp_path / "out")
    places = {problem.partition(":")[0] for problem in refusal.value.problems}
    assert places == {"sedes", "methods[#1]", "instances[#1]", "time_limit"}
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_suite_is_read_as_editors_save_it(tmp_path, encoding):
    assert load(tmp_path, 'name = "Fräse"\r\ninstances = "paper"\r\n', encoding).name == "Fräse"


def test_whatever_could_change_the_outcome_makes_another_run():
    plant = decomp.read(PLANT)
    changed = decomp.Instance.from_dict(plant.to_dict() | {"labour_hours": 10**6})
    usual = {"instances": [plant], "variants": {"v": {}}}
    changes = [
        {},
        {"instances": [changed]},
        *({name: 2} for name in ("time_limit", "workers", "memory_limit_mb", "seeds")),
        {"gap": 0.5},
        {"solvers": ["scip"]},
        {"variants": {"v": {"method": "rolling"}}},
        {"variants": {"v": {"iterations": 3}}},
        {"variants": {"v": {"settings": {"stages": {"cut": False}}}}},
    ]
    assert len({files_of(Suite(**usual | change))[0] for change in changes}) == len(changes)
    same = {"name": "another", "time_limit": 60.0, "variants": {"v": {"settings": Settings()}}}
    assert files_of(Suite(**usual | same)) == files_of(Suite(**usual))


def test_a_function_is_known_by_what_it_does_and_uses():
    source = "LIMITS = {'a', 'b'}\ndef helper(): return 1\ndef method(instance, depth=1): return helper(), LIMITS\n"

    def defined(text, cell="<cell 1>"):
        names = {"__name__": "__main__"}
        exec(compile(text, cell, "exec"), names)
        return names["method"]

    usual = fingerprint(defined(source))
    assert fingerprint(defined("# a remark\n\nunrelated = 3\n" + source, "<cell 9>")) == usual
    edits = [("return 1", "return 2"), ("'b'", "'c'"), ("depth=1", "depth=2"), ("helper(), ", "")]
    others = [defined(source.replace(*edit)) for edit in edits]
    others += [functools.partial(defined(source), depth=depth) for depth in (2, 3)]
    assert len({usual, *map(fingerprint, others)}) == 1 + len(others)


def test_an_edited_module_is_read_again(tmp_path):
    seen = []
    for answer in ("None", "0.0"):
        (tmp_path / "mine.py").write_text(f"def plan(instance): return {answer}")
        seen += files_of(load(tmp_path, PAPER + 'methods = ["mine:plan"]\nsolvers = ["highs", "scip"]'))
    assert len(seen) == len(set(seen)) == 2  # it takes no solver, so it runs once


@pytest.mark.parametrize("path", sorted(SUITES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_bundled_suites_are_sound(path):
    assert len(Suite.load(path).grid.seeds) > 1


def test_only_the_bundled_paper_is_called_a_reconstruction(tmp_path, monkeypatch):
    def only_plant(name):
        (plant,) = Suite(instances=[name]).grid.plants()
        return plant.is_reconstruction, plant.size["parts"]

    monkeypatch.chdir(tmp_path)
    assert only_plant("paper") == (True, len(decomp.read("paper").parts))
    decomp.write(decomp.generate(2, 2, 1, 1), tmp_path / "paper")
    assert only_plant("paper") == (False, 2)
