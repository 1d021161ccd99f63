"""The table Components: the products, and what goes into each."""

from graphlib import CycleError, TopologicalSorter

from decomp.files.tables.draft import Draft
from decomp.files.tables.schema import COMPONENTS
from decomp.files.tables.words import fold
from decomp.plant.values import quote

_LEFT_OUT = "rows that do not put a part or a product into a product were left out, as bought-in items and materials"


def read_components(draft: Draft) -> None:
    """A sheet of another name than ours is an export, which also lists what the plant does not make."""
    if (table := draft.tables.get(COMPONENTS.name)) is None:
        return
    is_export, rows, product = fold(table.sheet.name) != fold(COMPONENTS.name), [], None
    for row in draft.rows(COMPONENTS):
        product = row.require("product") if row.has("product") or product is None else product
        if product is None:
            continue
        if product not in draft.part_names.places:
            if product not in draft.products and draft.product_names.define(product, row.place("product")):
                draft.products[product] = {"components": {}}
            rows.append((row, product))
        elif is_export:
            draft.findings.warn(row.place(), _LEFT_OUT)
        else:
            row.complain("product", f"{quote(product)} is a part with a routing, so it cannot be a product too")

    for row, product in rows:
        record, name = draft.products[product], row.get("component")
        if (lead_time := row.get("lead_time")) is not None and record.setdefault("lead_time", lead_time) != lead_time:
            row.complain("lead_time", f"lead_time is {lead_time} here, but {record['lead_time']} in an earlier row")
        if is_export and name is not None and not (draft.part_names.match(name) or draft.product_names.match(name)):
            draft.findings.warn(row.place(), _LEFT_OUT)
        elif name is not None and (component := draft.item_in(row, "component")) is not None:
            if component in record["components"]:
                draft.findings.note(row.place(), "this component is in an earlier row too; the two were added up")
            record["components"][component] = record["components"].get(component, 0) + (row.require("quantity") or 0)
    try:
        TopologicalSorter({name: record["components"] for name, record in draft.products.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        cause = f"a product cannot go into itself: {' goes into '.join(map(quote, cycle))}"
        draft.findings.problem(draft.product_names.places[cycle[0]], cause)
