"""Checking the plan, and putting its page on disk."""

import os
from pathlib import Path

from decomp.files.json_reader import StrPath, blaming
from decomp.files.result import Result
from decomp.files.writing import write_atomically
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.report.figures.claims import Claims, weigh
from decomp.report.figures.review import Review, as_result, evaluation_of
from decomp.report.scenarios import one_scenario, overview


def write_report(instance: Instance, result: Result | Plan, path: StrPath, *, scenario: str | None = None) -> None:
    """Write a result, or a bare plan, as an HTML page, or as a workbook with sheets to work from.

    The plan is priced and checked anew for it. One that breaks rules, and a result without a plan, get a page that
    says so. Raises InputError if the plan names things that the instance does not have, or if the file cannot be
    written. Of a plant with scenarios it is an overview, or the plan for one `scenario`.
    """
    result = as_result(instance, result)
    if scenario is not None:
        instance, result = one_scenario(instance, result, scenario)
    if Path(path).suffix.lower() == ".xlsx":
        from decomp.report.workbook import workbook_of

        with blaming(path):
            content = workbook_of(instance, result)
    else:
        require_html_ending(path)
        content = page_of(instance, result)[0]
    write_atomically(path, content)


def page_of(instance: Instance, result: Result) -> tuple[bytes, Claims]:
    """The page, and what it says of the result."""
    from decomp.report.page.contents import contents
    from decomp.report.page.rendering import render, render_document

    if instance.scenarios and result.plan is not None:
        claims = weigh(instance, result, evaluation := evaluation_of(instance, result))
        title = instance.name.strip() or "A plan for several scenarios"
        return render_document(title, overview(instance, result, evaluation, claims)).encode(), claims
    review = None if result.plan is None else Review.of(instance, result)
    claims = weigh(instance, result, review.evaluation if review else None)
    return render(contents(instance, result, review, claims)).encode(), claims


def require_html_ending(path: StrPath) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("a report is a web page; give a name that ends in .html", source=os.fspath(path))
