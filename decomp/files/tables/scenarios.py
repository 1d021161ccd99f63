"""The tables Scenarios and Scenario values."""

from typing import Any

from decomp.files.tables.draft import Draft, Record
from decomp.files.tables.names import Names
from decomp.files.tables.schema import DEMAND, HOURS, SCENARIO_VALUES, SCENARIOS
from decomp.files.tables.series import Entries, by_running_total, enter, period_cells, period_columns
from decomp.plant.consistency import MOST_SCENARIOS

Key = tuple[str, str, str]  # scenario, table, and the name in that table


def read_scenarios(draft: Draft) -> Record:
    """As an instance has them. The plant's own demand and hours must be complete."""
    names, scenarios, factors = Names("scenario", MOST_SCENARIOS, draft.findings), dict[str, Record](), {}
    if not draft.has_column(SCENARIOS, "probability", "demand_factor") and SCENARIO_VALUES.name not in draft.tables:
        if (other := draft.tables.get(SCENARIOS.name)) is not None and other.body:
            draft.findings.warn(other.sheet.title, "skipped, since it has no column probability or demand_factor")
        return {}
    for row in draft.rows(SCENARIOS):
        if (name := row.require("scenario")) is not None and names.define(name, row.place("scenario")):
            scenarios[name], factors[name] = row.record([SCENARIOS.by_name["probability"]]), row.get("demand_factor")
    usual, listed = _own_values(draft, names)
    plant, periods = (
        {"parts": draft.parts, "products": draft.products, "machines": draft.machines},
        list(draft.period_names),
    )
    scaled = [
        (name, table, item)
        for name in scenarios
        for table in ("parts", "products")
        for item in plant[table]
        if factors[name] not in (None, 1)
    ]
    for key in dict.fromkeys([*scaled, *listed]):
        name, table, item = key
        field = "hours" if table == "machines" else "demand"
        stated = usual.get(key, plant[table][item].get(field, 0))
        factor = 1 if field == "hours" or key in usual or factors[name] is None else factors[name]
        if listed.get(key) or key not in usual or (isinstance(stated, float) and field == "demand"):
            own, series = listed.get(key, {}), draft.zeros(len(periods))
            for t, period in enumerate(periods):
                given = own[period][0] if period in own else None
                series[t] = (
                    factor * ((stated[t] if isinstance(stated, list) else stated) or 0) if given is None else given
                )
            stated = by_running_total(series) if field == "demand" else series
        scenarios[name].setdefault(table, {})[item] = {field: stated}
    return scenarios


def _own_values(draft: Draft, names: Names) -> tuple[dict[Key, Any], dict[Key, Entries]]:
    """Those for every period, and those by period."""
    usual: dict[Key, Any] = {}
    listed: dict[Key, Entries] = {}
    if (table := draft.tables.get(SCENARIO_VALUES.name)) is None or not table.body:
        return usual, listed
    if "period" in table.columns and "value" not in table.columns:
        draft.findings.problem(table.sheet.place(table.header), "the header has period, but no column 'value'")
        return usual, listed
    periods = period_columns(draft, table)
    for row in draft.rows(SCENARIO_VALUES):
        name = names.find(row.require("scenario"), row.place)
        if row.has("part") == row.has("machine"):
            row.complain("part", "give either a part, for its demand, or a machine, for its hours")
            continue
        item = draft.item_in(row, "part") if row.has("part") else draft.machine_in(row)
        column = DEMAND.by_name["demand"] if row.has("part") else HOURS
        is_bare = row.has("every_period") and not row.has("period") and not periods
        cells = [] if is_bare else list(period_cells(draft, row, periods, "value", column))
        if name is not None and item is not None:
            key = name, "machines" if column is HOURS else "products" if item in draft.products else "parts", item
            if (every := row.get("every_period")) is not None and usual.setdefault(key, every) != every:
                row.complain("every_period", "an earlier row has another value for this; keep one")
            enter(draft, listed.setdefault(key, {}), cells)
    return usual, listed
