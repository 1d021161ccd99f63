"""The plots, read back from their axes and from the SVG that they are saved as."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.figure import Figure
from report_plants import DEGENERATE, HOSTILE, degenerate, paper, workshop

from decomp import InputError, Plan, Result, plots

INSTANCE, RESULT = workshop()


def new_axes():
    return Figure(figsize=(9, 5)).subplots()


def draw(name, instance, result, *arguments):
    if name == "plot_routes" and not arguments:
        arguments = list(instance.parts)[:1]
    ax = new_axes()
    assert getattr(plots, name)(instance, result, *arguments, ax=ax) is ax
    return ax


def saved_text(ax):
    """A formula would be saved as many pieces, and plain text as one."""
    file = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    return "\n".join(text.text or "" for text in ElementTree.fromstring(file.getvalue()).findall(".//{*}text"))


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_costs_are_the_evaluators_and_not_the_stated_ones():
    instance, result = paper()
    ax = draw("plot_costs", instance, replace(result, objective=1, costs={"idle": 1}))
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(sorted(result.costs.values(), reverse=True))
    assert texts(ax.get_yticklabels())[0] == "Production"
    assert ax.get_title() == "Costs, 301,738 in all"


@pytest.mark.parametrize(("by", "shares"), [("machine", [0.55, 0.7, 1, 0.5]), ("cell", [0.55, 0.1, 1, 5 / 6])])
def test_load(by, shares):
    assert draw("plot_load", INSTANCE, RESULT, by).images[0].get_array().ravel().tolist() == pytest.approx(shares)


def test_supply():
    ax = draw("plot_supply", INSTANCE, RESULT.plan, "Shaft")
    bars = {group.get_label(): group.datavalues.tolist() for group in ax.containers}
    assert (bars["Finished in the plant"], bars["Late at the end"]) == ([20, 20], [10, 0])
    assert [line[0, 1] for line in ax.collections[0].get_segments()] == [30, 10]


def test_routes():
    ax = draw("plot_routes", INSTANCE, RESULT, "Shaft", "Jan")
    places = texts(ax.get_yticklabels())
    stops = {(text.get_position()[0], places[text.get_position()[1]]): text.get_text() for text in ax.texts}
    assert stops == {(0, "Saw, cell 1"): "22", (0, "subcontractor"): "4", (1, "Mill, cell 2"): "20"}
    assert [[places[y] for y in line.get_ydata()] for line in ax.lines] == [["Saw, cell 1", "Mill, cell 2"]]


def test_floor():
    ax = draw("plot_floor", INSTANCE, RESULT)
    assert texts(ax.texts) == ["Cell 1", "55%", "2 × Saw", "55%", "Cell 2", "100%", "Mill  +1", "100%", "20"]
    assert draw("plot_floor", INSTANCE, RESULT, "Feb").get_xlabel() == "Units moved: 0 between cells, 14 within"


def test_convergence():
    cost, bound = draw("plot_convergence", INSTANCE, RESULT).lines
    assert cost.get_xydata().tolist() == [[1, 500], [2, 500], [2, 430], [4, 430]]
    assert bound.get_xydata().tolist() == [[0.5, 300], [2, 300], [2, 387], [4, 387]]


def test_without_axes_a_figure_is_made():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    ax = plots.plot_floor(INSTANCE, RESULT)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"plot_convergence", "plot_rounds"}))
def test_an_invalid_plan_is_marked(name):
    assert "not valid" in draw(name, INSTANCE, Plan()).get_title()


@pytest.mark.parametrize(
    ("name", "result", "arguments", "problem"),
    [
        ("plot_floor", RESULT, ["Mar"], "unknown period"),
        ("plot_supply", RESULT, ["Shaf"], "Shaft"),
        ("plot_load", RESULT, ["part"], "by: unknown"),
        ("plot_costs", Result("infeasible"), [], "holds no plan"),
        ("plot_costs", paper()[1], [], "does not fit this instance"),
        ("plot_convergence", RESULT.plan, [], "records none"),
        ("plot_convergence", replace(RESULT, objective=400), [], "does not fit this plan"),
    ],
)
def test_what_cannot_be_drawn_is_an_input_error(name, result, arguments, problem):
    with pytest.raises(InputError, match=problem):
        draw(name, INSTANCE, result, *arguments)


@pytest.mark.filterwarnings("ignore:Glyph .* missing from")  # where no installed font has Japanese
@pytest.mark.parametrize(
    "names",
    [
        ("$x$", r"$\frac{$", "$y$", "$t$", "<b>Welle</b>"),
        pytest.param(HOSTILE[:5], marks=pytest.mark.slow),
        pytest.param(HOSTILE[4:], marks=pytest.mark.slow),
    ],
)
def test_names_stay_text(names):
    saw, mill, shaft, jan, feb = names
    instance, result = workshop(names, "$z$")
    for name, arguments, expected in (
        ("plot_floor", [feb], [saw, mill, feb]),
        ("plot_load", [], [saw, mill, jan, feb]),
        ("plot_supply", [shaft], [shaft, jan, feb]),
        ("plot_routes", [shaft, jan], [saw, mill, shaft, jan, "$z$"]),
    ):
        text = saved_text(draw(name, instance, result, *arguments))
        assert [word for word in expected if word not in text] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", DEGENERATE)
def test_a_degenerate_plant_is_drawn_without_a_warning(kind):
    instance, result = degenerate(kind)
    for name in plots.__all__:
        if name != "plot_rounds" and (instance.parts or name != "plot_routes"):  # these results have no rounds
            ax = draw(name, instance, result)
            assert all(line in saved_text(ax) for line in ax.get_title().splitlines())
