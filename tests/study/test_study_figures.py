"""A study's measures against figures worked out by hand, and its tables and page."""

import csv
import io
import itertools
import math
import re
import shutil
from pathlib import Path

import matplotlib
import pytest
from browser import browser, opened  # noqa: F401
from plants import OPTIMA, known

import decomp
from decomp.study import chart, charts, measures, runner, scaling, tables
from decomp.study.configurations import Configuration
from decomp.study.latex import LatexOptions, tabulars
from decomp.study.page import outputs, warnings_about
from decomp.study.plants import StudyPlant
from decomp.study.runs import Record, Run
from decomp.study.table import Column, Spread, Table
from experiments import baselines, bench_ladder

SAMPLE = Path(__file__).parents[1] / "data" / "formats" / "experiment"


def record(label="a", history=(), status="feasible", seconds=10, *, plant="p", parts=1, seed=1, **more):
    """`history` holds (seconds, cost, bound). The time limit is 10 s."""
    size = {"parts": parts, "machines": 2, "cells": 2, "periods": 2}
    configuration = Configuration("benders", label, more.get("solver", "highs"), {"gap": 0.001})
    run = Run(StudyPlant(plant, b"{}", size), configuration, label, seed, 10, None, more.get("reference"), None, None)
    _, cost, bound = history[-1] if history else (0, None, None)
    gap = None if cost is None or bound is None else 1 - bound / cost
    stages = more.get("stages", {})
    return Record(run, status, cost, bound, gap, seconds, more.get("peak_mb", 100), list(history), stages, [], None)


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table.csv())))


def test_the_first_plan_is_the_first_within_five_percent():
    history = [(1, 200, None), (2, 106, None), (3, 105, None), (4, 100, None)]
    assert record(history=history).first_plan_seconds == 3
    assert record(history=history, reference=101).first_plan_seconds == 2
    assert record(history=history, reference=90).first_plan_seconds is None


def test_the_primal_integral_runs_to_the_time_limit():
    slow, quick = record("a", [(1, None, 50), (2, 200, 50), (6, 125, 50)]), record("b", [(1, 100, 100)], "optimal", 1)
    crashed = record("c", status="crashed", seconds=0.1)
    best = measures.Best([slow, quick, crashed])
    assert [best.primal_integral(run) for run in (slow, quick, crashed)] == pytest.approx(
        [2 + 4 * 0.5 + 4 * 0.2, 1, 10]
    )


def test_a_failed_run_counts_in_the_means_at_its_worst():
    records = [
        record(history=[(1, 100, 100)], status="optimal", seconds=3, seed=1),
        record(status="crashed", seconds=0.1, seed=2),
    ]
    (row,) = rows_of(tables.summary(records))
    assert (row["runs"], row["proven"], row["failed"]) == ("2", "1", "1")
    proof = [float(row[f"proof_seconds{end}"]) for end in ("", "_low", "_high")]
    assert proof == pytest.approx([math.sqrt(4 * 11) - 1, 3, 10])
    assert float(row["gap"]) == pytest.approx(math.sqrt(0.01 * 1.01) - 0.01)


def test_a_profile_keeps_the_runs_that_never_got_there():
    records = [
        record("a", status="optimal", seconds=1, plant="p"),
        record("b", status="optimal", seconds=4, plant="p"),
        record("a", status="killed", seconds=0.5, plant="q"),
        record("b", status="infeasible", seconds=8, plant="q"),
    ]
    assert measures.performance_ratios(records, measures.proof_seconds) == {"a": [1, math.inf], "b": [1, 4]}


def test_the_exponent_is_fitted_to_the_sizes_that_were_solved():
    records = [
        record(status="optimal", seconds=0.01 * n**1.5, plant=f"p{n}", parts=n, peak_mb=7 * n) for n in (2, 8, 32)
    ]
    records.append(record(status="out_of_memory", plant="large", parts=999))
    (series,) = scaling.series_of(records)
    fits = {row["measure"]: row for row in rows_of(tables.exponents([series]))}
    assert series.dimension == "parts"
    assert {measure: float(row["exponent"]) for measure, row in fits.items()} == pytest.approx(
        {"time to the proven gap": 1.5, "peak memory": 1}
    )
    assert (fits["peak memory"]["sizes_fitted"], fits["peak memory"]["sizes_run"]) == ("3", "4")


