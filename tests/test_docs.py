"""The manual's examples run, and its links lead somewhere."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from plants import command

import decomp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MONTH = ROOT / "docs" / "month.md"
# What must hold after a page's Python examples have run.
OUTCOMES = {
    "README.md": "usual.objective < busy.objective",
    "experiments.md": "len(study.runs) == 2 and all(run['status'] == 'optimal' for run in study.runs)",
    "extending.md": "max(row.count for row in result.plan.cells) == 1 and len(master.cut) == len(run.cuts)"
    " and abs(decomp.evaluate(small, plan).objective - optimum) < 0.01",
    "floor.md": "result.costs['transport'] > 0 and open('before.png', 'rb').read(4) == b'\\x89PNG'",
    "infeasible.md": "'250 hours short by Feb' in result.diagnosis['causes'][0]",
    "python.md": "result.objective < 307_755",
    "report.md": "open('plan.png', 'rb').read(4) == b'\\x89PNG'",
    "runs.md": "first.plan is not None",
    "scenarios.md": "result.scenarios['slump']['cost'] < result.scenarios['usual']['cost']"
    " and len(sampled.scenarios) == 50",
    "scripting.md": "new.result.plan and corrected.result.plan and frozen.restrictions and difference.total.change > 0"
    " and prices.machines['Lathe']['Mar'] > 0 and why.cases[0].status != 'not_run'",
    "tables.md": "decomp.read('shop.xlsx') == plant",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    """Those that need no cluster. A study of a whole suite takes minutes, and is tested elsewhere."""
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == ["decomp"] and not {"--scheduler", "experiment"} & set(words)]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(page, tmp_path):
    script = tmp_path / "example.py"
    script.write_text("\n".join([*blocks(page, "python"), f"assert {OUTCOMES[page.name]}"]), encoding="utf-8")
    environment = os.environ | {"MPLBACKEND": "agg"}
    ran = subprocess.run([sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) and page != MONTH], ids=lambda page: page.name
)
def test_the_commands_run(page, tmp_path):
    if not any(words[0] == "generate" for words in commands(page)):  # which would not replace it
        shutil.copy(ROOT / "decomp" / "examples" / "paper.json", tmp_path / "plant.json")
    (tmp_path / "mk01.fjs").write_text("2 2\n1 1 1 3\n2 1 2 4 2 1 1 2 2\n")
    for words in commands(page):
        sooner = {"solve": ["--gap", "0.1"], "compare": ["--time-limit", "2"]}.get(words[0], [])
        ran = subprocess.run(command(*words, *sooner), cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0, (words, ran.stderr)


def enter_the_forecast(workbook_path, month):
    """What the guide tells a planner to type."""
    workbook = openpyxl.load_workbook(workbook_path)
    part, factor = {"feb": ("SH-101", 1.2), "mar": ("SH-102", 0.9), "apr": ("SH-103", 1.3)}[month]
    (row,) = (row for row in workbook["Demand"].iter_rows() if row[0].value == part)
    for cell in row[1:]:
        cell.value = round(cell.value * factor)
    if month == "apr":
        workbook["Restrictions"].append(["keep_layout_until", None, None, "2026-05"])
    workbook.save(workbook_path)


@pytest.mark.slow
def test_the_planners_months_run_as_the_guide_says(tmp_path):
    sooner = {"solve": ["--gap", "0.12"], "explain": ["--time-limit", "25"]}
    for words in commands(MONTH):
        ran = subprocess.run(command(*words, *sooner.get(words[0], [])), cwd=tmp_path, capture_output=True, text=True)
        assert ran.returncode == 0, (words, ran.stderr)
        if words[0] == "advance":
            enter_the_forecast(tmp_path / words[-1], Path(words[-1]).stem)
        if words[0] == "diff":
            assert "2026-04 to 2026-12 alone" in " ".join(ran.stdout.split())

    plant, plan = decomp.read(tmp_path / "apr.xlsx"), decomp.read_result(tmp_path / "apr-plan.xlsx")
    assert (plant.periods[0], plant.periods[-1], len(plant.periods)) == ("2026-04", "2027-03", 12)
    assert plant.parts["SH-103"].demand[0] == round(1.3 * decomp.read("pump-shop").parts["SH-103"].demand[3])
    checked = decomp.evaluate(plant, plan)
    assert checked.feasible
    assert any("2026-05" in sentence for sentence in plan.restrictions)
    why = json.loads((tmp_path / "why.json").read_text(encoding="utf-8"))
    assert why["the_plan"]["cost"] == pytest.approx(checked.objective)
    assert [case["kind"] for case in why["cases"][:3]] == ["floor", "demand", "demand"]
    priced = [case for case in why["cases"] if case["cost"]]  # how many there are depends on the machine's speed
    assert priced
    assert [case["cost"] - case["difference"] for case in priced] == pytest.approx([checked.objective] * len(priced))
    assert all("<h1>" in (tmp_path / name).read_text(encoding="utf-8") for name in ("why.html", "changes.html"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", line).lower().replace(" ", "-") for line in headings], target


def test_every_public_name_exists_and_is_in_the_manual():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in decomp.__all__:
        assert getattr(decomp, name) is not None
        assert re.search(rf"`{name}\b", page), name
