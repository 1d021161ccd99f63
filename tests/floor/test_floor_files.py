"""The floor in tables, incidence matrices, and the figures on families and traffic."""

from itertools import product
from random import Random

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from plants import prove, random_floor
from report_plants import random_plan
from typed_tables import refusal
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.files.instances import read_with_notes
from decomp.plant.arrays import Plant
from decomp.report.figures.families import Families
from decomp.report.figures.handovers import handovers
from decomp.report.figures.review import Review
from decomp.report.figures.traffic import before_and_after, from_to, places

pytestmark = [pytest.mark.usefixtures("shared_workers"), pytest.mark.filterwarnings("ignore::UserWarning")]
SHOP = {
    "machines": "machine,hours,area,movable\nSaw,100,4,no\nDrill,100,2.5,\n",
    "routings": "part,machine,time\nPin,Saw,1\n",
    "demand": "part,Jan\nPin,5\n",
}


def read_tables(folder, **tables):
    for name, text in (SHOP | tables).items():
        (folder / f"{name}.csv").write_text(text)
    return read_with_notes(folder)[0]


@pytest.mark.parametrize(("target", "seeds"), [("plant", 30), ("plant.xlsx", 3)])
def test_every_field_of_a_floor_comes_back_from_its_tables(tmp_path, target, seeds):
    plants = [random_floor(Random(seed)) for seed in range(seeds)] + [decomp.read("pump-floor").to_dict()]
    for names in (["area", "x", "=1+1", "to x"], ["Total", "notes", 1, "# 2"], [2, 1]):
        plants.append(plants[seeds] | {"cells": plants[seeds]["cells"] | {"names": names}})
    for plant in map(decomp.Instance.from_dict, plants):
        decomp.write(plant, tmp_path / target)
        again = read_with_notes(tmp_path / target)[0]
        assert (again.cells, again.machines, again.parts) == (plant.cells, plant.machines, plant.parts)


@pytest.mark.parametrize(
    "cells",
    [
        "cell,area (m2),x (m),y (m)\nA,10,0,0\nB,20,-3,4\nC,30,2,4\n",
        "cell,area,A,B,C\nA,10,-,7,6\nB,20,,,5\nC,30,,,\n",
        "cell;area;to c;to A;to B\nA;10;6;0;7\nB;20;5;7;0\nC;30;0;6;5\n",
    ],
)
def test_cells_have_coordinates_or_distances(tmp_path, cells):
    plant = read_tables(tmp_path, cells=cells, apart="machine,apart from\nSaw,drill\n")
    assert plant.cells.distances == [[0, 7, 6], [7, 0, 5], [6, 5, 0]]
    assert (plant.cells.max_count, plant.cells.area, plant.cells.apart) == (3, [10, 20, 30], [["Saw", "Drill"]])
    assert [(machine.area, machine.movable) for machine in plant.machines.values()] == [(4, False), (2.5, True)]


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        ({"cells": "cell,A,B,C\nA,0,1,\nB,1,0,2\nC,,2,0\n"}, "row 4: the distance between 'A' and 'C' is missing"),
        ({"cells": "cell,A,B\nA,1,1\nB,1,0\n"}, "cell B2: a cell's distance from itself must be 0"),
        ({"cells": "cell,x,y,A\nA,0,0,0\n"}, "has both coordinates and distances"),
        ({"cells": "cell,x,y\nA,0,0\nB,1,\n"}, "cell C3: y is required"),
        ({"cells": "cell,area\nA,5\nB,\n"}, "cell B3: area is required"),
        ({"cells": "cell,area\nA,5\n", "settings": "setting,value\nmax_cells,2\n"}, "the places of only 1"),
        ({"apart": "machine,apart_from\nSaw,Mill\n"}, "cell B2: unknown machine 'Mill'"),
    ],
)
def test_mistakes_in_the_floor_name_their_cell(tmp_path, tables, told):
    assert told in refusal(read_tables, tmp_path, **tables)


def test_an_area_that_names_a_hall_is_no_floor_space(tmp_path):
    assert read_tables(tmp_path, machines="machine,hours,Area\nSaw,100,Hall 2\n").format == 1