def test_a_proof_wins_and_else_the_cheaper_plan():
    records = [
        record("a", [(1, 100, 90)], plant="small"),
        record("b", [(1, 101, 101)], "optimal", 2, plant="small"),
        record("a", [(1, 100, 90)], plant="large"),
        record("b", [(1, 125, 90)], plant="large"),
        record("a", status="unknown", plant="huge"),
    ]
    assert [row["winner"] for row in rows_of(tables.winners(records))] == ["b", "a", ""]


def test_a_false_bound_and_the_gurobi_licence_are_pointed_out():
    honest = record("a", [(1, 100, 90)])
    assert warnings_about([honest]) == []
    assert "contradicts what b claims" in warnings_about([honest, record("b", [(1, 120, 110)])])[0]
    assert "forbids publishing" in warnings_about([record(solver="gurobi")])[0]


def test_names_stay_text_in_csv_and_latex():
    rows = [["=1+1", Spread(0.5, 0.25, 0.75)], [r"[a]_$x$ & 5% \b #{~^}--<", None]]
    table = Table("t", "Title", "Caption.", [Column("name", "name"), Column("gap", "gap", ".0%")], rows)
    assert table.csv().splitlines()[:2] == ["name,gap,gap_low,gap_high", "'=1+1,0.5,0.25,0.75"]
    assert tabulars(table, LatexOptions()).splitlines()[7:12] == [
        r"=1+1 & 50\% \\",
        r" & {\fontsize{7}{10}\selectfont (25\% to} \\",
        r" & {\fontsize{7}{10}\selectfont 75\%)} \\",
        r"{[}a{]}\_\$x\$ \& 5\% \textbackslash{}b & -- \\",
        r"\#\{\textasciitilde{}\textasciicircum{}\}-{}-\textless{} &  \\",
    ]


def test_the_ladder_table_times_the_default_to_each_baselines_cost():
    records = [
        record("benders", [(1, 104, 90), (2, 101, 90), (3, 99, 90)], reference=100),
        record("monolith-highs", [(9, 103, 80)], reference=100),
        record("monolith-scip", [(8, 102, 80)], reference=100),
    ]
    lines = bench_ladder.markdown(bench_ladder.table(records, {"p": {"cost": 100, "best_bound": 90}})).splitlines()
    ours, highs, scip = (line.strip("| ").split(" | ") for line in lines[2:])
    assert ours[:7] == ["p", "benders", "1.0", "99", "0.9900", "1.0000", "9.09%"]
    assert (ours[8], highs[8], scip[8]) == ("–", "2.0", "2.0")
    assert float(ours[7]) == pytest.approx(1 + 5 / 104 + 2 / 101, abs=0.005)


@pytest.mark.slow
def test_the_baselines_find_a_small_plants_optimum():
    instance, plans = known("tiny-19"), []
    baselines.relax_and_fix(instance, 30, 1, plans.append, workers=1)
    for plan in (plans[-1], baselines.cp_sat(instance, 120, 1, gap=0)):
        evaluation = decomp.evaluate(instance, plan)
        assert (evaluation.violations, evaluation.objective) == ([], pytest.approx(OPTIMA["tiny-19"]))


