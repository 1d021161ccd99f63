"""What a study's tables say of doubtful bounds, loops and seeds, and that their LaTeX fits a page."""

import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from plants import OPTIMA, known_file
from test_study_figures import record, rows_of

import decomp
from decomp import InputError, Suite
from decomp.plots.canvas import told_apart
from decomp.study import measures, page, scaling, tables
from decomp.study.latex import CHOICES, LatexOptions, tabulars

LONG = "benders-with-a-very-long-name-that-goes-on-and-on_WWW-"


def all_tables(records):
    makers = tables.summary, tables.winners, tables.gaps, tables.times, tables.rounds, tables.stages, tables.every_run
    return [make(records) for make in makers] + [tables.exponents(scaling.series_of(records))]


def study(labels, plant="p", money=100, seeds=(1, 2, 3)):
    stages = dict.fromkeys(
        ["relax", "fleet", "layout", "route", "cut", "improve", "close", "window", "monolith"], 1234.5
    )
    loop = {"rounds": 1234, "cuts": 12345, "master_seconds": 1234.5, "subproblem_seconds": 2.0}
    return [
        replace(
            record(
                label,
                [(seed, money * (1 + seed / 10), money / seed)],
                plant=f"{plant}{parts}",
                parts=parts,
                seed=seed,
                stages=stages,
            ),
            loop={name: seed * value for name, value in loop.items()},
        )
        for parts in (10, 30, 100)
        for label in labels
        for seed in seeds
    ]


@pytest.mark.parametrize(("caveat", "mark"), [("refuted", r"\dag"), ("restricted", r"\ddag")])
def test_a_bound_that_does_not_hold_is_marked_in_every_table(caveat, mark):
    records = study(["honest", "bold"], seeds=[1])
    claim = {"status": "optimal", "objective": 200, "bound": 200, "gap": 0, "caveat": caveat * (caveat == "restricted")}
    records = measures.with_caveats([replace(one, **claim) if one.run.label == "bold" else one for one in records])
    for table in all_tables(records):
        latex = tabulars(table, LatexOptions())
        assert latex.count(mark) > 1 and "optimal" not in latex, table.name
        assert {row["caveat"] for row in rows_of(table) if row.get("method", "bold") == "bold"} == {caveat}
        assert not any(row["caveat"] for row in rows_of(table) if row.get("method") == "honest")
    assert {row["winner"] for row in rows_of(tables.winners(records))} == {"honest"}
    assert rows_of(tables.summary(records))[1]["proven"] == "0"


def test_seeds_that_differ_are_counted():
    lucky = [record("a", [(1, 100, None)], seed=1), record("a", status="unknown", seed=2)]
    assert rows_of(tables.winners(lucky))[0]["reason"] == "a has a plan in 1 of 2 seeds"
    sure = [record("b", [(1, 120, None)], seed=seed) for seed in (1, 2)]
    assert rows_of(tables.winners(lucky + sure))[0]["reason"] == "a has a plan in 1 of 2 seeds"
    assert rows_of(tables.winners(lucky[1:]))[0]["reason"] == "no method has a plan"


def test_long_names_stay_distinct():
    assert len(set(told_apart([LONG + "one", LONG + "two", "short"]))) == 3


def test_a_suite_chooses_the_columns():
    options = Suite(instances=["paper"], latex={"gaps": ["method", "gap"], "width": 240}).grid.latex
    assert "method & gap \\\\" in tabulars(tables.gaps(study(["a"])), options)
    for table in all_tables(study(["a"])):
        assert CHOICES[table.name] in (None, tuple(column.key for column in table.columns))
    with pytest.raises(InputError, match=r"latex.gaps\[#1\].*did you mean 'bound'"):
        Suite(instances=["paper"], latex={"gaps": ["bounds"]})


@pytest.mark.slow
@pytest.mark.parametrize("width", [345, 240])
@pytest.mark.parametrize(
    ("labels", "plant", "money"),
    [
        (["benders", "rolling", "monolithic"], "p-m12-c5-t6-", 300_000),
        ([LONG + "1", LONG + "2", "50% & $x$"], "M" * 60, 7e9),
    ],
)
def test_the_latex_compiles_and_fits(labels, plant, money, width, tmp_path):
    if not shutil.which("pdflatex") and not os.environ.get("DECOMP_REQUIRE_LATEX"):
        pytest.skip("needs pdflatex")
    records = study(labels, plant, money)
    records[0] = replace(records[0], caveat="refuted")
    body = "\n\\clearpage\n".join(tabulars(table, LatexOptions(width)) for table in all_tables(records))
    preamble = rf"\documentclass{{article}}\usepackage{{booktabs}}\usepackage[T1]{{fontenc}}\textwidth={width}pt"
    (tmp_path / "paper.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\\end{{document}}", encoding="utf-8")
    ran = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout[-2000:]
    assert not re.findall(r"Overfull .*", ran.stdout)


def careless(instance, on_bound, on_plan):
    """It knows nothing of the study's rule."""
    on_bound(1)
    on_bound(2)
    on_plan(decomp.solve(instance, "monolithic", gap=0, in_process=True))


def pinned(instance, extensions):
    return decomp.solve(
        instance,
        "monolithic",
        gap=0,
        in_process=True,
        extensions=extensions,
        restrictions=decomp.Restrictions(buy_nothing=True),
    )


@pytest.mark.slow
def test_a_study_with_extensions_and_reported_bounds(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_charts", lambda *_: dict.fromkeys(["growth", "convergence", "profiles", "stages"], ()))
    (tmp_path / "mine.py").write_text(
        source := "import decomp\ngas = decomp.Resource('gas', 3, per_hour=1, price=0.25)"
    )

    def run():
        variants = {"textbook": {"settings": "textbook", "iterations": 3}}
        methods, plants = ["monolithic", careless, pinned], [known_file("lot-sizing")]
        suite = Suite(
            instances=plants,
            methods=methods,
            variants=variants,
            extensions=["mine:gas"],
            gap=0,
            workers=1,
            folder=tmp_path,
        )
        return {
            row["variant"] or row["method"]: row for row in decomp.experiment(suite, tmp_path / "out", quiet=True).runs
        }

    rows = run()
    assert rows["monolithic"]["objective"] > OPTIMA["lot-sizing"]
    own = decomp.read_result(rows["careless"]["result"])
    assert own.costs["gas"] > 0 and own.objective == pytest.approx(OPTIMA["lot-sizing"] + own.costs["gas"])
    assert [row["bound"] for row in own.history] == [1, 2, 2]
    assert [name for name, row in rows.items() if row["caveat"]] == ["pinned"]
    assert "lot-sizing,textbook,3," in (tmp_path / "out/tables/rounds.csv").read_text()
    (tmp_path / "mine.py").write_text(source.replace("0.25", "0.5"))
    assert run()["monolithic"]["objective"] > rows["monolithic"]["objective"]