MATRIX = np.array([[1, 0, 1, 0, 0], [0, 1, 0, 1, 1], [1, 0, 1, 1, 0], [0, 1, 0, 0, 1], [0, 0, 0, 1, 1]])


def written(form):
    rows = [[str(mark) for mark in row] for row in MATRIX]
    names = [f"P{p}" for p in range(1, 6)], [f"M{m}" for m in range(1, 6)]
    return {
        "lists.txt": ["5 5", *(" ".join(map(str, [m, *np.flatnonzero(row) + 1])) for m, row in enumerate(MATRIX, 1))],
        "ones.txt": ["5 5", *map(" ".join, rows)],
        "bare.csv": ["Our parts", *(".0,".join(row) for row in rows)],
        "named.csv": [
            ",".join(["", *names[0]]),
            *(",".join([m, *row]).replace("0", "") for m, row in zip(names[1], rows, strict=True)),
        ],
        "turned.csv": [
            ";".join(["Part", *names[1]]),
            *(";".join([p, *row]) for p, *row in zip(names[0], *rows, strict=True)),
        ],
    }[form]


@pytest.mark.parametrize("form", ["lists.txt", "ones.txt", "bare.csv", "named.csv", "turned.csv"])
def test_a_matrix_is_read_in_each_form(tmp_path, form):
    (tmp_path / form).write_text("\n".join(written(form)))
    plant = decomp.read(tmp_path / form, cells=2, cell_size=3)
    visited = [{m for operation in part.operations[1::2] for m in operation.machines} for part in plant.parts.values()]
    assert visited == [{f"M{m + 1}" for m in np.flatnonzero(column)} for column in MATRIX.T]


def test_a_matrix_is_solved_for_the_fewest_exceptional_elements(tmp_path):
    book = openpyxl.Workbook()
    for line in written("named.csv"):
        book.active.append([1 if field == "1" else field or None for field in line.split(",")])
    book.save(tmp_path / "ones.xlsx")
    words = ["convert", str(tmp_path / "ones.xlsx"), str(tmp_path / "plant.json"), "--cells", "3", "--cell-size", "2"]
    assert CliRunner().invoke(app, words).exit_code == 0
    groupings = [np.eye(3)[list(cells)] for cells in product(range(3), repeat=5) if np.bincount(cells).max() <= 2]
    fewest = min(MATRIX.sum() - (MATRIX.T @ grouping).max(axis=1).sum() for grouping in groupings)
    result = prove(plant := decomp.read(tmp_path / "plant.json"), "monolithic")
    families = Families.of(Review.of(plant, result), 0)
    assert (result.objective, families.exceptional.sum(), families.visits.sum()) == (fewest, fewest, MATRIX.sum())


@pytest.mark.parametrize(
    ("name", "text", "sizes", "told"),
    [
        ("m.txt", "3 4\n1 1 3\n2 2 4\n3 1 3 4\n", {}, "this looks like an incidence matrix"),
        ("m.txt", "3 4\n1 1 3\n2 2 4\n3 1 3 4\n", {"cells": 2}, "cell_size: is missing"),
        ("m.txt", "3 4\n1 1 3\n2 2 5\n3 1 3 4\n", {"cells": 2, "cell_size": 2}, "line 3: '5' is no part"),
        ("m.txt", "3 4\n1 1 3\n2 2 4\n3 1 3 4\n", {"cells": 2, "cell_size": 1}, "3 machines do not fit into 2 cells"),
        ("m.csv", ",P,Q\nM,1,2\n", {"cells": 2, "cell_size": 1}, "cell C2: must be 1, 0 or empty, not '2'"),
        ("m.csv", ",P,P\nM,1,1\n", {"cells": 2, "cell_size": 1}, "'P' is there twice"),
    ],
)
def test_a_faulty_matrix_is_refused(tmp_path, name, text, sizes, told):
    (tmp_path / name).write_text(text)
    assert told in refusal(decomp.read, tmp_path / name, **sizes)