def test_a_folder_of_format_1_opens_and_resumes_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "launch", lambda task: pytest.fail("a finished run was repeated"))
    folder = shutil.copytree(SAMPLE, tmp_path / "sample")
    study = decomp.experiment(folder / "suite.toml", folder / "out", quiet=True)
    assert (len(study.runs), study.missing) == (2, 0)
    assert (folder / "out" / "runs.csv").read_text() == (SAMPLE / "out" / "runs.csv").read_text()
    for row in study.runs:
        plan = decomp.read_result(row["result"]).plan
        assert decomp.evaluate(decomp.read(folder / "plant.json"), plan).objective == pytest.approx(row["objective"])
    assert all(file.read_bytes().startswith(b"%PDF") for file in (folder / "out" / "figures").iterdir())
    links = re.findall(r'href="(?!#|data:)([^"]+)"', (folder / "out" / "index.html").read_text())
    assert {str(row["result"].relative_to(study.folder)) for row in study.runs} < set(links)
    assert [link for link in links if not (folder / "out" / link).is_file()] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_study_with_little_to_draw_still_has_a_page():
    records = [
        record(status="crashed", seconds=0, plant="broken", peak_mb=None),
        record(status="infeasible", seconds=1, plant="impossible"),
        record(history=[(0, 0, None)], seconds=0, plant="free", parts=0),
    ]
    runs = [one.run for one in records]
    assert outputs("Study", runs, records)["index.html"].count("<img") == 5
    assert "Only 0 are done" in outputs("Study", runs, [])["index.html"]


@pytest.mark.slow
def test_the_page_in_chromium(browser, tmp_path):  # noqa: F811
    names = ["<b>Welle</b>", r"_$\x$ 铣床"]
    records = [
        record(name, [(0.5, 150, 80), (parts, 100 + index, 95)], plant=plant, parts=parts, stages={name: 2})
        for plant, parts in zip(names, (2, 8), strict=True)
        for index, name in enumerate(names)
    ]
    records.append(record("broken", status="crashed", plant=names[0], parts=2))
    files = outputs("<i>Study</i>", [one.run for one in records], records)
    (tmp_path / "index.html").write_text(files["index.html"], encoding="utf-8")
    with opened(browser, tmp_path / "index.html", viewport={"width": 400, "height": 800}) as page:
        assert page.inner_text("h1") == "<i>Study</i>"
        assert page.locator("b, i").count() == 0
        assert page.locator("#summary td:first-child").all_inner_texts() == [*names, "broken"]
        assert page.locator("#every-run tbody tr").count() == 5
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert sum(name.endswith(".pdf") for name in files) == 5


def test_a_plant_without_a_plan_has_no_time_to_the_first_plan_in_any_table():
    solved = [record(label, [(2, 100, 100)], "optimal", 3) for label in "ab"]
    none = [record("a", (), "infeasible", 0.5, plant="q", parts=2), record("b", (), "unknown", plant="q", parts=2)]

    def first_plans(table):
        return [row["first_plan_seconds"] for row in rows_of(table)]

    for table in (tables.summary, tables.times, tables.every_run):
        assert first_plans(table(none)) == ["", ""]
    assert list(map(float, first_plans(tables.summary(solved + none)))) == pytest.approx([2, 2])
    (series,) = scaling.series_of(solved + none)
    points = series.points(scaling.MEASURES["time to the first plan, s"])
    assert [[point.size for point in own] for own in points.values()] == [[1], [1]]


@pytest.mark.parametrize(
    ("dimension", "sizes"),
    [("parts", [10, 20, 50, 100, 110, 500, 1000]), ("size", [900, 2400, 15_000]), ("size", [10**6, 1_100_000, 10**8])],
)
def test_the_labels_under_the_growth_figure_do_not_overlap(monkeypatch, dimension, sizes):
    monkeypatch.setattr(chart.Chart, "of", lambda figure, *_: figure)
    records = [record("a", [(n, 100, 100)], "optimal", n, plant=str(n), parts=n) for n in sizes]
    with matplotlib.rc_context(chart.STYLE):
        figure = charts.growth("growth", scaling.Series(dimension, "", records), chart.looks_of("a"))
        figure.draw_without_rendering()
        labels = [label for ax in figure.axes for label in (*ax.get_xticklabels(), ax.xaxis.label) if label.get_text()]
        boxes = [label.get_window_extent() for label in labels]
    assert len(boxes) >= 7
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
