"""The page in a real Chromium. `opened` also asserts that it makes no request and logs no error."""

import json
import re
from dataclasses import replace

import pytest
from browser import browser, opened  # noqa: F401
from plants import LADDER
from report_plants import DEGENERATE, HOSTILE, degenerate, paper, workshop

import decomp

PHONE = {"width": 360, "height": 740}
SECTIONS = [
    "What to do",
    "The floor",
    "Part families",
    "Traffic between cells",
    "Costs",
    "Load",
    "Supply and demand",
    "Parts and routes",
    "Convergence",
]
IS_TOO_WIDE = "document.documentElement.scrollWidth > innerWidth"
CUT_NAMES = "[...document.querySelectorAll('.cell span')].filter(name => name.scrollWidth > name.clientWidth).length"


@pytest.fixture
def show(browser, tmp_path):  # noqa: F811
    def write_and_open(instance, result, **options):
        decomp.write_report(instance, result, tmp_path / "page.html")
        return opened(browser, tmp_path / "page.html", **options)

    return write_and_open


def sheets(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4")))


def test_the_papers_plan_is_all_there_without_scripts(show):
    instance, result = paper()
    with show(instance, result, java_script_enabled=False) as page:
        assert page.locator("h2").all_inner_texts() == SECTIONS
        assert page.inner_text("#cost") == "301,738"
        shown = {
            row.get_attribute("data-term"): float(row.locator(".amount").inner_text().replace(",", ""))
            for row in page.locator("#costs [data-term]").all()
        }
        assert shown == pytest.approx(result.costs)
        assert page.locator(".cell").count() == len({(row.period, row.cell) for row in result.plan.cells})
        assert page.locator(".part table:visible").count() == 4
        assert not page.is_visible("#controls")


def test_it_fits_a_phone_and_a_few_sheets(show):
    with show(*paper(), viewport=PHONE) as page:
        assert not page.evaluate(IS_TOO_WIDE)
        assert page.evaluate(CUT_NAMES) == 0
        assert 2 <= sheets(page) <= 5
        page.emulate_media(media="print")
        assert not page.is_visible("nav")


def test_parts_can_be_found_opened_and_closed(show):
    with show(*paper()) as page:
        page.fill("#controls input", "p3")
        assert page.locator(".part:visible summary b").all_inner_texts() == ["P3"]
        page.click("text=Close all")
        assert page.locator(".part[open]").count() == 0
        page.click("text=Open all")
        assert page.locator(".part[open]").count() == 4


def test_a_search_minds_no_accents_and_says_what_it_hides_even_in_print(show):
    instance, result = paper()
    renamed = decomp.Instance.from_dict(json.loads(json.dumps(instance.to_dict()).replace('"P3"', '"Gehäuse"')))
    plan = decomp.Plan.from_dict(json.loads(json.dumps(result.plan.to_dict()).replace('"P3"', '"Gehäuse"')))
    with show(renamed, plan) as page:
        page.fill("#controls input", "xyz")
        assert page.inner_text("#found") == "No part matches “xyz”."
        page.fill("#controls input", "GEHAUSE")
        assert page.locator(".part:visible summary b").all_inner_texts() == ["Gehäuse"]
        page.emulate_media(media="print")
        assert page.is_visible("#found")
        assert "1 of 4" in page.inner_text("#found")


def test_the_comparison_and_the_explanation_fit_a_phone_and_keep_names_as_text(browser, tmp_path):  # noqa: F811
    instance, result = workshop(HOSTILE[:5], HOSTILE[7])
    pages = decomp.diff(result, decomp.Plan(), instance), decomp.explain(instance, result, time_limit=0.01)
    for answer in pages:
        answer.write(tmp_path / "page.html")
        with opened(browser, tmp_path / "page.html", viewport=PHONE) as page:
            assert not page.evaluate(IS_TOO_WIDE)
            assert HOSTILE[1] in page.text_content("main")
            assert page.locator("main b, script").count() == 0


def test_an_arrow_runs_from_its_cell_to_the_other_and_bars_are_to_scale(show):
    with show(*workshop()) as page:
        first, second = (cell.bounding_box() for cell in page.locator(".floor").first.locator(".cell").all())
        box = "shape => shape.getBoundingClientRect().toJSON()"
        curve, head = (page.locator(f".{part}.aisle").evaluate(box) for part in ("curve", "head"))
        assert (curve["left"], curve["right"]) == pytest.approx((first["x"] + first["width"], second["x"]), abs=1)
        assert curve["left"] < head["left"] < second["x"] < head["right"]
        made, late = (page.locator(f"#supply rect[fill*={name}]").first.evaluate(box) for name in ("made", "late"))
        assert (made["height"], made["bottom"]) == pytest.approx((2 * late["height"], late["bottom"]), abs=0.5)


@pytest.mark.parametrize("names", [HOSTILE[:5], HOSTILE[7:2:-1], pytest.param(HOSTILE[4:], marks=pytest.mark.slow)])
def test_names_stay_text(show, names):
    title = " ".join(HOSTILE)
    instance, result = workshop(names, title)
    with show(instance, replace(result, notes=[title], restrictions=[title], method=title), viewport=PHONE) as page:
        assert page.title() == page.inner_text("h1") == page.inner_text("#notes li") == title
        assert page.inner_text("#restrictions li") == title
        assert page.locator(".heat.machines tbody th").all_inner_texts() == list(names[:2])
        assert page.locator(".floor").first.locator("p bdi").all_inner_texts() == list(names[:2])
        assert page.locator(".cell p").first.get_attribute("title") == f"2 × {names[0]}: 22 of 40 hours"
        assert page.locator("main b").all_inner_texts() == [names[2]]
        assert page.locator("#actions h3").all_inner_texts() == list(names[3:])
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
        assert not page.evaluate(IS_TOO_WIDE)


@pytest.mark.slow
@pytest.mark.parametrize("kind", DEGENERATE)
def test_a_degenerate_plant_draws_without_an_error(show, kind):
    with show(*degenerate(kind), viewport=PHONE) as page:
        assert page.locator("h2").all_inner_texts() == SECTIONS
        assert not page.evaluate(IS_TOO_WIDE)


@pytest.mark.slow
def test_a_large_plant_stays_small_and_readable(show, tmp_path):
    instance = decomp.read(LADDER / "l-moves.json")
    result = decomp.solve(instance, time_limit=240, workers=1, stop=lambda now: now.gap is not None and now.gap < 0.2)
    with show(instance, result, viewport={"width": 1280, "height": 800}) as page:
        assert (tmp_path / "page.html").stat().st_size < 5_000_000
        assert (page.locator(".floor").count(), page.locator(".part").count()) == (12, 100)
        assert not page.evaluate(IS_TOO_WIDE)
        assert page.evaluate(CUT_NAMES) == 0
        assert sheets(page) <= 25