def test_the_trips_that_are_shown_are_those_that_are_charged():
    charged = 0
    for seed in range(30):
        instance, result = random_plan(Random(seed))
        data, far = instance.to_dict(), np.random.default_rng(seed).integers(1, 9, (instance.cells.max_count,) * 2)
        data["cells"]["distances"] = (far * (1 - np.eye(len(far)))).tolist()
        data["parts"] = {name: part | {"distance_cost": 1} for name, part in data["parts"].items()}
        review = Review.of(decomp.Instance.from_dict(data), result)
        far, transport = review.plant.distances, review.evaluation.costs["transport"]
        assert sum(one.units * far[one.source.cell, one.target.cell] for one in handovers(review)) == transport
        assert (from_to(review.plant, review.trips) * far).sum() == transport
        charged += transport > 0
    assert charged > 3


@pytest.fixture(scope="module")
def moved():
    """The mill moves from the far bay to the saw's. A bolt visits both, a pin the saw and the drill."""
    visits = {"Bolt": ("Saw", "Mill"), "Pin": ("Saw", "Drill"), "<b>Nut": ("Drill",)}
    plant = decomp.Instance(
        periods=["Jan"],
        cells={"max_count": 2, "max_machines": 2, "names": ["Near", "Far"], "distances": [[0, 30], [30, 0]]},
        machines={
            name: {
                "hours": 50,
                "in_cells": cells,
                "relocation_cost": 1,
                "depot_transfer_cost": 9,
                "movable": name == "Mill",
            }
            for name, cells in (("Saw", [1]), ("Mill", [0, 1]), ("Drill", [0, 1]))
        },
        parts={
            name: {
                "demand": 10 if name == "Bolt" else 2,
                "distance_cost": 1,
                "operations": [{"machines": {m: {"time": 1}}} for m in its],
            }
            for name, its in visits.items()
        },
    )
    return plant, prove(plant, "monolithic")


def test_families_and_traffic_of_a_plan_that_is_known(moved):
    review = Review.of(*moved)
    families = Families.of(review, 0)
    assert (families.family.tolist(), families.exceptional.sum(), families.voids, families.efficacy) == (
        [0, 1, 1],
        1,
        0,
        4 / 5,
    )
    assert [(traffic.units.tolist(), traffic.travelled) for traffic in before_and_after(review)] == [
        ([[0, 12], [0, 0]], 360),
        ([[0, 2], [0, 0]], 60),
    ]


def test_a_map_keeps_the_cells_distances():
    spots = np.array([[0, 0], [40, 0], [0, 30], [40, 30], [70, 10]])
    far, data = np.linalg.norm(spots[:, None] - spots, axis=2), decomp.generate(2, 2, 5, 1).to_dict()
    data["cells"]["distances"] = far.tolist()
    points = places(Plant.of(decomp.Instance.from_dict(data)))
    drawn = np.linalg.norm(points[:, None] - points, axis=2)
    assert drawn / drawn.max() == pytest.approx(far / far.max(), abs=0.03)


def test_the_page_the_workbook_and_the_plots_show_them(moved, tmp_path):
    for name in ("plan.html", "plan.xlsx"):
        decomp.write_report(*moved, tmp_path / name)
    page, book = (tmp_path / "plan.html").read_text(encoding="utf-8"), openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert all(text in page for text in ("efficacy 80.0%", "Before: Jan, on the opening floor", "&lt;b&gt;Nut"))
    assert "<b>Nut" not in page
    assert list(book["Families"].values)[3] == ("Jan", "Pin", "Far", 1, None, "x", None, "■")
    assert list(book["From-to"].values)[1] == ("all periods", "Near", None, 2)
    assert len(book["Map"]._charts) == 2
    assert decomp.read_result(tmp_path / "plan.xlsx").plan == moved[1].plan

    def texts(plot, **options):
        ax = plot(*moved, ax=Figure().add_subplot(), **options)
        return " ".join([ax.get_title(), *(text.get_text() for text in ax.texts)])

    assert "1 exceptional element, efficacy 80.0%" in texts(decomp.plots.plot_families)
    assert texts(decomp.plots.plot_from_to).endswith("all periods 2")
    assert "opening floor 12 Near" in texts(decomp.plots.plot_map, before=True)
